"""From a file or a DataFrame to demand by day."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data import columns
from cyclic_inv_env.data.cells import Cells, as_text, read_cells
from cyclic_inv_env.data.dates import parse_dates
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.options import ReadOptions
from cyclic_inv_env.data.quantities import check_quantities, read_numbers
from cyclic_inv_env.data.table import Table, find_table

_LONG_GAP = 14


def from_file(path: Path, options: ReadOptions) -> History:
    try:
        cells = read_cells(path, options)
        return _history(find_table(cells.grid, options, cells.notes), cells, options)
    except ValueError as error:
        raise type(error)(f"{path}: {error}") from None


def from_frame(data: Any, options: ReadOptions) -> History:
    """Rows are numbered from 1 in messages."""
    frame = pd.DataFrame(data)
    if frame.index.inferred_type in ("datetime64", "datetime", "date", "period") or (
        frame.index.inferred_type == "string" or any(frame.index.names)
    ):
        frame = frame.reset_index()
    if frame.empty:
        raise ValueError("the data has no rows")
    body = frame.astype(object).map(as_text).astype(object).map(str.strip).astype(object)
    body.index, body.columns = pd.RangeIndex(1, len(body) + 1), pd.RangeIndex(body.shape[1])
    cells = Cells(body, ",", [], is_file=False)
    return _history(Table([str(name) for name in frame.columns], body), cells, options)


def _history(table: Table, cells: Cells, options: ReadOptions) -> History:
    notes, dates = cells.notes, columns.date_column(table, options)
    columns.drop_totals(table, dates, notes)
    if table.body.empty:
        raise ValueError("there are no rows of sales under the header")
    item, is_kept = columns.item_rows(table, options, dates, notes)
    quantity = columns.quantity_column(table, options, [dates, item])
    if quantity is None and dates is None:
        raise ValueError("found no column of quantities or dates; name one with --column")

    body = table.body
    values = pd.Series(1.0, index=body.index[is_kept])
    if quantity is not None:
        texts = body[quantity][is_kept]
        values = read_numbers(texts, options.decimal, cells.delimiter, notes)
        is_undated = dates is None or body[dates].iloc[-1] == ""
        if cells.is_file and is_undated and _ends_in_its_sum(values, dates is not None):
            notes.append(f"left out row {values.index[-1]}, which is the total of the rows above")
            body, values = body.drop(index=values.index[-1]), values.iloc[:-1]
        values = check_quantities(values, texts, options, notes)

    first_date, filled, demand = None, 0, values.to_numpy()
    if dates is not None:
        days = parse_dates(body[dates], options)
        first_date, offsets = days.min().item(), (days - days.min()).astype(int)
        demand, filled = _by_day(offsets, body.index.get_indexer(values.index), demand, notes)
    if (demand < 0).any():
        notes.append(f"{(demand < 0).sum()} day(s) with more returns than sales count as 0")
    return History(
        demand=np.floor(np.maximum(demand, 0) + 0.5),
        first_date=first_date,
        rows=len(values),
        days_filled=filled,
        column=None if quantity is None else table.names[quantity],
        notes=tuple(notes),
    )


def _ends_in_its_sum(values: "pd.Series[float]", lacks_its_date: bool) -> bool:
    above = values.iloc[:-1]
    is_telling = lacks_its_date or (above > 0).sum() >= 7  # in a short column it may be chance
    return bool(is_telling and len(above) and above.sum() == values.iloc[-1])


def _by_day(offsets: Array, kept: Array, values: Array, notes: list[str]) -> tuple[Array, int]:
    """Sums over the whole file's date range, and how many days had no row."""
    length = int(offsets.max()) + 1
    rows = np.bincount(offsets[kept], minlength=length)
    if rows.max() > 1:
        notes.append(f"summed the rows of {(rows > 1).sum()} day(s) that have several")
    longest = int(np.diff(np.unique(offsets), prepend=0).max()) - 1
    if longest >= _LONG_GAP:
        notes.append(f"{longest} days in a row have no row at all; check for a mistyped date")
    return np.bincount(offsets[kept], values, length), int((rows == 0).sum())
