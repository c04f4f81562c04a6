"""Closed days, a second supply and goods that expire, against published numbers and brute force."""

import brute_force
import numpy as np
import pytest
from hypothesis import given, settings
from problems import extended_problems, poisson, valid
from scipy import stats

from cyclic_inv_env import Problem
from cyclic_inv_env import baselines as b


def assert_optimum(problem, cost, digits):
    best = b.solve(problem)
    assert best.cost == pytest.approx(cost, abs=0.51 * 10**-digits)
    assert abs(b.evaluate(problem, best.policy).cost - best.cost) <= best.error_bound


@pytest.mark.parametrize("examples", [20, pytest.param(120, marks=pytest.mark.slow)])
def test_agrees_with_brute_force(examples):
    settings(max_examples=examples)(given(valid(extended_problems()))(assert_brute_force_agrees))()


def assert_brute_force_agrees(problem):
    floor = 0 if problem.lost_sales else -20 if problem.horizon else -9
    if not (problem.lost_sales or problem.horizon) and problem.max_order:
        problem = problem.replace(max_order=None)  # keeps backlogs shallow enough for brute force
    best, top = b.solve(problem), problem.max_inventory or 3 * (problem.shelf_life + 1) + 2
    assert best.cost == pytest.approx(brute_force.optimal_cost(problem, floor, top), 1e-6, 1e-6)
    assert abs(b.evaluate(problem, best.policy).cost - best.cost) <= best.error_bound + 1e-12


@pytest.mark.parametrize(
    ("lead_time", "issuing", "optimum", "base_stock"),
    [
        (0, "fifo", 13.2095, 13.7918),
        (0, "lifo", 50.2482, 60.8586),
        (1, "fifo", 23.2582, 24.6034),
        (1, "lifo", 75.8469, 84.8992),
    ],
)
def test_haijema_and_minner_as_solved_by_temizoz_et_al(lead_time, issuing, optimum, base_stock):
    costs = {"fixed_costs": [0], "holding_cost": 0, "shortage_cost": 100, "waste_cost": 100}
    goods = {"lost_sales": True, "shelf_life": 3, "issuing": issuing, "lead_time": lead_time}
    problem = Problem(**costs, **goods, demand=poisson(4))
    assert_optimum(problem, optimum, 4)
    plain, aware = (
        b.evaluate(problem, rule(problem)) for rule in (b.best_base_stock, b.best_bsp_low_ew)
    )
    assert plain.cost == pytest.approx(base_stock, abs=5e-5)
    assert aware.gap < 0.8 * plain.gap


@pytest.mark.parametrize(
    ("life", "lead_time", "cost"),
    [
        (3, 1, 15.289873),
        (4, 1, 14.976427),
        (4, 2, 15.194357),
        pytest.param(5, 2, 15.010976, marks=pytest.mark.slow),
    ],
)
def test_de_moor_et_al_2022(life, lead_time, cost):
    pmf = np.diff(stats.gamma(4).cdf([0, *np.arange(40) + 0.5]), append=1)
    costs = {"fixed_costs": [0], "unit_cost": 3, "shortage_cost": 5, "waste_cost": 7}
    goods = {"lost_sales": True, "shelf_life": life, "issuing": "lifo", "lead_time": lead_time}
    assert_optimum(Problem(**costs, **goods, max_order=10, demand={"pmf": pmf}), cost, 6)


