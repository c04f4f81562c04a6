"""A family's shops as arrays for the compiled loop. A shop is filled in when it is first played."""

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, shop_of
from cyclic_inv_env.progress import tracked

from .layout import blank_observation, observation_names

GUIDE_CELLS = 64
_WHOLE = (
    *("lowest", "floor", "top", "max_order", "largest", "pack", "smallest", "lead_time"),
    *("is_lost", "initial_inventory", "initial_period", "working_low", "working_high"),
)
_REAL = ("holding_cost", "shortage_cost", "unit_cost", "mean_demand")
_TERMS = np.dtype(
    [(name, np.int32) for name in _WHOLE] + [(name, np.float64) for name in _REAL], align=True
)


def _terms(model: Shop) -> tuple[float, ...]:
    problem, bounds = model.problem, model.bounds
    return (
        *(bounds.lowest, bounds.floor, bounds.top, bounds.max_order, model.supply.largest),
        *model.packs,
        *(problem.lead_time, problem.lost_sales, problem.initial_inventory, problem.initial_period),
        *model.working_range,
        *(problem.holding_cost, problem.shortage_cost, problem.unit_cost),
        model.mean_demand.mean(),
    )


class ShopTables:
    """Each array has a row for each shop, and most a column for each period.

    `cdf` holds all distributions end to end. The search for a draw starts at the `guide`, and its
    demand is the place where it ends, less `zero`.
    """

    def __init__(self, problem_in: Callable[[int], Problem], count: int, cycle_length: int) -> None:
        self._problem_in, shape = problem_in, (count, cycle_length)
        self._is_filled, self._lock = np.zeros(count, bool), threading.Lock()
        self.terms = np.zeros(count, _TERMS)
        width = len(observation_names(cycle_length))
        self.observations = np.zeros((count, width), np.float32)
        self.fixed_costs, self.is_open = np.zeros(shape), np.zeros(shape, bool)
        self.guide = np.zeros((*shape, GUIDE_CELLS), np.uint32)
        self.zero = np.zeros(shape, np.int64)
        self.cdf: Array = np.zeros(0)
        self._used = 0

    def fill(self, shops: ArrayLike) -> None:
        wanted = np.asarray(shops)
        with self._lock:
            if len(missing := wanted[~self._is_filled[wanted]]):
                for shop in tracked(np.unique(missing).tolist(), "building the shops", " shops"):
                    self._fill(shop, shop_of(self._problem_in(shop)))

    def _fill(self, shop: int, model: Shop) -> None:
        self.terms[shop], self.observations[shop] = _terms(model), blank_observation(model)
        self.fixed_costs[shop], self.is_open[shop] = model.fixed_costs[:, 0], model.is_open
        for period, (demand,) in enumerate(model.demand):
            first, self._used = self._used, self._used + len(demand.pmf)
            if self._used > len(self.cdf):
                self.cdf = np.concatenate([self.cdf, np.zeros(self._used)])
            steps = demand.cdf[:-1]
            self.cdf[first : self._used] = np.append(steps, np.inf)
            cells = steps.searchsorted(np.arange(GUIDE_CELLS) / GUIDE_CELLS, "right")
            self.guide[shop, period], self.zero[shop, period] = first + cells, first - demand.low
        self._is_filled[shop] = True
