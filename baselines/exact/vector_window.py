"""Choosing the range of states that are vectors, where every unit of width is dear."""

import math

from cyclic_inv_env.model.demand.tails import most_demand
from cyclic_inv_env.model.resolved import Kind, Model, fast_kind

from .engines.vector_grid import VectorGrid, check_size, sweep_nanoseconds
from .engines.window_grid import WindowGrid
from .iteration import Tables, solve_on

_QUICK_SWEEP, _SLOW_SWEEP = 1e8, 1e9
_MOST_GROWTH = 6


def solve_vectors(model: Kind, regular_only: bool) -> Tables[WindowGrid]:
    """Solve on every state of the environment, less those that an argument rules out.

    Where that is past the size limit, the tables are for fewer states and are not `is_proven`.
    """
    bounds, cap = model.bounds, model.useful_cap
    _refuse_a_hopeless_size(model)
    top = _proven_top(model, regular_only)
    low, high = max(_shallow_floor(model), bounds.floor), min(model.working_range[1], top)
    if (work := sweep_nanoseconds(model, bounds.floor, top, cap)) < math.inf:
        # Old stock is soon gone, so the values where good policies stay settle all the others.
        helps = cap is not None and work > _QUICK_SWEEP and not model.problem.horizon
        helps = helps and sweep_nanoseconds(model, low, high, cap) < work / 3
        grid, guess = VectorGrid(model, bounds.floor, top, regular_only, cap), None
        if helps:
            fewer = VectorGrid(model, low, high, regular_only, cap)
            guess = grid.values_from(fewer, solve_on(fewer).g)
        return solve_on(grid, guess)

    narrower: Tables[WindowGrid] | None = None
    while True:
        tables = solve_on(VectorGrid(model, low, high, regular_only, cap))
        # A plateau is no proof: a still wider range may make room for an order that pays.
        if narrower and narrower.cost - tables.cost <= narrower.error_bound + tables.error_bound:
            tables.is_proven = False
            return tables
        narrower, low = tables, max(low + low // 2 - 2, bounds.floor)
        high = min(_higher(model, low, high, cap), top)


def proven_sweep_nanoseconds(model: Kind, regular_only: bool = False) -> float:
    """The work of one sweep over the states that a proven optimum needs."""
    top = _proven_top(model, regular_only)
    return sweep_nanoseconds(model, model.bounds.floor, top, model.useful_cap)


def is_slow_to_solve(model: Model, regular_only: bool = False) -> bool:
    """Whether it can be solved, but only in many seconds."""
    if (kind := fast_kind(model)) is None or kind.has_scalar_state:
        return False
    return _SLOW_SWEEP < proven_sweep_nanoseconds(kind, regular_only) < math.inf


def _proven_top(model: Kind, regular_only: bool) -> int:
    proven = model.fast.proven_top(regular_only)
    return model.bounds.top if proven is None else min(proven, model.bounds.top)


def _shallow_floor(model: Kind) -> int:
    periods = model.layout.in_transit + model.longest_closed + 1
    return model.working_range[0] - most_demand(model, periods, 1e-3)


def _higher(model: Kind, low: int, high: int, cap: int | None) -> int:
    most_work = max(_MOST_GROWTH * sweep_nanoseconds(model, low, high, cap), _QUICK_SWEEP)
    fitting = (
        step
        for step in range(high // 4 + 2, 1, -1)
        if (work := sweep_nanoseconds(model, low, high + step, cap)) < math.inf
        and work <= most_work
    )
    return high + next(fitting, 1)


def _refuse_a_hopeless_size(model: Kind) -> None:
    """Finding the working range takes seconds for a long lead time; a bound on it does not."""
    periods = model.problem.lead_time + 1
    variance = max(distribution.variance for distribution in model.distinct_demands)
    below_median = periods * model.mean_demand.min() - math.sqrt(periods * variance)
    check_size(model, 0, int(min(max(below_median, 0), model.bounds.top)), model.useful_cap)
