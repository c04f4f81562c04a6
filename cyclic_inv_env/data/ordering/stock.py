"""The stock file of `cyclic-inv order`: a row per item, with its stock and its own terms."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.fitting import TWO_FIXED_COSTS
from cyclic_inv_env.data.ordering.stock_columns import ENDED, Column, known_columns
from cyclic_inv_env.data.reading.blanks import fill_down
from cyclic_inv_env.data.reading.cells import read_cells
from cyclic_inv_env.data.reading.layout import check_width
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.quantities import read_numbers
from cyclic_inv_env.data.reading.selection import NO, YES
from cyclic_inv_env.data.reading.series import PLACE
from cyclic_inv_env.data.reading.steps import Step, order_days
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded, folded_value
from cyclic_inv_env.data.reading.totals import drop_totals

Key = tuple[str, ...]

_STATE = {"on_hand": "inventory", "on_order": "outstanding", "ages": "ages", "reserved": "reserved"}
_LISTS = ("on_order", "ages")
_KEPT_IN_THE_LIST = ("supplier", "status")
_IN_WORDS = ("order_days", "discontinued", "active", *_KEPT_IN_THE_LIST)
_THOUSANDS = r"[1-9]\d{0,2}([,.\s']\d{3})+"
_DATE = r"\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}|\d{4}[/.-]\d{1,2}[/.-]\d{1,2}.*|[1-9]\d?/[1-9]\d?|0\d/\d+"
_HEADER_ROWS = 200


@dataclass
class StockRow:
    key: Key
    state: Record = field(default_factory=dict)
    terms: Record = field(default_factory=dict)
    error: str | None = None
    is_discontinued: bool = False
    supplier: str | None = None
    """None if the file has no such column."""
    others: list[tuple[str, str]] = field(default_factory=list)
    """The name and the text of each column that holds no figure for the order."""


def matching(key: Key) -> Key:
    """Two files may differ in letter case and spacing, and in writing 7 as 7.0."""
    return tuple(map(folded_value, key))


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


def _doubt(text: str, decimal: str | None) -> str | None:
    """Why a cell may be no list of quantities."""
    if re.fullmatch(_DATE, text):
        return "looks like a date; give the units that are due on each coming day, as in 0;0;20"
    if re.fullmatch(_THOUSANDS, text) and decimal is None:
        return (
            "could be thousands or a list; name the decimal mark with --decimal if it is "
            "thousands, or write a list as 1;200"
        )
    return None


def _values(
    cells: "pd.Series[str]", name: str, decimal: str | None, delimiter: str, notes: list[str]
) -> list[list[float]]:
    """The numbers in each cell; NaN for what is none."""
    parts = cells
    if name in _LISTS:
        lists = cells.str.strip("[] ").str.split(r"[\s,;|/]+")
        parts = lists.mask(cells.str.fullmatch(_THOUSANDS), cells).explode()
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
        value = values if name in _LISTS else values[0]
        if name in _STATE:
            row.state[_STATE[name]] = value
        elif name == "order_cost":
            row.terms = dict.fromkeys(TWO_FIXED_COSTS, value) | row.terms
        else:
            row.terms[name] = value


def _fill_words(row: StockRow, name: str, text: str) -> None:
    word = folded_value(text)
    if name == "order_days":
        row.terms["order_periods"] = order_days(text)
    elif name == "supplier":
        row.supplier = text
    elif word in ENDED or word in {"discontinued": YES, "active": NO}.get(name, ()):
        row.is_discontinued = True
    elif name != "status" and word not in (*YES, *NO, "active"):
        raise ValueError("it is neither yes nor no")


def _in_periods(name: str, number: float, periods: float) -> float:
    """A figure whose unit of time is so many `periods`. Times are rounded to the safe side."""
    if name == "holding_cost":
        return number / periods
    time = round(number * periods, 1)  # so that 30 days and 31 are each a month
    return float(np.ceil(time) if name == "lead_time" else np.floor(time))


def _keep_where(table: Table, options: ReadOptions) -> list[int]:
    """The columns that `where` names in this file too."""
    wanted: dict[int, set[str]] = {}
    for name, value in options.conditions:
        if folded(name) in map(folded, table.names):
            wanted.setdefault(table.find(name, "--where"), set()).add(folded_value(value))
    for column, values in wanted.items():
        table.body = table.body[[folded_value(one) in values for one in table.body[column]]]
    return list(wanted)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


class Stock:
    """The stock file. Its figures are read last, since the sales tell how long a period is."""

    def __init__(
        self, path: Path, each: Sequence[str], options: ReadOptions, mappings: Sequence[str]
    ) -> None:
        """Of the `options`, only those that choose rows count, if the file has their columns."""
        with _naming(path):
            cells = read_cells(path, ReadOptions(column=each[0]))
            table, self.notes = _table(cells.grid, cells.names, each), cells.notes
            keys = [table.find(name, "--each") for name in each]
            # A footnote would look like an item that was not counted.
            drop_totals(table, None, self.notes, has_footnotes=False)
            present = set(map(folded, table.names))
            fill_down(table, [one for one in options.filled_down if folded(one) in present])
            chosen = _keep_where(table, options)
            if table.body.empty:
                raise ValueError("there are no rows of stock under the header")
            shops = [one for one in table.named_like(PLACE) if one not in keys]
            if len(shops) > 1 or not table.body.duplicated(keys).any():
                shops = []
            self._columns = known_columns(table, [*keys, *shops, *chosen], mappings, self.notes)
        self._path, self._table = path, table
        self._decimal, self._delimiter = options.decimal, cells.delimiter
        self.key_columns = [table.names[column] for column in keys]
        self.items: list[str] = table.body[keys[0]].tolist()
        self.shop = table.names[shops[0]] if shops else None
        """A column of places, which the user did not name though an item has a row for each."""

    def rows(self, step: Step) -> list[StockRow]:
        keys = [self._table.find(name, "--each") for name in self.key_columns]
        rows = [StockRow(tuple(key)) for key in self._table.body[keys].to_numpy().tolist()]
        used = [one.place for name, one in self._columns.items() if name not in _KEPT_IN_THE_LIST]
        for place, heading in enumerate(self._table.names):
            if heading and place not in (*keys, *used):
                for row, text in zip(rows, self._table.body[place], strict=True):
                    row.others.append((heading, text))
        with _naming(self._path):
            for name, column in self._columns.items():
                self._fill_column(rows, name, column, step)
        return rows

    def _fill_column(self, rows: list[StockRow], name: str, column: Column, step: Step) -> None:
        texts, heading = self._table.body[column.place], self._table.names[column.place]
        places = [
            f"{self._path.name}, row {at}: {heading} {one!r:.40}" for at, one in texts.items()
        ]
        if name in _IN_WORDS:
            for row, text, where in zip(rows, texts, places, strict=True):
                try:
                    if text or name == "supplier":
                        _fill_words(row, name, text)
                except ValueError as error:
                    row.error = f"{where}: {error}"
            return
        doubts = [_doubt(text, self._decimal) if name in _LISTS else None for text in texts]
        texts = texts.mask(np.array([doubt is not None for doubt in doubts]), "")
        values = _values(texts, name, self._decimal, self._delimiter, self.notes)
        if name.endswith("_cost") and "%" in heading:
            raise ValueError(f"{heading!r} is a percentage; give {name} as money")
        if column.unit is not None and (periods := column.unit / step.mean_days) != 1:
            if name == "shortage_cost" or math.isnan(periods):
                raise ValueError(
                    f"{heading!r} cannot be converted to {step.name}s, in which the sales count; "
                    f"give it in those, in a column named {name}"
                )
            values = [[_in_periods(name, one, periods) for one in cell] for cell in values]
            way = {"lead_time": ", rounding up", "shelf_life": ", rounding down"}.get(name, "")
            self.notes.append(f"converted {heading!r} to {step.name}s, as in the sales{way}")
        for row, numbers, where, doubt in zip(rows, values, places, doubts, strict=True):
            _fill(row, name, numbers, where)
            if doubt is not None:
                row.error = f"{where} {doubt}"
