"""The PPO recipe: stable-baselines3's algorithm over a policy that splits whether from how much."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor
from torch.nn.functional import logsigmoid

from cyclic_inv_env.model.model import Model

from .networks import IMPOSSIBLE, Decider, Encoded, StateValue
from .scales import Scales
from .training_env import TrainingEnv


@dataclass(frozen=True)
class Settings:
    envs: int = 512
    rollout: int = 16
    batch: int = 1024
    epochs: int = 2
    learning_rate: float = 4e-3
    gae_lambda: float = 0.5
    entropy: float = 0.05
    restart_share: float = 0.25
    gain: float = 8.0


class PPODecider(Decider):
    """`whether` is the log-odds of ordering, and the scores are the levels' logits."""

    def prefers_order(self, whether: Tensor, best_score: Tensor) -> Tensor:
        return whether > 0


class SplitPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, model: Model, scales: Scales, gain: float, **rest: Any):
        self._design = (model, scales, gain)
        super().__init__(*arguments, **rest)

    def _build(self, lr_schedule: Any) -> None:
        self.decider = PPODecider(*self._design)
        self.critic = StateValue(self.decider.encoder, 1.0, remembers=True)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-6, fused=True)

    def _log_probabilities(self, state: Encoded) -> tuple[Tensor, Tensor, Tensor]:
        """Of ordering, of not ordering, and of each level given an order."""
        whether, scores = self.decider(state)
        whether = whether.masked_fill(~state.possible.any(1), IMPOSSIBLE)
        return logsigmoid(whether), logsigmoid(-whether), scores.log_softmax(1)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        state = self.decider.encoder(obs)
        order, wait, levels = self._log_probabilities(state)
        cumulative, uniform = _exp(levels).cumsum(1), torch.rand(2, len(obs))
        level = (cumulative < (1 - uniform[0, :, None]) * cumulative[:, -1:]).sum(1)
        actions = torch.where(uniform[1] < order.exp(), level, levels.shape[1])
        return actions, self.critic(state)[:, None], _chosen(actions, order, wait, levels)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        state = self.decider.encoder(obs)
        order, wait, levels = self._log_probabilities(state)
        # Not the joint entropy, which would reward ordering for having many levels to choose from.
        entropy = -_exp(order) * order - _exp(wait) * wait
        entropy = entropy - _exp(order).detach() * (_exp(levels) * levels * state.possible).sum(1)
        return self.critic(state)[:, None], _chosen(actions, order, wait, levels), entropy

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.critic(self.decider.encoder(obs))
        return values[:, None]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.decider.greedy(observation) if deterministic else self(observation)[0]


def _exp(log_probabilities: Tensor) -> Tensor:
    return log_probabilities.clamp(min=-40).exp()  # underflow is slow


def _chosen(actions: Tensor, order: Tensor, wait: Tensor, levels: Tensor) -> Tensor:
    count = levels.shape[1]
    level = levels.gather(1, actions.clamp(max=count - 1)[:, None])[:, 0]
    return torch.where(actions < count, order + level, wait)


class InventoryPPO(PPO):
    """PPO with random restarts between rollouts and an entropy bonus that fades."""

    def __init__(self, model: Model, scales: Scales, seed: int, settings: Settings) -> None:
        self._settings = settings
        env_seed, agent_seed = np.random.SeedSequence(seed).spawn(2)
        self._shops = TrainingEnv(model, scales, settings.envs, np.random.default_rng(env_seed), 1)
        super().__init__(
            SplitPolicy,
            self._shops,
            learning_rate=lambda remaining: settings.learning_rate * max(remaining, 0.01),
            n_steps=settings.rollout,
            batch_size=settings.batch,
            n_epochs=settings.epochs,
            gamma=scales.discount,
            gae_lambda=settings.gae_lambda,
            max_grad_norm=10.0,
            policy_kwargs={"model": model, "scales": scales, "gain": settings.gain},
            seed=int(agent_seed.generate_state(1)[0]),
            device="cpu",
        )
        assert isinstance(self.policy, SplitPolicy)
        self.decider: Decider = self.policy.decider

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> bool:
        self._last_obs = self._shops.restart(self._settings.restart_share)
        self.ent_coef = self._settings.entropy * self._current_progress_remaining**2
        return super().collect_rollouts(*arguments, **keywords)
