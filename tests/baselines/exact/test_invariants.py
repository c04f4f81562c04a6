"""What must hold for every problem, on the shapes that are hardest on a solver's bounds."""

import warnings

import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st
from problems import valid, widen_bounds

from cyclic_inv_env import BoundsWarning, Problem
from cyclic_inv_env.baselines import evaluate, explain, solve
from cyclic_inv_env.baselines.exact import iteration, window
from cyclic_inv_env.baselines.exact.engines import vector_grid
from cyclic_inv_env.baselines.exact.expiry_bound import expiry_bound
from cyclic_inv_env.baselines.exact.lower_bound import lower_bound
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.errors import WrongOptimumError
from cyclic_inv_env.model.resolved import model_of


@st.composite
def lumps(draw):
    size, chance = draw(st.integers(1, 6)), draw(st.sampled_from([0, 0.1, 0.3, 0.45, 1]))
    return {"pmf": [1 - chance, *[0] * (size - 1), chance]}


@st.composite
def awkward_problems(draw, kinds=("backlog", "lost sales", "express", "shelf life")):
    """Lumpy demand, tight capacities, rare order periods and extreme ratios of costs."""
    length, kind = draw(st.integers(1, 5)), draw(st.sampled_from(kinds))

    def one_of(*values):
        return draw(st.sampled_from(values))

    keywords = {
        "fixed_costs": [one_of(0, 2, 30) for _ in range(length)],
        "order_periods": one_of(None, [length - 1]),
        "demand": [draw(lumps()) for _ in range(length)],
        "holding_cost": one_of(0.2, 1, 20),
        "shortage_cost": one_of(0.5, 5, 400),
        "unit_cost": one_of(0, 1),
        "lead_time": one_of(0, 1, 2),
        "max_order": one_of(None, 2, 4),
        "lost_sales": kind != "backlog",
        **one_of({}, {}, {"discount": 0.8}, {"horizon": 9}),
    }
    if kind == "express":
        terms = {"unit_cost": one_of(1, 3, 30), "fixed_cost": one_of(0, 8)}
        keywords |= {"express": terms, "lost_sales": draw(st.booleans())}
    if kind == "shelf life":
        goods = {"shelf_life": one_of(1, 2, 3), "issuing": one_of("fifo", "lifo")}
        keywords |= {**goods, "waste_cost": one_of(0, 5)}
    problem = Problem(**keywords)
    bounds = model_of(problem).bounds
    assume(bounds.top - bounds.lowest < 400 and model_of(problem).largest_demand > 0)
    return problem


def cost(problem, **changes):
    """An optimum that is given without a warning."""
    try:
        return solve(problem.replace(**changes)).cost
    except (ValueError, BoundsWarning):
        reject()


def at_most(value):
    return value + 1e-6 * (1 + abs(value))


@pytest.mark.slow
@settings(max_examples=100)
@given(valid(awkward_problems()))
def test_much_wider_bounds_give_the_same_optimum(problem):
    found = cost(problem)
    with pytest.MonkeyPatch.context() as patch:
        widen_bounds(patch, lambda floor: 1.5 * floor - 9, lambda top: top + 9)
        model = model_of(problem.replace())
    wide = iteration.solve_on(window.make_grid(model, model.bounds.floor, model.bounds.top, False))
    assert found == pytest.approx(wide.cost, rel=1e-6, abs=1e-6)


@given(valid(awkward_problems()), st.integers(1, 12), st.integers(0, 8))
def test_no_policy_has_a_negative_gap(problem, quantity, below):
    best, most = cost(problem), model_of(problem).bounds.max_order

    def policy(seen):
        order = min(quantity, most) * int(seen[0] <= below)
        return [order, 0] if problem.express else order

    assert best <= at_most(evaluate(problem, policy).cost)


@settings(max_examples=100)
@given(valid(awkward_problems()))
def test_more_options_never_cost_more(problem):
    if problem.express:
        assert cost(problem) <= at_most(cost(problem, express=None))
    assert cost(problem) <= at_most(cost(problem, max_inventory=4))
    assert cost(problem, order_periods=None) <= at_most(cost(problem))
    if problem.max_order:
        assert cost(problem, max_order=problem.max_order + 1) <= at_most(cost(problem))


