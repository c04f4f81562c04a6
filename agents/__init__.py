"""PPO and DQN on stable-baselines3, measured against the optimum."""

from importlib import import_module
from typing import TYPE_CHECKING

from cyclic_inv_env.errors import require_extra

if TYPE_CHECKING:
    from .callback import ExactGapCallback
    from .loading import load_run
    from .runs import Run
    from .training import train
    from .vec_env import CyclicInventoryVecEnv

__all__ = ["CyclicInventoryVecEnv", "ExactGapCallback", "Run", "load_run", "train"]
_MODULES = {
    "CyclicInventoryVecEnv": "vec_env",
    "ExactGapCallback": "callback",
    "Run": "runs",
    "load_run": "loading",
    "train": "training",
}


def __getattr__(name: str) -> object:
    """These load torch, which the benchmark of a NumPy agent does without."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("train", "Training")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
