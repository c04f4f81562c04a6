"""Playing rules of the general formula, all on the same demands."""

from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Shop

from .general_rule import Reading, rule_orders
from .playing import Draws, PlayedShop, player, tuning_draws
from .projection import Projection, outflow, projection

_SLOT_BITS = 18


class _Reader(NamedTuple):
    projection: Projection
    express_places: int
    """How many entries of the state make up the express position."""
    scratch: Array
    keys: Array
    outflows: Array
    """The outflows and the keys are a hash table of the states that were met."""


def _decide(
    rule: tuple[Array, _Reader],
    shop: PlayedShop,
    state: Array,
    position: int,
    context: int,
    t: int,
    _: int,
) -> tuple[Any, Any]:
    table, reader = rule
    near, key, gone = 0, context + 1, 0.0
    for place in range(len(state)):
        near += state[place] if place < reader.express_places else 0
        key = key * 1_000_003 + state[place]
    slot = (key * -7046029254386353131 >> (64 - _SLOT_BITS)) & (len(reader.keys) - 1)
    if reader.projection.is_repeating and reader.keys[slot] == key:
        gone = reader.outflows[slot]
    elif reader.projection.demand.shape[1]:
        gone = outflow(state, context, reader.projection, reader.scratch)
        reader.keys[slot], reader.outflows[slot] = key, gone
    may_order = (shop.is_open[context] and t < shop.regular_periods, t < shop.express_periods)
    return rule_orders(
        table[context], shop.terms, shop.max_order, (position, near, gone), may_order
    )


class Trial:
    """A trial serves all rules that read the same things off a state."""

    def __init__(self, model: Shop, reading: Reading, draws: Draws | None = None) -> None:
        self._play, self._draws = player(model, _decide), draws or tuning_draws(model)
        how, width = projection(model, reading.outflow), model.width + model.summed_dues
        places = (
            width if reading.expresses_on_position else model.supply.terms.express_lead_time + 1
        )
        slots = 2**_SLOT_BITS if how.is_repeating else 1
        scratch = np.empty((2, width + (0 if len(how.weights) else model.bounds.top) + 1))
        self._reader = _Reader(how, places, scratch, np.zeros(slots, np.int64), np.empty(slots))
        effort = 1 + (width + (0 if how.is_repeating else how.demand[0].size)) / 16
        self.blocks = len(self._draws.demands)
        self.block_work = self._draws.demands[0].size * effort

    def costs(self, table: Array, first: int, end: int) -> Array:
        """The cost of a `general_table` in each of these blocks."""
        rule = (table.reshape(-1, table.shape[2]), self._reader)
        return self._play(rule, self._draws.of_blocks(slice(first, end)))
