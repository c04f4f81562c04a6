"""What own dynamics do, as numbers that can be stored and compared elsewhere.

A checksum is a sum of answers with random weights. A hash would not do, since the last digits of a
library's probabilities differ between machines. Stored problems hold these sums, so how they are
formed must never change.
"""

import math
import zlib
from functools import cache

import numpy as np

from cyclic_inv_env.checks import Array

from .sample import Outcome, Sample
from .tables import Tables

CHECKSUMS = ("sample", "tables")
_ROUNDING = 1e-8


def _weights(count: int, seed: int) -> Array:
    return np.random.RandomState(seed).uniform(-1, 1, count)


def _weight_of(text: str) -> float:
    return 1 + zlib.crc32(text.encode(errors="replace")) / 2**32


def checksum_of_sample(sample: Sample) -> float:
    @cache
    def number_of(outcome: Outcome) -> float:
        following, *costs = outcome
        # A huge cost must not hide the others.
        paid = math.fsum(_weight_of(name) * math.asinh(amount) for name, amount in costs)
        return _weight_of(str([*map(int, following)])) * (math.pi + paid)

    numbers = [_weight_of(str(sample.checked.ranges))]
    for answer in sample.answers.values():
        if answer is None:
            numbers.append(0.0)
        else:
            expected = np.dot(answer.chances, [*map(number_of, answer.outcomes)])
            numbers.append(expected + math.asinh(answer.largest_order + math.e * answer.position))
    return math.fsum(_weights(len(numbers), 0) * numbers)


def checksum_of_tables(tables: Tables, cost_names: list[str]) -> float:
    """It covers every transition, and so also a change that a sample misses."""
    names, states = cost_names[: tables.costs.shape[1]], len(tables.rooms)
    paid = np.arcsinh(tables.costs) @ np.array([*map(_weight_of, names)])
    by_outcome = _weights(states, 1)[(tables.next_state - tables.lows) @ tables.strides]
    by_outcome = (2 + by_outcome) * (math.pi + paid)
    by_supply = by_outcome[tables.outcome] @ _weights(tables.outcome.shape[1], 2)
    shocks = np.diff(tables.first_shock)
    of_rows = _weights(len(shocks), 3).repeat(shocks) * tables.chance
    of_states = _weights(states, 4) * np.arcsinh(tables.rooms + math.e * tables.positions)
    return math.fsum(of_rows * by_supply[tables.supply_outcome]) + math.fsum(of_states)


def is_same_checksum(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=_ROUNDING)
