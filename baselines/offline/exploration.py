"""The uniform distribution over the actions that are feasible in a state."""

from collections.abc import Iterator

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.counting import rows_by_value, runs
from cyclic_inv_env.model.resolved import Model, Shop, offered_shop
from cyclic_inv_env.model.states import States, feasible_actions, flat_masks

from ..scoring.chain import MAX_CHOICES

_MASK_ENTRIES_AT_ONCE = 2**22


class FeasibleActions:
    """A state's are numbered in the order of their codes."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def _in_parts(self, states: States) -> Iterator[tuple[slice, Array]]:
        size = max(_MASK_ENTRIES_AT_ONCE // self._model.decisions.joint_count, 1)
        for start in range(0, len(states.stage), size):
            rows = slice(start, start + size)
            yield rows, flat_masks(self._model, states.select(rows))

    def counts(self, states: States) -> Array:
        return np.concatenate([masks.sum(axis=1) for _, masks in self._in_parts(states)])

    def numbered(self, states: States, numbers: Array) -> Array:
        """Each state's action with that number."""
        codes = np.empty(len(numbers), np.int64)
        for rows, masks in self._in_parts(states):
            codes[rows] = (masks.cumsum(axis=1) > numbers[rows, None]).argmax(axis=1)
        return codes

    def every(self, states: States) -> tuple[Array, Array]:
        """Each feasible action, after the row of its state."""
        counts = self.counts(states)
        if counts.sum() > MAX_CHOICES // 4:
            raise TooLargeError(
                "exploration has too many actions for an exact value; set max_order, or lower the "
                "action limits"
            )
        return self._listed(states, counts)

    def _listed(self, states: States, counts: Array) -> tuple[Array, Array]:
        codes = [masks.nonzero()[1] for _, masks in self._in_parts(states)]
        return runs(counts)[0], np.concatenate(codes)


class ValidOrders(FeasibleActions):
    """A shop's, without listing pairs: by regular quantity, and within that by express quantity."""

    _model: Shop

    def __init__(self, model: Shop) -> None:
        super().__init__(model)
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

    def _listed(self, states: States, counts: Array) -> tuple[Array, Array]:
        row, numbers = runs(counts)
        return row, self.numbered(states.select(row), numbers)


def feasible_actions_of(model: Model) -> FeasibleActions:
    shop = offered_shop(model)
    return FeasibleActions(model) if shop is None else ValidOrders(shop)
