"""Case packs and minimum orders, from the environments to the agents."""

import gymnasium as gym
import numpy as np
import pytest
from brute_force import optimal_cost
from hypothesis import given, settings
from problems import FEW, LIGHT, MODELS, extended_problems, poisson, valid

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import train
from cyclic_inv_env.baselines import best_periodic_ss, evaluate, explain, solve
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.wrappers import OrderUpToAction

ID = "CyclicInventory-v0"
SHOP = {"fixed_costs": [2, 6], "demand": {"pmf": [0.1, 0.3, 0.4, 0.2]}, "shortage_cost": 9}
LOST = {"lost_sales": True, "shortage_cost": 9}
# From a separate enumeration of every state, order and demand.
OPTIMA = [
    ({"case_pack": 12}, 29.049185),
    ({"min_order": 40}, 26.310895),
    ({"case_pack": 6, "min_order": 20}, 27.213067),
    ({**LOST, "fixed_costs": [5, 10, 10], "demand": poisson(5), "case_pack": 8}, 10.247965),
    ({**SHOP, **LOST, "case_pack": 4, "lead_time": 2}, 4.238158),
    ({**SHOP, **LOST, "case_pack": 4, "lead_time": 1, "shelf_life": 3, "waste_cost": 4}, 4.832169),
    ({**SHOP, "case_pack": 4, "lead_time": 2, "express": {"unit_cost": 3}}, 3.924992),
]


def is_valid(problem, units):
    return (units == 0) | ((units % problem.case_pack == 0) & (units >= problem.min_order))


def regular_orders(problem, policy):
    actions = policy(evaluate(problem, policy).observations)
    return actions[:, 0] if problem.express else actions


@pytest.mark.parametrize(("keywords", "cost"), OPTIMA)
def test_known_optima_and_a_rule_near_them(keywords, cost):
    problem = Problem(**keywords)
    assert solve(problem).cost == pytest.approx(cost, abs=1e-6)
    assert evaluate(problem, solve(problem).policy).cost == pytest.approx(cost, abs=1e-6)
    if not problem.express:
        assert evaluate(problem, best_periodic_ss(problem)).gap < (
            0.05 if problem.shelf_life else 0.03
        )


@pytest.mark.parametrize("start", [{}, {"initial_inventory": 1, "initial_period": 1}])
@pytest.mark.parametrize("demand", [{"pmf": [0, 0, 0, 0, 1]}, {"pmf": [0.3, 0, 0.3, 0, 0.4]}])
@pytest.mark.parametrize("more", [{"case_pack": 6}, {"case_pack": 8, "lead_time": 1}])
def test_a_remainder_that_no_order_changes_has_its_own_average_cost(start, demand, more):
    problem = Problem(**{**SHOP, "demand": demand}, **start, **more)
    best = solve(problem)
    assert best.cost == pytest.approx(optimal_cost(problem, -16, 24), abs=1e-6)
    assert evaluate(problem, best.policy).gap == 0
    assert best.error_bound < 1e-6


@pytest.mark.parametrize(
    "keywords",
    [
        {**LOST, "lead_time": 1, "fixed_costs": [0], "case_pack": 7},
        {**LOST, "lead_time": 2, "fixed_costs": [1, 1], "min_order": 6},
        {**LOST, "shelf_life": 2, "fixed_costs": [0], "case_pack": 7, "shortage_cost": 30},
        {"fixed_costs": [0], "shortage_cost": 0.5, "case_pack": 5, "min_order": 18},
    ],
)
def test_the_default_bounds_leave_room_for_a_large_pack(keywords):
    problem = Problem(demand=FEW, **keywords)
    floor, top = (0, 16) if problem.lost_sales else (-45, 45)
    assert solve(problem).cost == pytest.approx(optimal_cost(problem, floor, top), abs=1e-6)


def test_other_orders_are_masked_and_cut_down():
    env = gym.make(ID, case_pack=6, min_order=20, max_order=40)
    assert np.flatnonzero(env.reset(seed=0)[1]["action_mask"]).tolist() == [0, 24, 30, 36]
    for wanted, placed in [(23, 0), (24, 24), (29, 24), (40, 36)]:
        env.reset()
        info = env.step(wanted)[-1]
        assert (info["order"], info["order_changed"]) == (placed, placed != wanted)


def test_the_floor_raises_an_order_to_a_valid_one_and_express_is_free():
    env = gym.make(ID, case_pack=6, min_order=20)
    env.reset(options={"inventory": model_of(env.unwrapped.problem).bounds.floor - 1})
    assert env.step(0)[-1]["order"] == 24
    env = gym.make(ID, case_pack=6, express={"fixed_cost": 9}, lead_time=1)
    env.reset()
    assert env.step([7, 7])[-1]["order"].tolist() == [6, 7]


@pytest.mark.parametrize("levels", [None, [30, 9, 10, 14, 21]])
def test_each_valid_order_has_one_unmasked_level(levels):
    env = OrderUpToAction(gym.make(ID, case_pack=4, min_order=7, max_inventory=30), levels)

    def placed(action):
        env.reset(options={"inventory": 1})
        return env.step(action)[-1]["order"]

    unmasked = np.flatnonzero(env.reset(options={"inventory": 1})[1]["action_mask"])
    assert sorted(map(placed, unmasked)) == sorted(set(map(placed, range(env.action_space.n))))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"case_pack": 0}, "case_pack must be at least 1"),
        ({"case_pack": 2.5}, "case_pack must be a whole number"),
        ({"min_order": -1}, "min_order must be at least 0"),
        ({"case_pack": 12, "min_order": 13, "max_order": 20}, "is 24, which is above max_order"),
        ({**LOST, "case_pack": 12, "max_inventory": 11}, "above max_inventory"),
        ({"case_pack": 12, "max_order": 20}, "cannot keep up"),
        ({"case_pack": 2, "demand": {"pmf": [1]}}, "stays for ever"),
    ],
)
def test_bad_packs_are_named(keywords, words):
    with pytest.raises(ValueError, match=words):
        Problem(**keywords)


def test_they_are_stored_only_when_used():
    assert not {"case_pack", "min_order"} & set(Problem(case_pack=1, min_order=0).to_dict())
    problem = Problem(case_pack=6, min_order=20)
    assert Problem.from_toml(problem.to_toml()) == problem != Problem()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cyclic_inv_env.BoundsWarning")
@settings(max_examples=10)
@given(valid(extended_problems().filter(lambda problem: model_of(problem).has_packs)))
def test_every_rule_orders_valid_quantities(problem):
    for _, policy, _ in compare_heuristics(problem)[0]:
        assert is_valid(problem, regular_orders(problem, policy)).all()


def test_explain_compares_the_neighbouring_packs():
    orders = [row.order for row in explain(Problem(case_pack=12), [0, 0]).options]
    assert orders[:6] == [0, 12, 24, 36, 48, 60]


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "dqn", "dcl"])
@pytest.mark.parametrize("keywords", [{**LIGHT, "case_pack": 5}, MODELS["packs, express"]])
def test_agents_learn_to_order_packs(algo, keywords, tmp_path):
    problem = Problem(**keywords)
    run = train(problem, algo, steps=20_000_000 if algo == "dcl" else 200_000, out=tmp_path / "run")
    assert is_valid(problem, regular_orders(problem, run.policy)).all()
    assert evaluate(problem, run.policy).gap < (0.08 if algo == "dqn" else 0.03)
