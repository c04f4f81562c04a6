"""A problem's keywords as JSON, or as TOML commented for a person to edit."""

import json
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from cyclic_inv_env.aliases import Options, Record

_COMMENTS = {
    "cycle_length": "periods in a cycle; period 0 is the regular order period",
    "regular_order_cost": "fixed cost of an order in period 0",
    "intra_order_cost": "fixed cost of an order in any other period",
    "fixed_costs": "fixed cost of an order, by period",
    "holding_cost": "per unit left at the end of a period",
    "shortage_cost": "per unit backlogged at the end of a period, or lost in it",
    "unit_cost": "per unit ordered",
    "discount": "per period; 1 with no horizon means long-run average cost",
    "horizon": "periods until the end",
    "lead_time": "periods between an order and its arrival",
    "lost_sales": "true: unmet demand is lost; false: it waits",
    "max_inventory": "most stock plus outstanding orders",
    "max_order": "largest order",
    "order_periods": "the periods in which a regular order is possible",
    "shelf_life": "periods in which a unit can be sold, from its arrival",
    "waste_cost": "per unit that expires",
    "issuing": "fifo: the oldest units sell first; lifo: the freshest",
}


def plain(value: object) -> Any:
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, tuple) else value


def to_json(keywords: Options) -> str:
    return json.dumps(keywords, indent=2) + "\n"


def from_json(text: str) -> Any:
    try:
        return json.loads(text.removeprefix("\ufeff"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Record:
    entries: Record = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the key {key!r:.80} is given twice; keep one")
        entries[key] = value
    return entries


def to_toml(
    keywords: Options, heading: Sequence[str] = (), demand_notes: Sequence[str] = ()
) -> str:
    import tomlkit

    document: Any = tomlkit.document()
    for line in heading:
        # A line break in outside text would end the comment and start a setting.
        document.add(tomlkit.comment("".join(c if c.isprintable() else " " for c in line)))
    for key, value in keywords.items():
        document[key] = value
        if key in _COMMENTS:
            document.item(key).comment(_COMMENTS[key])
    for period, note in enumerate(demand_notes):
        document["demand"][period].comment(note)
    return tomlkit.dumps(document)


def from_toml(text: str) -> Record:
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}") from None
