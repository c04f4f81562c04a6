"""The DQN recipe: stable-baselines3's algorithm over Q-values that split whether from how much."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor, nn

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.model import Model

from .networks import Decider, StateValue
from .scales import Scales
from .training_env import TrainingEnv

# SB3's Huber loss is quadratic only for errors below 1. Beyond that it would learn something
# nearer the median than the mean, and overlook rare shortages. So Q-values are kept small.
_REWARD_UNIT = 0.01


@dataclass(frozen=True)
class Settings:
    envs: int = 256
    rollout: int = 4
    batch: int = 1024
    gradient_steps: int = 2
    learning_rate: float = 3e-3
    buffer: int = 400_000
    target_updates_every: int = 8
    """In rollouts."""
    first_epsilon: float = 0.5
    last_epsilon: float = 0.1
    restart_share: float = 0.06
    gain: float = 2.0


class DQNDecider(Decider):
    """Up to a value common to all actions, `whether` is the Q-value of no order."""

    def prefers_order(self, whether: Tensor, best_score: Tensor) -> Tensor:
        return best_score > whether


class SplitQNetwork(nn.Module):
    def __init__(self, model: Model, scales: Scales, gain: float) -> None:
        super().__init__()
        self.decider = DQNDecider(model, scales, gain)
        self.common = StateValue(self.decider.encoder, 0.0, remembers=True)

    def forward(self, observations: Tensor) -> Tensor:
        state = self.decider.encoder(observations)
        wait, scores = self.decider(state)
        q_values = torch.cat([scores, wait[:, None]], 1) + self.common(state)[:, None]
        return _REWARD_UNIT * q_values  # type: ignore[no-any-return]

    def _predict(self, observations: Tensor, deterministic: bool = True) -> Tensor:
        return self.decider.greedy(observations)

    def set_training_mode(self, mode: bool) -> None:
        """No layer behaves differently in training."""


class SplitQPolicy(DQNPolicy):
    def __init__(self, *arguments: Any, model: Model, scales: Scales, gain: float, **rest: Any):
        self._design = (model, scales, gain)
        super().__init__(*arguments, optimizer_kwargs={"eps": 1e-12, "fused": True}, **rest)

    def make_q_net(self) -> Any:
        return SplitQNetwork(*self._design)


class InventoryDQN(DQN):
    """DQN with random restarts between rollouts, where each copy explores on its own."""

    def __init__(self, model: Model, scales: Scales, seed: int, settings: Settings) -> None:
        self._settings = settings
        env_seed, exploring_seed, agent_seed = np.random.SeedSequence(seed).spawn(3)
        self._rng = np.random.default_rng(exploring_seed)
        env_rng = np.random.default_rng(env_seed)
        self._shops = TrainingEnv(model, scales, settings.envs, env_rng, _REWARD_UNIT)
        super().__init__(
            SplitQPolicy,
            self._shops,
            learning_rate=lambda remaining: settings.learning_rate * max(remaining, 0.01),
            buffer_size=settings.buffer,
            learning_starts=settings.batch,
            batch_size=settings.batch,
            gamma=scales.discount,
            train_freq=settings.rollout,
            gradient_steps=settings.gradient_steps,
            target_update_interval=settings.target_updates_every * settings.rollout * settings.envs,
            exploration_fraction=0.5,
            exploration_initial_eps=settings.first_epsilon,
            exploration_final_eps=settings.last_epsilon,
            policy_kwargs={"model": model, "scales": scales, "gain": settings.gain},
            seed=int(agent_seed.generate_state(1)[0]),
            device="cpu",
        )
        network: Any = self.q_net
        self.decider: Decider = network.decider

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> Any:
        self._last_obs = self._shops.restart(self._settings.restart_share)
        return super().collect_rollouts(*arguments, **keywords)

    def _sample_action(self, *arguments: Any, **keywords: Any) -> tuple[Array, Array]:
        """With probability epsilon each: flip whether to order, and move the level.

        SB3's own rule would have all copies explore at once, nearly always with a large order.
        """
        with torch.no_grad():
            state = self.decider.encoder(torch.as_tensor(self._last_obs))
            wait, scores = self.decider(state)
        level, possible = scores.numpy().argmax(1), state.possible.numpy()
        rows, count = np.arange(len(level)), scores.shape[1]
        flip, move, reach, sign = self._rng.random((4, len(level)))
        # Log-uniform distances try near levels often and far ones now and then.
        distance = (count**reach).astype(int) * np.where(sign < 0.5, -1, 1)
        moved = (level + distance * (move < 4 * self.exploration_rate)) % count
        is_order = (scores.numpy()[rows, level] > wait.numpy()) ^ (flip < self.exploration_rate)
        level = np.where(possible[rows, moved], moved, level)
        actions = np.where(is_order & possible[rows, level], level, count)
        return actions, actions
