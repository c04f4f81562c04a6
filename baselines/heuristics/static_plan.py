"""A plan of order days and levels over the cycle, turned into one (s, S) for each period."""

import math
from itertools import islice

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.family.layout import misfit
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of

from .rules import SSPolicy

_MOST_ENTRIES, _MOST_SWEEPS, _TOLERANCE = 50_000_000, 100_000, 1e-7


def _cover_costs(model: Model, period: int, levels: Array, longest: int) -> Array:
    """The holding and shortage cost of each level, by the number of periods that it must last."""
    problem = model.problem
    costs, so_far = np.empty((longest, len(levels))), np.zeros(len(levels))
    short_before = model.demand_over(problem.lead_time)[period][0].short(levels)
    totals = islice(model.totals.growing(period), problem.lead_time, problem.lead_time + longest)
    for row, total in enumerate(totals):
        so_far += problem.holding_cost * total.left_over(levels)
        if problem.lost_sales:  # a unit is lost once, whereas a backlog is paid for again
            margin = problem.shortage_cost - problem.unit_cost
            costs[row] = so_far + margin * (total.short(levels) - short_before)
        else:
            so_far += problem.shortage_cost * total.short(levels)
            costs[row] = so_far
    return costs


def _costs_to_go(arcs: Array) -> Array:
    """What follows each arc on the cheapest endless path, less the average cost of its periods.

    `arcs[j, n - 1]` is the cost of an order in period j that lasts n periods. This is value
    iteration for a semi-Markov process, after Schweitzer's transformation.
    """
    lengths, values = np.arange(1, arcs.shape[1] + 1), np.zeros(len(arcs))
    ends = (np.arange(len(arcs))[:, None] + lengths) % len(arcs)
    for _ in range(_MOST_SWEEPS):
        rates = ((arcs + values[ends] - values[:, None]) / lengths).min(axis=1)
        if np.ptp(rates) <= _TOLERANCE * np.abs(rates).max():
            return np.asarray(values[ends] - lengths * rates[0])
        values += (rates - rates[0]) / 2
    raise ConvergenceError("the static plan does not settle; use best_periodic_ss")


def static_plan(problem: Problem) -> SSPolicy:
    """(s, S) for each period, from the cheapest plan that fixes all order days in advance.

    The plan is a shortest path over the periods of the cycle. An arc from period j over n periods
    costs j's fixed cost, plus the least expected holding and shortage cost of one level that
    lasts that long. S is the level of the best arc, and s the highest position from which
    ordering beats every arc that starts without an order. It plans for the average cost.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem does not fit a family, or has no holding cost or demand.
    """
    model = model_of(problem)
    if cause := misfit(model, problem.cycle_length):
        raise ValueError(f"static_plan is for the shops of a family, and this is none: {cause}")
    rate = problem.holding_cost * model.mean_demand.mean()
    if rate == 0:
        raise ValueError("static_plan needs a holding cost and some demand")
    longest = problem.cycle_length + math.ceil(2 * math.sqrt(2 * model.dearest_order / rate))
    levels = np.arange(max(model.working_range[0] - 1, model.bounds.floor), model.bounds.top + 1)
    if problem.cycle_length * longest * len(levels) > _MOST_ENTRIES:
        raise TooLargeError("the static plan has too many arcs and levels; use eoq_ss")
    periods = range(problem.cycle_length)
    covers = np.array([_cover_costs(model, period, levels, longest) for period in periods])
    fixed_costs = model.fixed_costs[:, 0]
    arcs = fixed_costs[:, None] + covers.min(axis=2)
    # A closed period's order is made dearer than any other, so that no path uses it.
    arcs[~model.is_open] += longest * arcs.max()
    g = (covers + _costs_to_go(arcs)[:, :, None]).min(axis=1)
    best = levels[g.argmin(axis=1)]
    pays = (g > (fixed_costs + g.min(axis=1))[:, None]) & (levels < best[:, None])
    return SSPolicy(problem, np.where(pays, levels, levels[0] - 1).max(axis=1), best)
