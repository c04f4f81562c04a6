"""The PPO and DQN recipes for a decision process."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor, nn

from cyclic_inv_env.aliases import Observation
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Model

from .. import dqn, ppo
from ..budgets import for_budget
from ..networks import IMPOSSIBLE
from .choosing import Scales
from .network import Encoded, StateValue, ValueScores
from .training_env import ProcessTrainingEnv

_MOST_COUNTED_DECISIONS = 4
_SCALE_MEMORY = 50
_MEAN_LOG_SHARE = 0.1


def default_steps(model: Model, periods: int) -> int:
    """A step is one decision."""
    return periods * min(max(model.decisions.count, 2), _MOST_COUNTED_DECISIONS)


@dataclass(frozen=True)
class PPOSettings(ppo.Settings):
    """`rollout` and `gae_lambda` are for whole periods, until they are `suited_to` a model."""

    envs: int = 256
    rollout: int = 16
    batch: int = 1024
    epochs: int = 3
    learning_rate: float = 2e-3
    gae_lambda: float = 0.7
    entropy: float = 0.05
    restart_share: float = 0.5
    gain: float = 16.0

    def suited_to(self, model: Model, steps: int) -> "PPOSettings":
        scarce: dict[str, float] = {"envs": 32, "batch": 256, "epochs": 6}
        settings, count = for_budget(self, scarce, steps, 2_000_000), model.decisions.count
        gae_lambda = round(settings.gae_lambda ** (1 / count), 3)
        return replace(settings, rollout=settings.rollout * count, gae_lambda=gae_lambda)


@dataclass(frozen=True)
class DQNSettings(dqn.Settings):
    """`rollout` is in whole periods, until they are `suited_to` a model."""

    envs: int = 128
    rollout: int = 1
    batch: int = 512
    gradient_steps: int = 1
    learning_rate: float = 2e-3
    target_updates_every: int = 8
    first_epsilon: float = 0.5
    last_epsilon: float = 0.15
    restart_share: float = 0.03
    gain: float = 4.0

    def suited_to(self, model: Model, steps: int) -> "DQNSettings":
        settings = for_budget(self, {"envs": 16, "batch": 256}, steps, 1_000_000)
        return replace(settings, rollout=settings.rollout * model.decisions.count)


def _follow(agent: Any, networks: list[ValueScores], seen: Array, periods: int) -> None:
    """The scale settles as training ends, so that the network can catch up with it."""
    share = max(agent._current_progress_remaining, 0) ** 4 / min(periods, _SCALE_MEMORY)
    for network in networks:
        network.encoder.follow(seen, share)


class _ActorCritic(ActorCriticPolicy):
    def __init__(self, *arguments: Any, model: Model, scales: Scales, gain: float, **rest: Any):
        self._design = (model, scales, gain)
        super().__init__(*arguments, **rest)

    def _build(self, lr_schedule: Any) -> None:
        self.decider = ValueScores(*self._design)
        self.critic = StateValue(self.decider.encoder)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-6, fused=True)

    def _heads(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """The critic's values, and the log-probabilities."""
        state: Encoded = self.decider.encoder(inputs)
        return self.critic(state)[:, None], self.decider.scores(state).log_softmax(1)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        values, logs = self._heads(obs)
        actions = torch.multinomial(logs.exp(), 1)
        return actions[:, 0], values, logs.gather(1, actions)[:, 0]

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        values, logs = self._heads(obs)
        # Entropy alone lets chances vanish, and an agent that stops ordering then never starts
        # again. The mean log-probability keeps every value in play.
        is_open = logs > IMPOSSIBLE / 2
        mean_log = (logs * is_open).sum(1) / is_open.sum(1)
        bonus = _MEAN_LOG_SHARE * mean_log - (logs.exp() * logs).sum(1)
        return values, logs.gather(1, actions[:, None])[:, 0], bonus

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.critic(self.decider.encoder(obs))
        return values[:, None]

    def _predict(self, observation: Observation, deterministic: bool = False) -> Tensor:
        return self.decider.greedy(observation) if deterministic else self(observation)[0]


class ProcessPPO(ppo.RestartingPPO):
    def __init__(self, model: Model, scales: Scales, seed: int, settings: PPOSettings) -> None:
        design = {"model": model, "scales": scales, "gain": settings.gain}
        env_for = partial(ProcessTrainingEnv, model, scales, settings.envs)
        discount = scales.discount ** (1 / model.decisions.count)
        super().__init__(_ActorCritic, design, env_for, discount, seed, settings)
        self._seen: list[tuple[Array, int]] = []
        self._shops.watch = lambda *period: self._seen.append(period)

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> bool:
        while self._seen:  # a scale that moved within a rollout would falsify its probabilities
            _follow(self, [self.decider], *self._seen.pop(0))
        return super().collect_rollouts(*arguments, **keywords)


class _QNetwork(nn.Module):
    def __init__(self, model: Model, scales: Scales, gain: float) -> None:
        super().__init__()
        self.decider = ValueScores(model, scales, gain)
        self.decider.prior.zero_()
        self.common = StateValue(self.decider.encoder)

    def forward(self, inputs: Tensor, actions: Tensor | None = None) -> Tensor:
        """The Q-value of the given actions, or of the best ones."""
        state = self.decider.encoder(inputs)
        values: Tensor = self.common(state)
        if actions is None:
            return values
        scores = self.decider.scores(state)
        return values + scores.gather(1, actions[:, None])[:, 0] - scores.max(1).values

    def set_training_mode(self, mode: bool) -> None:
        """No layer behaves differently in training."""


class _QPolicy(DQNPolicy):
    def __init__(self, *arguments: Any, model: Model, scales: Scales, gain: float, **rest: Any):
        self._design = (model, scales, gain)
        super().__init__(*arguments, **{**rest, "optimizer_kwargs": {"fused": True}})

    def make_q_net(self) -> Any:
        return _QNetwork(*self._design)


class ProcessDQN(dqn.RestartingDQN):
    def __init__(self, model: Model, scales: Scales, seed: int, settings: DQNSettings) -> None:
        design = {"model": model, "scales": scales, "gain": settings.gain}
        env_for = partial(ProcessTrainingEnv, model, scales, settings.envs)
        discount = scales.discount ** (1 / model.decisions.count)
        super().__init__(_QPolicy, design, env_for, discount, seed, settings)
        target: Any = self.q_net_target
        self._shops.watch = partial(_follow, self, [self.decider, target.decider])

    def _sample_action(self, *arguments: Any, **keywords: Any) -> tuple[Array, Array]:
        """Each copy may try another value: near ones often, far ones and 0 now and then."""
        with torch.no_grad():
            state = self.decider.encoder(torch.as_tensor(self._last_obs))
            best, is_open = self.decider.scores(state).argmax(1).numpy(), state.is_open.numpy()
        weights = 1 / np.maximum(np.abs(np.arange(is_open.shape[1]) - best[:, None]), 1)
        weights[:, 0] = 1
        tried = (self._rng.exponential(size=weights.shape) / (weights * is_open + 1e-30)).argmin(1)
        actions = np.where(self._rng.random(len(best)) < self.exploration_rate, tried, best)
        return actions, actions
