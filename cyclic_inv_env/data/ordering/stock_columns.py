"""What each column of a stock file means."""

import re
from collections.abc import Sequence

from cyclic_inv_env import checks
from cyclic_inv_env.data.reading.options import condition
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded
from cyclic_inv_env.words import counted

MEANINGS = {
    "on_hand": "inventory|onhand|stock|in stock|stock on hand|bestand",
    "on_order": "outstanding|on its way|on the way|in transit|incoming",
    "ages": "stock by age",
    "order_days": "order periods",
    "order_cost": "",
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
"""Each meaning, and the other names that its column may have."""
_IGNORED = "ignore"
_FILLER = r"^(qty|quantity|units) (?=(on|in) )| (qty|quantity|units)$"
_PERHAPS_ON_ORDER = (
    r"on order|ordered|transit|incoming|inbound|outstanding|pending|due in|open (pos?|orders?)|"
    r"bestellt|unterwegs"
)


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


_BY_SPELLING = {
    spelling: name
    for name, others in MEANINGS.items()
    for spelling in (_words(name), *filter(None, others.split("|")))
}


def _meaning(table: Table, column: int) -> str | None:
    words = _words(table.names[column])
    # One number under "age" is an age, and only several can be the stock by age.
    if words == "age" and table.body[column].str.contains(r"\d[\s;|]+\d").any():
        return "ages"
    return _BY_SPELLING.get(words) or _BY_SPELLING.get(re.sub(_FILLER, "", words))


def _mapped(table: Table, mappings: Sequence[str]) -> dict[int, str]:
    """The meanings that the user gave, by column."""
    mapped: dict[int, str] = {}
    for text in mappings:
        given, column_name = condition("--stock-column", text)
        meaning = _IGNORED if given == _IGNORED else _BY_SPELLING.get(_words(given))
        if meaning is None:
            hint = checks.suggestion(given, [*MEANINGS, _IGNORED])
            raise ValueError(
                f"--stock-column takes MEANING=COLUMN, and {given!r:.80} is none; {hint}"
            )
        if mapped.setdefault(table.find(column_name, "--stock-column"), meaning) != meaning:
            raise ValueError(f"--stock-column gives {column_name!r:.80} two meanings")
    return mapped


def known_columns(
    table: Table, keys: list[int], mappings: Sequence[str], notes: list[str]
) -> dict[str, int]:
    """The columns by their meaning."""
    mapped = _mapped(table, mappings)
    found: dict[str, int] = {}
    unused = []
    for column, text in enumerate(table.names):
        if column in keys or not text:
            continue
        guess = _meaning(table, column)
        name = mapped.get(column, None if guess in mapped.values() else guess)
        if name is None or name == _IGNORED:
            unused.append(column)
        elif found.setdefault(name, column) != column:
            raise ValueError(
                f"{table.listed([found[name], column])} mean the same; choose one with "
                f"--stock-column {name}=COLUMN"
            )
    if "on_hand" not in found and "ages" not in found:
        raise ValueError(
            "no column is named on_hand; name the one that holds the stock with --stock-column "
            f"on_hand=COLUMN; {checks.suggestion('on_hand', table.names)}"
        )
    doubtful = {*table.named_like(_PERHAPS_ON_ORDER)} & {*table.columns_of("number")}
    for column in unused:
        if column in doubtful and column not in mapped and "on_order" not in found:
            name = table.names[column]
            raise ValueError(
                f"the column {name!r} may hold units on order; pass --stock-column "
                f"'on_order={name}', or --stock-column 'ignore={name}'"
            )
    meanings = (f"{table.names[column]!r} as {name}" for name, column in found.items())
    notes.append(f"read {', '.join(meanings)} (see --stock-column)")
    if unused:
        notes.append(f"did not use {counted(len(unused), 'column')}: {table.listed(unused)}")
    return found
