"""Tracks, counted steps, suites and statistics."""

import json
from pathlib import Path

import numpy as np
import pytest
from problems import MODELS
from scipy.stats import trim_mean

from cyclic_inv_env import HARD_LADDER, LADDER, Problem
from cyclic_inv_env.agents.benchmark import statistics
from cyclic_inv_env.agents.benchmark.entries import entries_for
from cyclic_inv_env.agents.benchmark.jobs import make_jobs
from cyclic_inv_env.agents.benchmark.random_suite import random_suite
from cyclic_inv_env.agents.benchmark.statistics import iqm_with_interval, performance_profile
from cyclic_inv_env.agents.benchmark.worker import run_job
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics
from cyclic_inv_env.envs.ladder import problem_of_id
from cyclic_inv_env.model.resolved import model_of

AGENTS = """
import gymnasium as gym
import numpy as np
from cyclic_inv_env.baselines import simulate, solve

def play(envs, rounds):
    for _ in range(rounds):
        envs.step(np.zeros(envs.num_envs, int))
    return lambda observation: 1

def batched(make_envs, steps, report):
    report(0, lambda observation: 0)
    return play(make_envs(35), -(-steps // 35))

def wide(make_envs):
    return play(make_envs(111), 1)

def greedy(env, steps):
    for _ in range(steps + 2):
        env.unwrapped.step(0)
    return lambda observation: 1

def elsewhere(steps):
    envs = gym.make_vec("CyclicInventoryTiny-v0", 30)
    envs.reset()
    return play(envs, steps)

def peeking(env):
    return solve(env.unwrapped.problem).policy

def planning(problem):
    simulate(problem, lambda observation: 1, episodes=4, periods=100)
    return lambda observation: 2
"""


@pytest.mark.slow
def test_tracks_violations_and_ranks(cli):
    Path("mine.py").write_text(AGENTS)
    names = ["batched", "wide", "greedy", "elsewhere", "peeking", "planning"]
    flags = [part for name in names for part in ("--agent", f"mine:{name}")]
    command = ["benchmark", "--env", LADDER[0], *flags, "--algo", "fit-and-solve", "--steps", 100]
    record = cli(*command, "--seeds", 1, "--json").json
    rows = {row["agent"].removeprefix("mine:"): row for row in record["summary"]}
    assert {name: (row["track"], row["violations"]) for name, row in rows.items()} == {
        "batched": ("model-free", []),
        "wide": ("model-free", ["overran its steps: took 111 of 100"]),
        "greedy": ("model-free", ["overran its steps: took 102 of 100"]),
        "elsewhere": ("model-free", ["overran its steps: took 3,000 of 100"]),
        "peeking": ("model-free", ["called the exact solver or evaluator"]),
        "planning": ("model-given", []),
        "fit-and-solve": ("model-given", []),
    }
    assert (rows["batched"]["steps"], rows["fit-and-solve"]["reference"]) == (105, True)
    ranks = {row["agent"]: row["rank"] for row in record["aggregate"] if row["rank"]}
    assert ranks == {"mine:batched": 1, "mine:planning": 1}
    assert "not ranked: called" in Path("results/results.md").read_text()
    assert Path("results/profiles.png").exists()

    for file in Path("results/runs").iterdir():  # as they were stored before there were tracks
        run = json.loads(file.read_text())
        file.write_text(json.dumps({key: run[key] for key in run.keys() - {"track", "violations"}}))
    again = cli(*command, "--seeds", 1, "--json").json
    assert again["resumed"] == 7
    assert [row["track"] for row in again["summary"][1:]] == [rows[name]["track"] for name in names]


def run_here(agent, problem, steps, function=None, seed=0):
    return run_job(
        make_jobs({"one": problem}, entries_for([(None, agent)], {}), [seed], steps)[0], function
    )


@pytest.mark.parametrize("form", ["gymnasium", "sb3"])
def test_make_envs_is_seeded_and_each_call_has_demands_of_its_own(form):
    seen = []

    def agent(make_envs):
        for envs in (make_envs(8, form), make_envs(8, form)):
            envs.reset()
            seen.append(envs.step(np.zeros(8, int))[0].tolist())
        return lambda observation: 15

    for _ in range(2):
        run_here("q-learning", Problem(), 16, agent)
    assert seen[:2] == seen[2:]
    assert seen[0] != seen[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("agent", "steps", "gap"),
    [("mlp-ppo", 10_000, 0.06), ("mlp-dqn", 3_000, 0.06), ("q-learning", 20_000, 0.001)],
)
def test_the_standard_agents_learn_the_tiny_problem_within_their_steps(agent, steps, gap):
    result = run_here(agent, problem_of_id(LADDER[0]), steps)
    assert (result["gap"] < gap, result["track"]) == (True, "model-free")
    assert 0.9 * steps < result["steps"] <= steps


