"""Functions from a batch of an agent's actions to the codes of orders."""

import math
import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Space
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import LEAST_DAY, MOST_UNITS
from cyclic_inv_env.family.shops import WORKING_TOP, Family, Shops
from cyclic_inv_env.model.arithmetic import Units, clip
from cyclic_inv_env.model.packs import Packs, valid_down, valid_up
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, flat_masks, order_masks
from cyclic_inv_env.model.supply import outside_actions

_MOST_WORKING_LEVELS = 320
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


def _warn_of_wider_actions(actions: str) -> None:
    warnings.warn(
        f"a large shop in this family widens {actions}, so an action means another order than in "
        "other lists of shops; use ReorderPointAction, which means the same in all",
        stacklevel=2,
    )


def working_levels(model: Shops) -> Array:
    """The evenly spaced levels from 0 to the highest position that a good policy should reach."""
    high = max(model.working_range[1], 0)
    if isinstance(model, Family) and high > WORKING_TOP:
        _warn_of_wider_actions("the working levels")
    return np.arange(0, high + 1, level_step(high))


def level_step(highest: int) -> int:
    return max(math.ceil(highest / _MOST_WORKING_LEVELS), 1)


class ActionMap(ABC):
    space: Space

    def __init__(self, model: Shops) -> None:
        self._model = model

    @abstractmethod
    def orders(self, states: States, actions: ArrayLike) -> Array: ...

    def masks(self, states: States) -> Array:
        raise ValueError("continuous actions have no mask")


class Quantity(ActionMap):
    """The environment's own actions."""

    def __init__(self, model: Shops) -> None:
        super().__init__(model)
        self.space = model.supply.space()

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self._model.supply.codes(actions)

    def masks(self, states: States) -> Array:
        if isinstance(self._model, Family):
            return self._model.masks(states)
        return order_masks(self._model, states).reshape(len(states.stage), -1)


class OrderUpTo(ActionMap):
    def __init__(self, model: Shops, levels: ArrayLike | None = None) -> None:
        super().__init__(model)
        bounds = model.bounds
        self.levels: Array = np.arange(bounds.top + 1)
        if isinstance(levels, str) and levels == "working":
            self.levels = working_levels(model)
        elif levels is not None:
            entries = checks.items("levels", levels)
            self.levels = np.array(
                [checks.whole("levels", level, bounds.floor, bounds.top) for level in entries]
            )
        self._targets = np.append(self.levels, _NO_LEVEL)
        ascending = np.unique(self._targets)
        self._next_lower = ascending[ascending.searchsorted(self.levels) - 1]
        self.space = spaces.Discrete(len(self._targets))

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self.regular(self._model.position(states.stocks), actions)

    def regular(self, position: Array, actions: ArrayLike) -> Array:
        return np.asarray(valid_down(self._model.packs, self.from_position(position, actions)))

    def from_position(self, position: Array, actions: ArrayLike) -> Array:
        wanted = self._targets[check_discrete(actions, len(self._targets))] - position
        return np.asarray(clip(wanted, 0, self._model.bounds.max_order))

    def masks(self, states: States) -> Array:
        model = self._model
        if isinstance(model, Family):
            return self._masks_in_family(model, states)
        most = np.minimum(model.dynamics.rooms(states.stocks), model.bounds.max_order)
        masks = self._distinct(model.position(states.stocks), model.packs, most[:, None])
        is_closed = ~model.is_open[model.period_of(states.stage)]
        masks[is_closed, :-1], masks[is_closed, -1] = False, True
        return masks

    def _masks_in_family(self, family: Family, states: States) -> Array:
        """The levels whose order the shop places unchanged, or else the highest."""
        position = family.position(states.stocks)[:, None]
        orders = np.clip(self._targets - position, 0, family.bounds.max_order)
        masks = np.take_along_axis(family.masks(states), orders, axis=1)
        masks[:, :-1] &= orders[:, :-1] > 0
        masks[~masks.any(axis=1), self.levels.argmax()] = True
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

    def __init__(self, model: Shops, levels: ArrayLike | None = None) -> None:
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


def order_up_to(model: Shops, levels: ArrayLike | None = None) -> OrderUpTo:
    return (OrderUpToBoth if model.supply.count > 1 else OrderUpTo)(model, levels)


def _unit_actions(actions: ArrayLike, states: States, space: Space) -> Array:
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
    def __init__(self, model: Shops, days: float) -> None:
        super().__init__(model)
        if not (days := checks.real("days", days)) > 0:
            raise ValueError(f"days must be above 0, got {days:g}")
        self._days, self.space = days, spaces.Box(-1, 1, (2 * model.supply.count,), np.float32)

    def orders(self, states: States, actions: ArrayLike) -> Array:
        model, supply = self._model, self._model.supply
        given, position = _unit_actions(actions, states, self.space), model.position(states.stocks)
        if isinstance(model, Family):
            terms: Any = model.tables.terms[states.regime]
            units = self._units(given, position, terms["lead_time"], terms["mean_demand"])
            return supply.capped(valid_up(Packs(terms["pack"], terms["smallest"]), units))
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
    def __init__(self, model: Shops) -> None:
        super().__init__(model)
        self.space = spaces.Box(-1, 1, (model.supply.count,), np.float32)
        if isinstance(model, Family) and model.bounds.max_order > MOST_UNITS:
            _warn_of_wider_actions("the continuous actions")

    def orders(self, states: States, actions: ArrayLike) -> Array:
        supply, given = self._model.supply, _unit_actions(actions, states, self.space)
        units = np.rint((given + 1) / 2 * self._model.bounds.max_order)
        return supply.placed(units.astype(np.int64).reshape(-1, *supply.action_shape))


class Flat(ActionMap):
    """A pair of another map's actions as one number. The express entry varies fastest."""

    def __init__(self, model: Shops, inner: ActionMap) -> None:
        super().__init__(model)
        if not isinstance(inner.space, spaces.MultiDiscrete | spaces.Discrete):
            raise ValueError("FlatAction needs discrete actions; leave it or ContinuousAction out")
        self._inner = inner
        sizes = inner.space.nvec if isinstance(inner.space, spaces.MultiDiscrete) else inner.space.n
        self._sizes: list[int] = np.atleast_1d(sizes).tolist()
        self.space = spaces.Discrete(math.prod(self._sizes))

    def unflattened(self, actions: ArrayLike) -> Array:
        entries = np.unravel_index(check_discrete(actions, math.prod(self._sizes)), self._sizes)
        return np.stack(entries, axis=1) if len(entries) > 1 else entries[0]

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self._inner.orders(states, self.unflattened(actions))

    def masks(self, states: States) -> Array:
        if isinstance(self._inner, Quantity) and isinstance(self._model, Model):
            return flat_masks(self._model, states)
        apart = np.split(self._inner.masks(states), len(self._sizes), axis=1)
        both = apart[0] if len(apart) == 1 else apart[0][:, :, None] & apart[1][:, None]
        return both.reshape(len(states.stage), -1)
