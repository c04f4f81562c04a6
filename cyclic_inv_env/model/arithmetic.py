"""One spelling of a period for plain numbers and for arrays alike."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Units: TypeAlias = Any
"""One whole number, or an array with one for each shop."""
Money: TypeAlias = Any
"""One amount, or an array with one for each shop."""


class Arithmetic(NamedTuple):
    """The operations that plain numbers and arrays do not share."""

    clip: Callable[[Units, Units, Units], Units]
    positive_part: Callable[[Units], Units]
    whole: Callable[[Units], Units]


# These spellings are several times faster than `min`, `max` and `np.clip`.
SCALARS = Arithmetic(
    lambda value, low, high: low if value < low else high if value > high else value,
    lambda value: value if value > 0 else 0,
    int,
)
ARRAYS = Arithmetic(
    lambda value, low, high: np.maximum(np.minimum(value, high), low),
    lambda value: (value + np.abs(value)) >> 1,
    np.asarray,
)
