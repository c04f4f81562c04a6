"""What a user can say about a sales table, to settle what the table leaves open."""

from dataclasses import dataclass, fields

from cyclic_inv_env import checks

CHOICES = {
    "decimal": (".", ","),
    "negative": ("net", "zero"),
    "fractional": ("round",),
    "missing": ("zero", "skip"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    column: str | None = None
    count_rows: bool = False
    date_column: str | None = None
    item: str | None = None
    item_column: str | None = None
    all_items: bool = False
    sheet: str | None = None
    encoding: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    decimal: str | None = None
    negative: str | None = None
    fractional: str | None = None
    missing: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise ValueError(f"{name} must be one of {choices}, got {getattr(self, name)!r}")
        if self.day_first is not None:
            checks.flag("day_first", self.day_first)
        if self.column is not None and self.count_rows:
            raise ValueError("--column conflicts with --count-rows; give only one of them")
        if self.item is not None and self.all_items:
            raise ValueError("--item conflicts with --all-items; give only one of them")
        if self.item_column is not None and self.item is None:
            raise ValueError("--item-column needs --item, the item to keep")


READ_OPTIONS = tuple(field.name for field in fields(ReadOptions))
