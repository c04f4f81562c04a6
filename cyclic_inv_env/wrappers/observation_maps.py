"""Functions from a batch of natural observations to what an agent sees instead."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.states import observation_ranges

_MOST_FEATURES = 100_000


class ObservationMap(ABC):
    space: spaces.Space[Any]

    def __init__(self, model: Model) -> None:
        ranges = observation_ranges(model)
        self._names = list(ranges)
        self._low, self._high = np.array(list(ranges.values())).T
        self._sizes: list[int] = (self._high - self._low + 1).tolist()

    @abstractmethod
    def __call__(self, observations: Array) -> Array: ...


class Scaled(ObservationMap):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.space = spaces.Box(-1, 1, (len(self._names),), np.float32)

    def __call__(self, observations: Array) -> Array:
        share = (observations - self._low) / np.maximum(self._high - self._low, 1)
        return np.asarray(2 * share - 1, dtype=np.float32)


class OneHot(Scaled):
    def __init__(self, model: Model, inventory: bool) -> None:
        super().__init__(model)
        coded = ("period", "regime", "inventory") if inventory else ("period", "regime")
        self._is_coded = np.array([name in coded for name in self._names])
        widths = np.where(self._is_coded, self._sizes, 1)
        if widths.sum() > _MOST_FEATURES:
            raise TooLargeError(
                f"a one-hot observation would have {widths.sum():,} entries, past the limit of "
                f"{_MOST_FEATURES:,}; leave the inventory scaled"
            )
        self._starts = np.cumsum(widths) - widths
        self._width = int(widths.sum())
        self.space = spaces.Box(-1, 1, (self._width,), np.float32)

    def __call__(self, observations: Array) -> Array:
        offsets = (observations.astype(np.int64) - self._low) * self._is_coded
        values = np.where(self._is_coded, 1, super().__call__(observations))
        features = np.zeros((len(observations), self._width), np.float32)
        np.put_along_axis(features, self._starts + offsets, values, axis=1)
        return features


class Tabular(ObservationMap):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        # The period follows from the periods left, so it needs no digit of its own.
        self._digits = [
            column
            for column, name in reversed(list(enumerate(self._names)))
            if name != "period" or model.problem.horizon is None
        ]
        self._shape = [self._sizes[column] for column in self._digits]
        self._model = model
        self.count = math.prod(self._shape)
        if self.count >= 2**62:
            raise TooLargeError(f"{self.count:.3g} states are too many for one index")
        self.space = spaces.Discrete(self.count)

    def __call__(self, observations: Array) -> Array:
        digits = (observations.astype(np.int64) - self._low)[:, self._digits]
        return np.asarray(np.ravel_multi_index(tuple(digits.T), self._shape))

    def observations(self, indices: Array) -> Array:
        """The natural observation behind each index."""
        observations = np.zeros((len(indices), len(self._names)), np.int64)
        observations[:, self._digits] = np.column_stack(np.unravel_index(indices, self._shape))
        horizon = self._model.problem.horizon
        if horizon is not None:
            observations[:, 1] = self._model.period_of(horizon - observations[:, -1])
        return np.asarray(observations + self._low, dtype=np.float32)
