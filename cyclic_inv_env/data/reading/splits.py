"""Naming the columns that split the rows, since some may be cancelled sales or goods in."""

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.columns import QUANTITY
from cyclic_inv_env.data.reading.table import Table

_FEW_VALUES, _THEIR_SHARE, _WEEKDAYS_OPEN = 10, 0.95, 5


def shares_of(cells: "pd.Series[str]") -> str | None:
    """Each value's share of the rows, if a few values fill nearly all of them."""
    shares = cells.value_counts(normalize=True)
    few = shares.head(_FEW_VALUES)
    if not 1 < len(shares) <= len(cells) / 2 or few.sum() < _THEIR_SHARE:
        return None
    return ", ".join(f"{value!r:.40} {share:.1%}" for value, share in few.items())


def _follows(cells: "pd.Series[str]", groups: Array) -> bool:
    return bool((cells.groupby(groups).transform("first") == cells).all())


def name_splits(
    table: Table, free: list[int], items: Array, periods: Array, notes: list[str]
) -> list[int]:
    """Note the columns that split the rows. `items` and `periods` number those of each row."""
    pairs = len(pd.unique(items * (periods.max() + 1) + periods))
    is_series = pairs == len(periods) >= 0.75 * (items.max() + 1) * (np.ptp(periods) + 1)
    skipped = table.named("year|quarter|month|week|weekday")
    if is_series and not table.named(QUANTITY):  # the other numbers are other items' sales
        skipped += table.columns_of("number")
    dated, named = table.columns_of("date"), []
    for column in sorted(set(free) - set(skipped)):
        cells, name = table.body[column], table.names[column]
        if column in dated:  # such as the day on which a line was cancelled
            cells = cells.where(cells == "", "a date")
        shares = shares_of(cells)
        if not shares or _follows(cells, items):
            continue
        if not (cells.nunique() >= _WEEKDAYS_OPEN and _follows(cells, periods % 7)):
            choice = f"{name}={'' if column in dated else cells.mode()[0]}"
            notes.append(
                f"counted all rows, whatever their {name!r}: {shares}; "
                f"if only some are sales, pick them as in --where {choice!r:.100}"
            )
            named.append(column)
    return named
