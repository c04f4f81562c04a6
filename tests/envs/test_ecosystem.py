"""The environments as other libraries use them: specs, seeds and Gymnasium's own vectors."""

import re
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import scipy.stats
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers.vector import DictInfoToList, RecordEpisodeStatistics
from places import ROOT

from cyclic_inv_env import Problem, wrappers
from cyclic_inv_env.agents import CyclicInventoryVecEnv
from cyclic_inv_env.baselines import RegretInfo, VectorRegretInfo
from cyclic_inv_env.wrappers import vector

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


CERTAIN = {"demand": {"mean": 3, "cv": 0}, "horizon": 3, "lost_sales": True, "lead_time": 2}


def wrap(envs):
    return VectorRegretInfo(vector.OrderUpToAction(vector.ScaledObservation(envs)))


@pytest.mark.parametrize("autoreset", ["NextStep", "SameStep"])
@pytest.mark.parametrize("mode", ["sync", "async", "vector_entry_point"])
@pytest.mark.parametrize("list_is_inside", [False, True])
def test_vector_wrappers_act_alike_over_every_vector(mode, autoreset, list_is_inside):
    settings = {"autoreset_mode": autoreset}
    expected = DictInfoToList(wrap(gym.make_vec(ID, 2, **settings, **CERTAIN)))
    if mode != "vector_entry_point":
        settings = {"vector_kwargs": settings}
    envs = gym.make_vec(ID, 2, mode, **settings, **CERTAIN)
    envs = wrap(DictInfoToList(envs)) if list_is_inside else DictInfoToList(wrap(envs))
    np.testing.assert_equal(envs.reset(seed=0), expected.reset(seed=0))
    for actions in np.random.default_rng(0).integers(0, 9, (8, 2)):
        np.testing.assert_equal(envs.step(actions), expected.step(actions))
    envs.close()


def test_vector_wrappers_refuse_foreign_or_mixed_copies():
    with pytest.raises(TypeError, match="wraps a CyclicInventory"):
        vector.ScaledObservation(gym.make_vec("CartPole-v1", 2, "sync"))
    mixed = [lambda: gym.make(ID), lambda: gym.make(ID, unit_cost=1)]
    with pytest.raises(ValueError, match="different problems"):
        vector.OrderUpToAction(gym.vector.SyncVectorEnv(mixed))


@pytest.mark.parametrize("full_info", [True, False])
def test_episode_statistics_reach_stable_baselines3(full_info):
    envs = CyclicInventoryVecEnv(
        2, wrappers=[RecordEpisodeStatistics], full_info=full_info, **CERTAIN
    )
    envs.reset()
    steps = [envs.step(np.array([0, 3])) for _ in range(3)]
    assert "episode" not in steps[1][3][0]
    episodes = [info["episode"] for info in steps[2][3]]
    assert [episode["r"] for episode in episodes] == list(sum(step[1] for step in steps))
    assert [episode["l"] for episode in episodes] == [3, 3]


OTHER_LIBRARIES = {
    "torchrl": "from torchrl.envs import GymEnv\n"
    "assert GymEnv(ID).rollout(5).shape == (5,)\n"
    "assert GymEnv(ID, num_envs=2).rollout(5).shape == (2, 5)",
    "rl_zoo3": "import rl_zoo3\n"
    "rule = lambda seen: 30 * (seen[0] < 15)\n"
    "assert evaluate(gym.make(ID, max_episode_steps=50), rule).cost"
    " == evaluate(Problem(), rule).cost",
    "minari": "import minari\n"
    "env = minari.DataCollector(gym.make(ID, problem=Problem(horizon=3)))\n"
    "env.reset(seed=0); [env.step(15) for _ in range(3)]; evaluate(env, lambda _: 15)\n"
    "dataset = env.create_dataset('shop/small-v0')\n"
    "assert dataset.total_steps == 3\n"
    "assert dataset.recover_environment().unwrapped.problem.horizon == 3",
}


@pytest.mark.ecosystem
@pytest.mark.parametrize("library", OTHER_LIBRARIES)
def test_other_libraries(library, tmp_path, monkeypatch):
    """In a process of their own, since they patch Gymnasium."""
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    start = (
        f"import gymnasium as gym; ID = {ID!r}\n"
        "from cyclic_inv_env import Problem\n"
        "from cyclic_inv_env.baselines import evaluate\n"
    )
    subprocess.run([sys.executable, "-c", start + OTHER_LIBRARIES[library]], check=True)


@pytest.mark.parametrize(
    "name",
    [
        "cleanrl_style",
        pytest.param("with_rllib", marks=pytest.mark.ecosystem),
        pytest.param("with_tianshou", marks=pytest.mark.ecosystem),
        pytest.param("with_torchrl", marks=pytest.mark.ecosystem),
    ],
)
def test_the_examples_learn(name, tmp_path):
    example = ROOT / "examples" / f"{name}.py"
    done = subprocess.run(
        [sys.executable, example], check=True, stdout=subprocess.PIPE, text=True, cwd=tmp_path
    )
    before, after = map(float, re.findall(r"gap (\S+)%", done.stdout))
    assert after < 10 < before


def test_the_bare_id_works_in_a_spawned_worker():
    code = (
        "import functools, gymnasium as gym, cyclic_inv_env\n"
        f"make = functools.partial(gym.make, {ID!r})\n"
        "print(gym.vector.AsyncVectorEnv([make], context='spawn').reset()[0].tolist())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[[0.0, 0.0]]\n"


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_environment_keeps_its_problem(make):
    core = make(ID).unwrapped
    core.problem = Problem()
    with pytest.raises(AttributeError, match="keeps its problem"):
        core.problem = Problem(holding_cost=2)


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


def test_regret_refuses_a_step_of_several_periods():
    single = RegretInfo(Twice(gym.make(ID)))
    many = VectorRegretInfo(gym.make_vec(ID, 2, "sync", wrappers=[Twice]))
    for env, action in ((single, 9), (many, np.array([9, 9]))):
        env.reset(seed=0)
        with pytest.raises(ValueError, match="played 2 periods"):
            env.step(action)


def test_regret_is_the_same_on_either_side_of_an_autoreset():
    def regrets(*layers):
        env = gym.make(ID, max_episode_steps=3)
        for layer in layers:
            env = layer(env)
        env.reset(seed=0)
        return [env.step(15)[4].get("regret") for _ in range(6)]

    outside = regrets(gym.wrappers.Autoreset, RegretInfo)
    assert outside == regrets(RegretInfo, gym.wrappers.Autoreset)
    assert [regret is None for regret in outside] == [False] * 3 + [True] + [False] * 2
