"""The rows and the days that the user chose."""

from collections import defaultdict

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.columns import ITEM, QUANTITY
from cyclic_inv_env.data.reading.options import ReadOptions, condition, iso_date
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.steps import DAY, weekday_named
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded, folded_value, for_each
from cyclic_inv_env.data.reading.timeline import Timeline
from cyclic_inv_env.words import counted

YES = {"1", "true", "t", "yes", "y", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "sold out"}
NO = {"", "0", "false", "f", "no", "n", "-", "nein", "falsch", "non", "faux"}
_PERIODS_AHEAD = 730


def _holds(table: Table, column: int, value: object) -> Array:
    return np.asarray(for_each(table.body[column], folded_value) == folded_value(value))


def _rows_with(table: Table, flag: str, name: str, value: str) -> Array:
    column = table.find(name, flag)
    rows = _holds(table, column, value)
    if not rows.any():
        hint = checks.suggestion(value, list(table.body[column].unique()[:2000]))
        raise ValueError(f"{flag}: no row has {value!r:.80} as its {table.names[column]}; {hint}")
    return rows


def where_rows(table: Table, options: ReadOptions) -> tuple[list[int], Array]:
    """The columns, and the rows. Several values of one column are alternatives."""
    by_column = defaultdict(list)
    for name, value in options.conditions:
        by_column[table.find(name, "--where")].append(_rows_with(table, "--where", name, value))
    rows = np.ones(len(table.body), bool)
    for alternatives in by_column.values():
        rows &= np.any(alternatives, axis=0)
    return list(by_column), rows


def sold_out_rows(table: Table, text: str) -> tuple[int, Array]:
    """The column that marks them, which holds yes or no unless a value is named, and the rows."""
    if "=" in text and text not in table.names:
        name, value = condition("--sold-out", text)
        return table.find(name, "--sold-out"), _rows_with(table, "--sold-out", name, value)
    column = table.find(text, "--sold-out")
    marks = for_each(table.body[column], folded_value)
    if unknown := sorted(set(marks) - YES - NO):
        raise ValueError(
            f"--sold-out: {unknown[0]!r:.80} is neither yes nor no; "
            f"name the mark, as in --sold-out '{text}=VALUE'"
        )
    return column, for_each(marks, YES.__contains__, bool)


def item_rows(
    table: Table, options: ReadOptions, dates: int | None, notes: list[str]
) -> tuple[int, Array]:
    """The column that names the item, and its rows. The likelier columns are searched first."""
    free = [index for index in range(len(table.names) - 2 * table.was_wide) if index != dates]
    named = [index for index in table.named_like(ITEM) if index in free]
    amounts = [one for one in table.named_like(QUANTITY) if one in table.columns_of("number")]
    groups = [[one for one in group if one not in amounts] for group in (named, free)]
    groups.insert(1, [index for index in table.columns_of("text") if index in free])
    if options.item_column is not None:
        groups = [[table.find(options.item_column, "--item-column")]]
    for group in groups:
        found = [index for index in group if _holds(table, index, options.item).any()]
        if len(found) > 1:
            raise ValueError(
                f"{table.listed(found)} all hold the item; name one with --item-column"
            )
        if found:
            rows = _holds(table, found[0], options.item)
            others = table.body[found[0]][~rows].unique()
            if alike := [cell for cell in others if folded(options.item) in folded(cell)]:
                notes.append(
                    f"left out {counted(len(alike), 'other item')} with a similar name, "
                    f"such as {alike[0]!r}"
                )
            return found[0], rows
    if folded(options.item) in map(folded, table.names):
        raise ValueError(f"{options.item!r} is a column; pass it as --column, not as --item")
    likeliest = next((group for group in groups if group), [])
    known = [cell for index in likeliest for cell in table.body[index].unique()[:2000]]
    hint = checks.suggestion(str(options.item), known) if known else "name its --item-column"
    place = f" in {table.listed(groups[0])}" if options.item_column else ""
    raise ValueError(f"no row has the item {options.item!r}{place}; {hint}")


def closed_periods(
    table: Table, timeline: Timeline, options: ReadOptions, rows: Array, quantity: int | None
) -> Array:
    """The periods of the timeline, and some after it. `rows` are the shop's, whatever the item."""
    closed = np.zeros(timeline.length + _PERIODS_AHEAD, bool)
    periods, first = timeline.periods, timeline.first_date
    for text in options.closures:
        if periods is None:
            raise ValueError("--closed needs dates, and none were found; see --date-column")
        shop = rows & (periods >= 0)
        if "=" in text:
            closed[periods[shop & _rows_with(table, "--closed", *condition("--closed", text))]] = (
                True
            )
        elif folded(text) == "empty":
            sold = shop if quantity is None else shop & (loose_numbers(table.body[quantity]) > 0)
            closed[: timeline.length] |= np.bincount(periods[sold], minlength=timeline.length) == 0
        elif first is None:
            raise ValueError(f"--closed {text} needs dates, and the periods only have numbers")
        elif text[:1].isdigit():
            ends = np.array([iso_date("--closed", one) for one in text.split("..", 1)], "M8[D]")
            low, high = timeline.step.offsets(np.sort(ends)[[0, -1]], first)
            closed[max(low, 0) : max(high + 1, 0)] = True
        elif timeline.step != DAY:
            raise ValueError(f"--closed {text} needs days, and a row is a {timeline.step.name}")
        else:
            closed[(weekday_named("--closed", text) - first.weekday()) % 7 :: 7] = True
    return closed
