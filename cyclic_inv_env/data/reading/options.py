"""What a user can say about a sales table, to settle what the table leaves open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime

from cyclic_inv_env import checks

CHOICES = {
    "decimal": (".", ","),
    "negative": ("net", "zero"),
    "fractional": ("round",),
    "missing": ("zero", "skip"),
    "step": ("day", "week", "month", "quarter", "year"),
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
    member: str | None = None
    step: str | None = None
    where: Mapping[str, object] | Sequence[str] | str | None = None
    from_date: date | str | None = None
    to_date: date | str | None = None
    closed: Sequence[date | str] | date | str | None = None
    sold_out: str | None = None
    fill_down: Sequence[str] | str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise ValueError(f"{name} must be one of {choices}, got {getattr(self, name)!r}")
        if self.day_first is not None:
            checks.flag("day_first", self.day_first)
        if self.column is not None and self.count_rows:
            raise ValueError("--column conflicts with --count-rows; give only one of them")
        if self.item_column is not None and self.item is None:
            raise ValueError("--item-column needs --item, the item to keep")
        first, last = self.span
        if first and last and first > last:
            raise ValueError(f"--from {first} is after --to {last}; swap them")

    @property
    def conditions(self) -> list[tuple[str, str]]:
        """The columns and values of `where`."""
        if isinstance(self.where, Mapping):
            return [(str(name), str(one)) for name in self.where for one in _some(self.where[name])]
        return [condition("--where", text) for text in _some(self.where)]

    @property
    def span(self) -> tuple[date | None, date | None]:
        first, last = self.from_date, self.to_date
        return (
            None if first is None else iso_date("--from", first),
            None if last is None else iso_date("--to", last),
        )

    @property
    def filled_down(self) -> list[str]:
        return [str(one) for one in _some(self.fill_down)]

    @property
    def closures(self) -> list[str]:
        return [str(one) for one in _some(self.closed)]


def _some(value: object) -> list[object]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def condition(flag: str, text: object) -> tuple[str, str]:
    name, equals, value = str(text).partition("=")
    if not (equals and name.strip()):
        raise ValueError(f"{flag} {text!r:.80} is not like COLUMN=VALUE")
    return name.strip(), value.strip()


def iso_date(flag: str, value: object) -> date:
    try:
        return datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise ValueError(f"{flag} {value!r:.80} is no date like 2024-01-31") from None


READ_OPTIONS = tuple(field.name for field in fields(ReadOptions))
