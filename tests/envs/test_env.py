import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from problems import MODELS

from cyclic_inv_env import LADDER, CyclicInventoryEnv, wrappers
from cyclic_inv_env.baselines import evaluate, solve

ID = "CyclicInventory-v0"


def test_a_period_by_hand():
    env = gym.make(ID, unit_cost=2, lead_time=1)
    env.reset(options={"inventory": 5, "demands": [8, 4, 1]})
    observation, reward, _, _, info = env.step(10)
    assert (observation.tolist(), reward, info["stock"]) == ([7, 1], -(20 + 20 + 3 * 40), -3)
    assert [info[f"{name}_cost"] for name in ("fixed", "unit", "holding", "shortage")] == [
        20,
        20,
        0,
        120,
    ]
    assert env.step(np.array(1))[1] == -(50 + 2 + 3)
    assert env.step(0)[1:4] == (-3, False, True)


def test_lost_sales_show_the_pipeline():
    env = gym.make(ID, lost_sales=True, lead_time=3)
    env.reset(options={"inventory": 2, "outstanding": [4, 6], "demands": [5, 1]})
    observation, reward, *_ = env.step(9)
    assert (observation.tolist(), reward) == ([4, 1, 6, 9], -(20 + 3 * 40))


def test_a_seed_gives_the_same_demands_whatever_the_actions_and_start():
    def demands(action, options):
        env = gym.make(ID, **MODELS["regimes"])
        env.reset(seed=5, options=options)
        return [env.step(action)[4]["demand"] for _ in range(60)]

    assert demands(0, None) == demands(7, {"inventory": 3})
    assert len(set(demands(0, None))) > 3


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_taken_mid_episode_continues_identically(clone):
    env = wrappers.OrderUpToAction(
        gym.make(ID, render_mode="rgb_array", **MODELS["regimes, lead time, discount"])
    )
    env.reset(seed=2)
    for _ in range(5):
        env.step(9)
    env.render()
    twin = clone(env)
    for action in range(12):
        np.testing.assert_equal(env.step(action), twin.step(action))


@pytest.mark.parametrize(
    ("keywords", "length", "terminates"),
    [
        ({}, 1000, False),
        ({"max_episode_steps": 1200}, 1200, False),
        ({"max_episode_steps": 5}, 5, False),
        ({"horizon": 1100}, 1100, True),
        ({"discount": 0.9}, 1000, False),
    ],
)
def test_how_episodes_end(keywords, length, terminates):
    first = gym.make(ID, **keywords)
    for env in (first, gym.make(first.spec)):
        env.reset(seed=0)
        ends = [env.step(15)[2:4] for _ in range(length)]
        assert ends == [(False, False)] * (length - 1) + [(terminates, not terminates)]


@pytest.mark.parametrize("action", [-1, 186, 2.5, "3", None, float("nan"), [1, 2]])
def test_an_action_outside_the_space_is_refused_and_changes_nothing(action):
    env, twin = CyclicInventoryEnv(), CyclicInventoryEnv()
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(ValueError, match="from 0 to 185"):
        env.step(action)
    np.testing.assert_equal(env.step(3), twin.step(3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inventroy": 1}, "did you mean 'inventory'"),
        ({"inventory": 999}, "between"),
        ({"period": 3}, "period"),
        ({"random": True, "period": 1}, "conflicts"),
        ({"demands": [1.5]}, "whole"),
        ({"periods_left": 2}, "horizon"),
    ],
)
def test_bad_reset_options(options, message):
    with pytest.raises(ValueError, match=message):
        CyclicInventoryEnv().reset(options=options)


def test_a_replayed_demand_beyond_the_bounds_is_paid_in_full():
    env = CyclicInventoryEnv(unit_cost=1)
    env.reset(options={"demands": [1000, 0]})
    observation, reward, *_ = env.step(0)
    assert observation in env.observation_space
    assert (reward, env.step(0)[4]["order"]) == (-40_000, 1000 - 57)


