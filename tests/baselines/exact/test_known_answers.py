"""Published numbers, and numbers from an independent dynamic program."""

import brute_force
import pytest
from problems import poisson
from scipy import stats

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import (
    SSPolicy,
    best_base_stock,
    best_ss,
    evaluate,
    regular_only,
    solve,
)


@pytest.mark.parametrize(
    ("mean", "s_S", "cost"),
    [
        (10, (6, 40), 35.022),
        (20, (14, 62), 49.173),
        (23, (17, 52), 52.757),
        (40, (33, 87), 64.512),
        (61, (52, 131), 77.929),
        (63, (54, 73), 78.287),
    ],
)
def test_zheng_and_federgruen_1991(mean, s_S, cost):
    problem = Problem(fixed_costs=[64], shortage_cost=9, demand=poisson(mean))
    assert solve(problem).cost == pytest.approx(cost, abs=5e-4)
    assert solve(problem).s_S() == s_S == (best_ss(problem).s, best_ss(problem).S)


def test_stockpyl_poisson_6():
    problem = Problem(fixed_costs=[5], shortage_cost=4, demand=poisson(6))
    assert solve(problem).s_S() == (4, 10)
    assert solve(problem).cost == pytest.approx(8.0341115615, abs=1e-9)
    assert evaluate(problem, SSPolicy(problem, 6, 18)).cost == pytest.approx(
        10.1937986716, abs=1e-9
    )


def test_inventoryanalytics_four_periods():
    demand = [poisson(mean) for mean in (20, 40, 60, 40)]
    best = solve(Problem(fixed_costs=[100] * 4, shortage_cost=10, demand=demand, horizon=4))
    assert [best.s_S(period) for period in range(4)] == [(15, 67), (28, 49), (55, 109), (28, 49)]
    assert best.cost == pytest.approx(332.176743, abs=1e-6)


def lost_sales(shortage_cost, lead_time, demand):
    return Problem(
        fixed_costs=[0],
        shortage_cost=shortage_cost,
        lead_time=lead_time,
        lost_sales=True,
        demand=demand,
    )


@pytest.mark.parametrize(
    ("shortage_cost", "lead_time", "optimal", "base_stock"),
    [
        (4, 1, 4.04, 4.16),
        (4, 2, 4.40, 4.64),
        (4, 3, 4.60, 4.975),  # printed as 4.98: see the next test
        (4, 4, 4.73, 5.20),
        (19, 1, 6.68, 6.73),
        (19, 2, 7.66, 7.84),
        (19, 3, 8.36, 8.60),
        (19, 4, 8.89, 9.23),
    ],
)
def test_zipkin_2008(shortage_cost, lead_time, optimal, base_stock):
    problem = lost_sales(shortage_cost, lead_time, poisson(5))
    assert solve(problem).cost == pytest.approx(optimal, abs=0.005)
    assert evaluate(problem, best_base_stock(problem)).cost == pytest.approx(base_stock, abs=0.005)


def test_the_one_base_stock_cost_that_rounds_the_other_way():
    """It is 4.974996, four millionths below what would round to the printed 4.98."""
    problem = lost_sales(4, 3, poisson(5))
    rule = best_base_stock(problem)
    independent = brute_force.base_stock_cost(problem, rule.level)
    assert evaluate(problem, rule).cost == pytest.approx(independent, abs=1e-6)


@pytest.mark.parametrize(("lead_time", "demand"), [(4, poisson(5)), (3, stats.geom(1 / 6, loc=-1))])
def test_zipkins_hardest_costs_solve(lead_time, demand):
    problem = lost_sales(39, lead_time, demand)
    assert evaluate(problem, solve(problem).policy).cost == pytest.approx(
        solve(problem).cost, abs=1e-7
    )


@pytest.mark.parametrize(
    ("keywords", "cost"),
    [
        ({}, 26.274966),
        ({"discount": 0.99}, 2643.647673),
        ({"discount": 0.95, "unit_cost": 2}, 1178.757442),
        ({"discount": 0.95, "unit_cost": 2, "horizon": 12, "initial_period": 1}, 556.897542),
        ({"lead_time": 2}, 27.702568),
        ({"fixed_costs": [10, 40, 25, 60], "demand": poisson(6), "shortage_cost": 9}, 15.994363),
        (
            {
                "cycle_length": 7,
                "regular_order_cost": 30,
                "intra_order_cost": 80,
                "shortage_cost": 20,
                "demand": [poisson(mean) for mean in (6, 6, 7, 8, 12, 16, 5)],
            },
            33.138936,
        ),
        ({"lost_sales": True, "demand": poisson(5), "shortage_cost": 9}, 16.223270),
        (
            {
                "shortage_cost": 20,
                "regimes": {
                    "transition": [[0.9, 0.1], [0.3, 0.7]],
                    "demand": [poisson(4), poisson(12)],
                    "fixed_costs": [[20, 50, 50], [30, 80, 80]],
                },
            },
            22.786560,
        ),
        ({"demand": {"mean": 15, "cv": 0}}, 65 / 3),
    ],
)
def test_cyclic_costs(keywords, cost):
    problem = Problem(**keywords)
    assert solve(problem).cost == pytest.approx(cost, abs=1e-6)
    assert evaluate(problem, solve(problem).policy).cost == pytest.approx(cost, abs=1e-6)


def test_rules_on_the_default_problem():
    problem = Problem()
    assert evaluate(problem, SSPolicy(problem, 14, 45)).cost == pytest.approx(35.558012, abs=1e-6)
    assert evaluate(problem, regular_only(problem)).gap == pytest.approx(0.00030, abs=5e-6)
    areas = solve(problem).order_areas(period=0)
    assert [areas[0][1:], *areas[1:]] == [(16, 49), (21, 31, 49), (36, 44, 49)]
