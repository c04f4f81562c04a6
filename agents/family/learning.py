"""PPO whose action is whether to order, and up to which level."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor, nn
from torch.nn.functional import logsigmoid

from cyclic_inv_env.baselines.policy import FamilyPolicy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import MOST_UNITS, Shown, observation_names
from cyclic_inv_env.family.shops import Family

from ..sb3_progress import learn_with_progress
from . import features
from .features import COVER, COVERS, FIRST_FEATURE, SHORTEST, SPARE
from .training_env import FamilyTrainingEnv

DEFAULT_STEPS = 20_000_000


@dataclass(frozen=True)
class Settings:
    envs: int = 4096
    rollout: int = 4
    batch: int = 1024
    epochs: int = 1
    width: int = 96
    depth: int = 2
    learning_rate: float = 5e-3
    discount: float = 0.99
    gae_lambda: float = 0.7
    point_noise: tuple[float, float] = (0.5, 0.15)
    """The logistic noise on the reorder point in days of demand, at the start and at the end."""
    level_noise: tuple[float, float] = (0.8, 0.3)
    """The normal noise on the level, likewise."""
    entropy: float = 0.15
    """The bonus for the choice of a cover. It fades to 0."""

    def suited_to(self, steps: int) -> "Settings":
        """A small budget gets fewer copies, so that it still has many updates."""
        envs = min(self.envs, 2 ** max(steps // (200 * self.rollout), 16).bit_length())
        return replace(self, envs=envs, batch=min(self.batch, envs * self.rollout))


def _perceptron(cycle_length: int, width: int, depth: int, outputs: int) -> nn.Sequential:
    blank = Shown.of(np.ones((1, len(observation_names(cycle_length))), np.float32))
    size = features.inputs(features.context_of(blank), blank.inventory, blank.due).shape[1]
    size -= FIRST_FEATURE
    layers: list[nn.Module] = []
    for _ in range(depth):
        layers += [nn.Linear(size, width), nn.ReLU(inplace=True)]
        size = width
    last = nn.Linear(size, outputs)
    with torch.no_grad():
        last.weight *= 0.1
        last.bias.zero_()
    return nn.Sequential(*layers, last)


class Choice(NamedTuple):
    below: Tensor
    """The days of demand by which the position is below the reorder point."""
    covers: Tensor
    """The log-probability of each number of periods that an order may be meant to last."""
    spare: Tensor
    """The days of demand that it adds to the mean demand of those periods."""


class Decider(nn.Module):
    """The best level jumps from one cheap day to the next, so the cover is a discrete choice.

    A cover scores by its distance from a preferred length, and by the period in which it ends.
    """

    def __init__(self, cycle_length: int, width: int, depth: int) -> None:
        super().__init__()
        self.layers = _perceptron(cycle_length, width, depth, 3 + cycle_length)

    def forward(self, inputs: Tensor) -> Choice:
        outputs = self.layers(inputs[:, FIRST_FEATURE:])
        point, spare, longer, by_end = outputs.split([1, 1, 1, outputs.shape[1] - 3], dim=1)
        cover, lengths = inputs[:, COVER, None], inputs[:, SHORTEST, None] + torch.arange(COVERS)
        scores = 2 * by_end.gather(1, lengths.long() % by_end.shape[1])
        scores = scores - (lengths - cover - longer).square() / (cover + 1)
        return Choice(0.5 + point[:, 0] - inputs[:, SPARE], scores.log_softmax(1), spare[:, 0])


class ReorderPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, cycle_length: int, settings: Settings, **rest: Any) -> None:
        self._shape = (cycle_length, settings.width, settings.depth)
        self.point_noise, self.level_noise = settings.point_noise[0], settings.level_noise[0]
        super().__init__(*arguments, **rest)

    def _build(self, lr_schedule: Any) -> None:
        self.decider, self.critic = Decider(*self._shape), _perceptron(*self._shape, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-6, fused=True)

    def _log_probability(self, actions: Tensor, choice: Choice) -> Tensor:
        """The level counts only where there is an order, so its noise moves nothing elsewhere."""
        is_order, cover, spare = actions.unbind(1)
        of_level = choice.covers.gather(1, cover.long()[:, None])[:, 0]
        of_level = of_level - ((spare - choice.spare) / self.level_noise).square() / 2
        return (
            logsigmoid((2 * is_order - 1) * choice.below / self.point_noise) + is_order * of_level
        )

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        choice, (for_order, for_cover) = self.decider(obs), torch.rand(2, len(obs))
        is_order = for_order < (choice.below / self.point_noise).sigmoid()
        cover = (choice.covers.exp().cumsum(1)[:, :-1] < for_cover[:, None]).sum(1)
        spare = choice.spare + self.level_noise * torch.randn(len(obs))
        actions = torch.stack([is_order.float(), cover.float(), spare], dim=1)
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
            policy_kwargs={"cycle_length": family.cycle_length, "settings": settings},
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


class FamilyAgent(FamilyPolicy):
    def __init__(self, cycle_length: int, decider: Decider) -> None:
        super().__init__(cycle_length)
        self.decider = decider

    def orders_for(self, observations: Array) -> Array:
        shown = Shown.of(observations)
        context = features.context_of(shown)
        inputs = features.inputs(context, shown.inventory, shown.due)
        with torch.no_grad():
            choice = self.decider(torch.from_numpy(inputs))
        actions = np.column_stack([choice.below, choice.covers.argmax(1), choice.spare])
        return features.orders(context, shown.inventory + shown.due, actions, MOST_UNITS)
