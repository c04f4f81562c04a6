"""A good (s, S) rule at once, by imitating the optimum where it actually goes."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import read_observations

from ..scoring.evaluation import evaluate_quietly
from ..scoring.measuring import Measurement
from ..solving import solve
from .comparison import Scored
from .local_search import first_step
from .rules import SSPolicy
from .searches import PAIR_MOVES, read_off_optimum, ss_search

_GOOD_ENOUGH = 0.001
_MOST_WORK = 200_000


def _closest_pair(position: Array, units: Array, weight: Array) -> tuple[int, int] | None:
    """The threshold that most often agrees on whether to order, and the mean level reached."""
    orders = units > 0
    if weight[orders].sum() <= 1e-6 * weight.sum():
        return None
    level = round(np.average((position + units)[orders], weights=weight[orders]))
    agreement = np.bincount(position - position.min(), np.where(orders, weight, -weight)).cumsum()
    s = position.min() + int(agreement.argmax())
    if agreement.max() < 0:
        s -= 1
    return min(int(s), level - 1), level


def quick_periodic_ss(problem: Problem) -> Scored:
    """A short search, which stops within 0.1% of the optimum. `best_periodic_ss` looks harder."""
    model, best = shop_of(problem), solve(problem).policy
    search, visits = ss_search(problem, _MOST_WORK), evaluate_quietly(problem, best)
    pairs = [candidates[0] for candidates in read_off_optimum(problem)[0]]
    point = tuple(value for pair in pairs for value in pair)

    def is_good_enough() -> bool:
        return search.exact_cost(point) <= visits.cost + _GOOD_ENOUGH * abs(visits.cost)

    if not is_good_enough():
        states = read_observations(model, visits.observations)
        units, period = model.supply.units(best.orders_in(states)), model.period_of(states.stage)
        units = np.maximum(units - model.packs.size // 2, 0)  # the rule rounds up
        for j in np.unique(period):
            seen = (
                one[period == j]
                for one in (model.position(states.stocks), units, visits.distribution)
            )
            pairs[j] = _closest_pair(*seen) or pairs[j]
        point = search.best_of([point, tuple(value for pair in pairs for value in pair)])
    if not is_good_enough():
        moves = [{2 * j + k: 1 for k in move} for j in range(len(pairs)) for move in PAIR_MOVES]
        point = search.descend(point, moves, first_step(model))
    policy = SSPolicy(problem, point[::2], point[1::2])
    result = evaluate_quietly(problem, policy)
    return Scored("periodic (s, S)", policy, Measurement(result.cost, result.gap, None))