def test_importing_is_light_and_the_prefixed_id_works():
    code = (
        "import sys, gymnasium; gymnasium.make('cyclic_inv_env:CyclicInventory-v0').reset();"
        "import cyclic_inv_env.cli, cyclic_inv_env.data;"
        "print([*{'torch', 'matplotlib', 'pandas', 'scipy.stats'} & set(sys.modules)])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


# Observation low and high, actions, optimum, cost of always ordering 3, demands of seed 0.
PINNED = {
    "CyclicInventoryTiny-v0": ([0, 0], [4, 1], 5, 2.1909722, 4.875, [0, 0, 2, 2, 1]),
    "CyclicInventory-v0": ([-75, 0], [110, 2], 186, 26.2749665, 2920.0, [12, 12, 16, 17, 16]),
    "CyclicInventoryMidCycle-v0": (
        [-74, 0],
        [98, 2],
        173,
        21.9287947,
        2863.333333,
        [12, 12, 16, 17, 16],
    ),
    "CyclicInventoryMisaligned-v0": (
        [-111, 0],
        [150, 4],
        262,
        36.8822164,
        4374.375,
        [12, 12, 16, 17, 16],
    ),
    "CyclicInventoryLongCycle-v0": (
        [-230, 0],
        [457, 9],
        688,
        148.4981408,
        10302.5,
        [12, 12, 16, 17, 16],
    ),
    "CyclicInventoryWeek-v0": (
        [-490, 0],
        [380, 6],
        871,
        41.9777253,
        5770.736598,
        [1, 0, 10, 15, 13],
    ),
    "CyclicInventoryRegimes-v0": (
        [-144, 0, 0],
        [153, 2, 1],
        298,
        22.7865602,
        2054.60406,
        [0, 7, 5, 7, 0],
    ),
    "CyclicInventoryLostSales-v0": (
        [0, 0, 0],
        [71, 2, 71],
        72,
        11.6641867,
        26.602641,
        [1, 7, 8, 5, 6],
    ),
}


@pytest.mark.parametrize("env_id", LADDER)
def test_released_ids_never_change(env_id):
    env = gym.make(env_id)
    low, high, actions, optimum, cost_of_ordering_3, demands = PINNED[env_id]
    problem = env.unwrapped.problem
    assert (env.observation_space.low.tolist(), env.observation_space.high.tolist()) == (low, high)
    assert (env.action_space.n, solve(problem).cost) == (actions, pytest.approx(optimum, abs=1e-6))
    assert evaluate(env, lambda _: 3).cost == pytest.approx(cost_of_ordering_3, abs=1e-5)
    env.reset(seed=0)
    assert [env.step(3)[4]["demand"] for _ in demands] == demands
    assert gym.envs.registration.EnvSpec.from_json(gym.spec(env_id).to_json()) == gym.spec(env_id)


def test_rendering(capsys, tmp_path):
    frames = {}
    for mode in ("ansi", "rgb_array", "human"):
        env = gym.make(ID, render_mode=mode)
        env.reset(options={"demands": [15, 16, 20]})
        first = env.render()
        env.step(20), env.step(0)
        frames[mode] = first, env.render()
    assert frames["ansi"][1].splitlines()[1].split() == [
        "0",
        "0*",
        "20",
        "15",
        "5",
        "25.00",
        "25.00",
        "#####",
    ]
    assert frames["ansi"][1] in capsys.readouterr().out  # with no screen, "human" prints the text
    assert frames["rgb_array"][0].shape == frames["rgb_array"][1].shape == (320, 640, 3)
    assert (frames["rgb_array"][0] != frames["rgb_array"][1]).any()

    with gym.wrappers.RecordVideo(
        gym.make(ID, render_mode="rgb_array"), str(tmp_path / "video")
    ) as env:
        env.reset(seed=0)
        env.step(49)
    assert next((tmp_path / "video").glob("*.mp4")).stat().st_size > 1000
