"""The uniform distribution over the orders that are valid in a state."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.counting import rows_by_value, runs
from cyclic_inv_env.model.resolved import Shop
from cyclic_inv_env.model.states import States, feasible_actions

from ..scoring.chain import MAX_CHOICES


class ValidOrders:
    """They are numbered by regular quantity, and within that by express quantity."""

    def __init__(self, model: Shop) -> None:
        self._model = model
        self._known: dict[int, tuple[Array, Array]] = {}

    def _tables(self, states: States) -> tuple[list[tuple[Array, Array]], Array]:
        """The tables that occur, and which one each state has. Few things about a state matter."""
        model, bounds = self._model, self._model.bounds
        near = model.supply.express_position(states.stocks.T) if model.supply.count > 1 else 0
        span = 2 * (bounds.top - bounds.lowest + 1)
        keys = (
            2 * (model.rooms(states.stocks) * span + near)
            + model.is_open[model.period_of(states.stage)]
        )
        distinct, first, which = np.unique(keys, return_index=True, return_inverse=True)
        for key, row in zip(distinct.tolist(), first.tolist(), strict=True):
            if key not in self._known:
                self._known[key] = self._table(states.select(slice(row, row + 1)))
        return [self._known[key] for key in distinct.tolist()], which

    def _table(self, state: States) -> tuple[Array, Array]:
        """The number of orders before each regular quantity, and its least express quantity."""
        model, supply, most = self._model, self._model.supply, self._model.bounds.max_order
        regular = np.arange(most + 1)
        placed = feasible_actions(model, state, supply.combined(regular, 0 * regular))
        least = np.minimum(supply.express(placed), most)
        room = model.rooms(state.stocks) - regular
        largest = np.minimum(room, most) if supply.count > 1 else 0
        is_valid = np.minimum(supply.regular(placed), supply.largest) == regular
        counts = is_valid * np.maximum(largest - least + 1, 1)
        return np.append(0, counts.cumsum()), least.astype(np.int32)

    def counts(self, states: States) -> Array:
        tables, which = self._tables(states)
        return np.asarray(np.array([before[-1] for before, _ in tables], np.int64)[which])

    def numbered(self, states: States, numbers: Array) -> Array:
        """Each state's order with that number, as it is placed."""
        (tables, which), codes = self._tables(states), np.empty(len(numbers), np.int64)
        for table, rows in rows_by_value(which):
            before, least = tables[table]
            regular = before.searchsorted(numbers[rows], "right") - 1
            express = least[regular] + numbers[rows] - before[regular]
            codes[rows] = self._model.supply.combined(regular, express)
        return feasible_actions(self._model, states, codes)

    def every(self, states: States) -> tuple[Array, Array]:
        """Each valid order, after the row of its state."""
        counts = self.counts(states)
        if counts.sum() > MAX_CHOICES // 4:
            raise TooLargeError("exploration has too many orders for an exact value; set max_order")
        row, numbers = runs(counts)
        return row, self.numbered(states.select(row), numbers)
