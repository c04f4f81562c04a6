"""A short simulation that ranks rules where they cannot be evaluated exactly."""

import math

import numpy as np

from cyclic_inv_env.envs.batch import Batch
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import state_from

from ..policy import Policy

_SHOPS, _LEAST_PERIODS = 600, 100
_SEED = 2**40  # far from any that a reported estimate uses
_MOST_CHANGED = 1e-3


def _weights(model: Model) -> list[float]:
    problem, length = model.problem, model.cycle_length
    if not model.is_average:
        periods = problem.horizon or min(math.ceil(math.log(1e-3, problem.discount)), 2_000)
        return [problem.discount**period for period in range(periods)]
    counted = math.ceil(max(_LEAST_PERIODS, 2 * problem.lead_time) / length) * length
    return [0.0] * (counted // 4 + 3 * problem.lead_time) + [1 / counted] * counted


def trial(model: Model, policy: Policy) -> tuple[float, int]:
    """The cost on demands that are the same for every rule, and the periods that it took.

    The cost is infinite for a rule that leans on a default bound.
    """
    batch, rng, weights = Batch(model, _SHOPS), np.random.default_rng(_SEED), _weights(model)
    batch.place(state_from(model, {}).select(np.zeros(_SHOPS, int)), np.ones(_SHOPS, bool))
    total = changed = 0.0
    for weight in weights:
        costs, details = batch.step(model.supply.capped(policy.orders_in(batch.states())), rng)
        total += weight * costs.sum()
        changed += np.count_nonzero(details["order_changed"])
    leans = model.problem.max_inventory is None and changed > _MOST_CHANGED * _SHOPS * len(weights)
    return math.inf if leans else total / _SHOPS, len(weights)
