"""The package's own errors, and the message for a missing extra."""

import math
from importlib.util import find_spec

_LONGEST_MESSAGE = 600
_EXTRAS = {
    "plot": ("matplotlib",),
    "train": (
        "torch",
        "stable_baselines3",
        "sb3_contrib",
        "safetensors",
        "threadpoolctl",
        "matplotlib",
    ),
    "benchmark": ("matplotlib", "psutil", "threadpoolctl"),
    "data": (
        "pandas",
        "openpyxl",
        "charset_normalizer",
        "pyarrow",
        "xlrd",
        "python_calamine",
        "threadpoolctl",
    ),
    "explore": ("dash", "threadpoolctl"),
    "minari": ("minari", "h5py"),
    "cluster": ("distributed",),
}


class TooLargeError(ValueError):
    """The problem is past a stated size limit."""


class NotExactError(ValueError):
    """A policy or a wrapper has memory or randomness, so its cost can only be simulated."""


class UndefinedDynamicsError(ValueError):
    """A stored problem names dynamics that this process lacks, or has in another version."""


class PeekingError(ValueError):
    """A policy costs less than any can that does not see the regime."""

    LIKELY_CAUSE = (
        "The policy or a wrapper probably sees the hidden regime; compare its cost with "
        "informed_cost"
    )


class ConvergenceError(RuntimeError):
    """An iteration did not reach its tolerance, so there is no number to report."""


class WrongOptimumError(RuntimeError):
    """A policy costs less than the optimum, which must therefore be wrong."""


class BoundsWarning(UserWarning):
    """A bound that should be invisible changes a result: a default one, or the end of a range."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require_extra(extra: str, purpose: str) -> None:
    missing = [module for module in _EXTRAS[extra] if find_spec(module) is None]
    if missing:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra ({missing[0]} is not installed): "
            f'run pip install "cyclic-inv-env[{extra}]", or in a checkout pip install ".[{extra}]"'
        )


def one_line(message: str) -> str:
    """The cause comes first and the fix last, so a long message loses its middle."""
    line, kept = " ".join(message.split()), _LONGEST_MESSAGE // 2
    return line if len(line) <= _LONGEST_MESSAGE else f"{line[:kept]} ... {line[-kept:]}"


def count_in_words(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{round(math.log10(count))}"
