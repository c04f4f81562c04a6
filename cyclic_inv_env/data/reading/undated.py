"""Telling one series without dates from lines of receipts, whose rows are no periods."""

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.columns import ITEM
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.series import GOODS
from cyclic_inv_env.data.reading.table import Table

_CALENDAR_WORD = r"(?:mon|tue|wed|thu|fri|sat|sun|day|week|month|period)(?:\b|\d|_|\w*day)"
_LINE_LABEL = r"receipt|invoice|ticket|transaction|order (id|no|nr|number)|bon|beleg|week|wk"
_ABOUT_THE_DAY = r"notes?|comments?|remarks?|weather|holiday|promo\w*|event|season"


def refuse_lines(table: Table, chosen: list[int], free: list[int], rows: Array) -> None:
    """Take rows for periods only if they are plainly one series, of which `rows` are all.

    The `chosen` columns pick that series, and the `free` ones have no use so far.
    """
    texts = {*table.columns_of("text"), *table.columns_of("date")}
    labels = table.named_like(f"({ITEM}|{GOODS}|{_LINE_LABEL})( ?(id|no|nr|number))?$")
    for column in [*chosen, *sorted(set(free) - set(table.named_like(_ABOUT_THE_DAY)))]:
        cells = table.body[column] if column in chosen else table.body[column].iloc[rows]
        names = [name for name in cells.unique() if name]
        if len(names) < 2 or (column in texts and _is_calendar_or_flag(cells)):
            continue
        if column in (*chosen, *texts, *labels) or _numbers_groups(loose_numbers(cells)):
            raise ValueError(
                f"no dates were found, and {table.names[column]!r}, with {names[0]!r:.40} and "
                f"{names[1]!r:.40}, suggests that the rows are lines or items; if a column holds "
                "dates, give --date-column and --date-format, and if each row is one period, --step"
            )


def _is_calendar_or_flag(cells: "pd.Series[str]") -> bool:
    """Whether they only describe a period: as yes or no, or by a name that changes in each row."""
    if cells.str.fullmatch(r"(?i)y|n|yes|no|true|false|").all():
        return True
    return bool(
        cells.str.match(_CALENDAR_WORD, case=False).all() and (cells != cells.shift()).all()
    )


def _numbers_groups(values: Array) -> bool:
    """Whether they count up as the numbers of weeks or receipts do, or recur as codes do."""
    whole = np.floor(values[np.isfinite(values)])
    steps, is_recurring = np.diff(whole), len(set(whole)) <= len(whole) / 3
    counts_on = (steps != 0).sum() >= 2 and np.mean(steps[steps != 0] == 1) > 0.7
    is_code = len(whole) and whole.min() >= 1000 and (is_recurring or whole.min() >= 1e9)
    return bool((counts_on and np.mean(steps == 0) > 0.2) or is_code)
