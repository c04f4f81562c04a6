"""For every kind of stock: environment = vector environment = export = solver = evaluator."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from own_dynamics import Shelf, Strikes, WearingMachine
from problems import FEW, TWO_REGIMES, small_action
from problems import MODELS as BUILT_IN

from cyclic_inv_env import CyclicInventoryEnv, CyclicInventoryVectorEnv, Problem, wrappers
from cyclic_inv_env.baselines import SSPolicy, evaluate, simulate, solve, to_mdp
from cyclic_inv_env.model.kinds import Kind
from cyclic_inv_env.model.own.shop import OwnShop
from cyclic_inv_env.model.resolved import model_of

# Strikes really ends at a backlog of 3, where it pays for each customer that it turns away.
pytestmark = pytest.mark.filterwarnings("ignore:.* with net at -3")

ID = "CyclicInventory-v0"
OWN = {"fixed_costs": [1, 3], "demand": FEW}
WITH_SHOCKS = {
    "own, shocks, regimes": {**OWN, "dynamics": Strikes(), "demand": None, "regimes": TWO_REGIMES},
    "own, stock second, horizon": {
        **OWN,
        "dynamics": WearingMachine(),
        "horizon": 6,
        "discount": 0.9,
        "unit_cost": 2,
        "initial_inventory": 1,
    },
}
MODELS = {**BUILT_IN, "own, packs": {**OWN, "dynamics": Shelf(), "case_pack": 2}, **WITH_SHOCKS}
ONLY_DEMAND_IS_DRAWN = [
    name for name in MODELS if "regimes" not in MODELS[name] and name not in WITH_SHOCKS
]


def test_every_kind_is_among_the_models():
    kinds = {type(model_of(Problem(**one))) for one in MODELS.values()}
    built_in = {one for one in Kind.__subclasses__() if "cyclic_inv_env" in one.__module__}
    assert kinds == {*built_in, OwnShop}


@pytest.mark.parametrize("name", MODELS)
def test_gymnasiums_checker_has_no_warning(name):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(ID, **MODELS[name]).unwrapped, skip_render_check=name != "average")


@pytest.mark.parametrize("name", MODELS)
def test_no_actions_leave_the_space_and_masks_tell_changed_orders(name):
    env, rng = CyclicInventoryEnv(**MODELS[name]), np.random.default_rng(0)
    env = wrappers.FlatAction(env)
    most, actions = env.action_space.n - 1, to_mdp(env.unwrapped.problem).actions
    for choose in (lambda: 0, lambda: most, lambda: rng.integers(most + 1)):
        observation, info = env.reset(seed=1, options={"random": True})
        for _ in range(150):
            action, mask = choose(), info["action_mask"]
            observation, reward, terminated, _, info = env.step(action)
            assert observation in env.observation_space
            assert (
                info["order_changed"] == (not mask[action]) or np.max(info["order"]) > actions.max()
            )
            assert -reward == pytest.approx(sum(v for k, v in info.items() if k.endswith("_cost")))
            if terminated:
                observation, info = env.reset()


@pytest.mark.parametrize("name", MODELS)
def test_stepping_the_environment_agrees_with_the_exact_cost(name):
    problem = Problem(**MODELS[name])
    env, policy, orders = CyclicInventoryEnv(problem), solve(problem).policy, {}
    is_average = problem.horizon is None and problem.discount == 1
    weights = (
        [0] * 24 + [1 / 120] * 120
        if is_average
        else problem.discount ** np.arange(problem.horizon or 110)
    )
    totals = []
    for episode in range(20_000 // len(weights)):
        observation, total = env.reset(seed=0 if episode == 0 else None)[0], 0
        for weight in weights:
            key = observation.tobytes()
            if key not in orders:
                orders[key] = policy(observation)
            observation, reward, *_ = env.step(orders[key])
            total -= weight * reward
        totals.append(total)
    assert abs(np.mean(totals) - solve(problem).cost) < 4 * np.std(totals) / len(totals) ** 0.5


@pytest.mark.parametrize("name", MODELS)
def test_one_copy_matches_the_single_environment_from_the_same_seed(name):
    single, batch = gym.make(ID, **MODELS[name]), gym.make_vec(ID, num_envs=1, **MODELS[name])
    assert isinstance(batch, CyclicInventoryVectorEnv)
    options = {"random": True}
    np.testing.assert_equal(
        single.reset(seed=3, options=options)[0], batch.reset(seed=3, options=options)[0][0]
    )
    for action in small_action(single, np.random.default_rng(0), [60]):
        *outcome, info = single.step(action)
        *outcomes, infos = batch.step(np.array([action]))
        np.testing.assert_equal(outcome, [values[0] for values in outcomes])
        np.testing.assert_equal(info, {key: infos[key][0] for key in infos if key[0] != "_"})
        if outcome[2]:
            break


@pytest.mark.parametrize("name", ONLY_DEMAND_IS_DRAWN)
def test_many_copies_match_single_environments_on_the_same_demands(name):
    rng, batch = np.random.default_rng(1), CyclicInventoryVectorEnv(4, **MODELS[name])
    demands = rng.integers(0, 7, (batch.problem.horizon or 40, 4))
    singles = [CyclicInventoryEnv(**MODELS[name]) for _ in range(4)]
    batch.reset(options={"demands": demands})
    for env, column in zip(singles, demands.T, strict=True):
        env.reset(options={"demands": column})
    for actions in small_action(batch, rng, demands.shape):
        expected = [env.step(action)[:4] for env, action in zip(singles, actions, strict=True)]
        np.testing.assert_equal(
            batch.step(actions)[:4], tuple(map(np.array, zip(*expected, strict=True)))
        )


@pytest.mark.parametrize("name", MODELS)
def test_values_and_q_values_satisfy_the_bellman_equation(name):
    problem = Problem(**MODELS[name])
    best, mdp = solve(problem), to_mdp(problem)
    live = ~mdp.terminal
    values = np.zeros(len(mdp.states))
    values[live] = best.value(mdp.states[live])
    ahead = np.column_stack([matrix @ values for matrix in mdp.transitions])
    q_values = best.q_values(mdp.states[live]).reshape(-1, len(mdp.actions))
    surplus = (problem.discount * ahead - mdp.rewards)[live] - q_values
    assert q_values.min(axis=1) == pytest.approx(values[live], abs=1e-6)
    if model_of(problem).is_average:  # what is left over is each state's gain
        assert np.ptp(surplus, axis=1).max() < 1e-6
        assert surplus[mdp.initial_state, 0] == pytest.approx(best.cost, abs=1e-6)
    else:
        assert np.abs(surplus).max() < 1e-6
        assert values[mdp.initial_state] + mdp.startup_cost == pytest.approx(best.cost)


@pytest.mark.parametrize("name", MODELS)
def test_simulation_agrees_for_a_poor_rule(name):
    problem = Problem(**MODELS[name])
    rule = SSPolicy(problem, 2, 6)
    result = evaluate(problem, rule)
    is_average = problem.horizon is None and problem.discount == 1
    estimate = simulate(
        problem, rule, episodes=2000, periods=240 if is_average else None, confidence=0.9999
    )
    assert estimate.low < result.cost < estimate.high
    assert estimate.standard_error < 0.02 * result.cost
    assert result.distribution.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", MODELS)
def test_the_environment_only_makes_moves_that_the_export_has(name):
    env = wrappers.TabularObservation(gym.make(ID, **MODELS[name]))
    mdp, state = to_mdp(env.unwrapped.problem), env.reset(seed=0)[0]
    assert (state, len(mdp.states)) == (mdp.initial_state, env.observation_space.n)
    for action in np.random.default_rng(0).integers(0, len(mdp.actions), 300):
        following, _, terminated, *_ = env.step(mdp.actions[action])
        assert mdp.transitions[action][state, following] > 0
        assert mdp.terminal[following] == terminated
        state = env.reset()[0] if terminated else following


@pytest.mark.parametrize("name", MODELS)
def test_the_evaluator_gives_the_solvers_policy_its_cost(name):
    best = solve(Problem(**MODELS[name]))
    assert abs(evaluate(best.problem, best.policy).cost - best.cost) <= best.error_bound
