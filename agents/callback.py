"""The exact gap in a user's own training script."""

import warnings
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.baselines.family.measuring import scorer_for


class ExactGapCallback(BaseCallback):
    """Logs `exact/cost` and `exact/gap` of the greedy policy to SB3's logger and TensorBoard.

    The cost is from the problem's initial state, wherever training episodes start and end. If
    there is no exact one, as with stacked frames, it logs `simulated/cost` and `simulated/gap`
    from 8 episodes. What cannot be scored at all is refused before the first step.

    On a family it logs the means over the shops. For the split `train` those are the shops
    of `validation`.

    Args:
        every: steps between evaluations. There is always one at the end.
        env: the environment as the agent sees it. By default the one that it trains on.

    Attributes:
        history: (steps, cost, gap) of each evaluation.
    """

    def __init__(self, every: int = 10_000, env: Layer = None) -> None:
        super().__init__()
        self._every, self._env = checks.whole("every", every, 1), env
        self._due = 0
        self.history: list[tuple[int, float, float]] = []

    def _scored_env(self) -> Any:
        return self.training_env if self._env is None else self._env

    def _on_training_start(self) -> None:
        self._scorer = scorer_for(self._scored_env())
        self._score()  # fail now, not after a long wait
        self._due = self.model.num_timesteps + self._every

    def _on_step(self) -> bool:
        if self.num_timesteps >= self._due:
            self._due = self.num_timesteps + self._every
            self._measure()
        return True

    def _on_training_end(self) -> None:
        if self.history and self.history[-1][0] == self.num_timesteps:
            self.history.pop()  # the last update came after it
        self._measure()

    def _score(self) -> tuple[str, float, float]:
        """How it was scored, the cost and the gap."""
        env, use_masking = self._scored_env(), self.locals.get("use_masking", True)
        return self._scorer(env, self.model, use_masking)

    def _measure(self) -> None:
        try:
            method, cost, gap = self._score()
        except (ValueError, RuntimeError) as error:  # the training is worth more than one point
            warnings.warn(f"no gap at step {self.num_timesteps:,}: {error}", stacklevel=2)
            return
        self.history.append((self.num_timesteps, cost, gap))
        self.logger.record(f"{method}/cost", cost)
        self.logger.record(f"{method}/gap", gap)
        self.logger.record("time/total_timesteps", self.num_timesteps, exclude="tensorboard")
        self.logger.dump(self.num_timesteps)
