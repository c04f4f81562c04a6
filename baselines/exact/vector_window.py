"""Choosing the window for states that are vectors, where every unit of width is dear."""

import math

from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.tails import most_demand

from .iteration import Tables, solve_on
from .vector_grid import VectorGrid, check_size, sweep_nanoseconds

_QUICK_SWEEP = 1e8
_DEARER_FOR_A_PROOF = 3
_MOST_GROWTH = 6


def solve_vectors(model: Model, regular_only: bool) -> tuple[Tables, bool]:
    """The tables, and whether the top of their window is known to hold back no order."""
    bounds, kind = model.bounds, model.kind
    _refuse_a_hopeless_size(model)
    cap, high, proven = kind.proven_cap(), model.working_range[1], kind.proven_top()
    usual = sweep_nanoseconds(model, bounds.floor, high, cap)
    if proven is not None and not regular_only and proven <= bounds.top:
        work = sweep_nanoseconds(model, bounds.floor, proven, cap)
        if work < math.inf and work <= max(_DEARER_FOR_A_PROOF * usual, 10 * _QUICK_SWEEP):
            return solve_on(VectorGrid(model, bounds.floor, proven, cap=cap)), True

    low = bounds.floor if usual <= _QUICK_SWEEP else max(_shallow_floor(model), bounds.floor)
    narrower: Tables | None = None
    while True:
        tables = solve_on(VectorGrid(model, low, high, regular_only, cap))
        high_is_safe = high == proven or tables.grid.safe_edges(tables.g, tables.tie)[1]
        if low == bounds.floor and (high_is_safe or high == bounds.top):
            return tables, high_is_safe
        if narrower and narrower.cost - tables.cost <= narrower.error_bound + tables.error_bound:
            # More room has stopped helping, though a state that is never reached may want it.
            tables.is_exact_everywhere = False
            tables.error_bound += abs(narrower.cost - tables.cost)
            return tables, True
        narrower, low = tables, max(low + low // 2 - 2, bounds.floor)
        high = (
            high
            if high_is_safe
            else min(_higher(model, low, high, cap), proven or bounds.top, bounds.top)
        )


def _shallow_floor(model: Model) -> int:
    periods = model.kind.layout.riding + model.longest_closed + 1
    return model.working_range[0] - most_demand(model, periods, 1e-3)


def _higher(model: Model, low: int, high: int, cap: int | None) -> int:
    most_work = max(_MOST_GROWTH * sweep_nanoseconds(model, low, high, cap), _QUICK_SWEEP)
    steps = range(high // 4 + 2, 1, -1)
    fitting = (
        step for step in steps if sweep_nanoseconds(model, low, high + step, cap) <= most_work
    )
    return high + next(fitting, 1)


def _refuse_a_hopeless_size(model: Model) -> None:
    """Finding the working range takes seconds for a long lead time; a bound on it does not."""
    periods = model.problem.lead_time + 1
    variance = max(law.variance for law in model.distinct_demands)
    below_median = periods * model.mean_demand.min() - math.sqrt(periods * variance)
    check_size(model, 0, int(min(max(below_median, 0), model.bounds.top)), model.kind.proven_cap())
