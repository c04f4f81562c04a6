import warnings
from itertools import product

import pytest
from problems import LIGHT, MODELS, poisson, widen_bounds

from cyclic_inv_env import BoundsWarning, Problem
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics

TINY = Problem(
    fixed_costs=[1, 7], shortage_cost=6, demand={"pmf": [0.2, 0.3, 0.5]}, max_inventory=6
)
PAIRS = [(s, S) for S in range(7) for s in range(-2, S)]


def cost(problem, policy):
    return b.evaluate(problem, policy).cost


def test_searches_match_exhaustive_search():
    single = min(cost(TINY, b.SSPolicy(TINY, *pair)) for pair in PAIRS)
    periodic = min(
        cost(TINY, b.SSPolicy(TINY, *zip(*two, strict=True)))
        for two in product(PAIRS[10:], PAIRS[:20])
    )
    level = min(cost(TINY, b.BaseStockPolicy(TINY, S)) for S in range(7))
    found = [
        cost(TINY, search(TINY)) for search in (b.best_ss, b.best_periodic_ss, b.best_base_stock)
    ]
    assert found == pytest.approx([single, periodic, level])


def test_lost_sales_searches_match_exhaustive_search():
    problem = Problem(
        fixed_costs=[0], shortage_cost=4, demand=poisson(5), lost_sales=True, lead_time=2
    )
    capped = min(
        cost(problem, b.BaseStockPolicy(problem, *two))
        for two in product(range(12, 22), range(3, 9))
    )
    constant = min(cost(problem, b.ConstantOrderPolicy(problem, order)) for order in range(5))
    assert cost(problem, b.best_capped_base_stock(problem)) == pytest.approx(capped)
    assert cost(problem, b.best_constant_order(problem)) == pytest.approx(constant)


def test_regular_only_is_the_optimum_when_other_periods_are_priced_out():
    problem = Problem(**LIGHT)
    result = b.evaluate(problem, b.regular_only(problem))
    assert result.order_probability[1:] == pytest.approx([0, 0], abs=1e-11)
    assert result.cost == pytest.approx(b.solve(problem.replace(intra_order_cost=5000)).cost)


def test_regular_only_may_skip_a_cycle_and_needs_the_capacity():
    rare = Problem(regular_order_cost=600, intra_order_cost=600)
    assert b.evaluate(rare, b.regular_only(rare)).order_probability[0] < 0.4
    with pytest.raises(ValueError, match="cannot keep up"):
        b.regular_only(Problem(max_order=40))


def test_formulas_by_hand():
    problem = Problem(fixed_costs=[30, 90], demand={"mean": 15, "cv": 0})
    assert (b.myopic(problem).s, b.myopic(problem).S) == ([14, 12], 15)
    assert (b.eoq_ss(problem).s, b.eoq_ss(problem).S) == (14, [14 + 22, 14 + 44])


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow)
        if name.startswith(("express,", "express at", "shelf life,"))
        else name
        for name in MODELS
    ],
)
def test_every_model_has_heuristics_that_wider_bounds_leave_alone(name, monkeypatch):
    scored, left_out = compare_heuristics(Problem(**MODELS[name]))
    assert set(left_out) <= (
        {"regular only"}
        if name in ("capacities", "closed days, lost sales", "packs, express")
        else set()
    )
    gaps = {one.name: one.result.gap for one in scored}
    optimum = b.solve(scored[0].policy.problem).cost
    assert gaps == pytest.approx(
        {one.name: one.result.cost / optimum - 1 for one in scored}, abs=1e-7
    )
    assert gaps["periodic (s, S)"] <= gaps["single (s, S)"] + 1e-9 <= gaps["base stock"] + 2e-9

    widen_bounds(monkeypatch, lambda floor: 2 * floor, lambda top: top + 15)
    wide = Problem(**MODELS[name])
    for one in scored:
        policy = b.regular_only(wide) if one.name == "regular only" else one.policy
        with warnings.catch_warnings(action="error", category=BoundsWarning):
            assert cost(wide, policy) == pytest.approx(one.result.cost, rel=1e-7), one.name


@pytest.mark.parametrize(("s", "S"), [(5, 4), ([1, 2], 9), (1.5, 9)])
def test_bad_parameters(s, S):
    with pytest.raises(ValueError, match=r"^s "):
        b.SSPolicy(Problem(), s, S)
