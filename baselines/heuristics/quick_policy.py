"""A good policy in a fraction of a second, for lists of many items."""

import math
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import kind_of

from ..exact.vector_window import proven_sweep_nanoseconds
from ..policy import Policy
from ..scoring.evaluation import evaluate_quietly
from ..solving import solve
from .evolution import demand_spread
from .playing import tuning_draws
from .projected_rule import ProjectedSSPolicy, quick_projected_ss
from .trial import Trial

_QUICK_SWEEP = 1e7
_FILL_RATE_BLOCKS, _REFINEMENTS, _WIDEST_SEARCH = 48, 4, 1000
_LEAST_MEAN = 0.01
_CLOSE_ENOUGH, _NARROW = 0.08, 1.15
"""A search ends at this shortfall below 0, or once the cost is known to within this factor."""
_SLOPE, _LONGEST_STEP = 1.25, math.log(4)
"""How fast the shortfall usually falls with the log of the cost, and the longest step in that."""


def quick_policy(problem: Problem) -> Policy:
    """The optimum where that is quick, and otherwise a briefly tuned rule. For one supply."""
    model = kind_of(problem)
    # A pack that lasts for many cycles takes as many more sweeps.
    cycles = max(model.packs.smallest / max(model.mean_demand.sum(), 1e-12), 1)
    if model.has_scalar_state or proven_sweep_nanoseconds(model) * cycles < _QUICK_SWEEP:
        return solve(problem).policy
    return quick_projected_ss(problem)


def _fill_rate(policy: Policy) -> float:
    problem = policy.problem
    if not isinstance(policy, ProjectedSSPolicy):
        return evaluate_quietly(problem, policy).fill_rate
    if problem.discount < 1:
        problem = problem.replace(discount=1.0)
    # On the same demands, a shortage cost higher by 1 adds the number of lost sales.
    draws = tuning_draws(kind_of(problem))
    cheap, dear = (
        Trial(kind_of(one), policy.reading, draws)
        .costs(policy.general_table(), 0, _FILL_RATE_BLOCKS)
        .mean()
        for one in (problem, problem.replace(shortage_cost=problem.shortage_cost + 1))
    )
    return float(1 - (dear - cheap) / policy.model.mean_demand.mean())


def _textbook_shortage_cost(problem: Problem, fill_rate: float) -> float:
    """A first guess: the cost at which an (s, Q) rule has this fill rate, for normal demand."""
    from scipy.special import ndtr  # it is slow to import

    model = kind_of(problem)
    rate, mean = model.holding_rate, model.mean_demand.mean()
    periods = time_between_orders(problem, mean)
    at_risk = problem.lead_time + (1 + periods) / 2
    spread = max(demand_spread(model), mean / 100) * math.sqrt(at_risk)
    safety_factors = np.linspace(4, -4, 161)
    density = np.exp(-(safety_factors**2) / 2) / math.sqrt(2 * math.pi)
    shortages = spread * (density - safety_factors * ndtr(-safety_factors))
    safety_factor = np.interp((1 - fill_rate) * periods * mean, shortages, safety_factors)
    return float(rate * periods / ndtr(-safety_factor))


class _Attempt(NamedTuple):
    policy: Policy
    margin: float
    """The shortage cost, less the unit cost that a lost sale saves."""
    shortfall: float
    """The log of the unmet demand over what is allowed."""


def policy_for_fill_rate(problem: Problem, fill_rate: float) -> Policy:
    """`quick_policy` at roughly the lowest shortage cost at which it reaches this fill rate."""
    model = kind_of(problem)
    if not model.holding_rate:
        raise ValueError("--fill-rate needs a holding or waste cost to weigh shortages against")
    if (model.capacity or math.inf) < fill_rate * model.mean_demand.mean():
        raise _out_of_reach(problem, fill_rate)
    saved = problem.unit_cost if problem.lost_sales else 0

    def attempt(margin: float) -> _Attempt:
        policy = quick_policy(problem.replace(shortage_cost=saved + margin))
        unmet = max(1 - _fill_rate(policy), 1e-9)
        return _Attempt(policy, margin, math.log(unmet / (1 - fill_rate)))

    guess = _textbook_shortage_cost(problem, fill_rate)
    latest = attempt(guess)
    low = high = None
    widenings = refinements = 0
    while not -_CLOSE_ENOUGH < latest.shortfall <= 0:
        if latest.shortfall > 0:
            low = latest
        else:
            high = latest
        if low and high:
            if refinements == _REFINEMENTS or high.margin < _NARROW * low.margin:
                return high.policy
            share = (low.shortfall + _CLOSE_ENOUGH / 2) / (low.shortfall - high.shortfall)
            margin = low.margin * (high.margin / low.margin) ** min(max(share, 0.2), 0.8)
            refinements += 1
        elif guess / _WIDEST_SEARCH < latest.margin < guess * _WIDEST_SEARCH:
            # Orders are whole units, so a small step may change nothing. Each is twice as bold.
            step = (latest.shortfall + _CLOSE_ENOUGH / 2) / _SLOPE * 2**widenings
            margin = latest.margin * math.exp(min(max(step, -_LONGEST_STEP), _LONGEST_STEP))
            widenings += 1
        elif high:
            return high.policy
        else:
            raise _out_of_reach(problem, fill_rate)
        latest = attempt(margin)
    return latest.policy


def _out_of_reach(problem: Problem, fill_rate: float) -> ValueError:
    limits = {"max_inventory": problem.max_inventory, "max_order": problem.max_order}
    way = "".join(
        f", or raise {name} from {one}" for name, one in limits.items() if one is not None
    )
    return ValueError(f"no shortage cost gives a fill rate of {fill_rate:g}; ask for less{way}")


def time_between_orders(problem: Problem, mean: float) -> float:
    """The EOQ formula's time, within what packs, order days and a shelf life allow."""
    model, mean = kind_of(problem), max(mean, _LEAST_MEAN)
    fixed_cost = model.fixed_costs[model.is_open].mean()
    economic = math.sqrt(2 * fixed_cost / (max(model.holding_rate, 1e-12) * mean))
    longest = max(economic, model.packs.smallest / mean, model.longest_closed + 1)
    return float(min(longest, problem.shelf_life or math.inf))
