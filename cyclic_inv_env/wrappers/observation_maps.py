"""Functions from a batch of natural observations to what an agent sees instead."""

import math
from abc import ABC, abstractmethod

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Space
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.family.shops import Shops
from cyclic_inv_env.model.counting import Lookup
from cyclic_inv_env.model.resolved import Model, Shop
from cyclic_inv_env.model.states import (
    States,
    read_observations,
    signal_count,
    signal_of,
    with_signal,
)

_MOST_FEATURES = 100_000


class ObservationMap(ABC):
    space: Space

    def __init__(self, model: Shops) -> None:
        self._names = list(model.ranges)
        self._low, self._high = np.array(list(model.ranges.values())).T
        self._sizes: list[int] = (self._high - self._low + 1).tolist()

    @abstractmethod
    def __call__(self, observations: Array) -> Array: ...


class Scaled(ObservationMap):
    def __init__(self, model: Shops) -> None:
        super().__init__(model)
        self._at_minus_one, at_one = np.array(list(model.usual_ranges.values())).T
        self._span = np.maximum(at_one - self._at_minus_one, 1)
        self._least, self._most = self._scaled(self._low), np.maximum(self._scaled(self._high), 1)
        self.space = spaces.Box(self._least, self._most)

    def _scaled(self, observations: Array) -> Array:
        share = (observations - self._at_minus_one) / self._span
        return np.asarray(2 * share - 1, dtype=np.float32)

    def __call__(self, observations: Array) -> Array:
        return self._scaled(observations)


class OneHot(Scaled):
    def __init__(self, model: Shops, inventory: bool) -> None:
        super().__init__(model)
        self._is_coded = np.array([name in ("period", "regime") for name in self._names])
        self._is_coded[0] = inventory
        widths = np.where(self._is_coded, self._sizes, 1)
        if widths.sum() > _MOST_FEATURES:
            raise TooLargeError(
                f"a one-hot observation would have {widths.sum():,} entries, past the limit of "
                f"{_MOST_FEATURES:,}; leave the inventory scaled"
            )
        self._starts = np.cumsum(widths) - widths
        self._width = int(widths.sum())
        least, most = (
            np.where(self._is_coded, -1, self._least),
            np.where(self._is_coded, 1, self._most),
        )
        self.space = spaces.Box(least.repeat(widths), most.repeat(widths))

    def __call__(self, observations: Array) -> Array:
        offsets = (observations.astype(np.int64) - self._low) * self._is_coded
        values = np.where(self._is_coded, 1, super().__call__(observations))
        features = np.zeros((len(observations), self._width), np.float32)
        np.put_along_axis(features, self._starts + offsets, values, axis=1)
        return features


class DaysOfDemand(ObservationMap):
    def __init__(self, model: Shop) -> None:
        super().__init__(model)
        is_no_stock = np.isin(self._names, ("period", "regime", "periods_left"))
        self._units = np.where(is_no_stock, 1, model.mean_demand.mean() or 1)
        self.space = spaces.Box(self(self._low), self(np.maximum(self._high, self._low + 1)))

    def __call__(self, observations: Array) -> Array:
        return np.asarray(observations / self._units, dtype=np.float32)


class Tabular(ObservationMap):
    """Numbers the states by stage, then regime, then stocks. A horizon's end is the last stage.

    The last sales take the place of a hidden regime.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._model, self._stocks = model, model.every_stocks()
        self._lookup = Lookup(self._stocks)
        stages = model.stage_count if model.problem.horizon is None else model.stage_count + 1
        self._shape = (stages, signal_count(model), len(self._stocks))
        self.count = math.prod(self._shape)
        self.space = spaces.Discrete(self.count)

    def __call__(self, observations: Array) -> Array:
        return self.index(read_observations(self._model, observations))

    def index(self, states: States) -> Array:
        stock = self._lookup.find(states.stocks)
        _, signals, stocks = self._shape
        return np.asarray((states.stage * signals + signal_of(states)) * stocks + stock)

    def states(self) -> States:
        """Every state, in the order of its index."""
        stage, signal, stock = np.indices(self._shape).reshape(3, -1)
        return with_signal(self._model, self._stocks[stock], stage, signal)
