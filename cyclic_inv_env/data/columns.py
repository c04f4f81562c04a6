"""Which column holds the date, the quantity and the item, and which rows are sales."""

import re

import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.data.cells import folded
from cyclic_inv_env.data.dates import looks_like_date
from cyclic_inv_env.data.options import ReadOptions
from cyclic_inv_env.data.table import Table

_DATE = "date|datetime|timestamp|datum|fecha"
_QUANTITY = "quantity|qty|units|demand|sold|count|pieces|menge|anzahl|quantité|cantidad"
_NOT_QUANTITY = "id|no|nr|price|cost|revenue|receipt|invoice|ticket|code|sku|customer|store|preis"
_ITEM = "item|product|sku|article|artikel|produkt"
_TOTAL = re.compile(
    r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt\w*|totaal|totale|somme|suma)\b.{0,30}"
)


def date_column(table: Table, options: ReadOptions) -> int | None:
    if options.date_column is not None:
        return table.find(options.date_column, "--date-column")
    found = table.columns_of("date") or table.named_like(_DATE)
    if len(found) > 1:
        raise ValueError(f"{table.listed(found)} all hold dates; name one with --date-column")
    return found[0] if found else None


def quantity_column(table: Table, options: ReadOptions, taken: list[int | None]) -> int | None:
    """None means that rows are counted."""
    if options.count_rows:
        return None
    if options.column is not None:
        return table.find(options.column, "--column")
    named = [index for index in table.named_like(_QUANTITY) if index not in taken]
    numeric = [index for index in table.columns_of("number") if index not in taken]
    excluded = table.named_like(_NOT_QUANTITY)
    found = [
        index for index in named if index not in excluded and index not in table.columns_of("text")
    ]
    found = found or [index for index in numeric if index not in excluded]
    found = found or [index for index in named if index not in excluded]
    if len(found) > 1:
        raise ValueError(
            f"{table.listed(found)} could each be the quantity; name one with --column, "
            "or pass --count-rows if each row is one unit"
        )
    return found[0] if found else None


def item_rows(
    table: Table, options: ReadOptions, dates: int | None, notes: list[str]
) -> "tuple[int | None, pd.Series[bool]]":
    """The item column, and the rows to keep."""
    body = table.body
    columns = table.named_like(_ITEM)
    if options.item_column is not None:
        columns = [table.find(options.item_column, "--item-column")]
    if options.item is None:
        quantity = None if options.column is None else table.find(options.column, "--column")
        others = {quantity, dates, *table.named_like(f"{_QUANTITY}|price|cost")}
        for index in [] if options.all_items else sorted(set(columns) - others):
            items = list({folded(cell): cell for cell in body[index].unique() if cell}.values())
            if len(items) > 1 and len(table.names) > 1 + (index in table.columns_of("number")):
                raise ValueError(
                    f"the column {table.names[index]!r} has {len(items)} items, such as "
                    f"{items[0]!r}; choose one with --item, or sum them with --all-items"
                )
        return None, pd.Series(True, index=body.index)

    columns = columns or table.columns_of("text")
    spellings = {
        index: [cell for cell in body[index].unique() if folded(cell) == folded(options.item)]
        for index in columns
    }
    found = [index for index in columns if spellings[index]]
    if len(found) > 1:
        raise ValueError(f"{table.listed(found)} all hold the item; name one with --item-column")
    if not found:
        known = [cell for index in columns for cell in body[index].unique()[:2000]]
        hint = checks.suggestion(str(options.item), known) if known else "name its --item-column"
        raise ValueError(f"no row has the item {options.item!r}; {hint}")
    cells = body[found[0]].unique()
    alike = [c for c in cells if folded(options.item) in folded(c) and c not in spellings[found[0]]]
    if alike:
        notes.append(
            f"left out {len(alike)} other item(s) with a similar name, such as {alike[0]!r}"
        )
    return found[0], body[found[0]].isin(spellings[found[0]])


def drop_totals(table: Table, dates: int | None, notes: list[str]) -> None:
    """Remove the rows that are labelled as totals and have no date, and any footnote."""
    body = table.body
    undated = body if dates is None else body[~body[dates].str[:1].str.isdigit()]
    is_total = pd.Series(False, index=undated.index)
    for index in undated.columns:
        is_total |= undated[index].isin([c for c in undated[index].unique() if _TOTAL.fullmatch(c)])
    dropped = list(undated.index[is_total])
    for row in body.index[:-6:-1] if body.shape[1] > 1 else []:
        cells = [cell for cell in body.loc[row] if cell]
        is_footnote = len(cells) == 1 and cells[0] == body.at[row, 0] and not cells[0][0].isdigit()
        if is_footnote and not looks_like_date(cells[0]):
            dropped.append(row)
        elif row not in dropped:
            break
    if dropped:
        rows = ", ".join(map(str, sorted(set(dropped))[:5]))
        notes.append(f"left out {len(set(dropped))} row(s) of totals or footnotes: row {rows}")
        table.body = body.drop(index=list(set(dropped)))