@given(valid(awkward_problems()))
def test_a_lower_bound_is_at_most_the_optimum(problem):
    best, bound = cost(problem), lower_bound(problem)
    assume(bound is not None)
    assert bound <= at_most(best)


@given(valid(awkward_problems(["shelf life"])), st.integers(0, 2))
def test_the_bound_for_goods_that_expire(problem, start):
    assume(problem.shelf_life > 1 or problem.lead_time or not start)
    best = cost(problem, initial_inventory=start)
    assert expiry_bound(model_of(problem.replace(initial_inventory=start))) <= at_most(best)


def test_that_bound_is_the_optimum_where_nothing_is_kept():
    problem = Problem(lost_sales=True, shelf_life=1, waste_cost=3, demand={"poisson": 4})
    assert expiry_bound(model_of(problem)) == pytest.approx(solve(problem).cost, rel=1e-3)


def lumpy(size):
    """Brute force gives 31.5 for lumps of 6, and every cost grows with their size."""
    return Problem(
        fixed_costs=[0, 5 * size],
        order_periods=[1],
        demand=[{"pmf": [0.7, *[0] * (size - 1), 0.3]}, {"pmf": [1]}],
        lead_time=2,
        lost_sales=True,
        shelf_life=2,
        unit_cost=1,
        waste_cost=5,
    )


def test_a_range_does_not_stop_growing_on_a_plateau():
    assert solve(lumpy(72)).cost == pytest.approx(378)


def test_past_the_limit_a_plateau_is_reported_and_a_better_policy_stops_the_work(monkeypatch):
    monkeypatch.setattr(vector_grid, "MAX_SWEEP_NANOSECONDS", 8e8)
    problem = lumpy(72)
    with pytest.warns(UserWarning, match="too large to prove that 405 is the optimum"):
        best = solve(problem)
    assert best.cost - best.error_bound <= 378
    with pytest.raises(WrongOptimumError, match="costs 378, so the optimum of 405 is wrong"):
        _ = evaluate(problem, lambda seen: 72 * int(seen[1] == 1)).gap


def test_the_floor_does_not_force_dear_express_orders():
    """The backlog after period t is t + 2. An express unit costs 100 and saves at most 12."""
    slow = {"fixed_costs": [0], "max_order": 2, "lead_time": 1, "express": {"unit_cost": 100}}
    short = Problem(**slow, demand={"pmf": [0, 0, 0, 1]}, shortage_cost=1, horizon=12)
    assert solve(short).cost == pytest.approx(sum(range(3, 15)))
    assert lower_bound(short) <= sum(range(3, 15))
    lumpy = Problem(**slow, demand={"pmf": [0.55, 0, 0, 0, 0.45]}, shortage_cost=0.5)
    assert solve(lumpy).cost <= solve(lumpy.replace(express=None)).cost + 1e-6


def test_explain_needs_no_more_states_than_solve(cli):
    goods = {"lost_sales": True, "shelf_life": 7, "lead_time": 1, "demand": {"poisson": 2}}
    costs = {"holding_cost": 0.1, "shortage_cost": 8, "unit_cost": 3, "waste_cost": 1}
    problem, seen = Problem(**goods, **costs, fixed_costs=[0]), [2, 0, 0, 0, 0, 0, 0, 0]
    with warnings.catch_warnings(action="ignore"):
        best = solve(problem)
    table = explain(problem, seen)
    assert min(table.options, key=lambda one: one.q_value).order == best.policy(seen)
    problem.save("shop.toml")
    advice = cli("explain", "--config", "shop.toml", "--ages", "0,0,0,0,0,0,2", "--json").json
    assert (advice["order"], len(advice["options"]) > 1) == (best.policy(seen), True)


def test_an_order_for_a_state_past_the_limit_comes_with_a_warning(monkeypatch):
    problem = Problem(lost_sales=True, shelf_life=2, lead_time=2, demand={"poisson": 2})
    best, most = solve(problem), model_of(problem).bounds.max_order
    assert optimum_of(model_of(problem)).window.grid.cap < most
    monkeypatch.setattr(vector_grid, "MAX_BYTES", 0)
    with pytest.warns(UserWarning, match="may not be the best"):
        best.policy([most, 0, 0, 0])
