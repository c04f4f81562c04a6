"""A truck's lower bound and rules."""

from itertools import product

import numpy as np
import pytest
from trucks import CRITERIA, item, mixed, of_ata, of_ladder, random_truck, shelf

from cyclic_inv_env import CyclicInventoryEnv, Problem, SharedTruck
from cyclic_inv_env.baselines import batched, best_truck_rule, evaluate, simulate, solve
from cyclic_inv_env.baselines.exact.lower_bound import lower_bound
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics
from cyclic_inv_env.baselines.truck.bound import relaxation_of
from cyclic_inv_env.baselines.truck.level_rule import LevelRule
from cyclic_inv_env.baselines.truck.look_ahead import LookAhead
from cyclic_inv_env.baselines.truck.trial import Trial
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States


@pytest.mark.parametrize("seed", range(36))
def test_the_bound_is_below_the_optimum_and_near_it(seed):
    problem = random_truck(seed)
    optimum = solve(problem).cost
    assert optimum - 0.35 * abs(optimum) < lower_bound(problem) <= optimum


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_bound_is_the_optimum_where_the_items_share_nothing(criterion):
    first = item(2, lead_time=2, unit_cost=1, initial_inventory=4, case_pack=2)
    for truck in (SharedTruck([first], [5, 20]), SharedTruck([first, shelf(unit_cost=2)], [0, 0])):
        problem = Problem(dynamics=truck, initial_period=1, **criterion)
        assert lower_bound(problem) == pytest.approx(solve(problem).cost, rel=2e-4)


@pytest.mark.parametrize(("items", "known"), [(3, 23.84), (4, 23.94), (12, 73.6)])
def test_the_bound_matches_that_of_an_independent_program(items, known):
    assert known <= lower_bound(of_ladder(items)) < 1.002 * known


@pytest.mark.parametrize("seed", range(8))
def test_the_look_ahead_finds_the_cheapest_of_all_orders(seed):
    model, rng = model_of(random_truck(seed)), np.random.default_rng(seed)
    places = np.arange(max(model.shape)) + model.lows[:, None]
    values = (places - rng.uniform(2, 5, (model.stage_count, 2, 1))) ** 2
    rule = LookAhead(model, values, model.terms.line_costs, model.terms.truck_costs)
    stocks = model.every_stocks()
    stocks = stocks[(stocks >= model.floors).all(axis=1)]

    def price(orders):
        costs, after = model.order_costs(model.period_of(0), orders), stocks + orders - model.lows
        return costs["truck"] + costs["line"] + values[0][[0, 1], after].sum(axis=1)

    every = product(*map(range, model.decisions.sizes))
    least = np.min(
        [price(model.placed(stocks, model.period_of(0), 0 * stocks + one)) for one in every], axis=0
    )
    chosen = rule.rows_of_orders(States.at(stocks, 0, 0))
    assert (model.placed(stocks, model.period_of(0), chosen) == chosen).all()
    np.testing.assert_allclose(price(chosen), least)


@pytest.mark.parametrize(
    ("trucks", "margins", "stocks", "orders"),
    [
        (None, [0, 0, 0], [3, 3, 3], [0, 0, 0]),
        (None, [0, 0, 0], [1, 4, 5], [7, 4, 0]),
        (None, [0, 1, 0], [1, 4, 5], [6, 4, 0]),
        (None, [0, 0, 3], [1, 5, 5], [10, 0, 0]),
        (1, [9, 0, 0], [0, 4, 4], [7, 2, 1]),
        (1, [0, 0, 0], [0, 4, 4], [7, 0, 3]),
    ],
)
def test_a_can_order_rule_shares_the_truck(trucks, margins, stocks, orders):
    model = model_of(
        Problem(dynamics=SharedTruck([shelf(mean, 12) for mean in (1, 2, 3)], [5], 10, trucks))
    )
    levels = np.reshape([1, 4, 8], (3, 1, 1)) * np.ones((1, 3))
    rule = LevelRule(model, levels, np.array([np.inf]), np.reshape(margins, (3, 1)))
    assert rule([*stocks, 0]).tolist() == orders


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_tuning_loop_ranks_rules_by_their_true_costs(criterion):
    problem = mixed(**criterion)
    model, values = model_of(problem), relaxation_of(model_of(problem)).values()
    rules = [
        LookAhead(model, values, model.terms.line_costs, factor * model.terms.truck_costs)
        for factor in (1, 6)
    ]
    played = Trial(model).costs(rules, 1e6, np.random.default_rng(0))
    exact = [evaluate(problem, rule).cost for rule in rules]
    assert np.diff(played) == pytest.approx(np.diff(exact), rel=0.05)


@pytest.mark.slow
def test_the_look_ahead_is_near_the_optimum_on_a_mixed_truck():
    problem = mixed(horizon=9)
    assert evaluate(problem, best_truck_rule(problem, "look-ahead")).gap < 0.02


def test_mistakes():
    with pytest.raises(ValueError, match="did you mean 'can-order'"):
        best_truck_rule(of_ladder(2), "can order")
    with pytest.raises(ValueError, match="needs a problem whose dynamics are a SharedTruck"):
        best_truck_rule(Problem(), "can-order")


def test_beyond_the_exact_a_simulation_has_a_ceiling_and_no_gap():
    problem, rule = of_ladder(12), batched(lambda seen: 9 * (seen[:, :12] < 4))
    estimate = simulate(problem, rule, episodes=10, periods=70)
    assert estimate.gap is None
    assert estimate.lower_bound == lower_bound(problem)
    assert estimate.excess_at_most == pytest.approx(estimate.high / estimate.lower_bound - 1)
    elsewhere = CyclicInventoryEnv(problem.replace(discount=0.5), random_start=True)
    assert simulate(elsewhere, rule, episodes=10).lower_bound is None
    assert simulate(of_ladder(2), lambda _: [3, 6], episodes=2, periods=9).lower_bound is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("items", "can_order", "look_ahead"), [(2, 0.004, 0.001), (3, 0.023, 0.006), (4, 0.031, 0.014)]
)
def test_the_rules_match_those_of_an_independent_program(items, can_order, look_ahead):
    gaps = {one.name: one.result.gap for one in compare_heuristics(of_ladder(items))[0]}
    assert gaps["can-order"] < min(can_order, gaps["independent"])
    assert gaps["look-ahead"] < look_ahead


@pytest.mark.slow
def test_the_best_rule_beats_the_published_network_on_twelve_items():
    yearly = [40, 35, 40, 40, 40, 20, 20, 20, 28, 20, 20, 20]
    problem = of_ata(yearly, [0.1, 0.1, 0.2, 0.2, 0.4, 0.2, 0.4, 0.4, 0.6, 0.6, 0.8, 0.8], 100)
    assert simulate(problem, best_truck_rule(problem, "cost threshold")).high < 16_637 - 35
