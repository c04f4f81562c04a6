"""Functions from a batch of an agent's actions to the codes of orders."""

import math
from abc import ABC, abstractmethod

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Space
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.family.layout import LEAST_DAY
from cyclic_inv_env.model.arithmetic import Units, clip
from cyclic_inv_env.model.decisions import outside_actions
from cyclic_inv_env.model.packs import Packs, valid_down
from cyclic_inv_env.model.resolved import Model, Shop
from cyclic_inv_env.model.states import States, action_masks, flat_masks

_MOST_WORKING_LEVELS = 320
_MOST_FLAT_ACTIONS = 2**62
_NO_LEVEL = -(2**60)  # it lies below any position, so it orders nothing


def check_discrete(actions: ArrayLike, count: int) -> Array:
    given = np.asarray(actions)
    if given.ndim != 1 or given.dtype.kind not in "iuf":
        raise ValueError(f"an action must be one whole number, got {given[0]!r:.80}")
    outside = outside_actions(given, count)
    if np.count_nonzero(outside):
        raise ValueError(
            f"action {given[outside][0]} is outside the action space; "
            f"use a whole number from 0 to {count - 1}"
        )
    return given.astype(np.int64)


def level_step(highest: int) -> int:
    return max(math.ceil(highest / _MOST_WORKING_LEVELS), 1)


class ActionMap(ABC):
    space: Space

    @abstractmethod
    def orders(self, states: States, actions: ArrayLike) -> Array: ...

    def masks(self, states: States) -> Array:
        raise ValueError("continuous actions have no mask")

    def flat_masks(self, states: States) -> Array:
        """The same with an entry for each joint action."""
        return self.masks(states)


class Quantity(ActionMap):
    """The environment's own actions."""

    def __init__(self, model: Model) -> None:
        self._model, self.space = model, model.decisions.space()

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self._model.decisions.codes(actions)

    def masks(self, states: States) -> Array:
        return action_masks(self._model, states).reshape(len(states.stage), -1)

    def flat_masks(self, states: States) -> Array:
        return flat_masks(self._model, states)


class OrderUpTo(ActionMap):
    def __init__(self, model: Shop, levels: ArrayLike | None = None) -> None:
        self._model, bounds = model, model.bounds
        self.levels: Array = np.arange(bounds.top + 1)
        if isinstance(levels, str) and levels == "working":
            self.levels = self._working_levels()
        elif levels is not None:
            entries = checks.items("levels", levels)
            self.levels = np.array(
                [checks.whole("levels", level, bounds.floor, bounds.top) for level in entries]
            )
        self._targets = np.append(self.levels, _NO_LEVEL)
        ascending = np.unique(self._targets)
        self._next_lower = ascending[ascending.searchsorted(self.levels) - 1]
        self.space = spaces.Discrete(len(self._targets))

    def _working_levels(self) -> Array:
        """Evenly spaced from 0 to the highest position that a good policy should reach."""
        high = max(self._model.working_range[1], 0)
        return np.arange(0, high + 1, level_step(high))

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self.regular(self._model.position(states.stocks), actions)

    def regular(self, position: Array, actions: ArrayLike) -> Array:
        return np.asarray(valid_down(self._model.packs, self.from_position(position, actions)))

    def from_position(self, position: Array, actions: ArrayLike) -> Array:
        wanted = self._targets[check_discrete(actions, len(self._targets))] - position
        return np.asarray(clip(wanted, 0, self._model.bounds.max_order))

    def masks(self, states: States) -> Array:
        model = self._model
        most = np.minimum(model.rooms(states.stocks), model.bounds.max_order)
        masks = self._distinct(model.position(states.stocks), model.packs, most[:, None])
        is_closed = ~model.is_open[model.period_of(states.stage)]
        masks[is_closed, :-1], masks[is_closed, -1] = False, True
        return masks

    def _distinct(self, position: Array, packs: Packs, most: Array | int) -> Array:
        """The distinct levels. Of those that lead to one order, the lowest stands for it."""
        bounds, short = self._model.bounds, self._model.bounds.floor - position[:, None]
        order, lower = (
            valid_down(packs, np.minimum(levels - position[:, None], most))
            for levels in (self.levels, self._next_lower)
        )
        distinct = (order > lower) & ((order >= short) | (order + packs.size > bounds.max_order))
        return np.column_stack([distinct, (position >= bounds.floor) | ~distinct.any(axis=1)])


