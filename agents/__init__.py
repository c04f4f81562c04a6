"""PPO and DQN on stable-baselines3, measured against the optimum."""

from cyclic_inv_env.errors import require_extra

require_extra("train", "Training")

from .callback import ExactGapCallback  # noqa: E402
from .runs import Run, load_run  # noqa: E402
from .training import train  # noqa: E402
from .vec_env import CyclicInventoryVecEnv  # noqa: E402

__all__ = ["CyclicInventoryVecEnv", "ExactGapCallback", "Run", "load_run", "train"]
