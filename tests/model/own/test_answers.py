"""A user's own dynamics get the right optimum, gap and play."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from own_dynamics import EXAMPLES, Licence, Strikes, optimal_cost
from problems import FEW, TWO_REGIMES

from cyclic_inv_env import Problem, wrappers
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics
from cyclic_inv_env.baselines.offline import collect
from cyclic_inv_env.model.own import model as own

# Strikes really ends at a backlog of 3, where it pays for each customer that it turns away.
pytestmark = pytest.mark.filterwarnings("ignore:.* with net at -3")

ID = "CyclicInventory-v0"
CYCLES = {
    "average": {"demand": FEW},
    "discounted": {"demand": FEW, "discount": 0.9, "unit_cost": 1, "initial_inventory": -2},
    "horizon": {"demand": FEW, "horizon": 5, "unit_cost": 2, "discount": 0.9, "initial_period": 1},
    "packs, closed days": {"demand": FEW, "case_pack": 2, "order_periods": [1]},
    "regimes, capacity": {
        "regimes": {**TWO_REGIMES, "demand": [FEW, {"pmf": [0, 0.5, 0, 0, 0.5]}]},
        "max_order": 2,
    },
}


@pytest.fixture(params=CYCLES)
def problem(request):
    return Problem(dynamics=Strikes(), fixed_costs=[1, 3], **CYCLES[request.param])


@pytest.mark.parametrize(
    ("name", "optimum", "rule"),
    [
        ("random_yield", 7.863910, 8.703945),
        ("spoilage", 9.061685, 9.574278),
        ("trucks", 10.871807, 11.737734),
    ],
)
def test_the_examples_have_their_independently_computed_costs(name, optimum, rule):
    problem = EXAMPLES[name]["problem"]
    assert b.solve(problem).cost == pytest.approx(optimum, abs=1e-6)
    assert b.evaluate(problem, b.SSPolicy(problem, 3, 10)).cost == pytest.approx(rule, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slopes", "optimum", "rule"), [((0, 0), 20.556334, 20.6054), ((0.4, 0.8), 17.478435, 17.6032)]
)
def test_the_platelets(slopes, optimum, rule):
    example = EXAMPLES["platelets"]
    problem = example["problem"].replace(dynamics=example["Platelets"](slopes))
    assert b.solve(problem).cost == pytest.approx(optimum, abs=1e-6)
    assert b.evaluate(problem, b.best_periodic_ss(problem)).cost < rule * 1.001


def test_small_platelets_agree_with_brute_force():
    problem = Problem(
        dynamics=EXAMPLES["platelets"]["Platelets"]((0.4, 0.8), 3), fixed_costs=[9], demand=FEW
    )
    assert b.solve(problem).cost == pytest.approx(optimal_cost(problem), abs=1e-6)


def test_every_engine_agrees_with_brute_force(problem):
    best, rule = b.solve(problem), b.SSPolicy(problem, 1, 4)
    assert best.cost == pytest.approx(optimal_cost(problem), abs=1e-6)
    assert b.evaluate(problem, best.policy).cost == pytest.approx(best.cost, abs=1e-6)
    exact, played = b.evaluate(problem, rule), b.simulate(problem, rule, confidence=0.9999)
    assert {"holding", "shortage", "revenue", "turned_away"} < exact.components.keys()
    assert played.low < exact.cost < played.high and played.gap_low < exact.gap < played.gap_high
    assert b.diagnose(problem, rule).gap == pytest.approx(exact.gap)


def test_the_export_satisfies_the_bellman_equation(problem):
    best, mdp = b.solve(problem), b.to_mdp(problem)
    values, live = np.zeros(len(mdp.states)), ~mdp.terminal
    values[live] = best.value(mdp.states[live])
    q = problem.discount * np.column_stack([one @ values for one in mdp.transitions]) - mdp.rewards
    gain = best.cost if problem.discount == 1 else 0
    assert q[live] - gain == pytest.approx(best.q_values(mdp.states[live]), abs=1e-6)
    start = mdp.states[mdp.initial_state]
    assert b.explain(problem, start).optimal_order == best.policy(start)


@pytest.mark.parametrize("quick_transitions", [0, 10**9])
def test_one_copy_matches_the_single_environment(problem, quick_transitions, monkeypatch):
    """With 0, the vector environment starts in plain Python and changes to tables on the way."""
    monkeypatch.setattr(own, "_QUICK_CALLS", quick_transitions)
    single, batch = gym.make(ID, problem=problem), gym.make_vec(ID, 1, problem=problem)
    mask = single.reset(seed=3)[1]["action_mask"]
    batch.reset(seed=3)
    for action in np.random.default_rng(0).integers(0, len(mask), problem.horizon or 400):
        *outcome, info = single.step(action)
        *outcomes, infos = batch.step(np.array([action]))
        np.testing.assert_equal(outcome, [values[0] for values in outcomes])
        listed = {key: infos[key][0] for key in infos if key[0] != "_"}
        np.testing.assert_equal({key: info.get(key, 0) for key in listed}, listed)
        assert -outcome[1] == pytest.approx(sum(info[key] for key in info if "_cost" in key))
        assert info["order_changed"] != mask[action]
        mask = info["action_mask"]


def test_the_observation_has_the_period_after_the_first_entry():
    regimes = CYCLES["regimes, capacity"]["regimes"]
    env = gym.make(ID, dynamics=Strikes(), regimes=regimes, horizon=9)
    assert env.observation_space.low.tolist() == [-3, 0, 0, 0, 0, 0]
    assert env.observation_space.high.tolist() == [6, 2, 1, 1, 3, 9]
    check_env(env.unwrapped, skip_render_check=True)


def test_the_wrappers_go_by_the_position(problem):
    env = wrappers.OrderUpToAction(gym.make(ID, problem=problem))
    right = b.evaluate(
        problem,
        lambda seen: min(
            max(3 - seen[0] - seen[3 + bool(problem.regimes)], 0), env.unwrapped.action_space.n - 1
        ),
    ).cost
    for wrapper in (
        wrappers.ScaledObservation,
        wrappers.OneHotObservation,
        wrappers.TabularObservation,
    ):
        assert b.evaluate(wrapper(env), lambda _: 3).cost == pytest.approx(right)
    frames = gym.wrappers.TransformObservation(env, lambda seen: seen * 2, None)
    assert b.evaluate(frames, lambda _: 3).cost == pytest.approx(right)
    mask = env.reset(seed=0, options={"inventory": 5, "period": 1})[1]["action_mask"]
    assert np.flatnonzero(mask[:-1]).tolist() == ([] if problem.case_pack > 1 else [6])


def test_logs_explore_only_possible_orders_and_have_an_exact_value(problem):
    data = collect(problem, "optimal", episodes=4000, periods=4, discount=1, epsilon=0.5)
    returns, on_strike = (
        data.rewards.sum(axis=1),
        data.observations[:, :-1, 2 + bool(problem.regimes)],
    )
    assert (data.propensities[on_strike == 1] == 1).all()
    error = returns.std() / len(returns) ** 0.5
    assert returns.mean() == pytest.approx(data.value("optimal", epsilon=0.5), abs=4 * error)


@pytest.mark.filterwarnings("error", "ignore:.* with net at -3")
def test_the_searched_rules_are_tuned():
    problem = Problem(dynamics=Strikes(), fixed_costs=[1, 3], demand=FEW)
    scored, left_out = compare_heuristics(problem)
    costs = {one.name: one.result.cost for one in scored}
    pairs = [b.SSPolicy(problem, s, S) for S in range(9) for s in range(-1, S)]
    assert not left_out
    assert costs["single (s, S)"] == pytest.approx(
        min(b.evaluate(problem, one).cost for one in pairs)
    )
    assert costs["periodic (s, S)"] <= costs["single (s, S)"] <= costs["base stock"]


def test_a_choice_between_classes_that_lasts_for_ever():
    problem = Problem(dynamics=Licence(), fixed_costs=[1, 3], demand=FEW)
    best, never = b.solve(problem), b.BaseStockPolicy(problem, 2)
    assert best.cost == pytest.approx(optimal_cost(problem), abs=1e-6)
    assert b.evaluate(problem, best.policy).gap == 0
    played = b.simulate(problem, never, confidence=0.9999)
    assert played.gap_low < b.evaluate(problem, never).gap < played.gap_high
