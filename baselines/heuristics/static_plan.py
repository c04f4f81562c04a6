"""A plan of order days and levels over the cycle, turned into one (s, S) for each period."""

import math
from itertools import islice

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.family.layout import misfit
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Kind, kind_of

from .rules import SSPolicy

_MOST_ENTRIES, _MOST_SWEEPS, _TOLERANCE = 50_000_000, 100_000, 1e-7


def _cover_costs(model: Kind, period: int, levels: Array, longest: int) -> tuple[Array, Array]:
    """The holding and the shortage cost of each level, by the periods that it must last."""
    problem, lead_time = model.problem, model.problem.lead_time
    totals = list(islice(model.totals.growing(period), lead_time, lead_time + longest))
    holding = problem.holding_cost * np.cumsum([one.left_over(levels) for one in totals], axis=0)
    short = np.array([one.short(levels) for one in totals])
    if not problem.lost_sales:  # a backlog is paid for again in each period
        return holding, problem.shortage_cost * short.cumsum(axis=0)
    lost = short - model.demand_over(lead_time)[period][0].short(levels)
    return holding, (problem.shortage_cost - problem.unit_cost) * lost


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


def _plan(model: Kind, covers: Array, levels: Array) -> tuple[Array, Array]:
    """Each period's s and S. `covers` has the costs by period, length and level."""
    fixed_costs = model.fixed_costs[:, 0]
    arcs = fixed_costs[:, None] + covers.min(axis=2)
    # A closed period's order is made dearer than any other, so that no path uses it.
    arcs[~model.is_open] += arcs.shape[1] * arcs.max()
    g = (covers + _costs_to_go(arcs)[:, :, None]).min(axis=1)
    best = levels[g.argmin(axis=1)]
    pays = (g > (fixed_costs + g.min(axis=1))[:, None]) & (levels < best[:, None])
    return np.where(pays, levels, levels[0] - 1).max(axis=1), best


def static_plan(problem: Problem, shortage_share: float = 1.0) -> SSPolicy:
    """(s, S) for each period, from the cheapest plan that fixes all order days in advance.

    The plan is a shortest path over the periods of the cycle. An arc from period j over n periods
    costs j's fixed cost, plus the least expected holding and shortage cost of one level that
    lasts that long. S is the level of the best arc, and s the highest position from which
    ordering beats every arc that starts without an order. It plans for the average cost.

    Args:
        problem: the shop.
        shortage_share: the share of the shortage cost that S is planned for. A shop that runs low
            orders early, which the plan does not know, so 0.7 does better than 1.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem does not fit a family, or has no holding cost or demand.
    """
    model, shortage_share = (
        kind_of(problem, "static_plan"),
        checks.real("shortage_share", shortage_share),
    )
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
    costs = [_cover_costs(model, period, levels, longest) for period in periods]
    holding, shortage = map(np.array, zip(*costs, strict=True))
    points, _ = _plan(model, holding + shortage, levels)
    _, best = _plan(model, holding + shortage_share * shortage, levels)
    return SSPolicy(problem, np.minimum(points, best - 1), best)
