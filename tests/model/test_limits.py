"""At the stated limits there is an answer, and past them a `TooLargeError`."""

import tracemalloc
from itertools import islice

import gymnasium as gym
import numpy as np
import pytest
from problems import BY_PERIOD, TWO_REGIMES, poisson
from scipy import stats

from cyclic_inv_env import Problem, TooLargeError, progress
from cyclic_inv_env.agents import train
from cyclic_inv_env.baselines import SSPolicy, evaluate, solve
from cyclic_inv_env.model.resolved import model_of

MEANS = (50, 60, 70, 80, 120, 160, 55)
WEEK = {"cycle_length": 7, "demand": [poisson(mean) for mean in MEANS]}


@pytest.mark.parametrize(
    "keywords", [{"lead_time": 1001}, {"horizon": 100_001}, {"cycle_length": 100_001}]
)
def test_past_a_limit(keywords):
    with pytest.raises(TooLargeError, match="past the limit"):
        Problem(**keywords)


def test_the_longest_lead_time_takes_little_memory():
    tracemalloc.start()
    gym.make("CyclicInventory-v0", **WEEK, lead_time=1000).reset(seed=0)
    with pytest.raises(TooLargeError, match=r"about 10\^") as refusal:
        solve(Problem(**WEEK, lead_time=1000, lost_sales=True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6 and len(str(refusal.value)) < 400


def test_a_long_total_of_poisson_demands_is_poisson():
    total = model_of(Problem(**WEEK)).demand_over(1001)[3][0]
    assert total.pmf == pytest.approx(stats.poisson(143 * sum(MEANS)).pmf(total.values), abs=1e-11)


@pytest.mark.parametrize("keywords", [{"demand": BY_PERIOD}, {"regimes": TWO_REGIMES}])
def test_totals_built_forwards_and_backwards_agree(keywords):
    model = model_of(Problem(**keywords))
    for periods, law in enumerate(islice(model.totals.growing(2), 11), 1):
        assert law.pmf == pytest.approx(model.demand_over(periods)[2][0].pmf, abs=1e-14)


def test_slow_work_shows_progress_in_a_log_too(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    evaluate(Problem(horizon=5), lambda _: 15)
    assert "evaluating" in capsys.readouterr().err


def test_a_network_is_asked_in_blocks_of_stages_with_the_same_result():
    problem = Problem(horizon=1600, demand=poisson(1), max_inventory=8, lost_sales=True)
    run = train(problem, steps=1)
    run.policy.is_network = False
    assert evaluate(problem, run.policy).cost == pytest.approx(run.cost, rel=1e-12)


@pytest.mark.slow
def test_the_longest_horizon():
    problem = Problem(horizon=100_000)
    per_period = evaluate(problem, SSPolicy(problem, 14, 45)).cost / problem.horizon
    assert per_period == pytest.approx(35.558012, rel=1e-4)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs a newer SciPy")
def test_scipys_newer_distributions_equal_its_classic_ones():
    gamma = stats.make_distribution(stats.gamma)
    pairs = [
        (stats.Normal(mu=10, sigma=2), stats.norm(10, 2)),
        (stats.Binomial(n=20, p=0.5), stats.binom(20, 0.5)),
        (2 * gamma(a=4), stats.gamma(4, scale=2)),
        (stats.make_distribution(stats.poisson)(mu=3), stats.poisson(3)),
        (stats.Mixture([gamma(a=4), gamma(a=4)], weights=[0.3, 0.7]), stats.gamma(4)),
        (stats.poisson_binom([0.25] * 8), stats.binom(8, 0.25)),
    ]
    for newer, classic in pairs:
        stored = Problem.from_toml(Problem(demand=newer).to_toml())
        np.testing.assert_allclose(
            stored.demand_pmf(), Problem(demand=classic).demand_pmf(), atol=1e-11
        )
    with pytest.raises(TypeError, match="needs its parameters"):
        Problem(demand=stats.Normal)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"shelf_life": 8}, "shelf_life"),
        ({"shelf_life": 100}, "shelf_life"),
        ({"lead_time": 8}, "lead_time"),
        ({"shelf_life": 5, "lead_time": 4}, "shelf_life or lead_time"),
    ],
)
def test_too_many_states_are_blamed_on_their_cause(keywords, cause):
    with pytest.raises(TooLargeError, match=f"shorten {cause}(,|$)"):
        solve(Problem(lost_sales=True, demand={"poisson": 15}, **keywords))
