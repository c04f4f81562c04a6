"""Solving on as narrow a window of inventory as holds the optimum."""

import math
import warnings

import numpy as np

from cyclic_inv_env.errors import BoundsWarning, TooLargeError
from cyclic_inv_env.model.resolved import Model

from . import vector_grid
from .grid import Grid
from .iteration import Tables, solve_on
from .line_grid import LineGrid


def make_grid(model: Model, low: int, high: int, regular_only: bool) -> Grid:
    engine = LineGrid if model.kind.layout.is_line else vector_grid.VectorGrid
    return engine(model, low, high, regular_only)


def solve_in_window(model: Model, regular_only: bool) -> Tables:
    """Tables that are optimal within the environment's bounds, from as few states as will do."""
    problem, bounds = model.problem, model.bounds
    low, high = _first_window(model, regular_only)
    while True:
        tables = solve_on(make_grid(model, low, high, regular_only))
        low_is_safe, high_is_safe = tables.grid.safe_edges(tables.g, tables.tie)
        wider_low = low if low_is_safe else bounds.floor
        wider_high = high if high_is_safe else min(_higher(model, high), bounds.top)
        if (wider_low, wider_high) == (low, high):
            break
        low, high = wider_low, wider_high

    reachable = problem.initial_inventory - (problem.horizon or np.inf) * model.largest_demand
    low_is_safe |= bounds.lowest == bounds.floor or low <= reachable
    high_is_safe |= problem.max_inventory is not None
    if not (regular_only or (low_is_safe and high_is_safe)):
        wider_low = low if low_is_safe else 2 * low - 2
        _warn_if_wider_is_better(tables, wider_low, high if high_is_safe else _higher(model, high))
    return tables


def _first_window(model: Model, regular_only: bool) -> tuple[int, int]:
    if not model.kind.layout.is_line:
        _refuse_a_hopeless_size(model)
    low, high = model.working_range
    may_start_high = model.kind.deep_backlog_always_orders() and not regular_only
    return low if may_start_high else model.bounds.floor, high


def _higher(model: Model, high: int) -> int:
    return high + 2 + (high if model.kind.layout.is_line else high // 4)


def _refuse_a_hopeless_size(model: Model) -> None:
    """Finding the working range takes seconds for a long lead time; a bound on it does not."""
    periods = model.problem.lead_time + 1
    variance = max(law.variance for law in model.distinct_demands)
    below_median = periods * model.mean_demand.min() - math.sqrt(periods * variance)
    vector_grid.check_size(model, 0, int(min(max(below_median, 0), model.bounds.top)))


def _warn_if_wider_is_better(tables: Tables, low: int, high: int) -> None:
    model = tables.grid.model
    try:
        wider = solve_on(make_grid(model, low, high, False))
    except TooLargeError:
        message = (
            "the problem is too large to check that the default bounds leave the optimum alone"
        )
    else:
        if tables.cost - wider.cost <= tables.error_bound + wider.error_bound:
            return
        message = (
            f"the default inventory bounds change the optimum: it is {tables.cost:.9g} within "
            f"them and {wider.cost:.9g} with more room. A larger max_inventory lifts the top"
        )
    warnings.warn(message, BoundsWarning, stacklevel=7)
