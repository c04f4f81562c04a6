"""Using the policy for one level of demand at a level near it."""

import math

import numpy as np

from cyclic_inv_env.baselines.policy import Policy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.resolved import kind_of
from cyclic_inv_env.model.states import States


def scaled_order(policy: Policy, state: States, means: Array) -> int:
    """Stock counts by the demand until the order arrives, and the order by the demand after."""
    model, problem, period = kind_of(policy.problem), policy.problem, int(state.stage[0])
    solved, packs = model.mean_demand[:, 0], model.packs

    def ratio(first: int, count: int) -> float:
        periods, slack = (first + np.arange(count)) % len(means), solved.mean() / 8
        return float((means[periods] + slack).sum() / (solved[periods] + slack).sum())

    stocks = np.rint(state.stocks / ratio(period, max(problem.lead_time, 1))).astype(np.int64)
    stocks = stocks if model.useful_cap is None else np.minimum(stocks, model.useful_cap)
    if not model.is_open[period] or stocks.sum() > model.bounds.top:
        return 0
    units = int(policy.orders_in(state._replace(stocks=stocks))[0])
    covered = np.clip(units // solved.mean(), 1, problem.shelf_life or len(means))
    wanted = units * ratio(period + problem.lead_time, int(covered))
    order = valid_up(packs, max(round(wanted / packs.size), units > 0) * packs.size)
    room = (
        math.inf
        if problem.max_inventory is None
        else problem.max_inventory - model.position(state.stocks)[0]
    )
    return int(valid_down(packs, max(min(order, room, problem.max_order or order), 0)))
