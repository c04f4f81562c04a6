"""PPO and DQN on stable-baselines3, measured against the optimum."""

from importlib import import_module
from typing import TYPE_CHECKING

from cyclic_inv_env.errors import require_extra

if TYPE_CHECKING:
    from .benchmark.api import run_benchmark
    from .callback import ExactGapCallback
    from .loading import load_run
    from .runs import Run
    from .training import train
    from .vec_env import CyclicInventoryVecEnv

__all__ = ["CyclicInventoryVecEnv", "ExactGapCallback", "Run", "load_run", "run_benchmark", "train"]
_MODULES = {
    "CyclicInventoryVecEnv": "vec_env",
    "ExactGapCallback": "callback",
    "Run": "runs",
    "load_run": "loading",
    "run_benchmark": "benchmark.api",
    "train": "training",
}


def __getattr__(name: str) -> object:
    """These load torch, which the benchmark of a NumPy agent does without."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "run_benchmark":
        require_extra("benchmark", "The benchmark")
    else:
        require_extra("train", "Training")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
