"""The truck's engine and evaluator, against the long way and against known numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from trucks import CRITERIA, item, mixed, of_ata, of_ladder, random_truck, shelf, with_truck

from cyclic_inv_env import BoundsWarning, Problem, SharedTruck, TooLargeError
from cyclic_inv_env.baselines import batched, diagnose, evaluate, explain, simulate, solve, to_mdp
from cyclic_inv_env.baselines.exact.engines.plain_grid import PlainGrid
from cyclic_inv_env.baselines.exact.iteration import solve_on
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.truck.terms import Terms


@dataclass(frozen=True)
class Plain(SharedTruck):
    """A subclass is tabulated from its methods, as any decision process is."""


def as_plain(problem):
    truck = problem.dynamics
    return problem.replace(
        dynamics=Plain(truck.items, truck.fixed_costs, truck.capacity, truck.trucks)
    )


def up_to(*levels):
    return batched(lambda seen: np.clip(levels - seen[:, : len(levels)], 0, 3))


@pytest.mark.parametrize("seed", range(36))
def test_the_fast_engine_is_the_plain_one_in_every_state(seed):
    problem = random_truck(seed)
    fast, plain = optimum_of(model_of(problem)).window, solve_on(PlainGrid(model_of(problem)))
    assert fast.cost == pytest.approx(plain.cost, rel=1e-8)
    for stage in range(model_of(problem).stage_count):
        ours, theirs = (
            one.grid.best_values(stage, one.g[stage]) + one.offset[stage] for one in (fast, plain)
        )
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)
        np.testing.assert_array_equal(fast.orders(stage), plain.orders(stage))
    assert evaluate(problem, solve(problem).policy).cost == pytest.approx(plain.cost, rel=1e-8)


@pytest.mark.parametrize("seed", [0, 3, 6, 9])
def test_the_classs_own_methods_give_the_same_costs(seed):
    problem = random_truck(seed)
    plain = as_plain(problem)
    assert solve(problem).cost == pytest.approx(solve(plain).cost, rel=1e-8)
    ours, theirs = (evaluate(one, up_to(6, 7)).components for one in (problem, plain))
    assert ours == pytest.approx(theirs, abs=1e-8)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.slow
def test_three_items_on_shelves_match_their_own_methods(criterion):
    items = [shelf(0.5, 3), shelf(1, 4, case_pack=2), shelf(0.7, 3, min_order=2, fixed_costs=[0])]
    items = [one.replace(demand={"pmf": [0.3, 0.4, 0.3]}) for one in items]
    problem = Problem(dynamics=SharedTruck(items, [2, 5], 3, 2), **criterion)
    assert solve(problem).cost == pytest.approx(solve(as_plain(problem)).cost, rel=1e-8)


def test_a_subclass_is_solved_as_it_is_written_or_refused():
    @dataclass(frozen=True)
    class Tolled(SharedTruck):
        def decide(self, state, action, period):
            after, costs = super().decide(state, action, period)
            return after, {**costs, "toll": 4 * any(action)}

    items = [shelf(1, 4), shelf(1, 3)]
    dearer = solve(Problem(dynamics=SharedTruck(items, [9]))).cost
    assert solve(Problem(dynamics=Tolled(items, [5]))).cost == pytest.approx(dearer)
    with pytest.raises(ValueError, match="the subclass Tolled would miss its costs"):
        Problem(dynamics=Tolled([item(lead_time=1)], [5]), discount=0.9)


ALONE = [
    {"lead_time": 2, "unit_cost": 2, "initial_inventory": 5},
    {"lead_time": 9, "case_pack": 4, "min_order": 6, "initial_inventory": -3},
    {"lost_sales": True, "unit_cost": 1, "max_order": 5},
    {"demand": [{"poisson": 1}, {"mean": 6, "cv": 0.9}, {"poisson": 2}], "order_periods": [0, 2]},
]


@pytest.mark.parametrize("criterion", [*CRITERIA, {"horizon": 12, "initial_period": 1}])
@pytest.mark.parametrize("keywords", ALONE)
def test_one_item_is_the_shop(keywords, criterion):
    line = item(3, fixed_costs=[1, 2, 3], **keywords)
    truck = Problem(dynamics=SharedTruck([line], [5, 20, 20]), **criterion)
    shop = line.replace(fixed_costs=[6, 22, 23], **criterion)
    assert solve(truck).cost == pytest.approx(solve(shop).cost, rel=1e-8)
    ours, theirs = (evaluate(one, solve(one).policy) for one in (truck, shop))
    parts = dict(ours.components)
    parts["fixed"] = parts.pop("truck") + parts.pop("line")
    assert parts == pytest.approx(theirs.components, abs=1e-6)
    assert ours.fill_rate == pytest.approx(theirs.fill_rate)
    assert ours.order_probability == pytest.approx(theirs.order_probability)


def test_one_truck_for_one_item_is_a_largest_order():
    truck = Problem(
        dynamics=SharedTruck([item(4, fixed_costs=[0])], [10, 40], capacity=5, trucks=1)
    )
    shop = item(4, fixed_costs=[10, 40], max_order=5)
    assert solve(truck).cost == pytest.approx(solve(shop).cost, rel=1e-8)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_free_truck_is_the_sum_of_its_items(criterion):
    items = [
        item(2, lead_time=2, unit_cost=1),
        item(1, lost_sales=True, case_pack=3),
        shelf(3, fixed_costs=[1, 9]),
    ]
    truck = Problem(dynamics=SharedTruck(items, [0, 0]), **criterion)
    apart = sum(solve(one.replace(**criterion)).cost for one in items)
    assert solve(truck).cost == pytest.approx(apart, rel=1e-8)


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (lambda: of_ladder(2), 26.477643),
        (lambda: with_truck(of_ladder(2), capacity=None), 23.073850),
        (lambda: of_ladder(3), 24.614701),
        pytest.param(lambda: of_ladder(4), 25.448611, marks=pytest.mark.slow),
        pytest.param(
            lambda: Problem(
                dynamics=SharedTruck(
                    [
                        shelf(mean, 14, fixed_costs=[6], holding_cost=0.5)
                        for mean in (1, 1, 1.5, 2, 2.5)
                    ],
                    [5, 20, 20],
                    16,
                    1,
                )
            ),
            24.773472,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_optima_from_an_independent_program(problem, cost):
    assert solve(problem()).cost == pytest.approx(cost, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("is_poisson", "published"), [(True, 2607.24), (False, 2935.16)])
def test_the_published_optima(is_poisson, published):
    problem = of_ata([40, 20], [0.1, 0.4], 50, is_poisson)
    assert solve(problem).cost == pytest.approx(published, rel=1e-4)


TIGHT = [
    SharedTruck([item(2), item(3, shortage_cost=2)], [10, 60, 60], 6, 1),
    SharedTruck([item(1, shortage_cost=1), item(3, lost_sales=True, shortage_cost=30)], [5], 4, 1),
    SharedTruck([item(2, holding_cost=0.1), item(1, lost_sales=True)], [4, 90, 90, 90], 3),
    SharedTruck([item(1, case_pack=3), item(1, case_pack=4, holding_cost=0.2)], [0, 30], 5, 1),
]


@pytest.mark.slow
@pytest.mark.parametrize("truck", TIGHT)
def test_wider_default_bounds_change_nothing(truck, monkeypatch):
    cost, usual_top, depths = (
        solve(Problem(dynamics=truck)).cost,
        bounds.usual_top,
        Terms._extra_depths,
    )
    monkeypatch.setattr(bounds, "usual_top", lambda *given: usual_top(*given) + 30)
    monkeypatch.setattr(Terms, "_extra_depths", lambda terms: [one + 40 for one in depths(terms)])
    assert solve(Problem(dynamics=truck)).cost == pytest.approx(cost, rel=1e-7)


def test_an_optimum_that_meets_a_default_bound_warns(monkeypatch):
    monkeypatch.setattr(Terms, "_extra_depths", lambda terms: [0, -20])
    with pytest.warns(BoundsWarning, match=r"items\[1\] at its backlog floor"):
        solve(Problem(dynamics=replace(TIGHT[0], fixed_costs=[10])).replace(discount=0.99))
    monkeypatch.undo()
    monkeypatch.setattr(bounds, "usual_top", lambda *_: 3)
    with pytest.warns(BoundsWarning, match=r"items\[0\] at its default top"):
        solve(Problem(dynamics=SharedTruck([item(2), shelf()], [30])))


def test_a_policy_that_never_orders_still_pays_for_every_unit():
    items = [item(2, unit_cost=3), item(1, unit_cost=5)]
    result = evaluate(Problem(dynamics=SharedTruck(items, [10], 4, 1)), lambda seen: [0, 0])
    assert result.components["unit"] == pytest.approx(2 * 3 + 5)
    assert result.bound_probability > 0.9


@pytest.mark.parametrize(
    "items",
    [
        [item(demand={"pmf": [0, 0, 1]}), item(demand={"pmf": [0, 1]}, case_pack=2)],
        [shelf(demand={"pmf": [1]}), shelf(1)],
        [shelf(demand={"pmf": [0, 0, 1]}, case_pack=2, initial_inventory=1), shelf(1, 4)],
    ],
)
def test_chains_that_cycle_or_split(items):
    problem = Problem(dynamics=SharedTruck(items, [12, 12], 6))
    plain = solve_on(PlainGrid(model_of(problem))).cost
    assert solve(problem).cost == pytest.approx(plain)
    assert evaluate(problem, solve(problem).policy).cost == pytest.approx(plain)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_an_exact_cost_is_that_of_play(criterion):
    problem, policy = mixed(**criterion), up_to(5, 5, 4)
    exact = evaluate(problem, policy)
    periods = None if criterion else 200
    estimate = simulate(problem, policy, episodes=2000, periods=periods, confidence=0.999)
    assert estimate.low < exact.cost < estimate.high < 1.03 * exact.cost
    assert estimate.gap_low < exact.gap < estimate.gap_high
    assert diagnose(problem, policy).gap == pytest.approx(exact.gap, rel=1e-5)


def test_every_form_of_policy_has_the_same_cost():
    import torch

    problem = Problem(dynamics=SharedTruck([shelf(1, 4), shelf(2, 5)], [3, 8], 4, 1))
    best, states = solve(problem), to_mdp(problem).states
    table = best.policy(states)
    one_hot = np.eye(25)[table @ [5, 1]]

    class Lookup(torch.nn.Module):
        def forward(self, seen):
            return torch.tensor(np.eye(5)[best.policy(seen.numpy())].reshape(len(seen), -1))

    for policy in (lambda seen: best.policy(seen), batched(best.policy), table, one_hot, Lookup()):
        assert evaluate(problem, policy).cost == pytest.approx(best.cost)
    halves = (one_hot + np.eye(25)[7]) / 2
    ours, theirs = (evaluate(one, halves).cost for one in (problem, as_plain(problem)))
    assert ours == pytest.approx(theirs)
    assert ours > best.cost


def test_the_exported_mdp_and_the_explanation_have_the_solvers_values():
    problem = Problem(dynamics=SharedTruck([shelf(1, 4), shelf(2, 5)], [3, 8], 4, 1), discount=0.8)
    mdp, values = to_mdp(problem), np.zeros(60)
    for _ in range(150):
        q = -mdp.rewards + 0.8 * np.transpose([moves @ values for moves in mdp.transitions])
        values = q.min(axis=1)
    np.testing.assert_allclose(solve(problem).q_values(mdp.states).reshape(q.shape), q, rtol=1e-7)
    assert min(one.q_value for one in explain(problem, mdp.states[7]).options) == pytest.approx(
        values[7]
    )


def test_too_many_states_are_refused_at_once():
    for problem in (of_ladder(12), Problem(dynamics=SharedTruck([shelf()] * 40, [9]))):
        for exact in (
            solve,
            to_mdp,
            lambda one: evaluate(one, up_to(*[6] * len(one.dynamics.items))),
        ):
            with pytest.raises(TooLargeError, match="items of the SharedTruck have"):
                exact(problem)
