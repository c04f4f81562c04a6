"""The planner, against the truth behind made-up sales and against the moving average."""

import numpy as np
import pandas as pd
import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import backtest, evaluate, solve
from cyclic_inv_env.baselines.heuristics.projected_rule import quick_projected_ss
from cyclic_inv_env.baselines.heuristics.quick_policy import policy_for_fill_rate
from cyclic_inv_env.data import fit, plan
from cyclic_inv_env.data.ordering.replay import (
    following,
    on_held_out_days,
    replay,
)
from cyclic_inv_env.data.ordering.rivals import spreadsheet_buyer

PATTERN = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])
DAILY = {"fixed_costs": [0] * 7, "lost_sales": True, "shortage_cost": 0.7, "holding_cost": 0.01}
BAKERY = {**DAILY, "lead_time": 1, "shelf_life": 2, "waste_cost": 0.4}


def drawn(levels, seed=0):
    return np.random.default_rng(seed).poisson(levels * np.resize(PATTERN, len(levels)))


def dated(sold, **columns):
    days = pd.date_range("2024-01-01", periods=len(sold))
    return pd.DataFrame({"date": days, "units": sold, **columns})


def test_with_no_drift_it_orders_as_the_fitted_optimum_does():
    sold = drawn(np.full(364, 12.0))
    planner, best = plan(sold), solve(fit(sold).problem).policy
    for days, stock in np.ndindex(7, 40):
        assert planner.order(sold[: 357 + days], stock) == best([stock, days])


def test_it_beats_the_moving_average_through_a_season():
    sold = drawn(20 + 10 * np.sin(np.arange(500) / 58))
    planner = plan(sold, holdout=140, **BAKERY)
    ours, theirs = (
        on_held_out_days(planner.fitted, buyer).mean_cost
        for buyer in (following(planner), spreadsheet_buyer(planner.fitted))
    )
    assert ours < 0.8 * theirs


@pytest.mark.parametrize("packs", [{}, {"case_pack": 24, "min_order": 48}])
def test_fixed_costs_and_packs_do_not_scale_with_the_level(packs):
    terms = {"fixed_costs": [400] * 7, "holding_cost": 0.5, **packs}
    sold = drawn(np.append(np.full(210, 10.0), np.full(70, 40.0)))
    truth = Problem(demand=[{"poisson": mean} for mean in 40 * PATTERN], **terms)
    order = plan(sold[:210], **terms).order(sold, 0)
    assert order == pytest.approx(solve(truth).policy([0, 0]), rel=0.15)
    assert order % packs.get("case_pack", 1) == 0


def test_an_order_depends_only_on_the_sales_so_far():
    sales = dated(drawn(np.linspace(10, 30, 200)))
    used, fresh = (plan(sales[:150], **BAKERY) for _ in range(2))
    for end in range(100, 200, 7):
        used.order(sales[:end], ages=[0, 5])
    forms = sales[:180], sales[140:180], sales["units"][:180].to_numpy()
    orders = {one.order(form, ages=[2, 9]) for one in (used, fresh) for form in forms}
    assert len(orders) == 1
    assert fresh.forecast(sales[:180])[0] == pytest.approx(28 * PATTERN[180 % 7], rel=0.15)


def test_sold_out_days_count_as_at_least_their_sales():
    demand = drawn(np.full(280, 20.0))
    shelf = np.resize(np.rint(20 * PATTERN), 280)
    sales = dated(np.minimum(demand, shelf), out=np.where(demand >= shelf, "yes", ""))
    aware = plan(sales, column="units", sold_out="out", **DAILY)
    naive = plan(sales, column="units", **DAILY)
    assert aware.forecast(sales).mean() == pytest.approx(demand.mean(), rel=0.03)
    assert naive.forecast(sales).mean() < 0.93 * demand.mean()
    assert aware.order(sales, 0) > naive.order(sales, 0)


@pytest.mark.parametrize("sold", [[4], [3, 5, 4], [4] * 9, [0] * 60 + [1] + [0] * 30, [9, 0] * 5])
def test_short_histories_and_slow_movers(sold):
    planner = plan(sold, **BAKERY)
    assert planner.forecast(sold).mean() == pytest.approx(np.mean(sold), rel=0.5)
    assert planner.order(sold, ages=[0, 0]) <= 4 * max(sold)
    assert (planner.order(sold, ages=[0, 0]) > 0) == (np.mean(sold) > 1)


def test_capacities_and_order_days_hold_when_the_level_jumps():
    sold = drawn(np.append(np.full(140, 10.0), np.full(28, 30.0)))
    planner = plan(sold[:140], order_periods=[0], max_inventory=100, case_pack=6, **DAILY)
    assert (planner.order(sold, 11), planner.order(sold[:-1], 0)) == (84, 0)


@pytest.mark.parametrize("terms", [BAKERY, {"lead_time": 3}, {**DAILY, "lead_time": 2}])
def test_the_replay_agrees_with_the_environment(terms):
    sold = drawn(np.full(70, 8.0))
    fitted = fit(sold, initial_inventory=3, **terms)
    ours = replay(fitted, lambda day, state: 8, 0, 70)
    theirs = backtest(fitted.problem, lambda observation: 8, sold, first_period=0)
    assert ours.costs == pytest.approx(theirs.costs)
    assert (ours.components, ours.fill_rate) == (pytest.approx(theirs.components), theirs.fill_rate)


def test_the_moving_average_orders_what_a_constant_week_needs():
    sold = np.resize([3, 4, 5, 6, 7, 12, 2], 84)
    fitted = fit(sold, holdout=28, lead_time=1, **DAILY)
    played = on_held_out_days(fitted, spreadsheet_buyer(fitted))
    assert (played.mean_cost, played.orders[:3].tolist()) == (0, [4, 5, 6])


def test_the_quick_rule_is_near_the_optimum():
    problem = Problem(demand=[{"mean": mean, "cv": 0.3} for mean in 15 * PATTERN], **BAKERY)
    assert evaluate(problem, quick_projected_ss(problem)).gap < 0.03


@pytest.mark.parametrize(
    ("terms", "mean"),
    [
        ({"cycle_length": 7}, 15),
        (BAKERY, 24),
        ({**BAKERY, "unit_cost": 3}, 24),
        ({"lost_sales": True, "lead_time": 2, "discount": 0.99}, 30),
        ({"unit_cost": 50, "holding_cost": 0.01, "lead_time": 4}, 15),
    ],
)
def test_the_implied_shortage_cost_just_reaches_the_fill_rate(terms, mean):
    problem = Problem(demand={"mean": mean, "cv": 0.4}, **terms)
    policy = policy_for_fill_rate(problem, 0.95)
    assert 0.947 < evaluate(policy.problem, policy).fill_rate < 0.96


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"express": {"fixed_cost": 5}}, "leave out express"),
        ({"fill_rate": 97}, "between 0 and 1"),
        ({"fill_rate": 0.9, "shortage_cost": 3}, "only one"),
        ({"fill_rate": 0.99, "max_order": 2, "lost_sales": True}, "ask for less"),
    ],
)
def test_mistakes(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        plan([4, 5, 6] * 7, **keywords)


def test_where_any_shortage_cost_reaches_the_fill_rate_it_stays_of_a_useful_size():
    planner = plan([20] * 140, fixed_costs=[0] * 7, fill_rate=0.9)
    assert planner.problem.shortage_cost > 1e-4 * planner.problem.holding_cost
    assert planner.order([20] * 140, inventory=0) == 20
