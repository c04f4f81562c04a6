"""A policy's gaps on a family as JSON."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cyclic_inv_env.aliases import Layer, Record, Scorable
from cyclic_inv_env.errors import ConvergenceError, NotExactError, TooLargeError
from cyclic_inv_env.family.shops import Family, family_of

from ..exact.attainable import attainable_of
from ..scoring.evaluation import evaluate_quietly
from ..scoring.simulation import estimate_on_own_terms
from ..scoring.views import OneShop, family_under, viewing
from .evaluation import one_for_each, optimal_cost_of, shops_to_score, summarised

_EPISODES_IN_A_SHOP = 8


def scored_on(family: Family) -> Family:
    """The shops whose gaps are reported: unseen ones if there are such, or else its own."""
    return family_of("test") if family.split == "train" else family


def watched_on(family: Family) -> Family:
    """The shops of a learning curve. Settings are chosen by curves, so they are not `test`."""
    return family_of("validation") if family.split == "train" else family


def measure_family(
    family: Family, policy: Scorable, env: Layer = None, use_masking: bool = True
) -> Record:
    """`env` has the policy's wrappers. A shop in which it has no exact cost is simulated."""
    policies, (costs, optima, gaps) = one_for_each(family, policy), np.empty((3, len(family)))
    errors = []
    for shop in shops_to_score(family):
        seen = family[shop] if env is None else OneShop(env, family, shop)
        optimum = optimal_cost_of(family[shop])
        try:
            cost = evaluate_quietly(seen, policies[shop], use_masking).cost
            gap = optimum.gap(cost)
        except (TooLargeError, ConvergenceError, NotExactError):
            estimate = estimate_on_own_terms(
                seen, policies[shop], False, _EPISODES_IN_A_SHOP, use_masking
            )
            cost, gap = estimate.cost, optimum.share(estimate.cost - optimum.cost)
            errors.append(estimate.standard_error)
        costs[shop], optima[shop], gaps[shop] = cost, optimum.cost, gap
    result = summarised(family, costs, optima, gaps)
    return {
        "cost": float(costs.mean()),
        "optimal_cost": float(optima.mean()),
        "standard_error": math.hypot(*errors) / len(family) if errors else None,
        "gap": result.gap,
        "median_gap": result.median_gap,
        "worst_gap": result.worst_gap,
        "gap_by_shift": result.gap_by_shift,
        "gaps": gaps.tolist(),
    }


Score = tuple[str, float, float]
"""How a policy was scored, its cost and its gap."""


def scorer_for(env: Layer) -> Callable[[Layer, Scorable, bool], Score]:
    """A function of the environment, a policy and whether to mask. It suits a family or not."""
    if (family := family_under(env)) is not None:
        return partial(_family_score, watched_on(family))
    with viewing(env) as view:
        attainable_of(view.model)  # what has no optimum fails now
    return _score


def _family_score(family: Family, env: Layer, policy: Scorable, use_masking: bool) -> Score:
    scores = measure_family(family, policy, env, use_masking)
    method = "exact" if scores["standard_error"] is None else "simulated"
    return method, scores["cost"], scores["gap"]


def _score(env: Layer, policy: Scorable, use_masking: bool) -> Score:
    try:
        result = evaluate_quietly(env, policy, use_masking)
    except (NotExactError, TooLargeError, ConvergenceError):
        estimate = estimate_on_own_terms(env, policy, True, _EPISODES_IN_A_SHOP, use_masking)
        return "simulated", estimate.cost, math.nan if estimate.gap is None else estimate.gap
    return "exact", result.cost, result.gap
