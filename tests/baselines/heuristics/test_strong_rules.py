"""The projected, two-level and regime rules, and the compiled loop that tunes rules."""

from itertools import product

import numpy as np
import pytest
from brute_force import _sell
from problems import FEW, LIGHT, MODELS, poisson

from cyclic_inv_env import Problem
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.analysis.policy_table import rules as rules_in_words
from cyclic_inv_env.baselines.exact import vector_window
from cyclic_inv_env.baselines.exact.engines import vector_grid
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.baselines.heuristics import express_rules, shelf_life_rules
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics, heuristics_for
from cyclic_inv_env.baselines.heuristics.projected_rule import ProjectedSSPolicy
from cyclic_inv_env.baselines.heuristics.projection import outflows
from cyclic_inv_env.baselines.heuristics.trial import Trial
from cyclic_inv_env.envs.ladder import problem_of_id
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import random_states

LOST = {"lost_sales": True, "fixed_costs": [2, 6], "demand": [FEW, {"pmf": [0.5, 0, 0.5]}]}


def named(name):
    return problem_of_id(f"CyclicInventory{name}-v0")


def stock_before_arrival(problem, stocks, period):
    """Over every sequence of demands, one unit at a time."""
    life, lead_time, expected = problem.shelf_life, problem.lead_time, 0
    pmfs = [problem.demand_pmf((period + ahead) % 2) for ahead in range(lead_time)]
    for demands in product(*map(range, map(len, pmfs))):
        shelf = tuple(np.repeat(np.arange(1, life), stocks[: life - 1])) if life else 0
        for arrival, demand in zip(stocks[-lead_time:], demands, strict=True):
            shelf = _sell(problem, shelf, arrival, demand)[0]
        chance = np.prod([pmf[demand] for pmf, demand in zip(pmfs, demands, strict=True)])
        expected += chance * (len(shelf) if life else shelf)
    return expected


@pytest.mark.parametrize("lead_time", [1, 3])
@pytest.mark.parametrize(
    ("goods", "is_large", "error"),
    [
        ({}, False, 1e-9),
        ({"shelf_life": 1}, False, 1e-9),
        ({"shelf_life": 3}, False, 1e-9),
        ({"shelf_life": 3, "issuing": "lifo"}, False, 0.15),
        ({"shelf_life": 3}, True, 0.4),
    ],
)
def test_the_projected_stock_against_every_sequence_of_demands(
    goods, is_large, error, lead_time, monkeypatch
):
    monkeypatch.setattr(vector_grid, "MAX_BYTES", 0 if is_large else vector_grid.MAX_BYTES)
    problem = Problem(**LOST, **goods, lead_time=lead_time)
    states = random_states(model_of(problem), np.random.default_rng(0), 40)
    right = [stock_before_arrival(problem, row[:-2], row[-2]) for row in states.rows()]
    projected = model_of(problem).position(states.stocks) - outflows(
        model_of(problem), states, "all"
    )
    assert projected == pytest.approx(right, abs=error)


def test_parameters_from_a_separate_search_give_its_gaps():
    table = [(6, 8.25), (6, 9.5), (0, 4), (2.5, 8)]
    rules = {
        0.051: ProjectedSSPolicy(named("Pipeline"), np.array(table)),
        0.493: ProjectedSSPolicy(named("Fresh"), np.array([(9, 9.75), (4.25, 9.5), (4.25, 8)])),
        0.497: express_rules.TwoLevelExpressPolicy(
            named("Express"), np.array([(23, 7, 13, 11), (23, 5, 13, 8), (23, 8, 13, 14)])
        ),
    }
    for gap, rule in rules.items():
        assert 100 * b.evaluate(rule.problem, rule).gap == pytest.approx(gap, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "search", "most"),
    [
        ("Regimes", b.best_regime_ss, 0.0001),
        ("Pipeline", b.best_projected_ss, 0.001),
        ("Fresh", b.best_projected_ss, 0.0055),
        pytest.param("Express", b.best_two_level_express, 0.0055, marks=pytest.mark.slow),
        pytest.param("FreshLarge", b.best_projected_ss, 0.002, marks=pytest.mark.slow),
    ],
)
def test_the_searches_find_strong_rules(name, search, most):
    problem = named(name)
    assert b.evaluate(problem, search(problem)).gap <= most
    assert search in heuristics_for(problem).values()


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_loop_agrees_with_exact_evaluation(name):
    problem = Problem(**MODELS[name])
    level = min(5, model_of(problem).bounds.top)
    rules = [b.SSPolicy(problem, 1, level), b.BaseStockPolicy(problem, level, 7)]
    if problem.express:
        rules = [express_rules.CappedTwoModeSSPolicy(problem, np.array([6, 3, 3, 1, 4]))]
    if problem.lost_sales:
        rules.append(ProjectedSSPolicy(problem, np.array([1.25, 3.5])))
    if problem.shelf_life:
        rules.append(shelf_life_rules.BSPLowEWPolicy(problem, np.array([3, 6, 5])))
    for rule in rules:
        trial = Trial(rule.model, rule.reading)
        costs = trial.costs(rule.general_table(), 0, trial.blocks)
        reach = 4 * costs.std() / len(costs) ** 0.5 + 0.002 * costs.mean()
        assert costs.mean() == pytest.approx(b.evaluate(problem, rule).cost, abs=reach)


@pytest.mark.parametrize(
    ("search", "words"),
    [
        (b.best_projected_ss, "lost_sales"),
        (b.best_two_level_express, "express"),
        (b.best_regime_ss, "regimes"),
    ],
)
def test_a_rule_that_does_not_suit_says_what_it_needs(search, words):
    with pytest.raises(ValueError, match=words):
        search(Problem())


def test_without_a_cycle_the_optimum_is_not_listed_as_a_rule():
    assert "regular only" not in heuristics_for(Problem(fixed_costs=[5]))
    assert "regular only" in heuristics_for(Problem(fixed_costs=[5, 5]))


def test_a_regime_rule_is_put_into_words_for_each_regime():
    words = b.best_regime_ss(named("Regimes")).in_words(0)
    assert words.startswith("in regime 0, if stock") and "; in regime 1, if stock" in words


def test_a_start_from_fewer_states_changes_no_answer(monkeypatch):
    problem = Problem(**LIGHT, lost_sales=True, shelf_life=3, lead_time=2, waste_cost=1)
    plain, guesses, solve_on = b.solve(problem), [], vector_window.solve_on
    monkeypatch.setattr(vector_window, "_QUICK_SWEEP", 0)
    monkeypatch.setattr(
        vector_window, "solve_on", lambda *given: guesses.append(given[1:]) or solve_on(*given)
    )
    assert b.solve(problem.replace()).cost == pytest.approx(plain.cost, abs=2 * plain.error_bound)
    assert any(guess is not None for given in guesses for guess in given)


def test_a_slow_solve_shows_a_rule_first_and_solves_nothing_twice(cli, monkeypatch):
    monkeypatch.setattr(vector_window, "_SLOW_SWEEP", 0)
    problem = Problem(lost_sales=True, shelf_life=2, lead_time=1, demand=poisson(3), waste_cost=2)
    problem.save("shop.toml")
    out = cli("solve", "--config", "shop.toml").out
    assert out.index("Meanwhile, projected (s, S)") < out.index("Optimal average cost")
    scored = sorted(compare_heuristics(problem, quickly=True)[0], key=lambda one: one.result.cost)
    assert [one.result.standard_error is None for one in (scored[0], scored[-1])] == [True, False]
    rules_in_words(problem)
    assert optimum_of(model_of(problem))._widest is optimum_of(model_of(problem)).window
