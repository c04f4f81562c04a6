"""Demand by day, with an account of how it was read."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from cyclic_inv_env.checks import Array


@dataclass(frozen=True, eq=False)
class History:
    """The result of `read_sales`.

    Attributes:
        demand: one whole number per day, in order. NaN on a day skipped with `missing="skip"`.
        first_date: None if the data has no dates.
        rows: how many rows of sales were used.
        days_filled: how many days had no row, and so count as zero demand.
        column: where the quantity came from. None if rows were counted.
        notes: every choice made in reading.
    """

    demand: Array = field(repr=False)
    first_date: date | None
    rows: int
    days_filled: int
    column: str | None
    notes: tuple[str, ...]

    @property
    def last_date(self) -> date | None:
        return self.first_date and self.first_date + timedelta(len(self.demand) - 1)
