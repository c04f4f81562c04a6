"""The DQN recipe: stable-baselines3's algorithm over Q-values that split whether from how much."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor, nn

from cyclic_inv_env.aliases import Record, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Shop

from .budgets import ample_steps, for_budget
from .networks import IMPOSSIBLE, Encoded, PolicyNetwork, Scores, StateValue, keep_smooth
from .sb3_progress import learn_with_progress
from .scales import Scales, demand_spread
from .training_env import TrainingEnv


@dataclass(frozen=True)
class Settings:
    envs: int = 1024
    rollout: int = 2
    batch: int = 2048
    gradient_steps: int = 2
    learning_rate: float = 4e-3
    buffer: int = 300_000
    target_updates_every: int = 4
    """The interval is counted in rollouts."""
    first_epsilon: float = 0.25
    last_epsilon: float = 0.2
    restart_share: float = 0.06
    gain: float = 16.0
    # These are left out of the text that names a recipe in the benchmark, which predates them.
    gain_factor: float = field(default=1.0, repr=False)
    exploration_fraction: float = field(default=0.5, repr=False)
    last_learning_share: float = field(default=0.05, repr=False)
    finest: float = field(default=0.0, repr=False)
    """The narrowest feature that is learned, in standard deviations of demand."""

    def suited_to(self, model: Shop, steps: int) -> "Settings":
        ample, scarce = self, _SCARCE
        if model.problem.max_order:
            # A shortage then takes long to work off, so the values have further to move. They also
            # bend sharply, and wide curves alone would spread a deep backlog's cost around.
            ample, scarce = replace(self, gain_factor=3.0), _SCARCE | {"finest": 0.0}
        if DQNNetwork.scores_by_state(model):
            # The curves see only the position. Quick ones would chase what the perceptron explains.
            ample, scarce = replace(ample, gain=1.0), scarce | _SCARCE_WITH_PERCEPTRON
        return for_budget(ample, scarce, steps, ample_steps(model, default_steps(model)))


_SCARCE: dict[str, float] = {
    "envs": 32,
    "batch": 512,
    "gradient_steps": 4,
    "learning_rate": 8e-3,
    "target_updates_every": 2,
    "finest": 0.5,
}
_SCARCE_WITH_PERCEPTRON = {
    "batch": 256,
    "gradient_steps": 2,
    "restart_share": 0.02,
    "learning_rate": 5e-3,
    "target_updates_every": 8,
    "first_epsilon": 0.15,
    "last_epsilon": 0.1,
    "finest": 0.6,
}


def default_steps(model: Shop) -> int:
    """A perceptron makes a step five times as slow."""
    return 1_400_000 if DQNNetwork.scores_by_state(model) else 7_000_000


class DQNNetwork(PolicyNetwork):
    """A network whose `whether` is the Q-value of no order, up to a value common to all actions."""

    def __init__(self, model: Shop, scales: Scales, gain: float) -> None:
        super().__init__(model, scales, gain)
        self._max_order, self._level_step = model.problem.max_order, scales.level_step

    @staticmethod
    def scores_by_state(model: Shop) -> bool:
        return not model.is_position_enough or model.has_packs

    def last_level(self, state: Encoded) -> Tensor:
        """A score is the value of being at its level, so only levels within reach count."""
        last = torch.full_like(state.first_level, self.encoder.levels - 1)
        if self._max_order is None:
            return last
        reach = ((state.base + self._max_order) / self._level_step).ceil().long()
        return reach.clamp(min=0).minimum(last)

    def best_level(self, state: Encoded, scores: Scores) -> tuple[Tensor, Tensor]:
        if self._max_order is None:
            return super().best_level(state, scores)
        level, last = torch.arange(self.encoder.levels), self.last_level(state)
        is_out = (level < state.first_level[:, None]) | (level > last[:, None])
        best, index = scores.table[scores.row].masked_fill(is_out, IMPOSSIBLE).max(1)
        return best, index

    def prefers_order(self, whether: Tensor, best_score: Tensor) -> Tensor:
        return best_score > whether


class SplitQNetwork(nn.Module):
    def __init__(self, model: Shop, scales: Scales, settings: Settings) -> None:
        super().__init__()
        self.decider = DQNNetwork(model, scales, settings.gain * settings.gain_factor)
        # What the orders already placed will cost, whatever is decided now.
        self.common = (
            StateValue(self.decider.encoder, settings.gain)
            if model.problem.lead_time == 1 or not model.is_position_enough
            else None
        )

    def forward(self, observations: Tensor, actions: Tensor | None = None) -> Tensor:
        """The Q-value of the given actions, or of the best ones."""
        state = self.decider.encoder(observations)
        wait, scores = self.decider.whether(state), self.decider.how_much(state)
        if actions is None:
            q_values: Tensor = self.decider.best_level(state, scores)[0].maximum(wait)
        else:
            is_order = actions < self.decider.encoder.levels
            q_values = torch.where(is_order, scores.at(scores.table, actions), wait)
        return q_values if self.common is None else q_values + self.common(state)

    def _predict(self, observations: Tensor, deterministic: bool = True) -> Tensor:
        return self.decider.greedy(observations)

    def set_training_mode(self, mode: bool) -> None:
        """No layer behaves differently in training."""


class SplitQPolicy(DQNPolicy):
    def __init__(
        self, *arguments: Any, model: Shop, scales: Scales, settings: Settings, **rest: Any
    ):
        self._design = (model, scales, settings)
        super().__init__(*arguments, **{**rest, "optimizer_kwargs": {"fused": True}})

    def make_q_net(self) -> Any:
        return SplitQNetwork(*self._design)


class RestartingDQN(DQN):
    """DQN with restarts between rollouts. A subclass lets each copy explore on its own."""

    def __init__(
        self,
        policy: type[DQNPolicy],
        design: Record,
        env_for: Callable[[np.random.Generator], Any],
        discount: float,
        seed: int,
        settings: Settings,
    ) -> None:
        """`design` has the policy's keywords, and `discount` is that of one step."""
        env_seed, exploring_seed, agent_seed = np.random.SeedSequence(seed).spawn(3)
        self._settings, self._rng = settings, np.random.default_rng(exploring_seed)
        self._shops = env_for(np.random.default_rng(env_seed))
        super().__init__(
            policy,
            self._shops,
            learning_rate=lambda remaining: (
                settings.learning_rate * max(remaining, settings.last_learning_share) ** 2
            ),
            buffer_size=settings.buffer,
            replay_buffer_kwargs={"handle_timeout_termination": False},
            learning_starts=settings.batch,
            batch_size=settings.batch,
            gamma=discount,
            train_freq=settings.rollout,
            gradient_steps=settings.gradient_steps,
            target_update_interval=settings.target_updates_every * settings.rollout * settings.envs,
            exploration_fraction=settings.exploration_fraction,
            exploration_initial_eps=settings.first_epsilon,
            exploration_final_eps=settings.last_epsilon,
            policy_kwargs=design,
            seed=int(agent_seed.generate_state(1)[0]),
            device="cpu",
        )
        network: Scorable = self.q_net
        self.decider = network.decider

    def run(self, steps: int, watch: Callable[[int], None]) -> None:
        learn_with_progress(self, steps, watch)

    def collect_rollouts(self, *arguments: Any, **keywords: Any) -> Any:
        self._last_obs = self._shops.restart(self._settings.restart_share)
        return super().collect_rollouts(*arguments, **keywords)

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        """SB3's update with two changes.

        The loss is squared, since Huber's would learn something near the median and overlook
        rare shortages. And errors are centred, since a constant in the rewards changes no choice
        but would take most of the training to learn.
        """
        assert self.replay_buffer is not None
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(gradient_steps):
            sample = self.replay_buffer.sample(batch_size)
            with torch.no_grad():
                future = self.q_net_target(sample.next_observations) * (1 - sample.dones[:, 0])
            q_values = self.q_net(sample.observations, sample.actions[:, 0].long())
            errors = q_values - sample.rewards[:, 0] - self.gamma * future
            self.policy.optimizer.zero_grad()
            loss: Any = self._loss(errors, sample.observations)
            loss.backward()
            self.policy.optimizer.step()

    def _loss(self, errors: Tensor, observations: Tensor) -> Tensor:
        return errors.var()


