"""An order for each stock, as a few sentences that are each exactly true."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.packs import Packs


class Line(NamedTuple):
    """A sentence that holds for the stocks from `low` to `high`."""

    low: int
    high: int
    text: str


def _longest(lowest: Array, highest: Array) -> tuple[int, int]:
    """How many of these ranges, from the first on, share a number, and the largest such number."""
    lowest, highest = np.maximum.accumulate(lowest), np.minimum.accumulate(highest)
    count = int((lowest <= highest).sum())
    return count, int(highest[count - 1])


def _rounded_up_to(packs: Packs) -> str:
    """A template for the smallest valid order that reaches a level."""
    if packs.size == 1:
        return f"up to {{}}, but at least {packs.smallest} units"
    if packs.smallest == packs.size:
        return "enough cases to reach {}"
    return f"enough cases to reach {{}}, but at least {packs.smallest} units"


def lines_of(
    stock: str, verb: str, inventory: Array, before: Array | None, units: Array, packs: Packs
) -> Iterator[Line]:
    """Each line covers as long a stretch as it can with one level, or with one quantity.

    `inventory` ascends from the least that there is, and `before` is what an order adds to. Without
    it, the lines name quantities only.
    """
    # Each form has, for each stock, the least and the greatest number that make it true.
    forms = [("{}", units, units)]
    if before is not None:
        reached = before + units
        forms.insert(0, ("up to {}", reached, reached))
        if packs.smallest > 1:
            next_smaller = np.where(units > packs.smallest, units - packs.size, 0)
            forms.append((_rounded_up_to(packs), before + next_smaller + 1, reached))
    edges = np.flatnonzero(np.diff(units > 0, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        while first < end:
            fits = [(*_longest(low[first:end], high[first:end]), text) for text, low, high in forms]
            count, number, text = max(fits, key=lambda fit: fit[0])
            low, high = int(inventory[first]), int(inventory[first + count - 1])
            if first == 0 and (low < high or low < 0):
                when = f"{high} or less"
            else:
                when = f"{low} to {high}" if low < high else f"{low}"
            yield Line(low, high, f"if {stock} is {when}, {verb} {text.format(number)}")
            first += count
