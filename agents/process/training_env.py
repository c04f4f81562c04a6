"""A decision process as the agents train on it: one decision a step, with scaled rewards."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.playing import batch_for
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import state_from

from ..vec_env import BatchedVecEnv, Step
from .choosing import Choice, Scales

_MEMORY = 30
"""The periods over which the costs' mean and spread are taken."""
_LONGEST_STAY = 100  # times the shortest


class ProcessTrainingEnv(BatchedVecEnv):
    """Copies restart in the initial state, so states that good play never meets do not matter."""

    def __init__(self, model: Model, scales: Scales, count: int, rng: np.random.Generator) -> None:
        self._model, self._scales, self._rng = model, scales, rng
        self._batch, self._start = batch_for(model, count), state_from(model, {})
        # Some copies seldom restart, so that a slow entry, such as the season, is seen whole.
        self._restlessness = _LONGEST_STAY ** -rng.random(count)
        self._periods, self._mean, self._variance = 0, 0.0, 0.0
        self.watch: Callable[[Array, int], None] = lambda *_: None
        """It gets each period's stocks with their actions, and the number of periods so far."""
        self._no_infos: list[Record] = [{} for _ in range(count)]
        self._place(np.ones(count, bool))
        inputs = spaces.Box(-np.inf, np.inf, self._choice.inputs().shape[1:], np.float32)
        super().__init__(count, inputs, spaces.Discrete(scales.most_values))

    def reset(self) -> Array:
        # Copies that are spread over the stages fill each rollout with all of them.
        stages = self._rng.integers(self._model.stage_count, size=self.num_envs)
        if self._model.problem.horizon or self._model.is_average:
            self._place(np.ones(self.num_envs, bool), stages)
        return self._choice.inputs()

    def restart(self, share: float) -> Array:
        """Agents call this between rollouts, where they bootstrap anyway."""
        if self._choice.due == 0:
            self._place(self._rng.random(self.num_envs) < share * self._restlessness)
        return self._choice.inputs()

    def _place(self, where: Array, stages: Array | None = None) -> None:
        starts = self._start.select(np.zeros(np.count_nonzero(where), int))
        self._batch.place(starts if stages is None else starts._replace(stage=stages), where)
        self._choice = Choice(self._model, self._scales, self._batch.states())

    def step_wait(self) -> Step:
        self._choice.take(self._actions)
        rewards, dones = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        if self._choice.is_complete:
            self._periods += 1
            seen = np.hstack([self._batch.states().stocks, self._choice.taken])
            self.watch(seen, self._periods)
            rewards = self._rewards(self._batch.step(self._choice.codes(), self._rng)[0])
            dones = self._batch.terminated()
            self._place(dones)
        return self._choice.inputs(), rewards.astype(np.float32), dones, self._no_infos

    def _rewards(self, costs: Array) -> Array:
        share = 1 / min(self._periods, _MEMORY)
        self._mean += share * (costs.mean() - self._mean)
        self._variance += share * (np.mean((costs - self._mean) ** 2) - self._variance)
        return np.asarray((self._mean - costs) / (np.sqrt(self._variance) or 1.0))
