"""Huge days, gaps in the sales, and the calendar, against the same shop without them."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.data import plan
from cyclic_inv_env.data.ordering.replay import following, on_held_out_days
from cyclic_inv_env.data.ordering.unusual_days import _ordinary_high_if_huge, cleaned
from cyclic_inv_env.data.reading.steps import DAY

DAILY = {"fixed_costs": [0] * 7, "lost_sales": True, "lead_time": 2, "holding_cost": 0.01}
COST, FILL = DAILY | {"shortage_cost": 0.7}, DAILY | {"fill_rate": 0.97}
MONDAY = date(2024, 12, 30)


def steady(mean=20, days=364, seed=1):
    return np.random.default_rng(seed).poisson(mean, days).astype(float)


def order(sold, terms, inventory=30, **stock):
    return plan(sold, **terms).order(sold, inventory, **stock)


def dated(sold, until=MONDAY):
    days = pd.date_range(end=until - timedelta(1), periods=len(sold))
    return pd.DataFrame({"date": days, "units": sold})


def closed(first, last):
    return f"{MONDAY + timedelta(first)}..{MONDAY + timedelta(last)}"


@pytest.mark.parametrize("terms", [COST, FILL], ids=["cost", "fill rate"])
@pytest.mark.parametrize(("ago", "units"), [([1], 2000), ([30], 150), ([9, 180], 4e12)])
def test_a_huge_day_hardly_moves_the_order(terms, ago, units):
    sold = steady()
    usual = order(sold, terms)
    sold[-np.array(ago)] = units
    assert order(sold, terms) == pytest.approx(usual, abs=4)


@pytest.mark.parametrize("terms", [COST, FILL], ids=["cost", "fill rate"])
@pytest.mark.parametrize("ago", [[3, 10], [23, 30], [18, 19, 20], [4, 5, 6], range(40, 45)])
def test_huge_days_that_did_not_go_on_hardly_move_the_order(terms, ago):
    sold = steady()
    usual = order(sold, terms)
    sold[-np.array(ago)] = 2000
    assert order(sold, terms) == pytest.approx(usual, abs=6)


def test_the_sieve_misses_no_huge_day():
    rng, found = np.random.default_rng(0), 0
    for length in (5, 12, 40, 200, 500):
        for mean in (0.1, 3, 50):
            sold = steady(mean, length)
            for first in rng.integers(length, size=2):
                sold[first : first + rng.integers(1, 11)] = rng.choice([np.nan, 9, 200, 1e6])
            huge = [day for day in np.flatnonzero(sold > 0) if _ordinary_high_if_huge(sold, day)]
            sales = cleaned(sold, DAY)
            assert sorted(sales.huge_days + sales.rising_days) == huge
            found += len(huge)
    assert found > 20


@pytest.mark.parametrize("mean", [0.05, 0.5, 3, 20, 500])
def test_ordinary_days_are_seldom_touched(mean):
    touched = [not cleaned(steady(mean, seed=seed), DAY).is_as_sold for seed in range(40)]
    assert sum(touched) <= 6


@pytest.mark.parametrize("days", [10, 14, 364])
def test_a_busy_weekday_is_no_huge_day(days):
    sold = steady(10, days) * np.resize([1, 1, 1, 1, 1, 6, 1], days)
    assert cleaned(sold, DAY).huge_days == []


@pytest.mark.parametrize("days", [4, 14])
def test_a_true_rise_is_followed(days):
    sold = np.append(steady(), steady(80, days))
    assert 55 < plan(sold, **COST).forecast(sold).mean() < 95


@pytest.mark.parametrize("zeros", [7, 21])
def test_weeks_without_stock_do_not_cut_the_order(zeros):
    sold = steady()
    usual = order(sold, COST, 0)
    sold[-zeros:] = 0
    assert order(sold, COST, 0) == pytest.approx(usual, abs=3)


@pytest.mark.parametrize(("mean", "zeros"), [(20, 56), (20, 300), (0.02, 300)])
def test_an_item_that_has_stopped_gets_only_what_is_owed(mean, zeros):
    sold = steady(mean, 500)
    sold[-zeros:] = 0
    assert order(sold, FILL | {"case_pack": 24}, 0) == 0
    assert order(sold, FILL | {"lost_sales": False}, -3) == 3


@pytest.mark.slow
def test_a_fill_rate_is_kept_where_promotions_come_in_runs():
    rng, served, wanted = np.random.default_rng(0), 0, 0
    for _ in range(3):
        sold = rng.poisson(np.where(rng.random(60) < 0.2, 18, 4).repeat(10))
        planner = plan(sold, holdout=150, **FILL, order_periods=[0])
        played = on_held_out_days(planner.fitted, following(planner))
        served, wanted = served + played.fill_rate * sold[-150:].sum(), wanted + sold[-150:].sum()
    assert served / wanted == pytest.approx(0.97, abs=0.015)


@pytest.mark.parametrize("lost_sales", [True, False])
@pytest.mark.parametrize("days", [range(1, 2), range(1, 6), range(2, 5), range(3, 20)])
def test_before_a_closure_it_orders_as_the_optimum_of_the_true_calendar_does(days, lost_sales):
    terms = {"lead_time": 2, "holding_cost": 0.05, "shortage_cost": 0.7, "lost_sales": lost_sales}
    demand = [{"pmf": [1]} if day in days else {"poisson": 6} for day in range(35)]
    open_days = [day for day in range(35) if day not in days]
    truth = Problem(fixed_costs=[0] * 35, demand=demand, order_periods=open_days, **terms)
    best = solve(truth).policy([8, 0, 0][: 2 + lost_sales])
    terms |= {"fixed_costs": [0] * 7, "closed": closed(days[0], days[-1])}
    assert order(dated(steady(6)), terms, 8) == pytest.approx(best, abs=2)


def test_nothing_fresh_is_ordered_for_a_shut_shop_and_nothing_on_a_closed_day():
    bread, sales = COST | {"lead_time": 1, "shelf_life": 2, "waste_cost": 0.4}, dated(steady())
    assert order(sales, bread, 0) > 15
    assert order(sales, bread | {"closed": closed(1, 3)}, 0) == 0
    assert order(sales, COST | {"closed": closed(0, 0)}, 0) == 0
    assert plan(sales, **bread, closed=closed(1, 3)).forecast(sales)[1:4].tolist() == [0, 0, 0]


@pytest.mark.parametrize("length", [7, 1])
def test_saturdays_order_covers_monday_too(length):
    sales = dated(steady(), MONDAY - timedelta(2))
    terms = COST | {"lead_time": 1, "closed": "sunday", "fixed_costs": [0] * length}
    assert 22 <= order(sales, terms, 25) <= 36


def test_a_late_delivery_serves_only_the_days_from_its_arrival():
    sold, terms = steady(), COST | {"fixed_costs": [20] * 7}
    alone = order(sold, terms, 40)
    soon, later = (order(sold, terms, 40, outstanding=[0] * days + [900]) for days in (6, 40))
    assert alone > 200
    assert soon == pytest.approx(5 * 20, rel=0.25)
    assert later == alone


def test_order_days_have_names():
    sales = dated(steady())
    planner = plan(sales, **COST, order_periods=["Thursday", "mon"], regular_day="wednesday")
    assert planner.problem.order_periods == (1, 5)
    with pytest.raises(ValueError, match="needs dated days"):
        plan(steady(), order_periods=["monday"])