class InventoryDQN(RestartingDQN):
    decider: DQNNetwork

    def __init__(self, model: Shop, scales: Scales, seed: int, settings: Settings) -> None:
        self._is_capacitated = model.problem.max_order is not None
        design = {"model": model, "scales": scales, "settings": settings}
        env_for = partial(TrainingEnv, model, scales, settings.envs, follows_costs=False)
        discount = scales.discount ** (1 / model.supply.count)
        super().__init__(SplitQPolicy, design, env_for, discount, seed, settings)
        keep_smooth(self.policy, settings.finest * demand_spread(model) / scales.level_step)

    def _loss(self, errors: Tensor, observations: Tensor) -> Tensor:
        if not self._is_capacitated:
            return super()._loss(errors, observations)
        # Backlogs then last, and their huge errors would drag the centre along.
        in_stock = observations[:, 0] >= 0
        centre = errors[in_stock].sum().detach() / in_stock.sum().clamp(min=1)
        return (errors - centre).square().mean()

    def _sample_action(self, *arguments: Any, **keywords: Any) -> tuple[Array, Array]:
        """Each copy may flip whether to order, and may move the level.

        SB3's own rule would have all copies explore at once, nearly always with a large order.
        """
        with torch.no_grad():
            state = self.decider.encoder(torch.as_tensor(self._last_obs))
            best, level = self.decider.best_level(state, self.decider.how_much(state))
            prefers_order = (best > self.decider.whether(state)).numpy()
        first, count = state.first_level.numpy(), self.decider.encoder.levels
        flip, move, reach, sign = self._rng.random((4, len(first)))
        # Log-uniform distances try near levels often and far ones now and then.
        distance = (count**reach).astype(int) * np.where(sign < 0.5, -1, 1)
        above_first = level.numpy() - first + distance * (move < 4 * self.exploration_rate)
        within_reach = self.decider.last_level(state).numpy() + 1 - first
        moved = first + above_first % np.maximum(within_reach, 1)
        actions = np.where(prefers_order ^ (flip < self.exploration_rate), moved, count)
        return actions, actions
