"""Telling one series without dates from lines of receipts, whose rows are no periods."""

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.columns import ITEM
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.series import GOODS
from cyclic_inv_env.data.reading.table import Table

_CALENDAR_WORD = r"(?:mon|tue|wed|thu|fri|sat|sun|day|week|month|period)(?:\b|\d|_|\w*day)"
_LINE_LABEL = (
    r"receipt|invoice|ticket|transaction|order (no|nr|number)|\w+ id|bon|beleg|hour|week|wk"
)
_ABOUT_THE_DAY = r"notes?|comments?|remarks?|weather|holiday|promo\w*|event|season"


def refuse_lines(table: Table, chosen: list[int], free: list[int], rows: Array) -> None:
    """Take rows for periods only if they are plainly one series.

    Rows that `chosen` columns pick, as by an item, never are. The `free` ones have no use so far.
    """
    texts = {*table.columns_of("text"), *table.columns_of("date")}
    labels = table.named_like(f"({ITEM}|{GOODS}|{_LINE_LABEL})( ?(id|no|nr|number))?$")
    for column in [*sorted(set(free) - set(table.named(_ABOUT_THE_DAY))), *chosen]:
        cells = table.body[column].iloc[rows]
        names = [name for name in cells.unique() if name]
        is_label = column in labels or (column in texts and not _is_calendar_or_flag(cells))
        tells_rows_apart = len(names) > 1 and (is_label or _numbers_groups(loose_numbers(cells)))
        if column in chosen or tells_rows_apart:
            example = f", as in {names[0]!r:.40}," if names else ""
            raise ValueError(
                f"no dates were found, and the column {table.names[column]!r}{example} suggests "
                "that the rows are lines or items; if a column holds dates, give --date-column "
                "and --date-format, and if each row is one period, --step"
            )


def _is_calendar_or_flag(cells: "pd.Series[str]") -> bool:
    """Whether they only describe a period: as yes or no, or by a name that changes in each row."""
    if cells.str.fullmatch(r"(?i)y|n|yes|no|true|false|").all():
        return True
    return bool(
        cells.str.match(_CALENDAR_WORD, case=False).all() and (cells != cells.shift()).all()
    )


def _numbers_groups(values: Array) -> bool:
    """Whether they count on as the numbers of weeks or receipts do, or recur as codes do."""
    whole = np.floor(values[np.isfinite(values)])
    steps, is_recurring = np.diff(whole), len(set(whole)) <= len(whole) / 3
    ones = max((steps == 1).sum(), (steps == -1).sum())
    counts_on = ones >= 2 and ones > 0.7 * (steps != 0).sum()
    is_code = len(whole) and whole.min() >= 1000 and (is_recurring or whole.min() >= 1e9)
    return bool((counts_on and np.mean(steps == 0) > 0.2) or is_code)
