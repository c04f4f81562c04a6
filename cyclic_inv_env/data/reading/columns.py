"""Which column holds the dates, and which the quantities."""

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.table import Table

QUANTITY = "quantity|qty|units|demand|sold|count|pieces|menge|anzahl|quantité|cantidad"
ITEM = "item|product|sku|article|artikel|produkt"
_DATE = "date|datetime|timestamp|datum|fecha"
_SOLD = "demand|sold|sales|absatz|verkauft|ventes|ventas"
_NOT_QUANTITY = "id|no|nr|price|cost|revenue|receipt|invoice|ticket|code|sku|customer|store|preis"
_STOCK = r"stock|inventory|on ?hand|balance|remaining|\w*bestand|soh"
_MONEY = (
    r"money|turnover|takings|value|paid|payment|cash|gross|net|vat|tax|umsatz|betrag|erlös|"
    r"montant|prix|importe|precio|eur|euros?|usd|dollars?|gbp|chf"
)
_CALENDAR = "year|month|week|weekday|day|dow|hour|time|quarter"
_LEAST_RISES, _LEAST_RISES_IF_NAMED = 9, 30


def date_column(table: Table, options: ReadOptions) -> int | None:
    if table.was_wide:
        return len(table.names) - 2 if table.names[-2] == "date" else None
    if options.date_column is not None:
        return table.find(options.date_column, "--date-column")
    found = table.columns_of("date") or table.columns_of_compact_dates() or table.named_like(_DATE)
    if len(found) > 1:
        # A month beside the date adds nothing, and is shorter.
        lengths = {index: table.sample[index].str.len().median() for index in found}
        spans = {*table.named("month|week|quarter|period|year[ _]?(month|week)")}
        spans |= {index for index in found if lengths[index] < 8 <= max(lengths.values())} & {
            index for index in found if table.sample[index].str.count(r"[-/. ]").max() < 2
        }
        found = [index for index in found if index not in spans] or found
    if len(found) > 1:
        raise ValueError(f"{table.listed(found)} all hold dates; name one with --date-column")
    return found[0] if found else None


def quantity_column(
    table: Table, options: ReadOptions, taken: list[int], periods: Array | None, notes: list[str]
) -> int | None:
    """The column of quantities, or None if rows are counted. `periods` orders the rows in time."""
    if table.was_wide:
        return len(table.names) - 1
    if options.count_rows:
        return None
    if options.column is not None:
        return table.find(options.column, "--column")
    excluded = {*taken, *table.named_like(_NOT_QUANTITY)}
    named = [index for index in table.named_like(QUANTITY) if index not in excluded]
    numeric = [index for index in table.columns_of("number") if index not in excluded]
    texts = table.columns_of("text")
    doubts: dict[int, str | None] = {}
    for group in ([index for index in named if index not in texts], numeric, named):
        doubts |= {one: _doubt(table, one, periods) for one in group if one not in doubts}
        found = [index for index in group if not doubts[index]]
        if len(found) > 1:
            raise ValueError(
                f"{table.listed(found[:12])} could each be the quantity; name one with --column, "
                "or pass --count-rows if each row is one unit"
            )
        if found and not any(
            doubts[one] for one in named if one in doubts and _is_unnamed(table, found[0])
        ):
            notes.extend(_passed_over(table, doubts))
            return found[0]
    if reasons := _passed_over(table, doubts):
        raise ValueError(
            f"{reasons[0]}; name the quantity with --column, or pass --count-rows if each row is "
            "one unit"
        )
    return None


def _is_unnamed(table: Table, column: int) -> bool:
    return column not in table.named_like(f"{QUANTITY}|{_SOLD}")


def _passed_over(table: Table, doubts: dict[int, str | None]) -> list[str]:
    return [
        f"the column {table.names[index]!r} looks like {doubt}, not like demand"
        for index, doubt in doubts.items()
        if doubt
    ]


