"""The stock file of `cyclic-inv order`: a row per item, with its stock and its own terms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.reading.blanks import fill_down
from cyclic_inv_env.data.reading.cells import read_cells
from cyclic_inv_env.data.reading.layout import check_width
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.quantities import read_numbers
from cyclic_inv_env.data.reading.series import PLACE
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded, folded_value
from cyclic_inv_env.data.reading.totals import drop_totals
from cyclic_inv_env.words import counted

Key = tuple[str, ...]

_STATE = {
    "inventory": "on hand|onhand|stock|in stock|stock on hand|qty on hand|quantity on hand|bestand",
    "outstanding": "on order|on its way|on the way|in transit|incoming",
    "ages": "age|stock by age",
}
_TERMS = {
    "holding_cost": "holding",
    "shortage_cost": "shortage",
    "unit_cost": "",
    "waste_cost": "waste",
    "regular_order_cost": "",
    "intra_order_cost": "",
    "fill_rate": "",
    "lead_time": "lead|leadtime|lead time days",
    "shelf_life": "life|shelflife|shelf life days",
    "case_pack": "pack|pack size|case size|casepack|units per case",
    "min_order": "minimum order|moq|min order quantity|minimum order quantity",
    "max_order": "maximum order",
    "max_inventory": "",
}
"""Each column's keyword, and the other names that it may have."""
_LISTS = ("outstanding", "ages")
_HEADER_ROWS = 200


@dataclass
class StockRow:
    key: Key
    state: Record = field(default_factory=dict)
    terms: Record = field(default_factory=dict)
    error: str | None = None


@dataclass
class Stock:
    key_columns: list[str]
    rows: list[StockRow]
    notes: list[str]


def matching(key: Key) -> Key:
    """Two files may differ in letter case and spacing, and in writing 7 as 7.0."""
    return tuple(map(folded_value, key))


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


def _table(grid: pd.DataFrame, names: list[str] | None, each: Sequence[str]) -> Table:
    """The header is the first row that names an item column."""
    if names is not None:
        return Table(names, grid)
    grid = grid[(grid != "").any(axis=1)]
    rows = grid.head(_HEADER_ROWS).to_numpy().tolist()
    if not rows:
        raise ValueError("it is empty")
    named = (at for at, row in enumerate(rows) if folded(each[0]) in map(folded, row))
    header = next(named, 0)
    body = grid.iloc[header + 1 :]
    check_width(rows[header], body)
    return Table(rows[header], body[(body != rows[header]).any(axis=1)])


def _known_columns(table: Table, keys: list[int], notes: list[str]) -> dict[str, int]:
    meanings = {
        spelling: name
        for name, others in (_STATE | _TERMS).items()
        for spelling in (_words(name), *filter(None, others.split("|")))
    }
    found: dict[str, int] = {}
    unused = []
    for column, text in enumerate(table.names):
        if column in keys or not text:
            continue
        if (name := meanings.get(_words(text))) is None:
            unused.append(column)
        elif found.setdefault(name, column) != column:
            raise ValueError(f"{table.listed([found[name], column])} mean the same; keep one")
    if "inventory" not in found and "ages" not in found:
        hint = checks.suggestion("on_hand", table.names)
        raise ValueError(f"no column is named on_hand; rename the one that holds the stock; {hint}")
    if unused:
        notes.append(f"did not use {counted(len(unused), 'column')}: {table.listed(unused)}")
    return found


def _values(
    cells: "pd.Series[str]", name: str, decimal: str | None, delimiter: str, notes: list[str]
) -> list[list[float]]:
    """The numbers in each cell; NaN for what is none."""
    texts = cells.str.strip("[] ").str.split(r"[\s,;|/]+") if name in _LISTS else cells
    parts = texts.explode()
    parts = parts[parts != ""]
    is_percent = parts.str.endswith("%") & (name == "fill_rate")
    plain = parts.mask(is_percent, parts.str.rstrip("% "))
    plain = plain.str.strip("$€£ ") if name.endswith("_cost") else plain
    numbers = read_numbers(plain, decimal, delimiter, notes).to_numpy()
    by_row: dict[int, list[float]] = {row: [] for row in cells.index}
    for row, number in zip(parts.index, numbers / np.where(is_percent, 100, 1), strict=True):
        by_row[row].append(float(number))
    return list(by_row.values())


def _fill(row: StockRow, name: str, numbers: list[float], where: str) -> None:
    is_whole = not name.endswith(("_cost", "_rate"))
    if not np.isfinite(numbers).all() or (is_whole and any(one % 1 for one in numbers)):
        row.error = f"{where} is not a whole number" if is_whole else f"{where} is not a number"
    elif numbers:
        values = list(map(int, numbers)) if is_whole else numbers
        (row.state if name in _STATE else row.terms)[name] = values if name in _LISTS else values[0]


def read_stock(path: Path, each: Sequence[str], options: ReadOptions) -> Stock:
    """Read the stock file. Of the `options`, only `where` counts, if the file has its columns."""
    try:
        return _read_stock(path, list(each), options)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _keep_where(table: Table, options: ReadOptions) -> list[int]:
    """The columns that `where` names in this file too."""
    wanted: dict[int, set[str]] = {}
    for name, value in options.conditions:
        if folded(name) in map(folded, table.names):
            wanted.setdefault(table.find(name, "--where"), set()).add(folded_value(value))
    for column, values in wanted.items():
        table.body = table.body[[folded_value(one) in values for one in table.body[column]]]
    return list(wanted)


def _read_stock(path: Path, each: list[str], options: ReadOptions) -> Stock:
    cells = read_cells(path, ReadOptions(column=each[0]))
    table, notes = _table(cells.grid, cells.names, each), cells.notes
    keys = [table.find(name, "--each") for name in each]
    drop_totals(table, None, notes, has_footnotes=False)  # one would look like an uncounted item
    fill_down(
        table, [one for one in options.filled_down if folded(one) in map(folded, table.names)]
    )
    chosen = _keep_where(table, options)
    if table.body.empty:
        raise ValueError("there are no rows of stock under the header")
    shops = [one for one in table.named_like(PLACE) if one not in keys]
    if len(shops) == 1 and table.body.duplicated(keys).any():
        keys += shops
        notes.append(
            f"an item has a row for each {table.listed(shops)}, and so gets a line for each"
        )

    rows = [StockRow(tuple(key)) for key in table.body[keys].to_numpy().tolist()]
    for name, column in _known_columns(table, [*keys, *chosen], notes).items():
        texts = table.body[column]
        values = _values(texts, name, options.decimal, cells.delimiter, notes)
        for row, numbers, (number, text) in zip(rows, values, texts.items(), strict=True):
            _fill(
                row, name, numbers, f"{path.name}, row {number}: {table.names[column]} {text!r:.40}"
            )
    return Stock([table.names[column] for column in keys], rows, notes)
