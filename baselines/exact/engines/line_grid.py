"""States that are one number: a backup is one convolution and one running minimum."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import convolve
from cyclic_inv_env.model.packs import valid_up
from cyclic_inv_env.model.resolved import Kind

from ..fast_keys import is_charged
from ..kind_keys import too_large
from . import line_edges
from .window_grid import WindowGrid, period_cost

MAX_TABLE_ENTRIES = 50_000_000


class _Plan(NamedTuple):
    padding: int
    parts: list[tuple[slice, Array, Array]]
    """Each regime's next states that demand can reach, its pmf and the period's cost."""


class LineGrid(WindowGrid):
    def __init__(
        self,
        model: Kind,
        low: int,
        high: int,
        regular_only: bool = False,
        *,
        is_stored: bool = True,
    ) -> None:
        self.forced = model.bounds.floor - model.bounds.lowest
        """How many states lie below `low`, where an order is forced."""
        self.size, self.lowest = high - low + 1 + self.forced, low - self.forced
        entries = self.size * model.stage_count * model.regime_count
        if is_stored and entries > MAX_TABLE_ENTRIES:
            need = f"{entries:,} table entries, past the limit of {MAX_TABLE_ENTRIES:,}"
            raise too_large(model, self.size, need)
        super().__init__(model, low, high, regular_only)
        self._positions = np.arange(self.lowest, high + 1)
        self.levels = self._positions[self.forced :]
        # Rows of `size` positions each, so that a column's positions are whole packs apart.
        padded = self.lowest + np.arange(self.size + -self.size % model.packs.size)
        self._first_order = valid_up(model.packs, np.maximum(low - padded, 1))
        self._first_level = np.minimum(padded + self._first_order - low, len(self.levels))
        self._plans: dict[Hashable, _Plan] = {}
        self._plan_by_stage: list[_Plan | None] = [None] * model.stage_count
        is_free = not (regular_only or model.problem.max_order or model.longest_closed)
        self._is_simplest = is_free and model.regime_count == 1 and not model.has_packs
        self._fixed_cost: list[float] = model.fixed_costs[model.periods, 0].tolist()
        self._ahead = model.demand_over(model.delay + 1)
        width = max(len(distribution.pmf) for distribution in model.distinct_demands)
        self.sweep_work = 15_000 + self.size * (10 + min(width / 5, 40))

    def stocks(self) -> Array:
        return self._positions[:, None]

    def index(self, stocks: Array) -> Array:
        return np.asarray(np.clip(stocks[:, 0] - self.lowest, 0, self.size - 1))

    def most_order(self, stage: int) -> int:
        """The largest order that may be chosen; the floor can still force a larger one."""
        return (self.model.problem.max_order or self.size) if self.may_order(stage) else 0

    def _is_closed(self, stage: int) -> bool:
        """Whether no order is possible. Then the floor forces none, and G covers every state."""
        model = self.model
        return bool(model.longest_closed) and not model.is_open[model.period_of(stage)]

    def fixed_costs(self, stage: int) -> Array:
        return self.model.fixed_costs[self.model.period_of(stage), :, None]

    def _plan(self, stage: int) -> _Plan:
        model, period = self.model, self.model.period_of(stage)
        key = (
            *model.demand[period],
            *self._ahead[period],
            is_charged(model, stage),
            self._is_closed(stage),
        )
        if key not in self._plans:
            levels = self._positions if self._is_closed(stage) else self.levels
            below = self.size - len(levels)
            padding = max(model.largest_demand - below, 0)
            parts = []
            for regime, distribution in enumerate(model.demand[period]):
                first = below + padding - distribution.high
                reached = slice(first, first + len(levels) + len(distribution.pmf) - 1)
                costs = period_cost(model, stage, regime, levels[:, None])
                parts.append((reached, model.problem.discount * distribution.pmf, costs))
            self._plans[key] = _Plan(padding, parts)
        return self._plans[key]

    def look_ahead(self, stage: int, next_values: Array) -> Array:
        plan = self._plan_by_stage[stage]
        if plan is None:
            plan = self._plan_by_stage[stage] = self._plan(stage)
            if (
                len(self.model.distinct_demands) == 1
                and self._is_simplest
                and not self.model.problem.horizon
            ):
                self._plan_by_stage = [plan] * len(self._plan_by_stage)
        following = self.over_next_regime(next_values)
        if plan.padding:  # demand beyond the lowest state ends there
            lowest = np.repeat(following[:, :1], plan.padding, axis=1)
            following = np.concatenate([lowest, following], axis=1)
        if len(following) == 1:
            reached, pmf, costs = plan.parts[0]
            return np.add(convolve(following[0, reached], pmf, valid=True), costs)[None]
        return np.array(
            [
                convolve(following[regime, reached], pmf, valid=True) + costs
                for regime, (reached, pmf, costs) in enumerate(plan.parts)
            ]
        )

    def best_values(self, stage: int, g: Array) -> Array:
        if self._is_simplest:  # the same as below, in the fewest calls
            row, forced = g[0], self.forced
            ordering = np.minimum.accumulate(row[::-1])[::-1] + self._fixed_cost[stage]
            single = np.empty(self.size)
            single[:forced] = ordering[0]
            np.minimum(ordering, row, out=single[forced:])
            return single[None]
        if self._is_closed(stage):
            return g.copy()
        best = self._ordering(stage, g)[1].reshape(len(g), -1)
        values: Array = best[:, : self.size] + self.fixed_costs(stage)
        free = values[:, self.forced :]
        free[:] = np.minimum(free, g) if self.may_order(stage) else g
        return values

    def _more_packs(self, stage: int) -> int:
        """How many an order may have beyond the smallest."""
        return max(self.most_order(stage) - self.model.packs.smallest, 0) // self.model.packs.size

    def _ordering(self, stage: int, g: Array) -> tuple[Array, Array]:
        """G after each state's smallest order, and after its best, by regime, row and column.

        An order of k more packs leads where the smallest order of the state k rows on does.
        """
        past_top = np.full((len(g), 1), np.inf)
        first = np.hstack([g, past_top]).take(self._first_level, axis=1)
        first, count = first.reshape(len(g), -1, self.model.packs.size), self._more_packs(stage) + 1
        if self.most_order(stage) >= self.size:
            return first, np.minimum.accumulate(first[:, ::-1], axis=1)[:, ::-1]
        from scipy.ndimage import minimum_filter1d

        return first, minimum_filter1d(first, count, 1, mode="nearest", origin=-(count // 2))

    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        if self._is_closed(stage):
            return np.zeros(g.shape, np.int32)
        (first, best), size = self._ordering(stage, g), self.model.packs.size
        row, column = np.indices(first.shape[1:])
        if self.most_order(stage) >= self.size:
            good = np.where(first <= best + tie, row, self.size)
            chosen = np.minimum.accumulate(good[:, ::-1], axis=1)[:, ::-1]
        else:
            chosen = _first_at_most(first, best + tie, self._more_packs(stage))
        orders = (chosen - row) * size + self._first_order[chosen * size + column]
        orders, best = (one.reshape(len(g), -1)[:, : self.size] for one in (orders, best))
        pays = best[:, self.forced :] + self.fixed_costs(stage) < g - tie
        orders[:, self.forced :] *= pays & self.may_order(stage)
        return np.asarray(orders, np.int32)

    def values_after(self, stage: int, regime: int, g: Array, stocks: Array, codes: Array) -> Array:
        level = stocks[:, 0] + codes
        priced = g[regime, level - (self.high + 1 - g.shape[1])]
        return np.asarray(priced - self.model.problem.unit_cost * level)

    def safe_edges(self, g_by_stage: list[Array], tie: float) -> tuple[bool, bool]:
        model, below = self.model, int(self.forced > 0)
        wide = LineGrid(
            model, self.low - below, self.high + model.largest_demand + 1, is_stored=False
        )
        ordering_pays, high_is_safe = line_edges.safe_edges(self, wide, below, g_by_stage, tie)
        goes_on = model.fast.is_deep_backlog_ordering and not self.regular_only
        return ordering_pays and goes_on, high_is_safe


def _first_at_most(values: Array, limit: Array, most: int) -> Array:
    """Each row's first successor, at most `most` on, whose value is within the row's limit."""
    index = np.arange(values.shape[1])
    minima = [values]  # minima[k][:, i] is the least of the 2**k values from i
    while 2 ** len(minima) <= most:
        last, step = minima[-1], 2 ** (len(minima) - 1)
        minima.append(np.minimum(last, last.take(index + step, axis=1, mode="clip")))
    found = np.zeros(values.shape, np.int64) + index[:, None]
    for power in reversed(range(len(minima))):
        found += (np.take_along_axis(minima[power], found, 1) > limit) * 2**power
    return found