def _doubt(table: Table, column: int, periods: Array | None) -> str | None:
    """What the column looks like, if not like demand. A telling name raises the bar."""
    cells, is_named = table.body[column], not _is_unnamed(table, column)
    says_sold = column in table.named_like(_SOLD)
    if column in table.named_like(_STOCK) and not says_sold:
        return "a stock level"
    has_currency = any(sign in table.names[column] for sign in "$€£¥")
    if (has_currency or column in table.named_like(_MONEY)) and _is_money(table, column):
        return "money"
    if column in table.named(_CALENDAR) or column in table.columns_of_compact_dates():
        return "a date"
    values = loose_numbers(cells)
    when = np.arange(len(values)) if periods is None else periods
    is_used = np.isfinite(values) & (when >= 0)
    values, when = values[is_used], when[is_used]
    if not len(values):
        return None
    by_period = pd.Series(values).groupby(when)
    changes, is_till = np.diff(by_period.mean().to_numpy()), by_period.ngroups * 1.5 < len(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    least = (
        _LEAST_RISES_IF_NAMED
        if is_named
        else 2
        if is_till and len(set(values)) > 12
        else _LEAST_RISES
    )
    if max(rises, falls) >= least and min(rises, falls) <= 0.02 * len(changes):
        is_apart = (by_period.min().to_numpy()[1:] >= by_period.max().to_numpy()[:-1]).mean() > 0.9
        if is_apart or falls > rises or not is_till:
            return "a running number or total"
    if is_till and counts_up(values, when):
        return "a running number"
    if _is_code(cells[is_used], values, is_named, is_till):
        return "a code"
    if not (is_named or is_till) and len(values) >= 14 and (values[7:] == values[:-7]).all():
        return (
            "a weekday"
            if sorted(values[:7] - values.min()) == list(range(7)) and values.min() <= 1
            else None
        )
    # Demand can fall through each week too, but stock is refilled when it runs low.
    is_weekly = len(set(np.flatnonzero(changes > 0) % 7)) == 1
    is_sawtooth = falls >= max(10, (4 if is_named else 2.5) * rises) and rises >= 1
    if is_sawtooth and not (says_sold or (is_named and is_weekly)):
        return "a stock level"
    return None


def _is_money(table: Table, column: int) -> bool:
    """A name such as "net quantity" is no money, and "value" or "net sales" only with cents."""
    if column in table.named_like(QUANTITY):
        return False
    if column in table.named_like("value|net|gross"):
        return bool((loose_numbers(table.sample[column]) % 1 > 0).any())
    return True


def counts_up(values: Array, groups: Array) -> bool:
    """Whether the values go 1, 2, 3 within each group, as receipt and line numbers do."""
    order = np.argsort(groups, kind="stable")
    steps = np.abs(np.diff(values[order])[np.diff(groups[order]) == 0])
    signs = np.sign(np.diff(values[order])[np.diff(groups[order]) == 0])
    is_one_way = len(signs) >= 12 and min((signs > 0).sum(), (signs < 0).sum()) == 0
    return bool(is_one_way and (steps <= 1).all() and steps.mean() > 0.25 and np.ptp(values) >= 3)


def _is_code(cells: "pd.Series[str]", values: Array, is_named: bool, is_till: bool) -> bool:
    if values.min() >= 1e9 or (values % 1 != 0).any():
        return bool(values.min() >= 1e9)
    sample = cells.head(1000)
    if is_named or not sample.str.fullmatch(r"[0-9]+").all():
        return False
    is_padded = sample.str.len().min() >= 4 and sample.str.startswith("0").any()
    has_one_width = sample.str.len().nunique() == 1 and values.min() >= 1000
    repeats = len(values) >= 7 and len(set(values)) <= len(values) / 3
    is_scattered = values.min() >= 1e5 and len(values) >= 7 and values.max() > 5 * values.min()
    return bool(
        (is_padded and values.max() >= 1000)
        or (has_one_width and (is_till or repeats or is_scattered))
    )
