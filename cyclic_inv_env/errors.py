"""The package's own errors, and the message for a missing extra."""

from importlib.util import find_spec

_EXTRAS = {
    "plot": ("matplotlib",),
    "train": ("torch", "stable_baselines3", "safetensors", "threadpoolctl", "matplotlib"),
    "data": ("pandas", "openpyxl", "charset_normalizer"),
    "cluster": ("distributed",),
}


class TooLargeError(ValueError):
    """The problem is past a stated size limit."""


class NotExactError(ValueError):
    """A policy or a wrapper has memory or randomness, so its cost can only be simulated."""


class ConvergenceError(RuntimeError):
    """An iteration did not reach its tolerance, so there is no number to report."""


class BoundsWarning(UserWarning):
    """A default bound, which should be invisible, changes a result."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require_extra(extra: str, purpose: str) -> None:
    missing = [module for module in _EXTRAS[extra] if find_spec(module) is None]
    if missing:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra ({missing[0]} is not installed): "
            f'run pip install ".[{extra}]" in the cyclic-inv-env checkout'
        )
