"""A table with one column per period, turned into one with a row per period."""

import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd

from cyclic_inv_env.data.reading import containers
from cyclic_inv_env.data.reading.dates import is_compact_date
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.table import Table, kind_of
from cyclic_inv_env.data.reading.text import folded, folded_value
from cyclic_inv_env.data.reading.totals import drop_totals

STACKED_QUANTITY = "units in the item's column"
_LEAST_DATED, _LEAST_NUMBERED = 3, 5
_PREFIXES = {
    "day": ("", "d", "t", "day", "tag", "jour", "dia", "día", "period"),
    "week": ("w", "wk", "kw", "cw", "week", "woche", "semaine", "semana"),
    "month": ("m", "month", "monat", "mois", "mes"),
}


def _numbered(header: list[str]) -> tuple[str, list[int], list[str]] | None:
    """The unit, the columns and the numbers of a run such as d_1, d_2, d_3."""
    runs = defaultdict(list)
    for index, name in enumerate(header):
        if match := re.fullmatch(
            r"(?:(?:sales|qty|units)[ _])?([^\W\d_]*)[ _.-]?([0-9]{1,4})", folded(name)
        ):
            runs[match[1]].append((index, int(match[2])))
    for unit, prefixes in _PREFIXES.items():
        for prefix in prefixes:
            columns, numbers = [one[0] for one in runs[prefix]], [one[1] for one in runs[prefix]]
            is_run = len(numbers) >= _LEAST_NUMBERED and (np.diff(numbers) == 1).all()
            if is_run and (prefix or numbers[0] <= 1):
                return unit, columns, list(map(str, numbers))
    return None


def unfolded(
    header: list[str], body: pd.DataFrame, options: ReadOptions, notes: list[str]
) -> Table | None:
    """The long table, or None if `header` names no periods. A row keeps its old row's number."""
    if len(header) < _LEAST_DATED or body.empty:
        return None
    dated = [i for i, name in enumerate(header) if kind_of(name) == "date" or is_compact_date(name)]
    found = ("date", dated, [header[i] for i in dated]) if len(dated) >= _LEAST_DATED else None
    if not (found := found or _numbered(header)):
        return None
    unit, periods, labels = found
    others = sorted(set(range(len(header))) - set(periods))
    below = Table([name or str(index + 1) for index, name in enumerate(header)], body.head(20))
    with_dates = {*below.columns_of("date"), *below.columns_of_compact_dates()}
    counts_rows = set(below.named_like("date|day|week|month")) & set(below.columns_of("number"))
    if with_dates & set(periods) or (unit != "date" and (with_dates or counts_rows & set(others))):
        return None  # the rows are the periods
    if options.column is not None or options.count_rows:
        if unit != "date":
            return None
        raise ValueError("the columns are dates, so each row is a series; choose one with --item")

    below.body = body[(body != header).any(axis=1)]
    drop_totals(below, None, notes, periods)
    rows = below.body
    containers.check_limit(len(rows) * len(periods), 6 * containers.MAX_ROWS, "quantities")
    columns = [np.repeat(rows[index].to_numpy(), len(periods)) for index in others]
    columns += [np.tile(np.array(labels, object), len(rows)), rows[periods].to_numpy().ravel()]
    long = pd.DataFrame(dict(enumerate(columns)), np.repeat(rows.index, len(periods)), dtype=object)
    notes.append(
        f"each of the columns {header[periods[0]]!r} to {header[periods[-1]]!r} is a period"
    )
    return Table([*(below.names[index] for index in others), unit, "quantity"], long, was_wide=True)


def stacked(table: Table, each: str, items: Collection[str], notes: list[str]) -> Table:
    """A table with a column for each of `items`, turned into one with the column `each`."""
    wanted = set(map(folded_value, items))
    columns = [index for index, name in enumerate(table.names) if folded_value(name) in wanted]
    if table.was_wide or not columns or folded(each) in map(folded, table.names):
        return table
    unlisted = [one for one in table.columns_of("number") if one not in columns]
    others = [one for one in range(len(table.names)) if one not in columns]
    body = table.body
    containers.check_limit(len(body) * len(columns), 6 * containers.MAX_ROWS, "quantities")
    parts = [np.tile(body[index].to_numpy(), len(columns)) for index in others]
    parts.append(np.repeat(np.array([table.names[one] for one in columns], object), len(body)))
    parts.append(body[columns].to_numpy().T.ravel())
    long = pd.DataFrame(dict(enumerate(parts)), np.tile(body.index, len(columns)), dtype=object)
    notes.append("each item's sales are in the column of its name")
    if unlisted:
        notes.append(f"these columns are no item of the stock file: {table.listed(unlisted[:20])}")
    return Table([*(table.names[index] for index in others), each, STACKED_QUANTITY], long)
