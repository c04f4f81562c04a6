"""The environments as other libraries use them: specs, seeds and Gymnasium's own vectors."""

import gymnasium as gym
import numpy as np
import pytest
import scipy.stats
from gymnasium.envs.registration import EnvSpec

from cyclic_inv_env import Problem, wrappers

ID = "CyclicInventory-v0"


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_numpy_seed_is_the_same_seed(make):
    env = make(ID, random_start=True)
    np.testing.assert_equal(env.reset(seed=np.uint32(3)), env.reset(seed=3))


def test_an_unknown_keyword_is_refused_in_pythons_words():
    """TorchRL tries keywords, and drops those that are refused in these words."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(ID, frameskip=1)
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(ID, problem=Problem(), frameskip=1)


ODD_KEYWORDS = [
    {"problem": Problem(lead_time=1, demand=scipy.stats.binom(9, 0.4))},
    {"demand": scipy.stats.poisson(4), "lead_time": np.int64(2), "random_start": np.True_},
    {"fixed_costs": np.array([5, 9]), "demand": [scipy.stats.poisson(4), {"pmf": np.ones(4) / 4}]},
    {"regimes": {"transition": np.eye(2)[::-1], "demand": [scipy.stats.poisson(4)] * 2}},
]


def through_json(spec):
    return EnvSpec.from_json(spec.to_json())


@pytest.mark.parametrize("keywords", ODD_KEYWORDS)
@pytest.mark.parametrize("levels", [np.arange(5, 12), range(5, 12)])
def test_a_spec_survives_json(keywords, levels):
    env = wrappers.OrderUpToAction(gym.make(ID, **keywords), levels)
    again = gym.make(through_json(env.spec))
    assert again.unwrapped.problem == env.unwrapped.problem
    np.testing.assert_equal(again.reset(seed=1), env.reset(seed=1))
    np.testing.assert_equal(again.step(3), env.step(3))


@pytest.mark.parametrize("keywords", ODD_KEYWORDS)
def test_a_vector_spec_survives_json(keywords):
    envs = gym.make_vec(ID, 3, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP, **keywords)
    again = gym.make_vec(through_json(envs.spec))
    assert (again.problem, again.num_envs, again.metadata) == (envs.problem, 3, envs.metadata)


@pytest.mark.parametrize(
    ("keywords", "length"),
    [
        ({}, 1000),
        ({"max_episode_steps": -1}, None),
        ({"max_episode_steps": 1050}, 1050),
        ({"horizon": 1020}, 1020),
        ({"horizon": 1020, "max_episode_steps": 1000}, 1000),
    ],
)
def test_a_spec_keeps_the_length_of_an_episode(keywords, length):
    first = gym.make(ID, **keywords)
    second = gym.make(through_json(first.spec))
    for env in (first, second, gym.make(second.spec), gym.make_vec(first.spec)):
        env.reset(seed=0)
        action = np.full(env.action_space.shape, 15)
        assert next((n for n in range(1, 1100) if any(env.step(action)[2:4])), None) == length
