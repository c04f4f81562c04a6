"""The PPO recipe: stable-baselines3's algorithm over a policy that splits whether from how much."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor
from torch.nn.functional import logsigmoid

from cyclic_inv_env.aliases import Observation, Record
from cyclic_inv_env.model.resolved import Shop

from .budgets import ample_steps, for_budget
from .networks import IMPOSSIBLE, Encoded, PolicyNetwork, Scores, StateValue, keep_smooth
from .sb3_progress import learn_with_progress
from .scales import Scales, demand_spread
from .training_env import TrainingEnv


@dataclass(frozen=True)
class Settings:
    envs: int = 1024
    rollout: int = 16
    batch: int = 2048
    epochs: int = 2
    learning_rate: float = 4e-3
    gae_lambda: float = 0.5
    entropy: float = 0.3
    restart_share: float = 0.25
    gain: float = 16.0
    # These are left out of the text that names a recipe in the benchmark, which predates them.
    max_grad_norm: float = field(default=10.0, repr=False)
    last_learning_share: float = field(default=0.01, repr=False)
    finest: float = field(default=0.0, repr=False)
    """The narrowest feature that is learned, in standard deviations of demand."""

    def suited_to(self, model: Shop, steps: int) -> "Settings":
        return for_budget(self, _SCARCE, steps, ample_steps(model, default_steps(model)))


_SCARCE = {
    "envs": 32,
    "batch": 256,
    "epochs": 6,
    "learning_rate": 8e-3,
    "gae_lambda": 0.6,
    "entropy": 0.5,
    "restart_share": 0.5,
    "finest": 0.6,
}


def default_steps(model: Shop) -> int:
    """A perceptron makes a step five times as slow."""
    return 1_000_000 if PPONetwork.scores_by_state(model) else 5_000_000


class PPONetwork(PolicyNetwork):
    """`whether` is the log-odds of ordering, and the scores are the levels' logits."""

    @staticmethod
    def scores_by_state(model: Shop) -> bool:
        return not model.is_position_enough or model.problem.max_order is not None

    def prefers_order(self, whether: Tensor, best_score: Tensor) -> Tensor:
        return whether > 0


class SplitPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, model: Shop, scales: Scales, gain: float, **rest: Any):
        self._design = (model, scales, gain)
        super().__init__(*arguments, **rest)

    def _build(self, lr_schedule: Any) -> None:
        self.decider = PPONetwork(*self._design)
        _, _, gain = self._design
        self.critic = StateValue(self.decider.encoder, gain)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-6, fused=True)

    def _heads(self, state: Encoded) -> tuple[Tensor, Scores]:
        """The log-odds of ordering, and each level's log-probability before any is ruled out."""
        no_level = state.first_level >= self.decider.encoder.levels
        table, row = self.decider.how_much(state)
        # The floor keeps every level's probability, and so every sum of them, above zero.
        levels = Scores(table.log_softmax(1).clamp(min=-40), row)
        return self.decider.whether(state).masked_fill(no_level, IMPOSSIBLE), levels

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        state, count = self.decider.encoder(obs), self.decider.encoder.levels
        whether, levels = self._heads(state)
        at_least, uniform = _at_least(levels), torch.rand(2, len(obs))
        drawn = uniform[0] * levels.at(at_least, state.first_level)
        level = (at_least.index_select(0, levels.row) > drawn[:, None]).sum(1) - 1
        actions = torch.where(
            uniform[1] < whether.sigmoid(), level.maximum(state.first_level), count
        )
        chosen = _log_probability(actions, state, whether, levels)
        return actions, self.critic(state)[:, None], chosen

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        state = self.decider.encoder(obs)
        whether, levels = self._heads(state)
        # Not the joint entropy, which would reward ordering for having many levels to choose from.
        chance = whether.clamp(-30, 30).sigmoid()
        entropy = -chance * logsigmoid(whether) - (1 - chance) * logsigmoid(-whether)
        of_levels = -(levels.table.exp() * levels.table).sum(1).index_select(0, levels.row)
        entropy = entropy * (whether > IMPOSSIBLE) + chance.detach() * of_levels
        chosen = _log_probability(actions, state, whether, levels)
        return self.critic(state)[:, None], chosen, entropy

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.critic(self.decider.encoder(obs))
        return values[:, None]

    def _predict(self, observation: Observation, deterministic: bool = False) -> Tensor:
        return self.decider.greedy(observation) if deterministic else self(observation)[0]


def _at_least(levels: Scores) -> Tensor:
    return levels.table.exp().flip(1).cumsum(1).flip(1)


def _log_probability(actions: Tensor, state: Encoded, whether: Tensor, levels: Scores) -> Tensor:
    level = levels.at(levels.table, actions) - levels.at(_at_least(levels), state.first_level).log()
    is_order = actions < levels.table.shape[1]
    return torch.where(is_order, logsigmoid(whether) + level, logsigmoid(-whether))


class RestartingPPO(PPO):
    """PPO with restarts between rollouts and an entropy bonus that fades."""

    def __init__(
        self,
        policy: type[ActorCriticPolicy],
        design: Record,
        env_for: Callable[[np.random.Generator], Any],
        discount: float,
        seed: int,
        settings: Settings,
    ) -> None:
        """`design` has the policy's keywords, and `discount` is that of one step."""
        env_seed, agent_seed = np.random.SeedSequence(seed).spawn(2)
        self._settings, self._shops = settings, env_for(np.random.default_rng(env_seed))
        super().__init__(
            policy,
            self._shops,
            learning_rate=lambda remaining: (
                settings.learning_rate * max(remaining, settings.last_learning_share)
            ),
            n_steps=settings.rollout,
            batch_size=settings.batch,
            n_epochs=settings.epochs,
            gamma=discount,
            gae_lambda=settings.gae_lambda,
            max_grad_norm=settings.max_grad_norm,
            policy_kwargs=design,
            seed=int(agent_seed.generate_state(1)[0]),
            device="cpu",
        )
        self.decider: Any = self.policy.decider

    def run(self, steps: int, watch: Callable[[int], None]) -> None:
        learn_with_progress(self, steps, watch)

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> bool:
        self._last_obs = self._shops.restart(self._settings.restart_share)
        self.ent_coef = self._settings.entropy * self._current_progress_remaining**2
        return super().collect_rollouts(*arguments, **keywords)


class InventoryPPO(RestartingPPO):
    def __init__(self, model: Shop, scales: Scales, seed: int, settings: Settings) -> None:
        design = {"model": model, "scales": scales, "gain": settings.gain}
        env_for = partial(TrainingEnv, model, scales, settings.envs, follows_costs=True)
        discount = scales.discount ** (1 / model.supply.count)
        super().__init__(SplitPolicy, design, env_for, discount, seed, settings)
        keep_smooth(self.policy, settings.finest * demand_spread(model) / scales.level_step)
