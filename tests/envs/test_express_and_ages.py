import io
import sys

import gymnasium as gym
import numpy as np
import pytest
from problems import MODELS

from cyclic_inv_env import Problem, wrappers
from cyclic_inv_env import baselines as b

ID = "CyclicInventory-v0"
NEW = ["closed days", "express", "express at once, horizon", "shelf life", "shelf life, everything"]


@pytest.mark.parametrize(
    ("issuing", "waste", "seen"), [("fifo", 0, [11, 1, 2, 4]), ("lifo", 2, [9, 1, 3, 1])]
)
def test_goods_expire_by_hand(issuing, waste, seen):
    goods = {"shelf_life": 3, "waste_cost": 7, "issuing": issuing, "lost_sales": True}
    env = gym.make(ID, **goods, lead_time=1, render_mode="ansi")
    env.reset(options={"inventory": 9, "expiring": [2, 3], "demands": [3, 0]})
    observation, reward, _, _, info = env.step(5)
    assert (observation.tolist(), info["waste"]) == (seen, waste)
    assert reward == -(20 + 7 * waste + (6 - waste))
    assert ("2 expired" in env.render()) == bool(waste)


def test_an_express_order_by_hand():
    express = {"lead_time": 1, "fixed_cost": 9, "unit_cost": 3, "base_capacity": 2, "premium": 10}
    env = gym.make(ID, lead_time=3, unit_cost=1, express=express, order_periods=[0])
    info = env.reset(options={"inventory": 6, "demands": [4, 4, 0]})[1]
    assert env.action_space.sample(mask=info["action_mask"]) in env.action_space
    observation, reward, _, _, info = env.step([7, 5])
    assert (observation.tolist(), reward) == ([7, 1, 7], -(20 + 9 + 7 + 15 + 30 + 2))
    assert info["action_mask"][0].sum() == 1
    observation, reward, _, _, info = env.step([8, 0])
    assert (observation.tolist(), reward, info["order_changed"]) == ([10, 2, 0], -3, True)
    assert info["order"].tolist() == [0, 0]
    for action in (3, [1], [1, -1], [1, [2]], [0.5, 1]):
        with pytest.raises(ValueError, match=r"\[regular, express\]"):
            env.step(action)


def test_the_floor_raises_no_order_on_a_closed_day():
    env = gym.make(ID, order_periods=[0])
    env.reset(options={"inventory": env.observation_space.low[0], "period": 2})
    assert [env.step(1)[4]["order"] > 1 for _ in range(2)] == [False, True]


def test_flat_actions_are_scored_like_the_pairs():
    problem = Problem(**MODELS["express"])
    env, policy = wrappers.FlatAction(gym.make(ID, problem=problem)), b.solve(problem).policy
    assert b.evaluate(env, lambda seen: policy(seen) @ [6, 1]).gap == 0
    levels = wrappers.OrderUpToAction(gym.make(ID, problem=problem), [3, 7])
    unknown = gym.wrappers.TransformObservation(wrappers.FlatAction(levels), np.negative, None)
    assert b.evaluate(unknown, lambda _: 3).cost == b.evaluate(levels, lambda _: (1, 0)).cost


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"express": {"lead_time": 1}}, "slower"),
        ({"express": {"fixed_costs": 1}}, "did you mean 'fixed_cost'"),
        ({"express": {"premium": -1}}, "express premium"),
        ({"shelf_life": 2}, "lost_sales"),
        ({"shelf_life": 0, "lost_sales": True}, "at least 1"),
        ({"shelf_life": 2, "lost_sales": True, "express": {}}, "together with express"),
        ({"waste_cost": 1}, "needs a shelf_life"),
        ({"issuing": "random"}, "fifo"),
        ({"order_periods": [3]}, "order_periods"),
        ({"order_periods": []}, "empty"),
        ({"order_periods": [0], "max_order": 40}, "cannot keep up"),
    ],
)
def test_nonsense_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        Problem(**keywords)


@pytest.mark.parametrize("name", NEW)
def test_from_a_file_through_the_commands(name, cli, monkeypatch):
    problem = Problem(**MODELS[name])
    problem.save("shop.toml")
    spec = gym.envs.registration.EnvSpec.from_json(gym.make(ID, **MODELS[name]).spec.to_json())
    assert gym.make(spec).unwrapped.problem == problem
    shop = ["--config", "shop.toml", "--json"]
    solved = cli("solve", *shop, "--no-heuristics", "--csv", "a.csv", "--plot", "a.png").json
    assert sum(solved["components"].values()) == pytest.approx(b.solve(problem).cost)
    monkeypatch.setattr(sys, "stdin", io.StringIO("?\n1\n1 1\nq\n"))
    played = cli("play", *shop)
    assert (played.json["periods"], "best" in played.err) == (1, True)


def test_the_flags(cli):
    flags = ["--order-periods", "0", "--express", "fixed_cost=50", "--no-heuristics"]
    out = cli("solve", *flags).out
    assert "26.274966" in out and "if stock is 15 or less, express up to 33" in out
    goods = ["--lost-sales", "--shelf-life", 2, "--waste-cost", 3, "--issuing", "lifo"]
    stored = cli("solve", *goods, "--no-heuristics", "--json").json["problem"]
    assert (stored["shelf_life"], stored["waste_cost"], stored["issuing"]) == (2, 3, "lifo")
