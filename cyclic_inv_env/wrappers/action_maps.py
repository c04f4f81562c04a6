"""Functions from a batch of an agent's actions to the codes of orders."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import ARRAYS
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, order_masks
from cyclic_inv_env.model.supply import outside_actions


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


class ActionMap(ABC):
    space: spaces.Space[Any]

    def __init__(self, model: Model) -> None:
        self._model = model

    @abstractmethod
    def orders(self, states: States, actions: ArrayLike) -> Array: ...

    def masks(self, states: States) -> Array:
        raise ValueError("continuous actions have no mask")


class Quantity(ActionMap):
    """The environment's own actions."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.space = model.supply.space()

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self._model.supply.codes(actions)

    def masks(self, states: States) -> Array:
        return order_masks(self._model, states).reshape(len(states.stage), -1)


class OrderUpTo(ActionMap):
    def __init__(self, model: Model, levels: Any = None) -> None:
        super().__init__(model)
        bounds = model.bounds
        self.levels: Array = np.arange(bounds.top + 1)
        if levels is not None:
            entries = checks.items("levels", levels)
            self.levels = np.array(
                [checks.whole("levels", level, bounds.floor, bounds.top) for level in entries]
            )
        self._targets = np.append(self.levels, np.iinfo(np.int32).min)
        self.space = spaces.Discrete(len(self._targets))

    def orders(self, states: States, actions: ArrayLike) -> Array:
        return self.from_position(states.position, actions)

    def from_position(self, position: Array, actions: ArrayLike) -> Array:
        wanted = self._targets[check_discrete(actions, len(self._targets))] - position
        return np.asarray(ARRAYS.clip(wanted, 0, self._model.bounds.max_order))

    def masks(self, states: States) -> Array:
        bounds, position = self._model.bounds, states.position
        wanted = self.levels - position[:, None]
        distinct = (wanted > 0) & (wanted <= bounds.max_order)
        # The lowest level that is out of reach stands for a full order.
        beyond = np.where(wanted >= bounds.max_order, wanted, np.iinfo(np.int64).max)
        distinct |= (wanted > 0) & (wanted == beyond.min(axis=1, keepdims=True))
        return np.column_stack([distinct, (position >= bounds.floor) | ~distinct.any(axis=1)])


class Continuous(ActionMap):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.space = spaces.Box(-1, 1, (1,), np.float32)

    def orders(self, states: States, actions: ArrayLike) -> Array:
        given = np.asarray(actions, dtype=float).reshape(-1)
        if len(given) != len(states.stage) or not (np.abs(given) <= 1 + 1e-6).all():
            raise ValueError(
                "a continuous action is one number from -1 to 1, and this one is outside the "
                f"action space: {given[np.argmax(np.abs(given))]}; clip it"
            )
        share = (given.clip(-1, 1) + 1) / 2
        return np.asarray(np.rint(share * self._model.bounds.max_order), dtype=np.int64)
