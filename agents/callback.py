"""The exact gap in a user's own training script."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.baselines.scoring.evaluation import evaluate_quietly
from cyclic_inv_env.baselines.scoring.views import viewing
from cyclic_inv_env.usage import uncounted


class ExactGapCallback(BaseCallback):
    """Logs `exact/cost` and `exact/gap` of the greedy policy to SB3's logger and TensorBoard.

    The cost is from the problem's initial state, wherever training episodes start and end.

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

    @uncounted()
    def _on_training_start(self) -> None:
        with viewing(self._scored_env()) as view:
            optimum_of(view.model)  # fail now, not after a long wait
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

    @uncounted()
    def _measure(self) -> None:
        use_masking = self.locals.get("use_masking", True)
        result = evaluate_quietly(self._scored_env(), self.model, use_masking)
        self.history.append((self.num_timesteps, result.cost, result.gap))
        self.logger.record("exact/cost", result.cost)
        self.logger.record("exact/gap", result.gap)
        self.logger.record("time/total_timesteps", self.num_timesteps, exclude="tensorboard")
        self.logger.dump(self.num_timesteps)
