"""Running a stable-baselines3 algorithm as `train` runs any learner."""

from collections.abc import Callable

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger


class _BetweenRollouts(BaseCallback):
    def __init__(self, watch: Callable[[int], None]) -> None:
        super().__init__()
        self._watch = watch

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        self._watch(self.model.num_timesteps)


def learn_with_progress(agent: BaseAlgorithm, steps: int, watch: Callable[[int], None]) -> None:
    agent.set_logger(Logger(None, []))
    agent.learn(steps, _BetweenRollouts(watch), log_interval=None)  # type: ignore[arg-type]
