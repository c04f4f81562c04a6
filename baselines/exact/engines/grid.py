"""What the solver needs from a set of states.

Notation, with x the state before ordering, y the state after, and |x| a position:

    W(x) = V(x) + c |x|                     the value, with the stock priced in
    G(y) = period cost + discount * E W'    the paper's g
    W(x) = min over the orders that x allows of their cost beyond c a unit, plus G(y)

W has shape (regimes, states). A grid keeps G in whatever form suits it.
"""

from abc import ABC, abstractmethod

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.dynamics.fast_path import COSTS
from cyclic_inv_env.model.resolved import Model

from ..fast_keys import keys_of

_ORDERS_AT_ONCE = 100_000


def too_large(model: Model, states: int, need: str) -> TooLargeError:
    """`states` are per stage and regime."""
    shorten = "the horizon or the cycle" if model.layout.width == 1 else "lead_time"
    return TooLargeError(
        f"the problem has {count_in_words(states * model.stage_count * model.regime_count)} states "
        f"and needs {need} for an exact solution; shorten {shorten}, count in larger units or set "
        "max_inventory. It can still be simulated and trained on"
    )


class Grid(ABC):
    """Positions from `low` to `high` after ordering, and every state that they lead to."""

    size: int
    """How many states there are before ordering."""
    cap: int | None = None
    """The most that any one stock holds."""
    lowest: int
    """The least first stock among them."""
    sweep_work: float
    """A rough count of the nanoseconds that one stage's backup takes in one regime."""

    def __init__(self, model: Model, low: int, high: int, regular_only: bool) -> None:
        self.model, self.low, self.high, self.regular_only = model, low, high, regular_only
        self.keys = keys_of(model)

    def may_order(self, stage: int) -> bool:
        return self.may_order_in(self.model.period_of(stage))

    def may_order_in(self, period: int) -> bool:
        return not self.regular_only or period == 0

    def holds(self, stocks: Array) -> Array:
        """Which of these stocks it has, or has but for a deeper backlog."""
        first = stocks[:, :1].sum(axis=1)
        return np.asarray(np.maximum(first, self.low) + stocks[:, 1:].sum(axis=1) <= self.high)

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
        """The orders that reach W. Within `tie`, no order wins, then the smaller one."""

    def g_at(self, stage: int, regime: int, g: Array, stocks: Array, orders: Array) -> Array:
        """G after each of these orders."""
        model, keys, problem = self.model, self.keys, self.model.problem
        demand = model.demand[model.period_of(stage)][regime]
        post_decision = keys.after_order(keys.encode(stocks), orders)
        distinct, which = np.unique(post_decision, return_inverse=True)
        values = np.empty(len(distinct))
        for start in range(0, len(distinct), _ORDERS_AT_ONCE):
            part = slice(start, start + _ORDERS_AT_ONCE)
            row, key, chance = keys.outcomes(demand, distinct[part])
            reached = keys.decode(key)
            ahead = g[regime, self.index(reached)] - problem.unit_cost * model.position(reached)
            values[part] = keys.expected_costs(stage, regime, distinct[part])[COSTS].sum(axis=0)
            values[part] += problem.discount * np.bincount(row, chance * ahead)
        position = model.position(stocks) + model.supply.units(orders)
        return np.asarray(values[which] + problem.unit_cost * position)

    def safe_edges(self, g_by_stage: list[Array], tie: float) -> tuple[bool, bool]:
        """Whether the solution would stand with a lower `low`, and with a higher `high`.

        By default the bounds are taken to be part of the problem.
        """
        return True, True
