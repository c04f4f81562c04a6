"""States that are one number: a backup is one convolution and one running minimum."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.distribution import convolve
from cyclic_inv_env.model.model import Model

from .grid import Grid, check_size


class LineGrid(Grid):
    def __init__(
        self,
        model: Model,
        low: int,
        high: int,
        regular_only: bool = False,
        *,
        is_stored: bool = True,
    ) -> None:
        problem = model.problem
        self.forced = 0 if problem.lost_sales else model.largest_demand
        """How many states lie below `low`, where an order is forced."""
        count = high - low + 1 + self.forced
        if is_stored:
            check_size(model, count, count)
        super().__init__(model, low, high, regular_only)
        self.keys = self.position = np.arange(low - self.forced, high + 1)
        self.levels = self.keys[self.forced :]
        self._plans: dict[int, list[tuple[slice, Array, Array]]] = {}
        width = max(len(law.pmf) for law in model.distinct_demands)
        self.sweep_work = 15_000 + count * (10 + min(width / 5, 40))

    def _plan(self, stage: int) -> list[tuple[slice, Array, Array]]:
        """Per regime: the next states that demand can reach, its pmf and the period's cost."""
        model, plan = self.model, []
        for regime, law in enumerate(model.demand[model.period_of(stage)]):
            first = model.largest_demand - law.high
            reached = slice(first, first + len(self.levels) + len(law.pmf) - 1)
            costs = self.period_costs(stage, regime, self.levels)
            plan.append((reached, self.discounted(law), costs))
        if model.problem.horizon is None:  # a horizon's stages are visited only once
            self._plans[stage] = plan
        return plan

    def look_ahead(self, stage: int, next_values: Array) -> Array:
        model = self.model
        following = self.over_next_regime(next_values)
        if model.problem.lost_sales:
            empty_shelf = np.repeat(following[:, :1], model.largest_demand, axis=1)
            following = np.concatenate([empty_shelf, following], axis=1)
        g = np.empty((model.regime_count, len(self.levels)))
        for regime, (reached, pmf, costs) in enumerate(self._plans.get(stage) or self._plan(stage)):
            np.add(convolve(following[regime, reached], pmf, valid=True), costs, out=g[regime])
        return g

    def best_values(self, stage: int, g: Array) -> Array:
        values: Array = self._best_within_reach(g, self.most_order(stage))
        values += self.fixed_costs(stage)
        free = values[:, self.forced :]
        np.minimum(free, g, out=free)
        return values

    def _best_within_reach(self, g: Array, most: int) -> Array:
        best = np.empty((len(g), len(self.keys)))
        if most >= len(self.keys) - 1:
            np.minimum.accumulate(g[:, ::-1], axis=1, out=best[:, self.forced :][:, ::-1])
            best[:, : self.forced] = best[:, self.forced, None]
            return best
        from scipy.ndimage import minimum_filter1d

        # Below the floor, the window's start is lifted to it; "nearest" does the same at the top.
        padded = np.concatenate([np.repeat(g[:, :1], self.forced, axis=1), g], axis=1)
        minimum_filter1d(padded, most + 1, output=best, mode="nearest", origin=-((most + 1) // 2))
        return best

    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        most, count = self.most_order(stage), len(self.levels)
        best = self._best_within_reach(g, most)
        start = np.maximum(self.keys - self.low, 0)
        if most >= len(self.keys) - 1:
            good = np.where(g <= best[:, self.forced :] + tie, np.arange(count), count)
            target = np.minimum.accumulate(good[:, ::-1], axis=1)[:, ::-1][:, start]
        else:
            pairs = zip(g, best + tie, strict=True)
            target = np.array([_first_at_most(row, start, limit, most) for row, limit in pairs])
        orders: Array = self.low + target - self.keys
        pays = best[:, self.forced :] + self.fixed_costs(stage) < g - tie
        orders[:, self.forced :] *= pays
        return orders.astype(np.int32)

    def after_order(self, state: Array, orders: Array) -> Array:
        return np.asarray(state + orders - self.forced)


def _first_at_most(values: Array, start: Array, limit: Array, most: int) -> Array:
    """For each start, the first index from it with a value up to its limit; at most `most` on."""
    minima = [values]  # minima[k][i] is the least of the 2**k values from i
    while 2 ** len(minima) <= most:
        last, step = minima[-1], 2 ** (len(minima) - 1)
        minima.append(np.minimum(last, last.take(np.arange(len(last)) + step, mode="clip")))
    found = start.copy()
    for power in reversed(range(len(minima))):
        found += (minima[power][found] > limit) * 2**power
    return found
