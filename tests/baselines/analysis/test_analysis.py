import copy

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.figure import Figure
from problems import LIGHT, MODELS
from quantecon.markov import DiscreteDP

from cyclic_inv_env import Problem, TooLargeError, wrappers
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines import plots

ID = "CyclicInventory-v0"


@pytest.mark.parametrize(
    "name",
    [
        "discounted",
        "horizon",
        "regimes, lead time, discount",
        "pipeline, everything",
        "express, pipeline",
        "shelf life, everything",
    ],
)
def test_quantecon_solves_the_export_to_our_optimum(name):
    mdp = b.to_mdp(Problem(**MODELS[name]))
    values = DiscreteDP(**mdp.quantecon()).solve("policy_iteration").v
    assert mdp.startup_cost - values[mdp.initial_state] == pytest.approx(b.solve(mdp.problem).cost)


def test_course_code_runs_on_the_toy_text_table():
    problem = gym.make("CyclicInventoryTiny-v0", discount=0.8).unwrapped.problem
    env = b.to_mdp(problem).toy_text_env()
    values = np.zeros(env.observation_space.n)
    for _ in range(150):
        values = [
            max(
                sum(p * (r + 0.8 * values[to] * (not done)) for p, to, r, done in moves)
                for moves in by_action.values()
            )
            for by_action in env.unwrapped.P.values()
        ]
    assert -values[env.reset(seed=0)[0]] == pytest.approx(b.solve(problem).cost)
    assert env.step(2)[0] in {to for _, to, _, _ in env.P[0][2]}


def test_too_large_an_export_is_refused_with_its_size():
    with pytest.raises(TooLargeError, match=r"[\d,]+ states and [\d,]+ actions"):
        b.to_mdp(Problem(demand={"poisson": 500}))


@pytest.mark.parametrize("name", MODELS)
def test_the_parts_of_a_diagnosis_sum_to_the_gap(name):
    problem = Problem(**MODELS[name])
    rule = b.SSPolicy(problem, 2, 6)
    diagnosis = b.diagnose(problem, rule)
    assert diagnosis.gap == pytest.approx(b.evaluate(problem, rule).gap, abs=1e-7)
    assert (np.diff(diagnosis.cost_part) <= 0).all()
    assert (diagnosis.order == rule(diagnosis.observations)).mean() > 0.5


@pytest.mark.parametrize("name", ["average", "lead time", "pipeline"])
def test_mean_regret_estimates_the_gap_with_less_noise_than_rewards(name):
    env = b.VectorRegretInfo(gym.make_vec(ID, 200, **MODELS[name]))
    problem = env.unwrapped.problem
    rule, observations, steps = b.best_ss(problem), env.reset(seed=0)[0], []
    for _ in range(330):
        observations, rewards, *_, info = env.step(rule(observations))
        steps.append([info["regret"], -rewards])
    regrets, costs = np.mean(steps[30:], axis=0)
    exact = b.evaluate(env, rule).cost - b.solve(problem).cost
    assert abs(regrets.mean() - exact) < 4 * regrets.std() / 200**0.5
    assert regrets.std() < costs.std() / 2


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_single_and_vector_regret_agree_through_wrappers_and_resets(mode):
    keywords = {"demand": {"mean": 3, "cv": 0}, "horizon": 3}
    single = b.RegretInfo(wrappers.OrderUpToAction(gym.make(ID, **keywords)))
    batch = b.VectorRegretInfo(gym.make_vec(ID, 1, autoreset_mode=mode, **keywords))
    best, observation = b.solve(single.unwrapped.problem), single.reset(seed=0)[0]
    batch.reset(seed=0)
    for level in (4, 9, 0, 12, 2, 7):
        q_values, optimal = best.q_values(observation), best.policy(observation)
        observation, _, terminated, _, info = copy.deepcopy(single).step(level)
        single.step(level)
        infos = batch.step(np.array([info["order"]]))[4]
        assert info["regret"] == pytest.approx(q_values[info["order"]] - q_values.min())
        assert info["optimal_action"] == optimal == infos["optimal_action"][0]
        assert info["cumulative_regret"] == pytest.approx(infos["cumulative_regret"][0])
        if terminated:
            observation = single.reset()[0]
            if mode == "NextStep":
                assert not batch.step(np.array([5]))[4]["_regret"][0]


def test_explaining_a_decision_by_hand():
    problem = Problem(fixed_costs=[3], shortage_cost=9, demand={"pmf": [0.5, 0.5]}, horizon=2)
    explanation = b.explain(problem, [0, 0, 2], orders=[0, 1, 2])
    # In the last period, stocks of -1, 0, 1 and 2 cost 3.5, 3.5, 0.5 and 1.5.
    assert explanation.options == [(0, 4.5, 3.5, 8, 2.5), (1, 3.5, 2, 5.5, 0), (2, 4.5, 1, 5.5, 0)]
    assert explanation.optimal_order == 1
    assert "best" in str(b.explain(Problem(), [20, 0]))


def test_backtest_by_hand():
    problem = Problem(**LIGHT, lost_sales=True)
    played = b.backtest(problem, b.SSPolicy(problem, 0, 4), [1, 5, 2], first_period=2)
    assert played.costs.tolist() == [9 + 3, 2 * 7, 9 + 2]
    assert played.fill_rate == 6 / 8


@pytest.mark.parametrize(
    "name", ["average", "horizon", "regimes", "pipeline", "express", "shelf life"]
)
def test_plots_draw_on_the_given_axes_and_label_them(name):
    problem = Problem(**MODELS[name])
    best, rule = b.solve(problem), b.SSPolicy(problem, 2, 6)
    drawings = [
        lambda ax: plots.plot_policy(best, ax),
        lambda ax: plots.plot_values(best, ax),
        lambda ax: plots.plot_distribution(b.evaluate(problem, rule), ax),
        lambda ax: plots.plot_agent(problem, rule, ax),
        lambda ax: plots.plot_regret_map(problem, rule, ax),
        lambda ax: plots.plot_cumulative_regret([1, 0, 2], ax),
    ]
    if name in ("average", "horizon", "regimes"):
        drawings.append(lambda ax: plots.plot_g(best, 0, ax))
    if name != "regimes":
        drawings.append(
            lambda ax: plots.plot_trajectory(problem, b.backtest(problem, rule, [2, 9, 1]), ax)
        )
    for draw in drawings:
        ax = Figure().subplots()
        assert draw(ax) is ax
        assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()


def test_the_policy_plot_shows_the_order_areas():
    ax = plots.plot_policy(b.solve(Problem()), Figure().subplots())
    spans = [path.get_extents().intervalx.tolist() for path in ax.collections[0].get_paths()]
    assert [spans[0][1], *spans[1:]] == [16.5, [20.5, 31.5], [35.5, 44.5]]
