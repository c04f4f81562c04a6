"""The order list as a buyer sends it: described, priced and grouped by supplier."""

from collections import defaultdict
from typing import NamedTuple

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.ordering.list_file import COLUMNS, TOTALS, Lines
from cyclic_inv_env.data.ordering.stock import StockRow
from cyclic_inv_env.data.reading.text import folded


class BuyersList(NamedTuple):
    columns: list[str]
    """Those that follow the item's."""
    lines: Lines
    suppliers: list[Record]


def buyers_list(lines: Lines, rows: list[StockRow], unit_cost: float | None) -> BuyersList:
    """The first `lines` are those of the `rows`. The rest are missing from the stock file."""
    others: list[str] = []
    for name, _ in rows[0].others:
        while folded(name) in map(folded, (*COLUMNS, *TOTALS, *others)):
            name += " (stock file)"
        others.append(name)
    costs = [row.terms.get("unit_cost", unit_cost) for row in rows]
    is_priced = any(cost is not None for cost in costs)
    groups: dict[str, Lines] = defaultdict(list)
    for (key, line), row, cost in zip(lines, rows, costs, strict=False):
        line.update(zip(others, (text for _, text in row.others), strict=True))
        if is_priced and "order" in line:
            is_unknown = cost is None and line["order"]
            line["value"] = None if is_unknown else round(line["order"] * (cost or 0), 2)
        if row.supplier is not None:
            line.setdefault("supplier", row.supplier)  # whatever its column is called
        groups[folded(row.supplier or "")].append((key, line))
    totals, suppliers = ["value"] if is_priced else [], []
    if rows[0].supplier is not None:
        totals += ["supplier_units", "supplier_value"] if is_priced else ["supplier_units"]
        spelling = {folded(row.supplier): row.supplier for row in reversed(rows)}
        names = sorted(groups, key=lambda name: (not name, name))
        suppliers = [
            {"supplier": spelling[one], **_summed(groups[one], is_priced)} for one in names
        ]
        lines = [line for name in names for line in groups[name]] + lines[len(rows) :]
    return BuyersList([*others, *COLUMNS[:2], *totals, *COLUMNS[2:]], lines, suppliers)


def _summed(group: Lines, is_priced: bool) -> Record:
    """One supplier's totals, which each of its lines gets too. A value is whole, or unknown."""
    done = [line for _, line in group if "order" in line]
    totals: Record = {"units": sum(line["order"] for line in done)}
    if is_priced:
        values = [line["value"] for line in done]
        totals["value"] = None if None in values else round(sum(values), 2)
    for _, line in group:
        line.update({f"supplier_{name}": total for name, total in totals.items()})
    return {**totals, "failed": len(group) - len(done)}
