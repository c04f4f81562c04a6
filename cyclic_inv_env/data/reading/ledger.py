"""A table's rows become demand by period, for one series or for each."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.cautions import seldom_open
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.reading import columns, selection
from cyclic_inv_env.data.reading.blanks import check_blanks, fill_down
from cyclic_inv_env.data.reading.cells import Cells
from cyclic_inv_env.data.reading.dates import counted_from_1900
from cyclic_inv_env.data.reading.layout import find_table
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.quantities import check_quantities, loose_numbers, read_numbers
from cyclic_inv_env.data.reading.series import PLACE, SeriesCheck
from cyclic_inv_env.data.reading.splits import name_splits
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded
from cyclic_inv_env.data.reading.timeline import Timeline, dated_timeline, undated_timeline
from cyclic_inv_env.data.reading.totals import drop_totals, ends_in_its_sum
from cyclic_inv_env.data.reading.undated import refuse_lines
from cyclic_inv_env.data.reading.wide import STACKED_QUANTITY, stacked, unfolded
from cyclic_inv_env.progress import tracked
from cyclic_inv_env.words import counted


def _table_in(cells: Cells, options: ReadOptions) -> Table:
    if cells.names is None:
        return find_table(cells.grid, options, cells.notes)
    wide = unfolded(cells.names, cells.grid, options, cells.notes)
    return wide or Table(cells.names, cells.grid)


def _some(is_kept: Array) -> Array:
    if not is_kept.any():
        raise ValueError("--item, --where, --from and --to each fit some rows, but no row fits all")
    return np.flatnonzero(is_kept)


class Ledger:
    """A table whose columns are understood, and the rows that the options keep."""

    def __init__(
        self,
        cells: Cells,
        options: ReadOptions,
        each: Sequence[str] = (),
        items: Collection[str] = (),
        shop: str | None = None,
        today: date | None = None,
    ) -> None:
        """`items` may each have a column. The column `shop` joins `each`, if the table has it."""
        table = _table_in(cells, options)
        if items and options.column is None and not options.count_rows:
            table = stacked(table, each[0], items, cells.notes)
            if table.names[-1] == STACKED_QUANTITY:
                options = replace(options, column=STACKED_QUANTITY)
        if shop is not None and folded(shop) in map(folded, table.names):
            each = [*each, shop]
        self._table, self._options, self._notes = table, options, cells.notes
        self._each = [table.find(name, "--each") for name in each]
        fill_down(table, options.filled_down)
        dates = columns.date_column(table, options)
        if cells.counts_from_1904 and dates is not None:
            table.body = table.body.copy()
            table.body[dates] = table.body[dates].map(counted_from_1900)
        if not table.was_wide:
            drop_totals(table, dates, self._notes)
        if table.body.empty:
            raise ValueError("there are no rows of sales under the header")
        if cells.is_file and not table.was_wide:
            self._drop_unlabelled_total(dates)

        taken, in_shop = selection.where_rows(table, options)
        taken, is_kept = [*taken, *self._each], in_shop
        is_named = options.item is not None
        self._is_one_item = is_named or bool(set(taken) - set(table.named_like(PLACE)))
        if is_named:
            item, has_item = selection.item_rows(table, options, dates, self._notes)
            taken, is_kept = [*taken, item], is_kept & has_item
        for column in taken:
            if column in self._each or (table.body[column][is_kept] != "").all():
                check_blanks(table, column, self._notes)
        chosen = [] if options.column == STACKED_QUANTITY else list(taken)
        self._is_sold_out = np.zeros(len(table.body), bool)
        if options.sold_out is not None:
            marks, self._is_sold_out = selection.sold_out_rows(table, options.sold_out)
            taken.append(marks)
        self._timeline = timeline = self._timeline_for(dates, _some(is_kept), today)
        self._rows = _some(is_kept & (timeline.periods is None or timeline.periods >= 0))
        self._items = self._item_numbers(self._rows)
        taken += timeline.columns

        self._quantity = self._quantity_column(taken)
        closed = selection.closed_periods(table, timeline, options, in_shop, self._quantity)
        self._closed = closed[: timeline.length]
        later = np.flatnonzero(closed[timeline.length :]) + timeline.length
        self._closed_later = tuple(later.tolist())
        self._values = np.ones(len(table.body))
        if self._quantity is not None:
            taken.append(self._quantity)
            texts = table.body[self._quantity].iloc[self._rows]
            self._values[self._rows] = read_numbers(
                texts, options.decimal, cells.delimiter, self._notes
            )
        free = [column for column in range(len(table.names)) if column not in taken]
        if timeline.periods is None and not options.step:
            refuse_lines(table, chosen, free, self._rows[self._items == 0])
        same_period = timeline.labels if timeline.periods is None else timeline.periods
        named = self._name_splits(free)
        self._series = None if options.all_items else SeriesCheck(table, taken, same_period, named)

    def _name_splits(self, free: list[int]) -> list[int]:
        kept = Table(self._table.names, self._table.body.iloc[self._rows])
        periods = self._timeline.periods
        periods = np.arange(len(self._rows)) if periods is None else periods[self._rows]
        return name_splits(kept, free, self._items, periods, self._notes)

    def _item_numbers(self, rows: Array) -> Array:
        if not self._each:
            return np.zeros(len(rows), int)
        keys = self._table.body[self._each].iloc[rows]
        return np.asarray(keys.groupby(self._each, sort=False).ngroup())

    def _timeline_for(self, dates: int | None, rows: Array, today: date | None) -> Timeline:
        if dates is not None:
            return dated_timeline(self._table, dates, self._options, today, self._notes)
        first_item = rows[self._item_numbers(rows) == 0]
        return undated_timeline(self._table, self._options, first_item)

    def _drop_unlabelled_total(self, dates: int | None) -> None:
        """The last row, if it names nothing and holds the sum of its column."""
        table, last = self._table, self._table.body.iloc[-1]
        numeric, lacks_its_date = table.columns_of("number"), dates is not None
        if (dates is not None and last[dates]) or any(last.drop(numeric)):
            return
        filled = [loose_numbers(table.body[one]) for one in numeric if last[one]]
        check = any if lacks_its_date else all
        if filled and check(ends_in_its_sum(values, lacks_its_date) for values in filled):
            self._notes.append(f"left out row {last.name}, which is the total of the rows above")
            table.body = table.body.iloc[:-1]

    def _quantity_column(self, taken: list[int]) -> int | None:
        table, options, periods = self._table, self._options, self._timeline.periods
        free = [index for index in range(len(table.names)) if index not in taken]
        kept = Table(table.names, table.body.iloc[self._rows], table.was_wide)
        when = None if periods is None else periods[self._rows]
        quantity = columns.quantity_column(kept, options, taken, when, self._notes)
        if quantity is None and when is None:
            raise ValueError("found no column of quantities or dates; name one with --column")
        if quantity is None and not options.count_rows and when is not None:
            numeric = [one for one in kept.columns_of("number") if one in free]
            if numeric and len(when) >= 7 and len(when) == len(set(when)) == np.ptp(when) + 1:
                raise ValueError(
                    f"each {self._timeline.step.name} has one row, and none of "
                    f"{table.listed(numeric)} is named like a quantity; "
                    "name it with --column, or pass --count-rows"
                )
        return quantity

    def history(self) -> History:
        return self._history(self._rows, list(self._notes))

    def each_history(self) -> dict[tuple[str, ...], History | ValueError]:
        """The histories by the texts in the `each` columns, exactly as they are written."""
        keys = self._table.body[self._each].iloc[self._rows]
        codes = self._items
        names = list(keys.drop_duplicates().itertuples(index=False, name=None))
        groups = np.split(self._rows[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum())
        spellings = Counter(tuple(map(folded, name)) for name in names)
        found: dict[tuple[str, ...], History | ValueError] = {}
        for name, rows in tracked(list(zip(names, groups, strict=False)), "reading", " items"):
            notes = list(self._notes)
            if spellings[tuple(map(folded, name))] > 1:
                notes.append("another item differs from this one only in letter case or spacing")
            try:
                found[name] = self._history(rows, notes)
            except ValueError as error:
                found[name] = error
        return found

    def _history(self, rows: Array, notes: list[str]) -> History:
        table, timeline, unit = self._table, self._timeline, self._timeline.step.name
        if self._series is not None:
            self._series.check(rows, self._is_one_item, notes)
        if timeline.periods is not None and self._closed.any():
            notes.append(
                f"left out {counted(self._closed.sum(), unit)} on which the shop was closed"
            )
            is_closed = self._closed[timeline.periods[rows]]
            if sold := np.nansum(self._values[rows[is_closed]]):
                notes.append(f"{sold:g} units were sold while it was closed; check --closed")
            rows = rows[~is_closed]
        demand: Array = self._values[rows]
        filled = 0
        if self._quantity is not None:
            texts = table.body[self._quantity].iloc[rows]
            values = pd.Series(demand, texts.index)
            demand = check_quantities(values, texts, self._options, notes).to_numpy()
        total = float(demand[demand > 0].sum())
        if timeline.periods is not None:
            counts = np.bincount(timeline.periods[rows], minlength=timeline.length)
            if counts.max() > 1:
                notes.append(f"summed the rows of {counted((counts > 1).sum(), unit)} with several")
            demand = np.bincount(timeline.periods[rows], demand, timeline.length).astype(float)
            demand[self._closed], filled = np.nan, int(((counts == 0) & ~self._closed).sum())
        days = np.arange(len(rows)) if timeline.periods is None else timeline.periods[rows]
        if len(sold_out := np.unique(days[self._is_sold_out[rows]])):
            notes.append(f"sold out on {len(sold_out)} of the {unit}s; only a plan allows for that")
        history = History(
            demand=_whole(demand, total, unit, notes),
            first_date=timeline.first_date,
            rows=len(rows),
            days_filled=filled,
            column=None if self._quantity is None else table.names[self._quantity],
            notes=(),
            step=timeline.step,
            closed=tuple(np.flatnonzero(self._closed).tolist()),
            sold_out=tuple(sold_out.tolist()),
            closed_later=self._closed_later,
        )
        return replace(history, notes=(*notes, *seldom_open(history)))


def _whole(demand: Array, sold: float, unit: str, notes: list[str]) -> Array:
    """Demand in whole units and never negative, with a note of what that loses."""
    whole, sold = np.floor(np.maximum(demand, 0) + 0.5), sold or np.inf
    if (is_negative := demand < 0).any():
        notes.append(
            f"took {counted(is_negative.sum(), unit)} with more returns than sales as 0; those "
            f"returns, {-demand[is_negative].sum() / sold:.1%} of sales, undo no earlier sale"
        )
    if (is_lost := (demand > 1e-9) & (whole == 0)).any():
        notes.append(
            f"on {counted(is_lost.sum(), unit)}, {demand[is_lost].sum() / sold:.1%} of sales "
            "round to nothing; count in a smaller unit"
        )
    return np.asarray(whole)
