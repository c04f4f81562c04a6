"""The reference engine: the Bellman equation, summed over every order and every demand.

    V(x) = min over orders a of  order cost(a) + E[stock costs(x, a, D) + discount * V'(x')]

It knows only a kind's `transition`, so it is right for any kind, and the fast engines are tested
against it.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import runs
from cyclic_inv_env.model.dynamics.fast_path import COSTS
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, allowed_orders, every_stocks
from cyclic_inv_env.progress import Progress

from .grid import Grid, too_large

MAX_TRANSITIONS = 60_000_000


class _Period(NamedTuple):
    """A row for each state and order. Those of the i-th state start at `first_row[i]`."""

    first_row: Array
    orders: Array
    stock_costs: list[Array]
    """The costs are listed by regime, as the next two fields are."""
    probabilities: list[Any]
    successors: list[Array]
    """The keys of the columns of `probabilities`."""


class ReferenceGrid(Grid):
    """A grid whose states are those of the observation space, and all that they lead to."""

    def __init__(self, model: Model, regular_only: bool) -> None:
        super().__init__(model, model.bounds.floor, model.bounds.top, regular_only)
        self._known: dict[Hashable, _Period] = {}
        self._states = [np.unique(self.keys.encode(every_stocks(model)))] * model.cycle_length
        period = unchanged = 0
        with Progress("listing every transition"):
            while unchanged < model.cycle_length:
                reached, period = self._period(period).successors, (period + 1) % model.cycle_length
                more = np.unique(np.concatenate([self._states[period], *reached]))
                unchanged = unchanged + 1 if len(more) == len(self._states[period]) else 0
                self._states[period] = more
        self._all = np.unique(np.concatenate(self._states))
        self._price = model.problem.unit_cost * model.position(self.stocks())
        self.size, self.cap = len(self._all), model.layout.cap
        self.lowest = int(self.stocks()[:, :1].sum(axis=1).min())
        self.sweep_work = 50_000 + 2 * self._period(0).probabilities[0].nnz

    def _period(self, period: int) -> _Period:
        model, keys, may_order = self.model, self._states[period], self.may_order_in(period)
        facts = (*model.demand[period], model.is_open[period], may_order, keys.tobytes())
        if facts not in self._known:
            self._known[facts] = self._tabulated(period, keys, may_order)
        return self._known[facts]

    def _tabulated(self, period: int, keys: Array, may_order: bool) -> _Period:
        from scipy import sparse

        model, codes = self.model, self.model.supply.every_code()
        if self.regular_only:
            codes = codes[(model.supply.express(codes) == 0) & (may_order | (codes == 0))]
        outcomes = max(np.count_nonzero(demand.pmf) for demand in model.demand[period])
        if len(keys) * len(codes) * outcomes > MAX_TRANSITIONS:
            raise too_large(model, len(keys), f"more than {MAX_TRANSITIONS:,} transitions a period")
        stage = (period - model.problem.initial_period) % model.cycle_length
        stage = stage if model.problem.horizon else period
        states = States.at(self.keys.decode(keys).repeat(len(codes), axis=0), stage, 0)
        placed = allowed_orders(model, states, np.tile(codes, len(keys))).reshape(len(keys), -1)
        placed.sort()
        row, column = np.diff(placed, prepend=-1).nonzero()  # orders that are placed alike are one
        post_decision = self.keys.after_order(keys[row], placed[row, column])
        table = _Period(np.flatnonzero(column == 0), placed[row, column], [], [], [])
        for regime, demand in enumerate(model.demand[period]):
            table.stock_costs.append(
                self.keys.expected_costs(stage, regime, post_decision)[COSTS].sum(0)
            )
            source, reached, chance = self.keys.outcomes(demand, post_decision)
            table.successors.append(np.unique(reached))
            targets = table.successors[-1].searchsorted(reached)
            table.probabilities.append(sparse.csr_array((chance, (source, targets))))
        return table

    def stocks(self) -> Array:
        return self.keys.decode(self._all)

    def _lifted(self, stocks: Array) -> Array:
        return self.keys.encode(np.hstack([np.maximum(stocks[:, :1], self.lowest), stocks[:, 1:]]))

    def index(self, stocks: Array) -> Array:
        return np.minimum(self._all.searchsorted(self._lifted(stocks)), self.size - 1)

    def holds(self, stocks: Array) -> Array:
        return np.isin(self._lifted(stocks), self._all)

    def _q_values(self, stage: int, g: Array) -> tuple[_Period, Array]:
        model, period = self.model, self.model.period_of(stage)
        table, next_values = self._period(period), g - self._price
        q = np.empty((model.regime_count, len(table.orders)))
        for regime, fixed_cost in enumerate(model.fixed_costs[period]):
            ahead = next_values[regime, self._all.searchsorted(table.successors[regime])]
            q[regime] = (
                sum(model.supply.costs(table.orders, fixed_cost)) + table.stock_costs[regime]
            )
            q[regime] += model.problem.discount * (table.probabilities[regime] @ ahead)
        return table, q

    def _for_all_states(self, stage: int, values: Array) -> Array:
        """A state that cannot occur in this period takes a neighbour's value. Nothing uses it."""
        own = self._states[self.model.period_of(stage)]
        return values.take(own.searchsorted(self._all), axis=1, mode="clip")

    def best_values(self, stage: int, g: Array) -> Array:
        table, q = self._q_values(stage, g)
        best = np.minimum.reduceat(q, table.first_row, axis=1)
        return np.asarray(self._for_all_states(stage, best) + self._price)

    def _near_best(self, stage: int, g: Array, tie: float) -> tuple[_Period, Array, Array]:
        """The table, each row's state, and by regime the rows that are within `tie` of the best."""
        table, q = self._q_values(stage, g)
        best = np.minimum.reduceat(q, table.first_row, axis=1)
        state, _ = runs(np.diff(table.first_row, append=q.shape[1]))
        return table, state, q <= best[:, state] + tie

    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        table, _, is_good = self._near_best(stage, g, tie)
        good = np.where(is_good, table.orders, np.iinfo(np.int64).max)
        return self._for_all_states(stage, np.minimum.reduceat(good, table.first_row, axis=1))

    def tied_orders(self, stage: int, regime: int, g: Array, tie: float) -> tuple[Array, Array]:
        """Every order that is within `tie` of the best, after the state that places it."""
        table, state, is_good = self._near_best(stage, g, tie)
        keys = self._states[self.model.period_of(stage)][state[is_good[regime]]]
        return self._all.searchsorted(keys), table.orders[is_good[regime]]
