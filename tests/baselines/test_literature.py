"""The literature's test beds, against their published figures."""

import dataclasses

import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import best_base_stock, evaluate, literature

SMALL = ("zipkin-shortage-19-lead-2", "haijema-minner-life-3-lead-1-cv-0.75-lifo")


def test_the_suites_hold_distinct_problems():
    assert [len(suite()) for suite in literature.SUITES.values()] == [8, 36, 4]
    assert len({one.problem for one in literature.all_published().values()}) == 48


@pytest.mark.parametrize("name", SMALL)
def test_our_base_stock_policy_costs_what_was_published(name):
    published = literature.all_published()[name]
    ours = evaluate(published.problem, best_base_stock(published.problem))
    assert ours.cost == pytest.approx(published.base_stock_cost, abs=0.005)


def test_a_problem_is_known_by_its_keywords():
    problem = Problem(
        fixed_costs=[0], shortage_cost=4, demand={"poisson": 5}, lead_time=2, lost_sales=True
    )
    known = literature.with_published({"keywords": problem.to_dict()})
    assert known["published"]["optimal_cost"] == 4.40
    other = {"keywords": problem.replace(holding_cost=2).to_dict()}
    assert literature.with_published(other) == other


def test_a_figure_that_we_miss_fails_the_command(cli, monkeypatch):
    right, other = (literature.all_published()[name] for name in SMALL)
    wrong = dataclasses.replace(other, optimal_cost=1.0001 * other.optimal_cost)
    monkeypatch.setattr(literature, "all_published", lambda: {"right": right, "wrong": wrong})
    result = cli("reproduce", "--literature", "--json")
    assert result.status == 1
    assert [row["agrees"] for row in result.json["problems"]] == [True, False]


@pytest.mark.slow
def test_every_published_optimum_is_ours(cli):
    assert "48 of 48 agree" in cli("reproduce", "--literature").out
