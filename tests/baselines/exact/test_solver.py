import math
import tracemalloc

import brute_force
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from problems import LIGHT, poisson, tiny_problems, valid, widen_bounds

from cyclic_inv_env import BoundsWarning, ConvergenceError, Problem, TooLargeError
from cyclic_inv_env.baselines import critical_points, evaluate, k_convexity_violation, solve
from cyclic_inv_env.baselines.exact import iteration, window
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.model.resolved import Shop, model_of


@settings(max_examples=80)
@given(valid(tiny_problems()))
def test_agrees_with_brute_force_that_has_more_room(problem):
    """So the default bounds do not change the optimum either."""
    limits = model_of(problem).bounds
    if problem.lead_time == 2 and not problem.lost_sales and problem.max_inventory is None:
        problem = problem.replace(max_inventory=5)  # or brute force would take minutes
    top = problem.max_inventory or min(limits.top + 3, 22)
    floor = 0 if problem.lost_sales else max(limits.floor - 2, -25 if problem.horizon else -9)
    if (
        not problem.lost_sales
        and limits.floor < floor
        and problem.discount < 1
        and not problem.horizon
    ):
        problem = problem.replace(shortage_cost=9)  # keeps backlogs shallow enough for brute force
    best = solve(problem)
    assert best.cost == pytest.approx(
        brute_force.optimal_cost(problem, floor, top), rel=1e-6, abs=1e-6
    )
    assert abs(evaluate(problem, best.policy).cost - best.cost) <= best.error_bound + 1e-12


@given(valid(tiny_problems()), st.integers(0, 2**32))
def test_no_policy_beats_the_optimum(problem, seed):
    best, rng = solve(problem), np.random.default_rng(seed)
    most = model_of(problem).bounds.max_order
    orders = {}

    def perturbed(observation):
        key = observation.tobytes()
        if key not in orders:
            orders[key] = (
                best.policy(observation) if rng.random() < 0.7 else rng.integers(min(most, 6) + 1)
            )
        return orders[key]

    assert evaluate(problem, perturbed).cost >= best.cost - best.error_bound


@given(valid(tiny_problems()))
def test_wider_bounds_do_not_change_the_optimum(problem):
    with pytest.MonkeyPatch.context() as patch:
        widen_bounds(patch, lambda floor: 2 * floor - 5, lambda top: top + 10)
        wide = optimum_of(model_of(problem.replace())).whole
    assert solve(problem).cost == pytest.approx(wide.cost, abs=2 * wide.error_bound + 1e-12)


@pytest.mark.parametrize("narrow", [(None, lambda _: 35), (lambda _: 0, None)])
def test_bounds_that_change_the_optimum_are_reported(monkeypatch, narrow):
    widen_bounds(monkeypatch, *narrow)
    with pytest.warns(BoundsWarning, match="change the optimum"):
        solve(Problem(shortage_cost=0.5, intra_order_cost=500, cycle_length=9))


@given(valid(tiny_problems()), st.integers(2, 8))
def test_a_window_is_only_certified_if_it_holds_the_optimum(problem, high):
    model = model_of(problem)
    assume(model.has_scalar_state and high <= model.bounds.top and problem.max_inventory is None)
    tables = iteration.solve_on(window.make_grid(model, model.bounds.floor, high, False))
    is_optimal = tables.cost == pytest.approx(solve(problem).cost, abs=1e-6)
    assert is_optimal or not tables.grid.safe_edges(tables.g, tables.tie)[1]


def test_a_window_that_is_too_narrow_is_widened(monkeypatch):
    monkeypatch.setattr(Shop, "working_range", (0, 20))
    assert solve(Problem()).cost == pytest.approx(26.274966, abs=1e-6)


@pytest.mark.parametrize(
    ("keywords", "cost"),
    [
        ({"fixed_costs": [0], "demand": {"mean": 3, "cv": 0}}, 0),
        ({"demand": {"pmf": [1]}}, 0),
        ({"lost_sales": True, "shortage_cost": 0}, 0),
        ({"holding_cost": 0, "max_inventory": 90, "demand": {"mean": 15, "cv": 0}}, 20 / 6),
        ({"fixed_costs": [50, 20, 20], "demand": {"mean": 15, "cv": 0}}, 55 / 3),
        # An order every 40 periods, and no backlog: K / 40 plus the mean stock.
        (
            {"fixed_costs": [12_000], "shortage_cost": 1000, "demand": {"mean": 15, "cv": 0}},
            300 + 15 * 39 / 2,
        ),
        # Demand so rare that each unit is bought when it is asked for, at K = L.
        ({"fixed_costs": [20], "demand": {"pmf": [0.999, 0.001]}}, 0.06),
    ],
)
def test_ordinary_edge_cases_by_hand(keywords, cost):
    problem = Problem(**keywords)
    assert solve(problem).cost == pytest.approx(cost, rel=1e-7)
    assert evaluate(problem, solve(problem).policy).gap == 0


@pytest.mark.parametrize(
    "keywords",
    [
        {"regular_order_cost": 200, "intra_order_cost": 500, "demand": poisson(0.02)},
        {"regular_order_cost": 12_000, "intra_order_cost": 15_000, "demand": {"mean": 15, "cv": 0}},
        {
            "regular_order_cost": 200,
            "demand": poisson(0.02),
            "lost_sales": True,
            "lead_time": 2,
            "shortage_cost": 900,
        },
        {"demand": poisson(0.02), "discount": 0.9999},
    ],
)
def test_slow_mixing_needs_few_sweeps(monkeypatch, keywords):
    monkeypatch.setattr(iteration, "_MOST_SWEEPS", 120)
    problem = Problem(**keywords)
    assert evaluate(problem, solve(problem).policy).cost == pytest.approx(
        solve(problem).cost, rel=1e-8
    )


