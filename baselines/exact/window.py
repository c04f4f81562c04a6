"""Solving on as narrow a window of inventory as holds the optimum."""

import warnings

import numpy as np

from cyclic_inv_env.errors import BoundsWarning, TooLargeError
from cyclic_inv_env.model.resolved import Kind

from .engines.line_grid import LineGrid
from .engines.vector_grid import VectorGrid
from .engines.window_grid import WindowGrid
from .iteration import Tables, solve_on
from .vector_window import solve_vectors


def make_grid(
    model: Kind, low: int, high: int, regular_only: bool, cap: int | None = None
) -> WindowGrid:
    if model.has_scalar_state:
        return LineGrid(model, low, high, regular_only)
    return VectorGrid(model, low, high, regular_only, cap)


def solve_in_window(model: Kind, regular_only: bool) -> Tables[WindowGrid]:
    """Tables that are optimal within the environment's bounds, from as few states as will do.

    Where no argument shows that the default bounds leave the optimum alone, wider ones are tried.
    """
    problem, bounds, has_scalar_state = (
        model.problem,
        model.bounds,
        model.has_scalar_state,
    )
    if has_scalar_state:
        tables, low_is_safe, high_is_safe = _solve_line(model, regular_only)
    else:
        tables = solve_vectors(model, regular_only)
        if regular_only or not tables.is_proven:
            return tables
        low_is_safe, high_is_safe = tables.grid.safe_edges(tables.g, tables.tie)
    low, high = tables.grid.low, tables.grid.high
    reachable = problem.initial_inventory - (problem.horizon or np.inf) * model.largest_demand
    low_is_safe |= bounds.lowest == bounds.floor or low <= reachable
    high_is_safe |= problem.max_inventory is not None
    if not (regular_only or (low_is_safe and high_is_safe)):
        share = 1 if has_scalar_state else 4
        lower, higher = low - 2 + low // share, high + 2 + high // share
        _warn_if_wider_differs(
            tables, low if low_is_safe else lower, high if high_is_safe else higher
        )
    return tables


def _solve_line(model: Kind, regular_only: bool) -> tuple[Tables[WindowGrid], bool, bool]:
    """Widen the working range until both edges are proven safe, or are the bounds."""
    bounds, (low, high) = model.bounds, model.working_range
    if regular_only or not model.fast.is_deep_backlog_ordering:
        low = bounds.floor
    while True:
        tables = solve_on(LineGrid(model, low, high, regular_only))
        low_is_safe, high_is_safe = tables.grid.safe_edges(tables.g, tables.tie)
        wider_low = low if low_is_safe else bounds.floor
        wider_high = high if high_is_safe else min(2 * high + 2, bounds.top)
        if (wider_low, wider_high) == (low, high):
            return tables, low_is_safe, high_is_safe
        low, high = wider_low, wider_high


def _warn_if_wider_differs(tables: Tables[WindowGrid], low: int, high: int) -> None:
    model = tables.grid.model
    try:
        wider = solve_on(make_grid(model, low, high, False))
    except TooLargeError:
        message = (
            "the problem is too large to check that the default bounds leave the optimum alone"
        )
    else:
        # More room can also cost more, since the floor raises an order past `max_order`.
        if abs(tables.cost - wider.cost) <= tables.error_bound + wider.error_bound:
            return
        message = (
            f"the default inventory bounds change the optimum: it is {tables.cost:.9g} within "
            f"them and {wider.cost:.9g} with more room. A larger max_inventory lifts the top"
        )
    warnings.warn(message, BoundsWarning, stacklevel=8)
