import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from problems import MODELS

from cyclic_inv_env import wrappers
from cyclic_inv_env.wrappers import vector

ID = "CyclicInventory-v0"
WRAPPERS = [getattr(wrappers, name) for name in wrappers.__all__]


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("name", ["average", "pipeline, everything", "express", "shelf life"])
def test_wrappers_pass_the_checker_and_can_be_rebuilt_from_their_spec(wrapper, name):
    env = wrapper(gym.make(ID, **MODELS[name]))
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(env, skip_render_check=True)
    assert gym.make(env.spec).observation_space == env.observation_space


def test_working_levels_stop_where_good_policies_do():
    env = wrappers.OrderUpToAction(gym.make("CyclicInventory-v0"), "working")
    assert 49 < env.action_space.n < wrappers.OrderUpToAction(env.unwrapped).action_space.n
    env.reset(seed=0)
    assert env.step(49)[4]["order"] == 49
    assert gym.make(env.spec).action_space == env.action_space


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


@pytest.mark.parametrize("name", wrappers.__all__)
def test_batched_wrappers_match_single_ones(name):
    keywords = MODELS["pipeline, everything"] | {"regimes": None, "demand": {"mean": 2, "cv": 0}}
    single = getattr(wrappers, name)(gym.make(ID, **keywords))
    batch = getattr(vector, name)(gym.make_vec(ID, 1, autoreset_mode="SameStep", **keywords))
    single.reset(seed=0), batch.reset(seed=0), single.action_space.seed(0)
    for _ in range(8):
        action = single.action_space.sample()
        observation, reward, terminated, _, info = single.step(action)
        observations, rewards, _, _, infos = batch.step(np.array([action]))
        np.testing.assert_equal(
            (infos["final_obs"] if terminated else observations)[0], observation
        )
        assert rewards[0] == reward
        if "action_mask" in info and not terminated:
            np.testing.assert_equal(infos["action_mask"][0], info["action_mask"])
