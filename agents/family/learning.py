"""PPO whose action is whether to order, and up to which level."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor
from torch.nn.functional import logsigmoid

from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.shops import Family

from ..sb3_progress import learn_with_progress
from .features import FEATURES, FIRST_FEATURE
from .network import Choice, Decider, perceptron
from .training_env import FamilyTrainingEnv

DEFAULT_STEPS = 30_000_000


@dataclass(frozen=True)
class Settings:
    envs: int = 4096
    rollout: int = 4
    batch: int = 2048
    epochs: int = 1
    width: int = 96
    depth: int = 2
    learning_rate: float = 3e-3
    discount: float = 0.998
    gae_lambda: float = 0.7
    point_noise: tuple[float, float] = (0.3, 0.1)
    """The logistic noise on the reorder point in standard deviations, at the start and the end."""
    level_noise: tuple[float, float] = (0.3, 0.1)
    """The normal noise on the level, likewise."""
    entropy: float = 0.15
    """The bonus for the choice of a cover. It fades to 0."""

    def suited_to(self, steps: int) -> "Settings":
        """A small budget gets fewer copies, so that it still has many updates."""
        envs = min(self.envs, 2 ** max(steps // (200 * self.rollout), 16).bit_length())
        return replace(self, envs=envs, batch=min(self.batch, envs * self.rollout))


class ReorderPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, settings: Settings, **rest: Any) -> None:
        self._shape = (settings.width, settings.depth)
        self.point_noise, self.level_noise = settings.point_noise[0], settings.level_noise[0]
        super().__init__(*arguments, **rest)

    def _build(self, lr_schedule: Any) -> None:
        self.decider, self.critic = Decider(*self._shape), perceptron(FEATURES, *self._shape, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-6, fused=True)

    def _log_probability(self, actions: Tensor, choice: Choice) -> Tensor:
        """The level counts only where there is an order, so its noise moves nothing elsewhere."""
        is_order, cover, above = actions.unbind(1)
        of_level = choice.covers.gather(1, cover.long()[:, None])[:, 0]
        of_level = of_level - ((above - choice.level_of(cover)) / self.level_noise).square() / 2
        return (
            logsigmoid((2 * is_order - 1) * choice.below / self.point_noise) + is_order * of_level
        )

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        choice, (for_order, for_cover) = self.decider(obs), torch.rand(2, len(obs))
        is_order = for_order < (choice.below / self.point_noise).sigmoid()
        # Rounding leaves the total short of 1, and must not draw a cover that has no chance.
        totals = choice.covers.exp().cumsum(1)
        cover = (totals < for_cover[:, None] * totals[:, -1:]).sum(1)
        above = choice.level_of(cover) + self.level_noise * torch.randn(len(obs))
        actions = torch.stack([is_order.float(), cover.float(), above], dim=1)
        return actions, self.predict_values(obs), self._log_probability(actions, choice)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        choice, is_order = self.decider(obs), actions[:, 0]
        entropy = -is_order * (choice.covers.exp() * choice.covers).sum(1)
        return self.predict_values(obs), self._log_probability(actions, choice), entropy

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = 2 * self.critic(obs[:, FIRST_FEATURE:])
        return values


class FamilyPPO(PPO):
    """The noise shrinks as it learns, so that the greedy action is learned for itself."""

    def __init__(self, family: Family, seed: int, settings: Settings) -> None:
        self._settings = settings
        env_seed, agent_seed = np.random.SeedSequence(seed).spawn(2)
        shops = FamilyTrainingEnv(
            family, settings.envs, np.random.default_rng(env_seed), self._value_of
        )
        super().__init__(
            ReorderPolicy,
            shops,
            learning_rate=lambda remaining: settings.learning_rate * max(remaining, 0.01),
            n_steps=settings.rollout,
            batch_size=settings.batch,
            n_epochs=settings.epochs,
            gamma=settings.discount,
            gae_lambda=settings.gae_lambda,
            max_grad_norm=5.0,
            policy_kwargs={"settings": settings},
            seed=int(agent_seed.generate_state(1)[0]),
            device="cpu",
        )
        assert isinstance(self.policy, ReorderPolicy)
        self.decider: Decider = self.policy.decider

    def _value_of(self, inputs: Array) -> Array:
        with torch.no_grad():
            values = self.policy.predict_values(torch.from_numpy(inputs))
        return np.asarray(self.gamma * values[:, 0].numpy())

    def run(self, steps: int, watch: Callable[[int], None]) -> None:
        learn_with_progress(self, steps, watch)

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> bool:
        assert isinstance(self.policy, ReorderPolicy)
        remaining = max(self._current_progress_remaining, 0)
        self.policy.point_noise, self.policy.level_noise = (
            last * (first / last) ** remaining
            for first, last in (self._settings.point_noise, self._settings.level_noise)
        )
        self.ent_coef = self._settings.entropy * remaining**2
        return super().collect_rollouts(*arguments, **keywords)

    def _update_info_buffer(self, *arguments: Any, **keywords: Any) -> None:
        """No episode ends, so there is nothing to look for in thousands of infos."""