@pytest.mark.parametrize(
    "name", ["express", "shelf life", "regimes, lead time, discount", "horizon"]
)
def test_the_standard_agents_take_every_kind(name):
    problem = Problem(**MODELS[name])
    for agent in ("mlp-ppo", "mlp-dqn", "q-learning"):
        assert run_here(agent, problem, 64)["gap"] > 0
    assert run_here("fit-and-solve", problem, 50_000)["gap"] < 0.002


def test_q_learning_keeps_what_it_has_learned():
    assert run_here("q-learning", problem_of_id(LADDER[0]), 100_000)["gap"] < 0.001


def test_q_learning_does_not_get_stuck_in_a_deep_backlog():
    # A table that never orders there loses about 9,000%.
    assert run_here("q-learning", problem_of_id("CyclicInventoryRegimes-v0"), 100_000)["gap"] < 5


def test_the_interquartile_mean_and_its_interval():
    assert iqm_with_interval([np.array([0.0, 1, 2, 3]), np.array([4.0, 5, 6, 100])])[0] == 3.5
    # Seeds are redrawn within a problem, so problems that differ add no uncertainty.
    assert iqm_with_interval([np.full(5, 1.0), np.full(5, 9.0)]) == (5, 5, 5)
    rng = np.random.default_rng(0)
    intervals = [iqm_with_interval(list(rng.normal(size=(3, 12))))[1:] for _ in range(100)]
    assert 85 <= sum(low < 0 < high for low, high in intervals) <= 99


@pytest.mark.parametrize(("problems", "seeds"), [(1, 2), (1, 3), (1, 5), (8, 3), (8, 5)])
@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_the_interval_covers_with_few_seeds(monkeypatch, problems, seeds, kind):
    monkeypatch.setattr(statistics, "_RESAMPLES", 200)
    draw, scales = getattr(np.random.default_rng(0), kind), 2.0 ** np.arange(problems)[:, None]
    truth = trim_mean((scales * draw(5, 1, (problems, 50_000))).ravel(), 0.25)
    samples = [list(scales * draw(5, 1, (problems, seeds))) for _ in range(200)]
    intervals = [iqm_with_interval(sample)[1:] for sample in samples]
    assert np.mean([low <= truth <= high for low, high in intervals]) >= 0.92


@pytest.mark.parametrize("seeds", [1, 2])
def test_one_seed_is_shown_without_an_interval(cli, seeds):
    flags = ["--env", LADDER[0], "--algo", "q-learning", "--steps", 100, "--seeds", seeds]
    printed = cli("benchmark", *flags).out
    assert ("needs more seeds" in printed, "% to " in printed) == (seeds == 1, seeds > 1)


@pytest.mark.ecosystem
def test_the_statistics_agree_with_rliable():
    from rliable import library, metrics

    gaps, thresholds = np.random.default_rng(0).lognormal(size=(10, 8)), np.array([0.5, 1, 2])
    point, interval = library.get_interval_estimates(
        {"a": gaps}, lambda scores: np.array([metrics.aggregate_iqm(scores)]), reps=5_000
    )
    iqm, *ends = iqm_with_interval(list(gaps.T))
    assert iqm == pytest.approx(point["a"][0])
    assert ends[0] < interval["a"].min() and interval["a"].max() < ends[1]
    assert np.ptp(ends) == pytest.approx(1.22 * np.ptp(interval["a"]), rel=0.1)  # t with 10 seeds
    above = library.create_performance_profile({"a": gaps}, thresholds, reps=10)[0]["a"]
    assert performance_profile(list(gaps.T), thresholds) == pytest.approx(1 - above)


def test_the_random_suite_follows_its_seed_and_has_every_kind():
    suite = random_suite(1)
    assert suite == random_suite(1)
    assert not any(one in random_suite(2).values() for one in suite.values())
    kinds = {type(model_of(problem)).__name__ for problem in suite.values()}
    assert len(suite) >= 10
    assert kinds == {"Backlog", "LostSales", "Perishable"}
    assert any(problem.express for problem in suite.values())
    assert all(solve(problem).cost > 0 for problem in suite.values())


@pytest.mark.slow
@pytest.mark.parametrize("env_id", HARD_LADDER)
def test_on_the_hard_ladder_only_a_tailored_rule_comes_close(env_id):
    scored, left_out = compare_heuristics(problem_of_id(env_id))
    assert not left_out
    tailored, *generic = sorted(one.result.gap for one in scored)
    assert tailored < 0.006 and min(generic) >= 0.03
