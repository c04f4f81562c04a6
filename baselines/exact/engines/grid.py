"""What the solver needs from a set of states: one Bellman backup.

A grid keeps the value V as W = V + `shift`, with the shape (regimes, states). It keeps the value
after a decision, G, in whatever form suits it.
"""

from abc import ABC, abstractmethod

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Model

from ..expectations import keys_of

_ACTIONS_AT_ONCE = 100_000


class Grid(ABC):
    size: int
    """How many states there are."""
    sweep_work: float
    """A rough count of the nanoseconds that one stage's backup takes in one regime."""

    def __init__(self, model: Model) -> None:
        self.model, self.keys = model, keys_of(model)

    def shift(self, stocks: Array) -> Array:
        """What W adds to V, because that simplifies the grid's backup."""
        return np.zeros(len(stocks))

    def terminal_values(self) -> Array:
        """W at the end of a horizon."""
        return np.tile(self.model.terminal_costs(self.stocks()), (self.model.regime_count, 1))

    def over_next_regime(self, values: Array) -> Array:
        return self.model.transition @ values if self.model.regime_count > 1 else values

    @abstractmethod
    def stocks(self) -> Array:
        """The stocks of every state, one row each."""

    @abstractmethod
    def index(self, stocks: Array) -> Array:
        """The columns of W, for stocks that the grid has."""

    def look_ahead(self, stage: int, next_values: Array) -> Array:
        """G, from the next stage's W. By default it is kept as that W, and worked out when used."""
        return self.over_next_regime(next_values)

    @abstractmethod
    def best_values(self, stage: int, g: Array) -> Array:
        """W, from G."""

    @abstractmethod
    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        """The codes of the actions that reach W. Within `tie`, the smallest wins."""

    def values_after(self, stage: int, regime: int, g: Array, stocks: Array, codes: Array) -> Array:
        """After each of these actions, the expected cost of the event and all that follows."""
        model, keys, period = self.model, self.keys, self.model.period_of(stage)
        post_decision = keys.after_decision(keys.encode(stocks), period, codes)
        distinct, which = np.unique(post_decision, return_inverse=True)
        values = np.empty(len(distinct))
        for start in range(0, len(distinct), _ACTIONS_AT_ONCE):
            part = slice(start, start + _ACTIONS_AT_ONCE)
            row, key, chance = keys.outcomes(model.exogenous[period][regime], distinct[part])
            reached = keys.decode(key)
            ahead = g[regime, self.index(reached)] - self.shift(reached)
            values[part] = keys.total_of(keys.expected_costs(stage, regime, distinct[part]))
            values[part] += model.problem.discount * np.bincount(row, chance * ahead)
        return np.asarray(values[which])