SHORT = {"demand": poisson(4), "shelf_life": 2, "lead_time": 2, "max_order": 12}
LONGER = {"demand": {"mean": 4, "cv": 0.6}, "shelf_life": 3, "lead_time": 1}
GROCERIES = [
    (LONGER | {"issuing": "fifo"}, 8.460531, 0.0355),
    (LONGER | {"issuing": "lifo"}, 10.000381, 0.1245),  # the best of 80 random starts
    (LONGER | {"issuing": "lifo", "max_order": 12}, 10.000381, 0.0895),
    (SHORT | {"issuing": "fifo"}, 11.154312, 0.0745),
    (SHORT | {"issuing": "lifo"}, 12.336901, 0.365),
]
CYCLIC = {"fixed_costs": [2, 8, 8], "waste_cost": 7, "shortage_cost": 9, "holding_cost": 0.2}
TRUCK = {
    "order_periods": [0],
    "demand": {"mean": 4, "cv": 0.8},
    "lead_time": 2,
    "shortage_cost": 19,
}
PREMIUM = {"unit_cost": 1, "base_capacity": 2, "premium": 6}
TRUCKS = [
    (TRUCK | {"fixed_costs": [10] * 4, "express": {"fixed_cost": 25}}, 16.817260, 0.00055),
    (TRUCK | {"fixed_costs": [5] * 3, "express": PREMIUM}, 14.800506, 0.0445),
]
COMPUTED = [({**CYCLIC, "lost_sales": True, **row[0]}, *row[1:]) for row in GROCERIES] + TRUCKS


@pytest.mark.parametrize(("keywords", "cost", "_"), COMPUTED)
def test_cyclic_costs_as_an_independent_program_computes_them(keywords, cost, _):
    assert_optimum(Problem(**keywords), cost, 6)


@pytest.mark.slow
@pytest.mark.parametrize(("keywords", "_", "gap"), COMPUTED)
def test_our_searches_do_as_well_as_that_programs(keywords, _, gap):
    problem = Problem(**keywords)
    search = b.best_two_mode_ss if problem.express else b.best_periodic_ss
    assert b.evaluate(problem, search(problem)).gap <= gap


@pytest.mark.parametrize(
    ("price", "two", "three", "capped", "with_fixed_costs"),
    [
        (5, 16.77, 16.88, 16.848, 23.6109),
        (10, 19.73, 20.34, 19.799, 25.8999),
        (20, 23.07, 24.34, 23.246, 28.0769),
    ],
)
def test_boettcher_asikis_and_fragkos_2023(price, two, three, capped, with_fixed_costs):
    costs = {"fixed_costs": [0], "holding_cost": 5, "shortage_cost": 495}
    problem = Problem(**costs, demand={"pmf": [0.2] * 5}, lead_time=2, express={"unit_cost": price})
    assert_optimum(problem, two, 2)
    assert_optimum(problem.replace(lead_time=3), three, 2)
    assert b.evaluate(problem, b.best_capped_dual_index(problem)).cost <= capped + 5e-4
    dearer = problem.replace(fixed_costs=[5], express={"unit_cost": price, "fixed_cost": 10})
    assert_optimum(dearer, with_fixed_costs, 4)


def test_an_express_supply_with_a_lead_time():
    express = {"lead_time": 1, "fixed_cost": 10, "unit_cost": 2}
    costs = {"fixed_costs": [5, 15, 15], "unit_cost": 1, "shortage_cost": 19}
    assert_optimum(Problem(**costs, demand=poisson(4), lead_time=3, express=express), 16.245030, 6)


@pytest.mark.filterwarnings("ignore:the problem is too large to prove")
def test_reductions_to_the_models_without_them():
    assert_optimum(Problem(order_periods=[0], express={"fixed_cost": 50}), 26.274966, 6)
    slower = Problem(order_periods=[0], lead_time=2, express={"fixed_cost": 50, "lead_time": 2})
    assert_optimum(slower, 27.702568, 6)
    assert_optimum(
        Problem(order_periods=[0]), b.evaluate(Problem(), b.regular_only(Problem())).cost, 8
    )
    plain = Problem(fixed_costs=[1, 3], demand={"pmf": [0, 0.6, 0.4]}, lost_sales=True, lead_time=1)
    for keywords in ({"shelf_life": 10}, {"shelf_life": 26, "max_inventory": 4}):
        without = plain.replace(max_inventory=keywords.get("max_inventory"))
        assert_optimum(plain.replace(**keywords, waste_cost=5), b.solve(without).cost, 6)
