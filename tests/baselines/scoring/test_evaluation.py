import gymnasium as gym
import numpy as np
import pytest
from problems import LIGHT, MODELS, poisson

from cyclic_inv_env import BoundsWarning, Problem, TooLargeError, wrappers
from cyclic_inv_env.baselines import BaseStockPolicy, SSPolicy, evaluate, simulate, solve, to_mdp
from cyclic_inv_env.baselines.scoring import moves, occupancy

ID = "CyclicInventory-v0"
CONSTANT = {"mean": 15, "cv": 0}


def test_a_periodic_chain_by_hand():
    """Up to 75 every five periods, against a cycle of three: the chain has period 15."""
    problem = Problem(demand=CONSTANT, unit_cost=2)
    result = evaluate(problem, SSPolicy(problem, 0, 75))
    assert result.components == pytest.approx(
        {"fixed": 120 / 15, "unit": 30, "holding": 30, "shortage": 0}
    )
    assert result.order_probability == pytest.approx([0.2] * 3)
    assert result.distribution == pytest.approx([1 / 15] * 15)
    assert result.fill_rate == 1


def test_several_closed_classes_count_by_their_chance_from_the_start():
    """Demand is 2 after one period of 0 or 1. Then odd and even stocks never meet."""
    regimes = {
        "transition": [[0, 1], [0, 1]],
        "demand": [{"pmf": [0.25, 0.75]}, {"pmf": [0, 0, 1]}],
    }
    problem = Problem(fixed_costs=[0], regimes=regimes, initial_inventory=4, max_inventory=9)
    result = evaluate(problem, lambda state: 2 * int(state[2]))
    assert result.cost == pytest.approx(0.25 * 4 + 0.75 * 3)


def test_a_faint_leak_into_a_trap_decides_the_long_run():
    problem = Problem(
        fixed_costs=[0], lost_sales=True, demand={"pmf": [0, 1 - 1e-14, 0, 0, 0, 1e-14]}
    )
    result = evaluate(
        problem.replace(initial_inventory=1), lambda state: 3 - state[0] if state[0] else 0
    )
    assert result.cost == pytest.approx(40)


@pytest.mark.parametrize("name", MODELS)
def test_iteration_and_convolution_agree_with_the_direct_method(name, monkeypatch):
    problem = Problem(**MODELS[name])
    direct = evaluate(problem, SSPolicy(problem, 2, 6))
    monkeypatch.setattr(occupancy, "_QUICK_DIRECT_STATES", 0)
    monkeypatch.setattr(moves, "_DENSE_ENTRIES", 0)
    iterated = evaluate(problem, SSPolicy(problem, 2, 6))
    assert iterated.components == pytest.approx(direct.components, rel=1e-9, abs=1e-12)
    assert iterated.distribution == pytest.approx(direct.distribution, abs=1e-10)


@pytest.mark.parametrize("name", ["average", "lead time", "lost sales"])
def test_fill_rate_and_order_probability_agree_with_a_long_run(name):
    env = gym.make_vec(ID, 500, **MODELS[name])
    rule, observations = SSPolicy(env.problem, 2, 8), env.reset(seed=0)[0]
    infos = []
    for _ in range(630):
        on_hand = observations[:, 0]
        observations, *_, info = env.step(rule(observations))
        on_hand = (
            on_hand + info["order"]
            if name == "lost sales"
            else (info["stock"] + info["demand"]).clip(0)
        )
        infos.append([np.minimum(on_hand, info["demand"]), info["demand"], info["order"] > 0])
    served, demand, ordered = np.array(infos[30:]).transpose(1, 0, 2)
    result = evaluate(env, rule)
    assert result.fill_rate == pytest.approx(served.sum() / demand.sum(), abs=0.004)
    assert result.order_probability == pytest.approx(
        ordered.reshape(-1, 3, 500).mean((0, 2)), abs=0.008
    )


def test_tables_of_actions_and_of_probabilities():
    env = wrappers.TabularObservation(gym.make(ID, **LIGHT, discount=0.9, max_inventory=8))
    mdp = to_mdp(env.unwrapped.problem)
    actions = solve(mdp.problem).policy(mdp.states)
    assert evaluate(env, actions).gap == evaluate(env, actions.__getitem__).gap == 0

    chances = np.random.default_rng(0).dirichlet(np.ones(len(mdp.actions)), len(mdp.states))
    transition = sum(chances[:, [a]] * matrix.toarray() for a, matrix in enumerate(mdp.transitions))
    values = np.linalg.solve(
        np.eye(len(transition)) - 0.9 * transition, (chances * mdp.rewards).sum(1)
    )
    assert evaluate(env, chances).cost == pytest.approx(-values[mdp.initial_state])
    estimate = simulate(env, chances, confidence=0.9999)
    assert estimate.low < -values[mdp.initial_state] < estimate.high
    with pytest.raises(ValueError, match="argmax"):
        evaluate(env, mdp.rewards)


def test_sees_through_our_wrappers():
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(ID))
    env = wrappers.OrderUpToAction(wrappers.ScaledObservation(env), levels=[45])

    def reorder_at_14(scaled):
        return int(round((scaled[0] + 1) / 2 * 185 - 75) > 14)

    assert evaluate(env, reorder_at_14).cost == pytest.approx(35.558012, abs=1e-6)
    assert evaluate(env, solve(Problem()).policy).gap == 0


def test_what_cannot_be_scored_is_refused():
    env, rng = gym.make(ID), np.random.default_rng(0)
    with pytest.raises(ValueError, match="random"):
        evaluate(env, lambda _: rng.integers(2))
    with pytest.raises(ValueError, match="outside the action space"):
        evaluate(env, lambda _: -1)
    with pytest.raises(TypeError, match=r"\.policy"):
        evaluate(env, solve(Problem()))
    with pytest.raises(ValueError, match="cycle of 3"):
        evaluate(Problem(cycle_length=4), solve(Problem()).policy)


def test_a_rule_that_a_default_bound_cuts_is_reported():
    with pytest.warns(BoundsWarning, match="changes this rule's order"):
        evaluate(Problem(), BaseStockPolicy(Problem(), 150))


def test_gap_over_an_optimum_of_zero():
    problem = Problem(fixed_costs=[0], demand=CONSTANT)
    assert [evaluate(problem, BaseStockPolicy(problem, level)).gap for level in (15, 16)] == [
        0,
        np.inf,
    ]


def test_a_problem_too_large_to_solve_can_be_simulated():
    problem = Problem(
        fixed_costs=[0], lost_sales=True, lead_time=12, demand=poisson(5), shortage_cost=4
    )
    with pytest.raises(TooLargeError):
        solve(problem)
    # A constant order does not feel the lead time.
    exact = evaluate(problem.replace(lead_time=1), lambda _: 4).cost
    estimate = simulate(problem, lambda _: 4, episodes=50, periods=600, confidence=0.999)
    assert estimate.low < exact < estimate.high
