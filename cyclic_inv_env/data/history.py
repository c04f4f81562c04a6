"""Demand by period, with an account of how it was read."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.steps import DAY, Step


@dataclass(frozen=True, eq=False)
class History:
    """The result of `read_sales`. Where rows are weeks or months, "day" means one of those.

    Attributes:
        demand: one whole number per day, in order. NaN on a day that is skipped or closed.
        first_date: None if the data has no dates.
        rows: how many rows of sales were used.
        days_filled: how many days had no row, and so count as zero demand.
        column: where the quantity came from. None if rows were counted.
        notes: every choice made in reading, and what may mislead a fit.
        step: how long one entry of `demand` is.
        closed: which entries of `demand` are days on which the shop was closed.
        sold_out: which are days on which the item sold out, so that demand may have been higher.
        closed_later: the days after the last one on which the shop will be closed, counted on.
    """

    demand: Array = field(repr=False)
    first_date: date | None
    rows: int
    days_filled: int
    column: str | None
    notes: tuple[str, ...]
    step: Step = field(default=DAY, repr=False)
    closed: tuple[int, ...] = field(default=(), repr=False)
    sold_out: tuple[int, ...] = field(default=(), repr=False)
    closed_later: tuple[int, ...] = field(default=(), repr=False)

    @property
    def unit(self) -> str:
        """What one entry of `demand` covers, such as "day" or "week"."""
        return self.step.name

    @property
    def last_date(self) -> date | None:
        return self.first_date and self.step.after(self.first_date, len(self.demand) - 1)

    def offset_of(self, day: date) -> int:
        """The index of a date in `demand`.

        Args:
            day: any date, also before or after the history.

        Returns:
            Its index, which is negative before the first date.

        Raises:
            ValueError: if the history has no dates.
        """
        if self.first_date is None:
            raise ValueError("the sales have no dates; see --date-column")
        return int(self.step.offsets(np.array([day], "datetime64[D]"), self.first_date)[0])
