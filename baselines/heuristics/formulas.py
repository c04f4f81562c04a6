"""Heuristics whose parameters come from a formula, with no search."""

import math
from collections.abc import Iterator

import numpy as np

from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, kind_of, mdp_of
from cyclic_inv_env.progress import tracked

from .rules import SSPolicy


def newsvendor_level(model: Shop, period: int, regime: int) -> int:
    """The position that is best until the next order can arrive."""
    problem = model.problem
    distribution = model.demand_over(problem.lead_time + 1 + int(model.closed_after[period]))[
        period
    ][regime]
    level = distribution.quantile(model.critical_ratio)
    return max(min(level, model.bounds.top), model.bounds.floor)


def _contexts(model: Shop) -> Iterator[tuple[tuple[int, ...], float]]:
    return tracked(list(np.ndenumerate(model.fixed_costs)), "setting levels")


def myopic(problem: Problem) -> SSPolicy:
    """Minimise the fixed cost plus the holding and shortage cost of the arrival period alone.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the regimes are hidden, or the dynamics are your own.
    """
    mdp_of(problem, "myopic")
    model = kind_of(problem, "myopic")
    reorder_points, levels = np.zeros((2, *model.fixed_costs.shape), np.int64)
    for (period, regime), fixed_cost in _contexts(model):
        distribution = model.demand_over(problem.lead_time + 1)[period][regime]
        level = levels[period, regime] = newsvendor_level(model, period, regime)
        stock = np.arange(model.working_range[0] - 1, level + 1)
        cost = model.holding_rate * distribution.left_over(stock)
        cost += problem.shortage_cost * distribution.short(stock)
        reorder_points[period, regime] = stock[cost > cost[-1] + fixed_cost].max(initial=stock[0])
    return SSPolicy(problem, reorder_points, levels)


def eoq_ss(problem: Problem) -> SSPolicy:
    """(s, S) from the economic order quantity Q at each period's own fixed cost.

    s is just below the newsvendor level, and S is the larger of that level and s + Q less the
    half period of demand by which a review undershoots s.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the regimes are hidden, or the dynamics are your own.
    """
    mdp_of(problem, "eoq_ss")
    model = kind_of(problem, "eoq_ss")
    means = model.mean_demand.mean(axis=0)
    reorder_points, levels = np.zeros((2, *model.fixed_costs.shape), np.int64)
    for (period, regime), fixed_cost in _contexts(model):
        mean = means[regime]
        quantity = math.sqrt(2 * fixed_cost * mean / max(model.holding_rate, 1e-12))
        point = reorder_points[period, regime] = newsvendor_level(model, period, regime) - 1
        levels[period, regime] = min(point + max(round(quantity - mean / 2), 1), model.bounds.top)
    return SSPolicy(problem, reorder_points, levels)
