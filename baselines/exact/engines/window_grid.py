"""What the fast engines share: a window of inventory positions, and stock that is priced in.

With x the state before ordering, y the state after, |x| a position and c the unit cost:

    W(x) = V(x) + c |x|                     the value, with the stock priced in
    G(y) = period cost + discount * E W'    the paper's g
    W(x) = min over the orders that x allows of their cost beyond c a unit, plus G(y)
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Kind

from ..fast_keys import is_charged
from .grid import Grid


class WindowGrid(Grid):
    """Positions from `low` to `high` after ordering, and every state that they lead to."""

    model: Kind
    cap: int | None = None
    """The most that any one stock holds."""
    lowest: int
    """The least first stock among the states."""

    def __init__(self, model: Kind, low: int, high: int, regular_only: bool) -> None:
        super().__init__(model)
        self.low, self.high, self.regular_only = low, high, regular_only

    def may_order(self, stage: int) -> bool:
        return self.may_order_in(self.model.period_of(stage))

    def may_order_in(self, period: int) -> bool:
        return not self.regular_only or period == 0

    def holds(self, stocks: Array) -> Array:
        """Which of these stocks it has, or has but for a deeper backlog."""
        first = stocks[:, :1].sum(axis=1)
        return np.asarray(np.maximum(first, self.low) + stocks[:, 1:].sum(axis=1) <= self.high)

    def shift(self, stocks: Array) -> Array:
        return np.asarray(self.model.problem.unit_cost * self.model.position(stocks))

    def terminal_values(self) -> Array:
        return np.zeros((self.model.regime_count, self.size))  # V = -c x, so W = 0

    def values_from(self, fewer: "WindowGrid", g: list[Array]) -> Array:
        """A first guess at W, from the optimal G of fewer states."""
        known, stocks = fewer.best_values(0, g[0]), self.stocks()
        is_known = fewer.holds(stocks) & (stocks[:, :1].sum(axis=1) >= fewer.lowest)
        values = np.repeat(known.max(axis=1, keepdims=True), self.size, axis=1)
        values[:, is_known] = known[:, fewer.index(stocks[is_known])]
        return values

    def safe_edges(self, g_by_stage: list[Array], tie: float) -> tuple[bool, bool]:
        """Whether the solution would stand with a lower `low`, and with a higher `high`.

        By default the bounds are taken to be part of the problem.
        """
        return True, True


def period_cost(model: Kind, stage: int, regime: int, on_hand: Array) -> Array:
    """The part of the paper's g that does not look ahead, with nothing in transit."""
    problem, fast, period = model.problem, model.fast, model.period_of(stage)
    cost = np.zeros(len(on_hand))
    if problem.unit_cost:
        outflow = fast.outflow(model.demand[period][regime], on_hand)
        cost += (1 - problem.discount) * on_hand.sum(axis=1) + problem.discount * outflow
        cost *= problem.unit_cost
    if is_charged(model, stage):
        distribution = model.demand_over(model.delay + 1)[period][regime]
        cost += problem.discount**model.delay * fast.stock_cost(distribution, on_hand)
    return cost
