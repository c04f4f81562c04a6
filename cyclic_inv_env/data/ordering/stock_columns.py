"""What each column of a stock file means."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from cyclic_inv_env import checks
from cyclic_inv_env.data.reading.options import condition
from cyclic_inv_env.data.reading.steps import STEPS
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded
from cyclic_inv_env.words import counted

MEANINGS = {
    "on_hand": "inventory|onhand|stock|in stock|stock on hand|bestand",
    "on_order": "outstanding|on its way|on the way|in transit|incoming",
    "ages": "stock by age",
    "reserved": "committed|allocated|reserviert",
    "discontinued": "delisted",
    "active": "is active",
    "status": "",
    "supplier": "vendor|supplier name|vendor name|supplier id|supplier code|vendor id|vendor code|"
    "lieferant|fournisseur|proveedor",
    "order_days": "order periods",
    "order_cost": "",
    "holding_cost": "holding",
    "shortage_cost": "shortage",
    "unit_cost": "",
    "waste_cost": "waste",
    "regular_order_cost": "",
    "intra_order_cost": "",
    "fill_rate": "",
    "lead_time": "lead|leadtime",
    "shelf_life": "life|shelflife",
    "case_pack": "pack|pack size|case size|casepack|units per case",
    "min_order": "minimum order|moq|min order quantity|minimum order quantity",
    "max_order": "maximum order",
    "max_inventory": "",
}
"""Each meaning, and the other names that its column may have."""
ENDED = ("discontinued", "delisted", "obsolete", "inactive", "archived")
"""What the status of an item says if it is no longer bought."""
_IGNORED = "ignore"
_FILLER = r"^(qty|quantity|units) (?=(on|in) |reserved|committed|allocated)| (qty|quantity|units)$"
_STOCK_WORD = r"on ?hand|stock|inventory|available|qty|quantity|count|\w*bestand"
_TIMED = ("lead_time", "shelf_life", "holding_cost", "shortage_cost")
_TIME_UNITS = {
    "(?:working|business|work) ?days?|werktage": math.nan,
    "hours?|hrs?|h|stunden": 1 / 24,
    "days?|d|daily|tagen?|jours|d[ií]as": 1,
    "weeks?|wks?|w|weekly|wochen|semaines|semanas": 7,
    "months?|mos?|monthly|monaten?|mois|meses": STEPS["month"].mean_days,
    "years?|yrs?|yearly|annual|annum|jahr": STEPS["year"].mean_days,
}
"""The days in each unit of time that a name may state. Working days have no fixed length."""
_PERHAPS = {
    "on_order": r"on order|ordered|transit|incoming|inbound|outstanding|pending|due in|"
    r"open (pos?|orders?)|bestellt|unterwegs",
    "reserved": r"reserv\w*|committed|allocated",
}
"""The words that are too like a meaning to pass over, and too unlike it to take as one."""


class Column(NamedTuple):
    place: int
    unit: float | None
    """The days in the unit of time that its name states."""


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


_BY_SPELLING = {
    spelling: name
    for name, others in MEANINGS.items()
    for spelling in (_words(name), *filter(None, others.split("|")))
}


def _meaning_of(name: str) -> str | None:
    words = _words(name)
    bare = re.sub(rf"\b(per unit|in|per|calendar|{'|'.join(_TIME_UNITS)})\b", " ", words)
    meaning = _BY_SPELLING.get(_words(bare), "")
    if meaning in _TIMED and ("cost" in meaning) == ("cost" in bare):  # "holding days" is no cost
        return meaning
    if "discontinued" in words.split():
        return "discontinued"
    return _BY_SPELLING.get(words) or _BY_SPELLING.get(re.sub(_FILLER, "", words))


def _time_unit(name: str) -> float | None:
    stated = (
        days for unit, days in _TIME_UNITS.items() if re.search(rf"\b({unit})\b", _words(name))
    )
    return next(stated, None)


def _meaning(table: Table, column: int) -> str | None:
    name = table.names[column]
    # One number under "age" is an age, and only several can be the stock by age.
    if _words(name) == "age" and table.body[column].str.contains(r"\d[\s;|]+\d").any():
        return "ages"
    if (meaning := _meaning_of(name)) in (None, "status"):
        return "status" if any(folded(cell) in ENDED for cell in table.body[column]) else None
    return meaning


def _mapped(table: Table, mappings: Sequence[str]) -> dict[int, str]:
    """The meanings that the user gave, by column."""
    mapped: dict[int, str] = {}
    for text in mappings:
        given, column_name = condition("--stock-column", text)
        meaning = _IGNORED if given == _IGNORED else _meaning_of(given)
        if meaning is None:
            hint = checks.suggestion(given, [*MEANINGS, _IGNORED])
            raise ValueError(
                f"--stock-column takes MEANING=COLUMN, and {given!r:.80} is none; {hint}"
            )
        if mapped.setdefault(table.find(column_name, "--stock-column"), meaning) != meaning:
            raise ValueError(f"--stock-column gives {column_name!r:.80} two meanings")
    return mapped


def _refuse_perhaps(table: Table, meaning: str, unused: list[int]) -> None:
    for column in table.named_like(_PERHAPS[meaning]):
        if column in unused and column in table.columns_of("number"):
            name, what = table.names[column], meaning.replace("_", " ")
            raise ValueError(
                f"the column {name!r} may hold units {what}; pass --stock-column "
                f"'{meaning}={name}', or --stock-column 'ignore={name}'"
            )


def known_columns(
    table: Table, keys: list[int], mappings: Sequence[str], notes: list[str]
) -> dict[str, Column]:
    """The columns by their meaning."""
    mapped = _mapped(table, mappings)
    found: dict[str, int] = {}
    unused, settled = [], set(mapped.values())
    is_net = table.named_like("available|free|unreserved|verfügbar")
    if any(mapped.get(column) == "on_hand" for column in is_net):
        settled.add("reserved")  # those units are off that count already
    for column, text in enumerate(table.names):
        if not text or (column in keys and _meaning_of(text) != "supplier"):
            continue
        guess = _meaning(table, column)
        name = mapped.get(column, None if guess in settled else guess)
        is_second_supplier = name == "supplier" and name in found  # as a name beside a code
        if name is None or name == _IGNORED or is_second_supplier:
            unused.append(column)
        elif found.setdefault(name, column) != column:
            raise ValueError(
                f"{table.listed([found[name], column])} mean the same; choose one with "
                f"--stock-column {name}=COLUMN"
            )
    if "on_hand" not in found and "ages" not in found:
        numeric = [column for column in table.columns_of("number") if column in unused]
        likely = [column for column in table.named_like(_STOCK_WORD) if column in numeric]
        raise ValueError(
            "no column is named on_hand; name the one that holds the stock with --stock-column "
            f"on_hand=COLUMN; choose from {table.listed(likely or numeric or unused) or 'none'}"
        )
    for meaning in _PERHAPS:
        if meaning not in found and meaning not in settled:
            _refuse_perhaps(table, meaning, [column for column in unused if column not in mapped])
    meanings = (f"{table.names[column]!r} as {name}" for name, column in found.items())
    notes.append(f"read {', '.join(meanings)} (see --stock-column)")
    if unused:
        notes.append(f"did not use {counted(len(unused), 'column')}: {table.listed(unused)}")
    stated = {_meaning_of(text.partition("=")[0]): text for text in mappings}
    return {
        name: Column(at, _time_unit(stated.get(name, table.names[at])) if name in _TIMED else None)
        for name, at in found.items()
    }
