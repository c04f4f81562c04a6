"""What own dynamics do, as numbers that can be stored and compared elsewhere.

A checksum is a sum of answers with random weights. A hash would not do, since the last digits of a
library's probabilities differ between machines. Stored problems hold these sums, so how they are
formed must never change.
"""

import math
import zlib
from functools import cache

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array

from .checked import Outcome
from .sample import Sample
from .tables import EventTables

CHECKSUMS = ("sample", "tables")
_ROUNDING = 1e-8


def weights(count: int, seed: int) -> Array:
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

    def number_of_decision(answers: Record) -> float:
        if "position" in answers:
            return math.asinh(answers["largest_order"] + math.e * answers["position"])
        return number_of((answers["feasible"] + answers["in_transit"], *answers["decide"]))

    numbers = [_weight_of(str(sample.checked.outline))]
    for answer in sample.answers.values():
        if answer is None:
            numbers.append(0.0)
        else:
            expected = np.dot(answer.chances, [*map(number_of, answer.outcomes)])
            numbers.append(expected + number_of_decision(answer.of_decision))
    return math.fsum(weights(len(numbers), 0) * numbers)


def weighed_outcomes(numbers: Array, count: int, costs: Array, cost_names: list[str]) -> Array:
    """A number for each outcome, whose entries are one of `count` combinations."""
    paid = np.arcsinh(costs) @ np.array([*map(_weight_of, cost_names[: costs.shape[1]])])
    return np.asarray((2 + weights(count, 1)[numbers]) * (math.pi + paid))


def weighed_events(tables: EventTables, by_outcome: Array) -> Array:
    """A number for each event."""
    by_list = by_outcome[tables.outcome] @ weights(tables.outcome.shape[1], 2)
    return np.asarray(tables.chance * by_list[tables.outcome_list])


def is_same_checksum(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=_ROUNDING)
