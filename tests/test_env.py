import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from problems import MODELS

from cyclic_inv_env import LADDER, CyclicInventoryEnv, Problem, wrappers
from cyclic_inv_env.baselines import evaluate, solve

ID = "CyclicInventory-v0"
WRAPPERS = [getattr(wrappers, name) for name in wrappers.__all__]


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


@pytest.mark.parametrize("name", MODELS)
def test_gymnasiums_checker_has_no_warning(name):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(ID, **MODELS[name]).unwrapped, skip_render_check=name != "average")


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("name", ["average", "pipeline, everything"])
def test_wrappers_pass_the_checker_and_can_be_rebuilt_from_their_spec(wrapper, name):
    env = wrapper(gym.make(ID, **MODELS[name]))
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(env, skip_render_check=True)
    assert gym.make(env.spec).observation_space == env.observation_space


@pytest.mark.parametrize("name", MODELS)
def test_no_actions_leave_the_space_and_masks_tell_changed_orders(name):
    env, rng = CyclicInventoryEnv(**MODELS[name]), np.random.default_rng(0)
    most = env.action_space.n - 1
    for choose in (lambda: 0, lambda: most, lambda: rng.integers(most + 1)):
        observation, info = env.reset(seed=1, options={"random": True})
        for _ in range(150):
            action, mask = choose(), info["action_mask"]
            observation, reward, terminated, _, info = env.step(action)
            assert observation in env.observation_space
            assert info["order_changed"] == (not mask[action]) or info["order"] > most
            assert -reward == pytest.approx(sum(v for k, v in info.items() if k.endswith("_cost")))
            if terminated:
                observation, info = env.reset()


@pytest.mark.parametrize("name", MODELS)
def test_stepping_the_environment_agrees_with_the_exact_cost(name):
    problem = Problem(**MODELS[name])
    env, policy, orders = CyclicInventoryEnv(problem), solve(problem).policy, {}
    is_average = problem.horizon is None and problem.discount == 1
    weights = (
        [0] * 24 + [1 / 120] * 120
        if is_average
        else problem.discount ** np.arange(problem.horizon or 110)
    )
    totals = []
    for episode in range(20_000 // len(weights)):
        observation, total = env.reset(seed=0 if episode == 0 else None)[0], 0
        for weight in weights:
            key = observation.tobytes()
            if key not in orders:
                orders[key] = policy(observation)
            observation, reward, *_ = env.step(orders[key])
            total -= weight * reward
        totals.append(total)
    assert abs(np.mean(totals) - solve(problem).cost) < 4 * np.std(totals) / len(totals) ** 0.5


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


def test_wrappers_must_sit_on_natural_spaces():
    with pytest.raises(ValueError, match="own observations"):
        wrappers.OneHotObservation(wrappers.ScaledObservation(gym.make(ID)))


def test_what_the_wrappers_do():
    env = wrappers.OneHotObservation(wrappers.OrderUpToAction(gym.make(ID), levels=[10, 49]))
    observation, info = env.reset(options={"inventory": 20, "period": 2})
    assert observation == pytest.approx([2 * 95 / 185 - 1, 0, 0, 1])
    assert info["action_mask"].tolist() == [0, 1, 1]
    assert [env.step(action)[4]["order"] for action in (1, 0, 2)] == [29, 0, 0]
    continuous = wrappers.ContinuousAction(gym.make(ID))
    continuous.reset()
    assert continuous.step(np.array([-0.6], np.float32))[4]["order"] == 37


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
