"""The exact gap in a user's own training script."""

import math
import warnings
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.baselines.exact.attainable import attainable_of
from cyclic_inv_env.baselines.family.measuring import measure_family, scored_on
from cyclic_inv_env.baselines.scoring.evaluation import evaluate_quietly
from cyclic_inv_env.baselines.scoring.simulation import estimate_on_own_terms
from cyclic_inv_env.baselines.scoring.views import family_under, viewing
from cyclic_inv_env.errors import ConvergenceError, NotExactError, TooLargeError

_EPISODES = 8


class ExactGapCallback(BaseCallback):
    """Logs `exact/cost` and `exact/gap` of the greedy policy to SB3's logger and TensorBoard.

    The cost is from the problem's initial state, wherever training episodes start and end. If
    there is no exact one, as with stacked frames, it logs `simulated/cost` and `simulated/gap`
    from 8 episodes. What cannot be scored at all is refused before the first step.

    On a family it logs the means over the shops. For the split `train` those are `test`'s.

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
        family = family_under(self._scored_env())
        self._family = None if family is None else scored_on(family)
        if family is None:
            with viewing(self._scored_env()) as view:
                attainable_of(view.model)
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
        if self._family is not None:
            scores = measure_family(self._family, self.model, env, use_masking)
            method = "exact" if scores["standard_error"] is None else "simulated"
            return method, scores["cost"], scores["gap"]
        try:
            result = evaluate_quietly(env, self.model, use_masking)
        except (NotExactError, TooLargeError, ConvergenceError):
            estimate = estimate_on_own_terms(env, self.model, True, _EPISODES, use_masking)
            return "simulated", estimate.cost, math.nan if estimate.gap is None else estimate.gap
        return "exact", result.cost, result.gap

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
