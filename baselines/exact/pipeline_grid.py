"""Lost sales with a lead time: the state is the stock on hand and every order still due."""

import math

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import runs, stock_vectors
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.model import Model

from .grid import Grid, check_size


class PipelineGrid(Grid):
    """After ordering, each state's orders 0, 1, ... lie side by side in G."""

    def __init__(self, model: Model, low: int, high: int, regular_only: bool = False) -> None:
        problem, width = model.problem, model.problem.lead_time
        self._size = math.comb(high + width + 1, width + 1)
        check_size(model, math.comb(high + width, width), self._size + (high + 1) ** 2)
        super().__init__(model, low, high, regular_only)
        stocks = stock_vectors(width, high)
        self.keys, self.position = self.coding.encode(stocks), stocks.sum(axis=1)
        self._choices = high - self.position + 1
        self._starts = np.cumsum(self._choices) - self._choices
        self._order = runs(self._choices)[1].astype(np.int16)
        self._levels = np.arange(high + 1)
        self._stock_price = (1 - problem.discount) * problem.unit_cost
        self._blocks = [self._block(stocks[self.position == due]) for due in range(high + 1)]
        self._left_over: dict[Distribution, Array] = {}
        self.sweep_work = 10_000 * (high + 1) + 15 * self._size

    def _block(self, on_order: Array) -> tuple[Array, Array]:
        """Indices for pipelines with one total, shape (pipelines, stock on hand).

        The first gives the next state for each stock left over; the second, the column of G for
        each stock before demand.
        """
        stock = np.arange(self.high - on_order[0].sum() + 1)
        unit = np.zeros_like(on_order[:1])
        unit[0, 0] = 1
        shift = stock * self.coding.encode(unit)
        following = self.keys.searchsorted(self.coding.encode(on_order)[:, None] + shift)
        earlier = np.column_stack([np.zeros(len(on_order), np.int64), on_order[:, :-1]])
        state = self.keys.searchsorted(self.coding.encode(earlier)[:, None] + shift)
        return following.astype(np.int32), (self._starts[state] + on_order[:, -1:]).astype(np.int32)

    def _left_over_matrix(self, law: Distribution) -> Array:
        """Entry (j, x) is the discounted probability that a stock of x leaves j."""
        if law not in self._left_over:
            sold = self._levels - self._levels[:, None]
            matrix = np.pad(law.pmf, 1).take(sold - law.low + 1, mode="clip")
            at_least = np.append(np.cumsum(law.pmf[::-1])[::-1], 0)
            matrix[0] = at_least.take(self._levels - law.low, mode="clip")
            self._left_over[law] = self.model.problem.discount * matrix
        return self._left_over[law]

    def look_ahead(self, stage: int, next_values: Array) -> Array:
        model, following = self.model, self.over_next_regime(next_values)
        g = np.empty((model.regime_count, self._size))
        for regime, law in enumerate(model.demand[model.period_of(stage)]):
            matrix = self._left_over_matrix(law)
            costs = self.period_costs(stage, regime, self._levels)
            for due, (source, target) in enumerate(self._blocks):
                count = source.shape[1]
                block = following[regime].take(source) @ matrix[:count, :count]
                block += costs[:count] + self._stock_price * due
                g[regime].put(target, block)
        return g

    def _allowed(self, stage: int, g: Array) -> Array:
        most = self.most_order(stage)
        return g if most >= self.high else np.where(self._order <= most, g, np.inf)

    def best_values(self, stage: int, g: Array) -> Array:
        best = np.minimum.reduceat(self._allowed(stage, g), self._starts, axis=1)
        return np.asarray(np.minimum(best + self.fixed_costs(stage), g[:, self._starts]))

    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        allowed = self._allowed(stage, g)
        best = np.minimum.reduceat(allowed, self._starts, axis=1)
        is_good = allowed <= np.repeat(best + tie, self._choices, axis=1)
        good_orders = np.where(is_good, self._order, np.int16(self.high))
        smallest = np.minimum.reduceat(good_orders, self._starts, axis=1)
        pays = best + self.fixed_costs(stage) < g[:, self._starts] - tie
        return np.asarray(smallest * pays, dtype=np.int32)

    def after_order(self, state: Array, orders: Array) -> Array:
        return np.asarray(self._starts[state] + orders)
