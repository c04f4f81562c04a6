"""Broken, oversized and unsupported models are refused by name."""

import pickle
import random
from dataclasses import dataclass
from itertools import count

import gymnasium as gym
import pytest
from own_dynamics import Strikes
from problems import FEW

from cyclic_inv_env import Dynamics, Problem, TooLargeError
from cyclic_inv_env import baselines as b
from cyclic_inv_env.agents import train
from cyclic_inv_env.data import plan

ID = "CyclicInventory-v0"


@dataclass(frozen=True)
class Shelf(Dynamics):
    size: int = 5

    def state_ranges(self):
        return {"inventory": (0, self.size)}

    def largest_order(self, state):
        return min(self.size - state[0], 5)

    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        costs = {"holding": max(net, 0), "shortage": 9 * max(-net, 0)}
        return (max(net, 0),), costs


def broken(**methods):
    return Problem(dynamics=type("Broken", (Shelf,), methods)(), demand=FEW)


def play(problem):
    env = gym.make(ID, problem=problem)
    env.reset(seed=0)
    for _ in range(200):
        env.step(2)


def play_many(problem):
    envs = gym.make_vec(ID, 4, problem=problem)
    envs.reset(seed=0)
    envs.step([2] * 4)


CALLS = count()
FAULTS = {
    "outside its range of 0 to 5": lambda _, state, order, *__: ((state[0] + order + 1,), {}),
    "no whole number": lambda *_: ((0.5,), {}),
    "must hold inventory": lambda *_: ((0, 0), {}),
    "next state and a dict": lambda *_: (0, 1.0),
    "must be a finite number": lambda *_: ((0,), {"holding": float("nan")}),
    "may not be named 'fixed'": lambda *_: ((0,), {"fixed": 1}),
    "raised ZeroDivisionError": lambda _, state, order, demand, shock: ((0,), {"odd": 1 / demand}),
    "not pure": lambda *_: ((int(random.random() < 0.05),), {}),
    "is not pure": lambda *_: ((0,), {"count": next(CALLS)}),
}


@pytest.mark.parametrize("use", [b.solve, play, play_many])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_transition_is_named_with_its_arguments(fault, use):
    random.seed(0)
    where = r"Broken.transition at state \(\d,\), order \d, demand \d, shock 0: .*"
    with pytest.raises(ValueError, match=where + fault):
        use(broken(transition=FAULTS[fault]))


@pytest.mark.parametrize("use", [b.solve, play])
@pytest.mark.parametrize(
    ("shocks", "fault"),
    [({0: 0.5, 1: 0.4}, "sum to 0.9"), ({0: 1.5, 1: -0.5}, "chance -0.5"), ([0], "a dict")],
)
def test_broken_shocks_are_named(shocks, fault, use):
    with pytest.raises(ValueError, match=rf"shocks at state \(\d,\), order \d: .*{fault}"):
        use(broken(shocks=lambda *_: shocks))


@pytest.mark.parametrize(
    ("ranges", "fault"),
    [({"period": (0, 1)}, "rename it"), ({"a": (0, 5), "b": (1, 2)}, "starts at"), ({}, "a dict")],
)
def test_broken_ranges_are_named(ranges, fault):
    with pytest.raises((ValueError, TypeError), match=fault):
        broken(state_ranges=lambda _: ranges)


@pytest.mark.parametrize(
    "keywords",
    [
        {"holding_cost": 1.0},
        {"lead_time": 0},
        {"lost_sales": True},
        {"max_inventory": 9},
        {"shelf_life": 2},
        {"express": {}},
        {"waste_cost": 2},
    ],
)
def test_keywords_about_the_stock_are_refused(keywords):
    for build in (Problem, Problem(dynamics=Shelf()).replace):
        with pytest.raises(ValueError, match=f"{next(iter(keywords))} conflicts with dynamics"):
            build(dynamics=Shelf(), **keywords)


def test_replacing_the_dynamics_keeps_what_was_set_or_refuses_it():
    assert Problem().replace(dynamics=Shelf()).replace(dynamics=None) == Problem()
    with pytest.raises(ValueError, match="shortage_cost conflicts"):
        Problem(shortage_cost=3).replace(dynamics=Shelf())


def test_what_needs_a_built_in_kind_says_so():
    problem = Problem(dynamics=Strikes(), demand=FEW)
    rules = (b.myopic, b.eoq_ss, b.static_plan, b.best_projected_ss)
    for refused in (*rules, lambda one: train(one, "dcl")):
        with pytest.raises(ValueError, match="the dynamics Strikes"):
            refused(problem)
    with pytest.raises(ValueError, match="the dynamics Strikes"):
        plan([3, 4, 5] * 20, dynamics=Strikes())
    with pytest.raises(ValueError, match="hidden regimes do not work"):
        Problem(dynamics=Shelf(), regimes={"transition": [[1]], "demand": [FEW], "hidden": True})


def test_a_model_that_is_too_large_is_still_simulated():
    large, small = (Problem(dynamics=Shelf(size), demand=FEW) for size in (10**7, 20))
    for refused in (b.solve, b.to_mdp, b.best_ss, lambda one: b.evaluate(one, lambda _: 1)):
        with pytest.raises(TooLargeError, match=r"too large|10,000,001 states"):
            refused(large)
    played = [
        b.simulate(one, b.SSPolicy(one, 1, 5), episodes=9, periods=60) for one in (large, small)
    ]
    assert played[0].cost == played[1].cost and played[0].gap is None


def test_the_papers_fixed_costs_beside_dynamics_are_stated_once(recwarn):
    problem = Problem(dynamics=Shelf(), demand=FEW)
    b.solve(Problem.from_json(problem.replace(discount=0.9).to_json()))
    gym.make(ID, problem=pickle.loads(pickle.dumps(problem)))
    for stated in ({"fixed_costs": [0]}, {"intra_order_cost": 50}):
        Problem(dynamics=Shelf(), **stated)
    Problem(dynamics=Shelf(), regimes={"transition": [[1]], "fixed_costs": [[1]]})
    (warning,) = recwarn.list
    assert "20, 50 and 50" in str(warning.message) and warning.filename == __file__
