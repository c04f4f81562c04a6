"""stable-baselines3's own PPO and DQN with their own networks."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecNormalize

from cyclic_inv_env.aliases import Env, Layer
from cyclic_inv_env.wrappers import FlatAction, vector

from .levels import with_working_levels

Report = Callable[..., None]
_DISCOUNT, _EPISODE, _REPORTS = 0.95, 50, 10
_LARGE_BUDGET = 300_000


def _normalized(make_envs: Callable[..., Layer], copies: int, *, flat: bool = False) -> Layer:
    wrappers = [with_working_levels, vector.OneHotObservation]
    envs = make_envs(
        copies,
        "sb3",
        wrappers=[*wrappers, *([vector.FlatAction] if flat else [])],
        random_start=True,
        max_episode_steps=_EPISODE,
        full_info=False,
    )
    return VecNormalize(envs, gamma=_DISCOUNT)


def _learn(agent: BaseAlgorithm, env: Layer, steps: int, report: Report) -> tuple[Layer, object]:
    agent.set_logger(Logger(None, []))
    reports = 0

    def watch(*_: object) -> bool:
        nonlocal reports
        if (reports + 1) * steps <= agent.num_timesteps * _REPORTS < steps * _REPORTS:
            reports = agent.num_timesteps * _REPORTS // steps
            report(agent.num_timesteps, (env, agent))
        return True

    return env, agent.learn(steps, watch)


def learn_whole_rollouts(
    agent: PPO, env: Layer, steps: int, report: Report
) -> tuple[Layer, object]:
    """PPO stops only between rollouts, so the budget is rounded down to them."""
    rollout = agent.n_envs * agent.n_steps
    return _learn(agent, env, max(steps // rollout, 1) * rollout, report)


def mlp_ppo(
    make_envs: Callable[..., Layer], seed: int, steps: int, report: Report
) -> tuple[Layer, object]:
    is_large = steps >= _LARGE_BUDGET
    copies, rollout = (256, 32) if is_large else (min(64, max(steps // 16, 1)), 16)
    envs = _normalized(make_envs, copies)
    agent = PPO(
        "MlpPolicy",
        envs,
        learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
        n_steps=rollout,
        batch_size=1024 if is_large else min(256, copies * rollout),
        n_epochs=6 if is_large else 10,
        gamma=_DISCOUNT,
        gae_lambda=0.6,
        ent_coef=0.02,
        seed=seed,
        device="cpu",
    )
    return learn_whole_rollouts(agent, envs, steps, report)


class FadingNoisePPO(PPO):
    """PPO whose exploration noise follows a schedule. A learned one shrinks too slowly."""

    # For the reorder point and the level. The first is tried widely, to find the best order days.
    first_noise, last_noise = np.array([1.0, 0.12]), np.array([0.15, 0.04])

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> bool:
        remaining = max(self._current_progress_remaining, 0)
        noise = self.last_noise * (self.first_noise / self.last_noise) ** remaining
        log_std = self.policy.log_std.requires_grad_(False)
        log_std.copy_(torch.as_tensor(np.resize(np.log(noise), len(log_std))))
        return super().collect_rollouts(*arguments, **keywords)


def reorder_ppo(
    make_envs: Callable[..., Layer], seed: int, steps: int, report: Report
) -> tuple[Layer, object]:
    copies, rollout = min(64, max(steps // 16, 1)), 16
    envs = make_envs(
        copies,
        "sb3",
        wrappers=[vector.ReorderPointAction, vector.OneHotObservation],
        random_start=True,
        max_episode_steps=2 * _EPISODE,
        full_info=False,
    )
    envs = VecNormalize(envs, gamma=_DISCOUNT)
    agent = FadingNoisePPO(
        "MlpPolicy",
        envs,
        learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
        n_steps=rollout,
        batch_size=min(256, copies * rollout),
        n_epochs=5,
        gamma=_DISCOUNT,
        gae_lambda=0.8,
        seed=seed,
        device="cpu",
    )
    return learn_whole_rollouts(agent, envs, steps, report)


def mlp_dqn(
    make_envs: Callable[..., Layer], seed: int, steps: int, report: Report
) -> tuple[Layer, object]:
    copies = min(max(steps // 6_000, 1), 256)
    envs = _normalized(make_envs, copies, flat=True)
    agent = DQN(
        "MlpPolicy",
        envs,
        learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
        buffer_size=min(steps, 200_000),
        learning_starts=steps // 50,
        batch_size=256,
        gamma=_DISCOUNT,
        train_freq=1,
        target_update_interval=30 * copies,
        exploration_fraction=0.5,
        exploration_final_eps=0.1,
        seed=seed,
        device="cpu",
    )
    return _learn(agent, envs, steps // copies * copies, report)


def untuned_ppo(env: Env, seed: int, steps: int, report: Report) -> tuple[Layer, object]:
    return _learn(PPO("MlpPolicy", env, seed=seed, device="cpu"), env, steps, report)


def untuned_dqn(env: Env, seed: int, steps: int, report: Report) -> tuple[Layer, object]:
    env = FlatAction(env) if env.action_space.shape else env
    return _learn(DQN("MlpPolicy", env, seed=seed, device="cpu"), env, steps, report)
