"""Describing, refusing and storing a truck."""

import copy
import pickle
from dataclasses import dataclass

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec
from places import ROOT
from trucks import item, mixed, of_ladder, shelf, with_truck

from cyclic_inv_env import TRUCK_LADDER, DecisionProcess, Problem, SharedTruck

REGIMES = {"transition": [[0.5, 0.5], [0.5, 0.5]]}


def test_the_ids_are_the_trucks_that_they_say():
    items = [shelf(mean, 24, fixed_costs=[6], holding_cost=0.5) for mean in (1, 2, 3)]
    assert of_ladder(3) == Problem(dynamics=SharedTruck(items, [10] + [30] * 6, 12, 1))
    envs = [gym.make(env_id) for env_id in TRUCK_LADDER]
    assert [env.action_space.nvec.tolist() for env in envs] == [
        [108, 142],
        [13] * 3,
        [19] * 4,
        [25] * 12,
    ]
    assert envs[0].observation_space.low.tolist() == [-68, -88, 0]
    assert envs[0].observation_space.high.tolist() == [39, 53, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], [1]), "items is empty"),
        ((item(), [1]), "items must be a list"),
        (([item(), {}], [1]), r"items\[1\] of a SharedTruck must be a Problem"),
        (([item()], 5), "fixed_costs must be a list"),
        (([item()], [-1]), r"fixed_costs\[0\] must be a finite number"),
        (([item()], [1], 0), "capacity must be between 1"),
        (([item()], [1], 9, 1.5), "trucks must be a whole number"),
        (([shelf(lead_time=1)], [1]), r"items\[0\] has lost_sales with a lead_time"),
        (([item(), shelf(shelf_life=2)], [1]), r"items\[1\] has shelf_life"),
        (([item(express={})], [1]), "has express"),
        (([item(regimes=REGIMES)], [1]), "has regimes"),
        (([of_ladder(2)], [1]), "has dynamics"),
        (([Problem()], [1, 2]), "has a cycle of 3 and the truck one of 2"),
        (([item(discount=0.9)], [1]), "set discount on the Problem that holds the truck"),
        (([shelf(case_pack=6)], [1], 5, 1), r"items\[0\].*its smallest order is 6"),
        (([item(2), item(3)], [1], 5, 1), "cannot keep up with its backlog"),
        (([item(3.2, case_pack=6), item(3.2, case_pack=6)], [1], 11, 1), "it can carry 6 a period"),
        (
            ([item(2, fixed_costs=[1, 1], order_periods=[0])] * 2, [1, 1], 7, 1),
            "it can carry 3.5 a period",
        ),
    ],
)
def test_mistakes_are_refused_by_name(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Problem(dynamics=SharedTruck(*arguments))


def test_a_truck_need_not_keep_up_with_lost_sales_or_within_a_horizon():
    assert Problem(dynamics=SharedTruck([item(2), shelf(9)], [1], 3, 1)).cycle_length == 1
    assert Problem(dynamics=SharedTruck([item(2), item(3)], [1], 4, 1), horizon=5).horizon == 5
    assert Problem(dynamics=SharedTruck([item(2, case_pack=5)] * 2, [1], 5, 1)).horizon is None


def test_a_truck_that_never_pays_is_refused():
    with pytest.raises(ValueError, match="too low for a truck ever to pay"):
        Problem(dynamics=SharedTruck([item(shortage_cost=1)], [50], capacity=2), discount=0.9)


@pytest.mark.parametrize("problem", [of_ladder(2), mixed(horizon=5, discount=0.9)])
def test_every_stored_form_gives_it_back(problem, tmp_path):
    for name in ("truck.toml", "truck.json"):
        problem.save(tmp_path / name)
        assert Problem.load(tmp_path / name) == problem
    assert pickle.loads(pickle.dumps(problem)) == copy.deepcopy(problem) == problem
    assert hash(problem.replace()) == hash(problem)
    assert problem.to_dict()["format_version"] == 3
    for keywords in ({"problem": problem}, {"dynamics": problem.dynamics}):
        env = gym.make("CyclicInventory-v0", **keywords)
        again = gym.make(EnvSpec.from_json(env.spec.to_json()))
        assert again.unwrapped.problem == env.unwrapped.problem


def test_a_stored_truck_opens():
    stored = Problem.load(ROOT / "tests" / "stored" / "problem-v3-truck.toml")
    assert stored == mixed(horizon=5, discount=0.9)


def test_trucks_that_differ_are_unequal():
    problem = of_ladder(2)
    first, second = problem.dynamics.items
    others = [with_truck(problem, trucks=3), with_truck(problem, items=[second, first]), Problem()]
    assert problem not in [*others, problem.replace(discount=0.9)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity", "capacty", "did you mean 'capacity'"),
        ("shortage_cost = 19.0", "shortage = 19.0", r"items\[0\] of the truck: unknown key"),
        ("fixed_costs = [10.0, 30.0, 30.0]", "", "the truck in dynamics has no fixed_costs"),
        ("format_version = 3", "format_version = 4", "upgrade"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    with pytest.raises(ValueError, match=message):
        Problem.from_toml(of_ladder(2).to_toml().replace(old, new))


def test_a_users_class_of_the_same_name_still_opens():
    @dataclass(frozen=True)
    class SharedTruck(DecisionProcess):
        def state_ranges(self):
            return {"stock": (0, 1)}

        def action_limits(self):
            return {"order": 1}

        def decide(self, state, action, period):
            return action, {"cost": 1}

        def events(self, after, period):
            return {0: 1}

        def advance(self, after, event, period):
            return after, {}

    assert type(Problem.from_dict({"dynamics": {"class": "SharedTruck"}}).dynamics) is SharedTruck
