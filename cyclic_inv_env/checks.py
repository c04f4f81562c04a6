"""Checks on single values, each with an error that names the parameter and the fix."""

import math
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

PROBABILITY_SLACK = 1e-6


def _plain(value: Any) -> Any:
    is_numpy_scalar = isinstance(value, np.ndarray | np.generic) and value.ndim == 0
    return value.item() if is_numpy_scalar else value


def real(name: str, value: Any) -> float:
    """A finite number that is not negative."""
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r:.80}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, got {value!r:.80}")
    return float(value)


def whole(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, got {value!r:.80}")
    if not math.isfinite(value) or value != math.floor(value):
        raise ValueError(f"{name} must be a whole number, got {value!r:.80}")
    number = cast(int, math.floor(value))
    if low is not None and high is not None and not low <= number <= high:
        raise ValueError(f"{name} must be between {low} and {high}, got {number}")
    if low is not None and number < low:
        raise ValueError(f"{name} must be at least {low}, got {number}")
    return number


def flag(name: str, value: Any) -> bool:
    value = _plain(value)
    if not isinstance(value, bool):
        raise TypeError(f"{name} must be true or false, got {value!r:.80}")
    return value


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def items(name: str, value: Any, length: int | None = None, per: str = "") -> list[Any]:
    """A non-empty list, with one entry `per` something if `length` is given."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if not is_list(value):
        raise TypeError(f"{name} must be a list, got {value!r:.80}")
    if length is not None and len(value) != length:
        raise ValueError(f"{name} has {len(value)} entries but needs {length}, one per {per}")
    if len(value) == 0:
        raise ValueError(f"{name} is empty; give at least one entry")
    return list(value)


def reals(name: str, value: Any, length: int | None = None, per: str = "") -> tuple[float, ...]:
    entries = items(name, value, length, per)
    return tuple(real(f"{name}[{index}]", entry) for index, entry in enumerate(entries))


def probabilities(
    name: str, value: Any, length: int | None = None, per: str = ""
) -> tuple[float, ...]:
    entries = reals(name, value, length, per)
    total = math.fsum(entries)
    if abs(total - 1) > PROBABILITY_SLACK:
        raise ValueError(f"{name} must sum to 1 but sums to {total:.9g}; divide it by its sum")
    return entries


def suggestion(word: str, choices: Iterable[str]) -> str:
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), list(by_lower_case), n=1)
    if close:
        return f"did you mean {by_lower_case[close[0]]!r}?"
    return f"choose from {', '.join(list(by_lower_case.values())[:25])}"


def known_keys(
    what: str, given: Mapping[Any, Any], known: Sequence[str], error: type[Exception] = ValueError
) -> None:
    for key in given:
        if key not in known:
            raise error(f"unknown {what} {key!r:.80}; {suggestion(str(key), known)}")
