"""The environment and the evaluator under stable-baselines3 as users run it."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from problems import LIGHT, MODELS
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from cyclic_inv_env import wrappers
from cyclic_inv_env.agents import CyclicInventoryVecEnv, ExactGapCallback
from cyclic_inv_env.baselines import batched, evaluate
from cyclic_inv_env.wrappers import vector

ID = "CyclicInventory-v0"
SHORT = {**LIGHT, "horizon": 6, "max_inventory": 8}
QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}


@pytest.mark.parametrize(
    "name", ["average", "regimes", "pipeline, everything", "express", "shelf life"]
)
@pytest.mark.parametrize(
    "wrapper", [lambda env: env, *(getattr(wrappers, name) for name in wrappers.__all__)]
)
def test_sb3s_checker_has_no_warning(name, wrapper):
    with warnings.catch_warnings(action="error"):
        check_env(wrapper(gym.make(ID, **MODELS[name])))


@pytest.mark.parametrize(
    ("algorithm", "settings"), [(PPO, QUICK), (DQN, {"buffer_size": 100}), (MaskablePPO, QUICK)]
)
def test_a_model_from_the_id_is_scored_by_its_own_actions(algorithm, settings):
    model = algorithm("MlpPolicy", ID, **settings).learn(64)
    by_hand = batched(lambda seen: model.predict(seen, deterministic=True)[0])
    scored = evaluate(model.get_env(), model, use_masking=False)
    assert scored.cost == pytest.approx(evaluate(gym.make(ID), by_hand).cost)


@pytest.mark.slow
def test_a_stock_ppo_learns_from_the_id():
    model = PPO("MlpPolicy", "CyclicInventoryTiny-v0", n_steps=512, gamma=0.9, seed=0)
    untrained = evaluate(model.get_env(), model).gap
    assert evaluate(model.get_env(), model.learn(20_000)).gap < 0.1 < untrained


def test_subprocess_workers():
    env = make_vec_env(lambda: gym.make(f"cyclic_inv_env:{ID}"), 2, vec_env_cls=SubprocVecEnv)
    model = PPO("MlpPolicy", env, **QUICK).learn(64)
    assert evaluate(env, model).cost == evaluate(gym.make(ID), model).cost
    env.close()


def mean_cost(env, model, deterministic):
    """By playing: the mean total cost of an episode, and its standard error."""
    totals = []
    for _ in range(4):
        observations, total = env.reset(), 0
        for _ in range(6):
            masks = (
                {"action_masks": np.stack(env.env_method("action_masks"))}
                if isinstance(model, MaskablePPO)
                else {}
            )
            observations, _, _, infos = env.step(
                model.predict(observations, deterministic=deterministic, **masks)[0]
            )
            total += np.array(
                [sum(v for k, v in info.items() if k.endswith("_cost")) for info in infos]
            )
        totals += list(total)
    return np.mean(totals), np.std(totals) / len(totals) ** 0.5


@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_exact_cost_through_wrappers_and_vec_normalize_agrees_with_playing(
    algorithm, deterministic
):
    batch = CyclicInventoryVecEnv(
        500, wrappers=[vector.OrderUpToAction, vector.OneHotObservation], **SHORT
    )
    env = VecNormalize(batch)
    model = algorithm("MlpPolicy", env, n_steps=6, batch_size=1000, n_epochs=2, seed=0).learn(3000)
    env.training = False
    played, error = mean_cost(env, model, deterministic)
    assert evaluate(env, model, deterministic=deterministic).cost == pytest.approx(
        played, abs=4 * error
    )
    with pytest.raises(ValueError, match="VecNormalize"):
        evaluate(batch, model)


def test_models_that_cannot_be_scored_are_refused():
    env = DummyVecEnv([lambda: gym.make(ID)])
    with pytest.raises(ValueError, match="VecFrameStack"):
        evaluate(VecFrameStack(env, 2), lambda _: 0)
    with pytest.raises(ValueError, match="memory"):
        evaluate(env, RecurrentPPO("MlpLstmPolicy", env))
    with pytest.raises(ValueError, match="wrappers that it was trained with"):
        evaluate(env, PPO("MlpPolicy", wrappers.ScaledObservation(gym.make(ID))))
    with pytest.raises(ValueError, match="no probabilities"):
        evaluate(env, DQN("MlpPolicy", env, buffer_size=1), deterministic=False)


@pytest.mark.parametrize("ending", [{"horizon": 3}, {"max_episode_steps": 4}])
def test_our_vec_env_matches_dummy_vec_env(ending):
    keywords = {"demand": {"mean": 3, "cv": 0}, **ending}
    ours, theirs = (
        CyclicInventoryVecEnv(2, **keywords),
        DummyVecEnv([lambda: gym.make(ID, **keywords)] * 2),
    )
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).integers(0, 6, (9, 2)):
        (*outcome, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(outcome, expected)
        for info, expected_info in zip(infos, expected_infos, strict=True):
            np.testing.assert_equal({"TimeLimit.truncated": False, **info}, expected_info)


@pytest.mark.parametrize("shops", [LIGHT, {"problems": [LIGHT]}])
@pytest.mark.parametrize("full_info", [True, False])
@pytest.mark.parametrize("mask_in_info", [True, False])
def test_our_vec_env_has_the_mask_in_info_as_asked(shops, full_info, mask_in_info):
    envs = CyclicInventoryVecEnv(2, full_info=full_info, mask_in_info=mask_in_info, **shops)
    envs.reset()
    info = envs.step(np.array([1, 1]))[3][0]
    assert ("action_mask" in info, "demand" in info) == (mask_in_info, full_info)


def test_the_callback_logs_the_exact_gap_to_tensorboard(tmp_path):
    model, callback = (
        PPO("MlpPolicy", ID, tensorboard_log=str(tmp_path), **QUICK),
        ExactGapCallback(every=48),
    )
    model.learn(96, callback)
    assert [steps for steps, _, _ in callback.history] == [48, 96]
    logged = EventAccumulator(str(tmp_path / "PPO_1")).Reload().Scalars("exact/gap")
    assert logged[-1].value == pytest.approx(evaluate(model.get_env(), model).gap, rel=1e-6)
