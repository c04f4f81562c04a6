"""A good policy in a fraction of a second, for lists of many items."""

import math
from functools import cache

from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import kind_of

from ..exact.vector_window import proven_sweep_nanoseconds
from ..policy import Policy
from ..scoring.evaluation import evaluate_quietly
from ..solving import solve
from .projected_rule import ProjectedSSPolicy, quick_projected_ss
from .trial import Trial

_QUICK_SWEEP = 1e7
_FILL_RATE_BLOCKS, _REFINEMENTS, _WIDEST_SEARCH = 48, 4, 5
_CLOSE_ENOUGH = 0.08


def quick_policy(problem: Problem) -> Policy:
    """The optimum where that is quick, and otherwise a briefly tuned rule. For one supply."""
    model = kind_of(problem)
    # A pack that lasts for many cycles takes as many more sweeps.
    cycles = max(model.packs.smallest / max(model.mean_demand.sum(), 1e-12), 1)
    if model.has_scalar_state or proven_sweep_nanoseconds(model) * cycles < _QUICK_SWEEP:
        return solve(problem).policy
    return quick_projected_ss(problem)


def _fill_rate(problem: Problem) -> float:
    policy = quick_policy(problem)
    if not isinstance(policy, ProjectedSSPolicy):
        return evaluate_quietly(problem, policy).fill_rate
    # On the same demands, a shortage cost higher by 1 adds the number of lost sales.
    cheap, dear = (
        Trial(kind_of(problem.replace(shortage_cost=cost, discount=1.0)), policy.reading)
        .costs(policy.general_table(), 0, _FILL_RATE_BLOCKS)
        .mean()
        for cost in (problem.shortage_cost, problem.shortage_cost + 1)
    )
    return float(1 - (dear - cheap) / policy.model.mean_demand.mean())


def implied_shortage_cost(problem: Problem, fill_rate: float) -> float:
    """The lowest shortage cost, roughly, at which `quick_policy` reaches this fill rate."""

    @cache
    def shortfall(cost: float) -> float:
        """The log of the unmet demand over what is allowed. It is nearly linear in the cost's."""
        return math.log(
            max(1 - _fill_rate(problem.replace(shortage_cost=cost)), 1e-9) / (1 - fill_rate)
        )

    def is_enough(cost: float) -> bool:
        return shortfall(cost) <= 0

    model = kind_of(problem)
    if not (rate := model.holding_rate):
        raise ValueError("--fill-rate needs a holding or waste cost to weigh shortages against")
    limits = {"max_inventory": problem.max_inventory, "max_order": problem.max_order}
    way = "".join(
        f", or raise {name} from {one}" for name, one in limits.items() if one is not None
    )
    unreachable = ValueError(
        f"no shortage cost gives a fill rate of {fill_rate:g}; ask for less{way}"
    )
    if (model.capacity or math.inf) < fill_rate * model.mean_demand.mean():
        raise unreachable
    # A slow mover is worth stocking only once a shortage outweighs an order's fixed cost.
    per_unit = model.dearest_order / max(model.mean_demand.sum(), 1)
    cost = problem.unit_cost + (rate + per_unit) * math.sqrt(fill_rate / (1 - fill_rate))
    factor = 0.25 if is_enough(cost) else 4.0
    for _ in range(_WIDEST_SEARCH):
        if is_enough(cost * factor) == (factor > 1):
            break
        cost *= factor
    else:
        if factor > 1:
            raise unreachable
        return cost
    low, high = sorted([cost, cost * factor])
    for _ in range(_REFINEMENTS):
        if shortfall(high) > -_CLOSE_ENOUGH:
            break
        share = (shortfall(low) + _CLOSE_ENOUGH / 2) / (shortfall(low) - shortfall(high))
        middle = low * (high / low) ** min(max(share, 0.2), 0.8)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high
