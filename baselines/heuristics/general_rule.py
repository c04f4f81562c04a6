"""One formula that has every tuned rule as a special case, for arrays and for compiled loops."""

from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.resolved import Shop
from cyclic_inv_env.model.supply import OrderTerms

_HUGE = 1e9
NEUTRAL = {
    "s": _HUGE,
    "S": _HUGE,
    "cap": _HUGE,
    "low_level": 0.0,
    "breakpoint": -_HUGE,
    "express_s": _HUGE,
    "express_low": -_HUGE,
    "express_high": -_HUGE,
}
"""The formula's parameters, each with the value at which it does nothing."""


class Reading(NamedTuple):
    """What a rule reads off a state, besides its position."""

    outflow: str | None = None
    """What it takes off the position: "waste", or "all" that will go before its order arrives,
    or "roughly all", which is quicker to work out."""
    expresses_on_position: bool = False


def general_table(model: Shop, **parameters: Any) -> Array:
    """The parameters by period and regime. Each is given in a shape that fits those two axes."""
    table = np.empty((*model.fixed_costs.shape, len(NEUTRAL)))
    for column, (name, neutral) in enumerate(NEUTRAL.items()):
        table[:, :, column] = parameters.get(name, neutral)
    return table


def parameters_in(model: Shop, table: Array, roles: list[str]) -> Array:
    """A simpler rule's table as parameters of a family that contains it, within the bounds."""
    bounds, given = model.bounds, dict(zip(NEUTRAL, np.moveaxis(table, 2, 0), strict=True))
    named = {name: one.clip(bounds.floor - 1, bounds.top) for name, one in given.items()}
    named["s"] = np.minimum(named["s"], named["S"] - 1)
    named["breakpoint"] = np.maximum(named["breakpoint"], 0)
    named["cap"] = np.minimum(given["cap"], bounds.max_order)
    return np.stack([named[role] for role in roles], axis=2)


def rule_orders(
    row: Any, terms: OrderTerms, most: int, seen: tuple[Any, Any, Any], may_order: tuple[Any, Any]
) -> tuple[Any, Any]:
    """The regular and the express order, as whole floats. Neither goes past the top."""
    s, S, cap, low_level, breakpoint, express_s, express_low, express_high = row
    (position, near, outflow), packs = seen, terms.packs
    room, wanted_express = terms.top - position, 0.0 * near
    if terms.has_express:
        wanted_express = np.maximum(
            np.minimum(express_high - near, terms.base_capacity), express_low - near
        )
        wanted_express = np.minimum(np.maximum(wanted_express, 0), most) * (near <= express_s)
    express = np.minimum(wanted_express, room) * may_order[1]

    level = S + (low_level - S) * (1 - position / np.maximum(breakpoint, 1)) * (
        position < breakpoint
    )
    stock = position + wanted_express - outflow
    regular = np.minimum(np.floor(level - stock + (0.5 + 1e-9)), cap) * (stock <= s + 1e-9)
    if packs.smallest > 1:
        regular = np.minimum(valid_up(packs, regular), valid_down(packs, room - express))
    return np.maximum(np.minimum(regular, room - express), 0) * may_order[0], np.maximum(express, 0)