class OrderUpToBoth(OrderUpTo):
    """Express raises the express position to its level. Regular then raises the whole position."""

    def __init__(self, model: Shop, levels: ArrayLike | None = None) -> None:
        super().__init__(model, levels)
        self.space = spaces.MultiDiscrete([len(self._targets)] * 2)

    def orders(self, states: States, actions: ArrayLike) -> Array:
        pairs = np.asarray(actions)
        if pairs.shape[1:] != (2,):
            raise ValueError(f"an action is [regular, express], got {pairs[0]!r:.80}")
        express = self.from_position(
            self._model.supply.express_position(states.stocks.T), pairs[:, 1]
        )
        regular = self.regular(self._model.position(states.stocks) + express, pairs[:, 0])
        return np.asarray(self._model.supply.combined(regular, express))

    def masks(self, states: States) -> Array:
        regular = super().masks(states)
        regular[:, -1] = True
        near, most = (
            self._model.supply.express_position(states.stocks.T),
            self._model.bounds.max_order,
        )
        return np.hstack([regular, self._distinct(near, Packs(), most)])

    def flat_masks(self, states: States) -> Array:
        regular, express = np.split(self.masks(states), 2, axis=1)
        return np.reshape(regular[:, :, None] & express[:, None], (len(regular), -1))


def order_up_to(model: Shop, levels: ArrayLike | None = None) -> OrderUpTo:
    return (OrderUpToBoth if model.supply.count > 1 else OrderUpTo)(model, levels)


def unit_actions(actions: ArrayLike, states: States, space: Space) -> Array:
    """Continuous actions, checked, with a row for each state."""
    given, (width,) = np.asarray(actions, dtype=float).reshape(-1), space.shape or ()
    if len(given) != len(states.stage) * width:
        raise ValueError(f"an action has {width} numbers from -1 to 1, got {actions!r:.80}")
    if not (np.abs(given) <= 1 + 1e-6).all():
        raise ValueError(
            "a continuous action has numbers from -1 to 1, and this one is outside the action "
            f"space: {given[np.argmax(np.abs(given))]}; clip it"
        )
    return given.clip(-1, 1).reshape(-1, width)


def reordered(stock: Array, point: Array, level: Array, most: int) -> Array:
    """The whole units that an (s, S) rule orders, where s and S may be fractions."""
    return np.asarray(
        np.minimum(np.rint(np.maximum(level - stock, 0)) * (stock <= point), most), int
    )


class ReorderPoint(ActionMap):
    def __init__(self, model: Shop, days: float) -> None:
        self._model = model
        if not (days := checks.real("days", days)) > 0:
            raise ValueError(f"days must be above 0, got {days:g}")
        self._days, self.space = days, spaces.Box(-1, 1, (2 * model.decisions.count,), np.float32)

    def orders(self, states: States, actions: ArrayLike) -> Array:
        model, supply = self._model, self._model.supply
        given, position = unit_actions(actions, states, self.space), model.position(states.stocks)
        mean, express = model.long_run_demand[0], 0 * position
        if model.problem.express:
            near = supply.express_position(states.stocks.T)
            express = self._units(given[:, 2:], near, model.problem.express["lead_time"], mean)
        regular = self._units(given[:, :2], position + express, model.problem.lead_time, mean)
        return supply.capped(supply.rounded_up(supply.combined(regular, express)))

    def _units(self, pairs: Array, stock: Array, lead_time: Units, mean: Units) -> Array:
        (for_point, for_level), day = pairs.T, np.maximum(mean, LEAST_DAY)
        point = lead_time + 1 + self._days / 2 * np.sinh(2.5 * for_point)
        level = (lead_time + self._days) * 10**for_level
        return reordered(stock, point * day, level * day, self._model.bounds.max_order)


class Continuous(ActionMap):
    def __init__(self, model: Model) -> None:
        self._decisions = model.decisions
        self.space = spaces.Box(-1, 1, (model.decisions.count,), np.float32)

    def orders(self, states: States, actions: ArrayLike) -> Array:
        decisions, given = self._decisions, unit_actions(actions, states, self.space)
        units = np.rint((given + 1) / 2 * np.subtract(decisions.sizes, 1))
        return decisions.placed(units.astype(np.int64).reshape(-1, *decisions.action_shape))


class Flat(ActionMap):
    """Another map's action as one number. The last decision varies fastest."""

    def __init__(self, inner: ActionMap) -> None:
        if not isinstance(inner.space, spaces.MultiDiscrete | spaces.Discrete):
            raise ValueError("FlatAction needs discrete actions; leave it or ContinuousAction out")
        self._inner = inner
        sizes = inner.space.nvec if isinstance(inner.space, spaces.MultiDiscrete) else inner.space.n
        self._sizes: list[int] = np.atleast_1d(sizes).tolist()
        if (count := math.prod(self._sizes)) > _MOST_FLAT_ACTIONS:
            raise TooLargeError(
                f"FlatAction would have {count_in_words(count)} actions, which are too many to "
                "number; leave it out, and choose each decision by itself"
            )
        self.space = spaces.Discrete(count)

    def unflattened(self, actions: ArrayLike) -> Array:
        entries = np.unravel_index(check_discrete(actions, math.prod(self._sizes)), self._sizes)
        return np.stack(entries, axis=1) if self._inner.space.shape else entries[0]

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self._inner.orders(states, self.unflattened(actions))

    def masks(self, states: States) -> Array:
        return self._inner.flat_masks(states)
