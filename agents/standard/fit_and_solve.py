"""A reference line: watch demand, and solve the estimate exactly. It is told everything else."""

from collections.abc import Callable

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Layer, Record
from cyclic_inv_env.baselines.exact.optimum import optimum_if_solvable
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics
from cyclic_inv_env.baselines.policy import Policy, ShopPolicy
from cyclic_inv_env.baselines.solving import solve
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import mdp_of, shop_of
from cyclic_inv_env.model.states import States

_COPIES = 100
_PERIOD, _REGIME = 1, 2


class _Transferred(ShopPolicy):
    """The estimate's policy at work in the true problem, whose bounds may differ."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        super().__init__(problem)
        self._policy = policy

    def orders_in(self, states: States) -> Array:
        codes, theirs = self._policy.orders_in(states), shop_of(self._policy.problem).supply
        most = self.model.bounds.max_order
        regular, express = (
            np.minimum(one(codes), most) for one in (theirs.regular, theirs.express)
        )
        return np.asarray(self.model.supply.combined(regular, express))


def _watch(make_envs: Callable[..., Layer], steps: int, has_regimes: bool) -> Array:
    """Rows of period, regime, demand and next regime. Demand does not depend on the orders."""
    copies = max(min(_COPIES, steps // 100), 1)
    envs = make_envs(copies, random_start=True, mask_in_info=False)
    before, rows = envs.reset()[0], []
    for _ in range(steps // copies):
        after, _, _, _, info = envs.step(np.zeros(envs.action_space.shape, int))
        regime = next_regime = np.zeros(copies)
        if has_regimes:
            regime, next_regime = before[:, _REGIME], after[:, _REGIME]
        seen = np.column_stack([before[:, _PERIOD], regime, info["demand"], next_regime])
        rows.append(seen[info["_demand"]])
        before = after
    return np.vstack(rows).astype(int)


def estimate(problem: Problem, seen: Array) -> Problem:
    """`problem` with its demand, and its regimes' transitions, replaced by frequencies."""
    period, regime, demand, next_regime = seen.T

    def distribution(where: Array) -> Record:
        counts = np.bincount(demand[where] if where.any() else demand)
        return {"pmf": (counts / counts.sum()).tolist()}

    count = shop_of(problem).regime_count
    distributions = [
        [distribution((period == j) & (regime == r)) for j in range(problem.cycle_length)]
        for r in range(count)
    ]
    if problem.regimes is None:
        return problem.replace(demand=distributions[0])
    moves = np.full((count, count), 1 / count)  # so that a regime never seen still has a row
    np.add.at(moves, (regime, next_regime), 1)
    transition = (moves / moves.sum(axis=1, keepdims=True)).tolist()
    regimes = {**problem.to_dict()["regimes"], "demand": distributions, "transition": transition}
    return problem.replace(regimes=regimes)


def fit_and_solve(problem: Problem, make_envs: Callable[..., Layer], steps: int) -> Policy:
    mdp_of(problem, "fit-and-solve")
    shop_of(problem, "fit-and-solve")
    fitted = estimate(problem, _watch(make_envs, steps, problem.regimes is not None))
    if optimum_if_solvable(shop_of(fitted)) is not None:
        return _Transferred(problem, solve(fitted).policy)
    best = min(compare_heuristics(fitted)[0], key=lambda one: one.result.cost)
    return _Transferred(problem, best.policy)
