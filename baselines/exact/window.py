"""Solving on a narrow window of inventory, and proving that nothing outside it is better."""

import math
import warnings

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import BoundsWarning, TooLargeError
from cyclic_inv_env.model.bounds import gain_from_filling
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.progress import tracked

from .grid import Grid, check_size
from .iteration import Tables, solve_on
from .line_grid import LineGrid
from .pipeline_grid import PipelineGrid

_EXTENSION_SWEEPS = 4


def make_grid(model: Model, low: int, high: int, regular_only: bool) -> Grid:
    return (PipelineGrid if model.has_pipeline else LineGrid)(model, low, high, regular_only)


def solve_in_window(model: Model, regular_only: bool) -> Tables:
    """Tables that are optimal within the environment's bounds, from as few states as will do."""
    problem, bounds = model.problem, model.bounds
    _refuse_a_hopeless_size(model)
    low, high = model.working_range
    if not _deep_backlog_always_orders(model, regular_only):
        low = bounds.floor
    while True:
        tables = solve_on(make_grid(model, low, high, regular_only))
        low_is_safe, high_is_safe = _edges_are_safe(tables)
        wider_low = low if low_is_safe else bounds.floor
        growth = high // 4 + 2 if model.has_pipeline else high + 2
        wider_high = high if high_is_safe else min(high + growth, bounds.top)
        if (wider_low, wider_high) == (low, high):
            break
        low, high = wider_low, wider_high

    reachable = problem.initial_inventory - (problem.horizon or np.inf) * model.largest_demand
    low_is_safe |= model.largest_demand == 0 or low <= reachable
    high_is_safe |= problem.max_inventory is not None
    if not (regular_only or (low_is_safe and high_is_safe)):
        wider_low = low if low_is_safe else 2 * low - 2
        _warn_if_wider_is_better(tables, wider_low, high if high_is_safe else high + growth)
    return tables


def _refuse_a_hopeless_size(model: Model) -> None:
    """Finding the working range takes seconds for a long lead time; a bound on it does not."""
    if model.has_pipeline:
        periods, variance = (
            model.problem.lead_time + 1,
            max(law.variance for law in model.distinct_demands),
        )
        below_median = periods * model.mean_demand.min() - math.sqrt(periods * variance)
        high = int(min(max(below_median, 0), model.bounds.top))
        check_size(model, math.comb(high + periods - 1, high), math.comb(high + periods, high))


def _deep_backlog_always_orders(model: Model, regular_only: bool) -> bool:
    problem = model.problem
    orders_come_too_late = problem.horizon is not None and problem.lead_time > 0
    is_restricted = regular_only or problem.max_order is not None
    return not (is_restricted or orders_come_too_late) and gain_from_filling(model) > 0


def _edges_are_safe(tables: Tables) -> tuple[bool, bool]:
    """Whether the solution would stand with no floor, and with no top.

    Extend W past both edges as a constant. Above, the constant lies a `dip` below W at the top,
    just enough that G is nowhere lower up there. If then no order beyond the top pays, and every
    state below the window orders, the extension satisfies the Bellman inequality of the unbounded
    problem, so the cost is a lower bound there too. A pipeline has no such extension; there the
    test is that no optimal order reaches the top.
    """
    grid, model = tables.grid, tables.grid.model
    stages = range(model.stage_count)
    if model.has_pipeline:
        room = grid.high - grid.position
        return True, not any(((tables.orders(t) == room) & (room > 0)).any() for t in stages)

    below, above = 0 if model.problem.lost_sales else 1, model.largest_demand + 1
    wide = LineGrid(model, grid.low - below, grid.high + above, is_stored=False)
    edges = np.array([0, below, len(wide.levels) - above - 1, len(wide.levels) - above])
    least = np.empty((len(edges), model.stage_count, model.regime_count))
    advantage = np.empty(least.shape[1:])  # the most that any state gains by being at the top
    extended = np.zeros((model.regime_count, len(wide.keys)))
    values: Array = extended[:, below:-above]
    if model.problem.horizon is None:
        values = grid.best_values(0, tables.g[0])
    dip, is_settled = np.zeros(model.regime_count), False
    for _ in range(_EXTENSION_SWEEPS):
        assumed = dip
        for stage in tracked(stages[::-1], "checking the solution"):
            extended[:, :below], extended[:, below:-above] = values[:, :below], values
            extended[:, -above:] = values[:, -1:] - dip[:, None]
            least[:, stage] = np.minimum.reduceat(wide.look_ahead(stage, extended), edges, 1).T
            dip = np.maximum(least[2, stage] - least[3, stage], 0)
            values = grid.best_values(stage, tables.g[stage])
            within_reach = values[:, -max(grid.most_order(stage), 1) :]
            advantage[stage] = within_reach.max(axis=1) - values[:, -1]
        is_settled = model.problem.horizon is not None or bool((dip <= assumed + tables.tie).all())
        if is_settled:
            break

    just_below, inside, at_top, beyond = least
    fixed_costs = model.fixed_costs[model.period_of(np.arange(model.stage_count))]
    ordering_pays = (just_below + tables.tie >= np.minimum(inside, at_top) + fixed_costs).all()
    low_is_safe = bool(ordering_pays) and _deep_backlog_always_orders(model, grid.regular_only)
    beyond_pays = (advantage + at_top - beyond > fixed_costs + tables.tie).any()
    return low_is_safe or model.problem.lost_sales, is_settled and not beyond_pays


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
    warnings.warn(message, BoundsWarning, stacklevel=5)
