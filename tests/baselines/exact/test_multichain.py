"""Problems whose states differ in their average cost."""

import gymnasium as gym
import numpy as np
import pytest
from brute_force import optimal_cost
from scipy.optimize import linprog

from cyclic_inv_env import ConvergenceError, Problem
from cyclic_inv_env.baselines import evaluate, simulate, solve
from cyclic_inv_env.baselines.exact import newton
from cyclic_inv_env.baselines.exact.multichain import solve_multichain
from cyclic_inv_env.model.resolved import model_of


def regimes(chain, *pmfs, **more):
    return {"transition": chain, "demand": [{"pmf": pmf} for pmf in pmfs], **more}


ABSORBING = regimes([[0.9, 0.1], [0, 1]], [0, 1], [0, 0, 1])
EVEN = {"pmf": [0.5, 0, 0.5]}
SHOPS = [
    {"demand": EVEN, "case_pack": 6, "order_periods": [1]},
    {"demand": {"pmf": [0] * 15 + [1]}, "case_pack": 12, "order_periods": [1]},
    {"demand": EVEN, "case_pack": 4, "initial_inventory": 1, "initial_period": 2, "unit_cost": 1},
    {"fixed_costs": [10], "regimes": ABSORBING, "case_pack": 2},
    {"fixed_costs": [3, 9], "regimes": {**ABSORBING, "transition": np.eye(2)}, "case_pack": 2},
    {"regimes": {**ABSORBING, "transition": [[0.99, 0.01], [0, 1]]}, "case_pack": 4},
]


@pytest.mark.parametrize("has_policy_iteration", [True, False])
@pytest.mark.parametrize("keywords", SHOPS)
def test_the_optimum_is_that_of_the_multichain_program(keywords, has_policy_iteration, monkeypatch):
    if not has_policy_iteration:
        monkeypatch.setattr(newton, "step_work", lambda grid: np.inf)
    problem = Problem(**{"fixed_costs": [20, 50, 50], **keywords})
    best, bounds = solve(problem), model_of(problem).bounds
    assert best.cost == pytest.approx(optimal_cost(problem, bounds.floor, bounds.top), rel=1e-6)
    assert abs(evaluate(problem, best.policy).cost - best.cost) <= best.error_bound < 1e-5


@pytest.mark.parametrize("seed", range(25))
def test_actions_that_choose_their_class_at_a_high_price(seed):
    rng, count = np.random.default_rng(seed), 12
    # No move leads to a lower block of three states, and leaving a block is dear.
    block = np.arange(count) // 3
    moves = rng.random((2, count, count)) * (rng.random((2, count, count)) < 0.3)
    moves[0] *= block == block[:, None]
    moves[1] *= block >= block[:, None]
    moves += np.eye(count) * (moves.sum(axis=2, keepdims=True) == 0)
    moves /= moves.sum(axis=2, keepdims=True)
    costs = rng.random((2, count)) + np.array([[0], [1000]])
    solved = solve_multichain(
        lambda v: (costs + moves @ v).min(axis=0), np.zeros(count), 1e-11, 10**5
    )
    leaving = (np.eye(count) - moves).reshape(-1, count)
    program = np.block([[leaving, 0 * leaving], [np.tile(np.eye(count), (2, 1)), leaving]])
    right = linprog(
        [-1] * count + [0] * count, program, np.append(0 * costs, costs), bounds=(None, None)
    )
    assert solved.gains == pytest.approx(right.x[:count], abs=1e-6)
    assert solved.error < 1e-3


@pytest.mark.parametrize("chance", [1e-9, 1e-11, 1e-13, 1e-30])
@pytest.mark.slow
def test_classes_that_mix_too_rarely_to_tell_are_refused_by_that_cause(chance):
    with pytest.raises(ConvergenceError, match="very rare"):
        solve(Problem(demand={"pmf": [0.5, chance, 0.5 - chance]}, case_pack=2))


def test_starts_in_other_classes_get_no_gap():
    problem = Problem(demand=EVEN, case_pack=2)
    env = gym.make("CyclicInventory-v0", problem=problem, random_start=True)
    assert simulate(env, solve(problem).policy, episodes=10, periods=30).gap is None


def test_hidden_regimes_with_demand_in_whole_packs():
    chain = [[0.9, 0.1], [0.1, 0.9]]
    in_pairs = regimes(chain, [0.5, 0.5], [0, 0.5, 0.5], hidden=True)
    in_units = regimes(chain, [0.5, 0, 0.5], [0, 0, 0.5, 0, 0.5], hidden=True)
    right = solve(Problem(regimes=in_pairs, fixed_costs=[3], shortage_cost=10, holding_cost=2))
    found = solve(Problem(regimes=in_units, fixed_costs=[3], shortage_cost=5, case_pack=2))
    assert found.cost == pytest.approx(right.cost, abs=found.error_bound + right.error_bound)


def test_a_hidden_regime_that_absorbs():
    hidden = {**ABSORBING, "hidden": True}
    best = solve(Problem(fixed_costs=[10], regimes=hidden, case_pack=2))
    assert best.lower_bound <= 334 / 57 <= best.upper_bound  # the sales give the regime away
