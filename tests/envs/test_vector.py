import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from problems import LIGHT
from scipy import stats

from cyclic_inv_env import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.sampling import Sampler, draw

ID = "CyclicInventory-v0"


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("ending", [{"horizon": 3, "unit_cost": 1}, {"max_episode_steps": 4}])
def test_autoreset_matches_gymnasiums_own_vector_environment(mode, ending):
    keywords = {"demand": {"mean": 3, "cv": 0}, "lead_time": 1, **ending}
    ours = gym.make_vec(ID, 3, autoreset_mode=mode, **keywords)
    theirs = gym.make_vec(ID, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **keywords)
    ours.reset(seed=0), theirs.reset(seed=0)
    for step, actions in enumerate(np.random.default_rng(0).integers(0, 6, (14, 3))):
        if step == 1:
            some = np.array([False, True, False])
            np.testing.assert_equal(
                *(env.reset(options={"reset_mask": some})[0] for env in (ours, theirs))
            )
        (*outcome, info), (*expected, expected_info) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(outcome, expected)
        for key in expected_info.keys() - {"final_info"}:
            marked = expected_info.get("_" + key, slice(None))
            np.testing.assert_equal(list(info[key][marked]), list(expected_info[key][marked]), key)
        if "final_info" in expected_info:
            ended = expected_info["_final_info"]
            np.testing.assert_equal(
                info["final_info"]["order"][ended], expected_info["final_info"]["order"][ended]
            )


def test_without_autoreset_a_finished_copy_must_be_reset():
    env = gym.make_vec(ID, 2, horizon=1, autoreset_mode="Disabled")
    env.reset(seed=0)
    assert env.step(np.array([1, 2]))[2].all()
    env.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.array([1, 2]))


def test_results_share_no_memory_with_the_environment():
    def run(spoil):
        env, rewards = gym.make_vec(ID, 3, **LIGHT, lead_time=1), []
        env.reset(seed=0)
        for _ in range(6):
            actions = np.full(3, 2, np.int32)
            observations, reward, *_, info = env.step(actions)
            rewards.append(reward.copy())
            for values in (actions, observations, *info.values()) if spoil else ():
                values[...] = 0
        return rewards

    np.testing.assert_equal(run(spoil=True), run(spoil=False))


@pytest.mark.parametrize("actions", [[1], [1, -1], [1, 186], [1, 0.5], [1, 2**32]])
def test_bad_actions(actions):
    env = gym.make_vec(ID, 2)
    env.reset()
    with pytest.raises(ValueError, match="action"):
        env.step(np.array(actions))


def test_the_guide_table_is_the_exact_inverse_distribution_function():
    laws = model_of(
        Problem(demand=[{"poisson": 3}, {"poisson": 4000}, {"pmf": [0, 0.5, 0, 0.5]}])
    ).distinct_demands
    rng = np.random.default_rng(0)
    which, uniforms = rng.integers(3, size=20_000), rng.random(20_000)
    exact = [
        stats.poisson(3).ppf(uniforms),
        stats.poisson(4000).ppf(uniforms),
        1 + 2 * (uniforms >= 0.5),
    ]
    tables = Sampler(laws).tables
    drawn = [draw(tables, *pair) for pair in zip(which, uniforms, strict=True)]
    np.testing.assert_array_equal(drawn, np.choose(which, exact))


def test_a_backlog_past_32_bits_does_not_wrap_around():
    envs = gym.make_vec("CyclicInventory-v0", 1, lead_time=6)
    envs.reset(options={"demands": [[500_000_000]] * 6})
    stocks = [envs.step(np.array([5]))[4]["stock"][0] for _ in range(6)]
    assert stocks == [-500_000_000 * days for days in range(1, 7)]