def test_the_error_bound_holds_where_rounding_limits_the_accuracy():
    best = solve(Problem(fixed_costs=[20], demand={"pmf": [1 - 1e-6, 1e-6]}))
    assert abs(best.cost - 60e-6) <= best.error_bound < 0.1 * best.cost


def test_a_discount_near_one_is_as_accurate_and_tends_to_the_average():
    best = solve(Problem(discount=0.9999))
    assert best.error_bound < 1e-8 * best.cost
    assert solve(Problem(discount=1 - 1e-10)).cost * 1e-10 == pytest.approx(26.274966, rel=1e-6)


def test_an_unconverged_answer_is_never_returned(monkeypatch):
    monkeypatch.setattr(iteration, "_MOST_SWEEPS", 2)
    with pytest.raises(ConvergenceError):
        solve(Problem())


def test_ties_go_to_no_order_and_then_to_the_smaller_one():
    free = {
        "fixed_costs": [0],
        "holding_cost": 0,
        "max_inventory": 9,
        "demand": {"pmf": [0.3, 0.3, 0.4]},
    }
    assert solve(Problem(**free)).s_S() == (1, 2)
    assert solve(Problem(**free, max_order=3)).policy([1, 0]) == 1
    assert solve(Problem(**free, lost_sales=True, lead_time=1)).policy([4, 0]) == 0


def test_too_large_is_refused_before_memory_is_taken():
    problem = Problem(lost_sales=True, lead_time=8)
    tracemalloc.start()
    with pytest.raises(TooLargeError, match=r"has [\d,]{12,} states.*lead_time"):
        solve(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize(
    "keywords", [{"cycle_length": 7, "demand": {"mean": 10_000, "cv": 0.3}}, {"cycle_length": 365}]
)
def test_large_problems_fit_in_memory(keywords):
    tracemalloc.start()
    problem = Problem(**keywords)
    result = evaluate(problem, solve(problem).policy)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.cost == pytest.approx(solve(problem).cost, rel=1e-8)
    assert peak < 500e6


@given(valid(tiny_problems(classic=True)), st.booleans())
def test_proposition_1_and_theorem_1(problem, non_increasing):
    if non_increasing:
        falling = sorted(problem.fixed_costs, reverse=True)
        problem = problem.replace(fixed_costs=falling, horizon=len(falling), initial_period=0)
    # A horizon's floor is only as deep as can be reached, which is too shallow to show s.
    problem = problem.replace(initial_inventory=-15)
    best, model = solve(problem), model_of(problem)
    dearest = max(problem.fixed_costs)
    for stage in range(model.stage_count):
        when = {"periods_left": problem.horizon - stage} if problem.horizon else {"period": stage}
        assert k_convexity_violation(best.g(**when), dearest) is None
        if non_increasing or problem.fixed_costs[model.period_of(stage)] == dearest:
            assert best.s_S(**when) is not None


def test_the_regular_period_is_l_convex_but_not_k_convex():
    best = solve(Problem())
    g = dict(zip(best.inventory, best.g(0), strict=True))
    x, y, z = k_convexity_violation(best.g(0), 20, best.inventory)
    assert x < y < z
    assert 20 + g[z] < g[y] + (z - y) * (g[y] - g[x]) / (y - x)
    assert k_convexity_violation(best.g(0), 50) is None
    assert best.s_S(0) is None
    assert critical_points(best, 0) == (49, best.order_areas(0), 16, 44)


@given(st.lists(st.integers(0, 12), min_size=3, max_size=7), st.integers(0, 12))
def test_k_convexity_against_all_triples(g, K):
    triples = [(x, y, z) for z in range(len(g)) for y in range(z) for x in range(y)]
    is_convex = all((K + g[z] - g[y]) * (y - x) >= (z - y) * (g[y] - g[x]) for x, y, z in triples)
    assert (k_convexity_violation(g, K) is None) == is_convex


def test_f_follows_from_g_by_the_papers_equation_2():
    best = solve(Problem(**LIGHT, unit_cost=2, discount=0.9))
    g = best.g(1)
    expected = [
        -2 * x + min(g[i], 9 + min(g[i:], default=math.inf)) for i, x in enumerate(best.inventory)
    ]
    assert best.f(1) == pytest.approx(expected)


def test_the_policy_depends_on_the_periods_left():
    best = solve(Problem(horizon=4))
    assert best.s_S(periods_left=1)[1] < 20 < best.order_areas(periods_left=4)[0].order_up_to
    with pytest.raises(ValueError, match="period 0, not 1"):
        best.order_areas(1, periods_left=4)


@given(valid(tiny_problems()), st.integers(1, 3))
def test_no_optimal_order_passes_a_proven_top(problem, lead_time):
    free = {"horizon": None, "discount": 1, "max_order": None, "max_inventory": None}
    model = model_of(problem.replace(lost_sales=True, lead_time=lead_time, **free))
    top = model.fast.proven_top()
    assume(top is not None and top < 22)
    narrow, wide = (
        iteration.solve_on(window.make_grid(model, 0, at, False)) for at in (top, top + 6)
    )
    assert narrow.cost == pytest.approx(wide.cost, abs=2 * wide.error_bound)
