"""Rows that are not sales: totals and footnotes."""

import re

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.dates import looks_like_date
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.table import Table, kind_of
from cyclic_inv_env.data.reading.text import for_each
from cyclic_inv_env.words import counted

_WORD = (
    r"(?i)((grand|daily|day|weekly|monthly) |sub-? ?)?"
    r"(totals?|sum|summe|gesamt\w*|totaal|totale|somme|suma)"
)
_LABEL, _BARE_LABEL = re.compile(_WORD + r"\b.{0,30}"), re.compile(_WORD + r"\W*")


def drop_totals(
    table: Table,
    dates: int | None,
    notes: list[str],
    amounts: list[int] | None = None,
    *,
    has_footnotes: bool = True,
) -> None:
    """A label is not enough, since a product can be called Total Cola.

    It must stand in place of a date or a number, or the row must add up.
    """
    body, numeric = table.body, table.columns_of("number")
    if body.empty:
        return
    is_dropped = np.zeros(len(body), bool)
    for index in range(body.shape[1]):
        is_labelled = for_each(body[index], lambda cell: bool(_LABEL.fullmatch(cell)), bool)
        if not is_labelled.any():
            continue
        rest = body[index][~is_labelled].head(20)
        is_in_place_of_numbers = all(kind_of(cell) != "text" for cell in rest)
        is_bare = for_each(body[index], lambda cell: bool(_BARE_LABEL.fullmatch(cell)), bool)
        if index == dates or (
            is_in_place_of_numbers and len(rest) and (is_bare.any() or not amounts)
        ):
            is_dropped |= is_labelled & (is_bare | (index == dates) | (dates is None))
            continue
        if dates is not None:
            is_dropped |= is_bare & (body[dates] == "").to_numpy()
        days = np.zeros(len(body), int) if dates is None else pd.factorize(body[dates])[0]
        columns = [one for one in amounts or numeric if one not in (index, dates)]
        for label in body[index][is_labelled].unique():
            rows = (body[index] == label).to_numpy()
            others = ~rows & ~is_bare & ~is_dropped
            fits = (
                _adds_up(body[one], rows, others, days, bool(is_bare[rows][0])) for one in columns
            )
            if columns and (all(fits) if amounts else any(fits)):
                is_dropped |= rows
    is_dropped |= _footnotes(body, is_dropped) & has_footnotes
    if is_dropped.any():
        shown = ", ".join(map(str, body.index[is_dropped][:5]))
        notes.append(
            f"left out {counted(is_dropped.sum(), 'row')} of totals or footnotes: row {shown}"
        )
        table.body = body[~is_dropped]


def _adds_up(
    cells: "pd.Series[str]", rows: Array, others: Array, days: Array, is_bare: bool
) -> bool:
    """Whether each of `rows` is the sum of its day, of the block above it, or of everything."""
    values = np.nan_to_num(loose_numbers(cells))
    parts, totals = values * others, values[rows]
    if others.sum() < (1 if is_bare else 2) * rows.sum():
        return False
    above = np.cumsum(parts)[rows]
    since_last = np.diff(above, prepend=0)
    sums = (np.bincount(days, parts)[days[rows]], since_last, parts.sum())
    return bool(np.any([np.isclose(totals, one) for one in sums], axis=0).all())


def _footnotes(body: pd.DataFrame, is_total: Array) -> Array:
    """The footnotes are up to five rows at the end with only some words in their first cell."""
    found = np.zeros(len(body), bool)
    for place in range(len(body) - 1, max(len(body) - 6, -1), -1) if body.shape[1] > 1 else ():
        first, *rest = body.iloc[place]
        found[place] = not (any(rest) or first[:1].isdigit() or looks_like_date(first))
        if not (found[place] or is_total[place]):
            break
    return found


def ends_in_its_sum(values: Array, lacks_its_date: bool) -> bool:
    above = values[:-1]
    is_telling = lacks_its_date or (above > 0).sum() >= 7  # in a short column it may be chance
    return bool(is_telling and len(above) and np.nansum(above) == values[-1])
