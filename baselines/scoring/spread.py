"""The states to which demand takes many vectors, found without listing every step.

Demand acts only on the stocks on hand, so states that differ in their ones in transit share the
same few steps.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import runs
from cyclic_inv_env.model.demand.distribution import Distribution

from ..exact.fast_keys import FastKeys


class Spread:
    """Acts as the matrix of probabilities from `post_decision` keys to sorted `successors`."""

    __array_ufunc__ = None  # so that `array @ self` comes to __rmatmul__

    def __init__(self, keys: FastKeys, distribution: Distribution, post_decision: Array) -> None:
        from scipy import sparse

        (on_hand, which), (in_transit, group) = (
            np.unique(part, return_inverse=True) for part in keys.split(post_decision)
        )
        row, key, chance = keys.outcomes(distribution, on_hand)
        carried, column = np.unique(key, return_inverse=True)
        steps = sparse.csr_array((chance, (row, column)), shape=(len(on_hand), len(carried)))
        source = np.argsort(group, kind="stable")
        source_start = np.append(0, np.cumsum(np.bincount(group)))
        entries = (np.ones(len(source)), which[source], source_start)
        reached = sparse.csr_array(entries, shape=(len(in_transit), len(on_hand))) @ steps
        pairs = carried[reached.indices] + np.repeat(in_transit, np.diff(reached.indptr))
        self.successors, self._successor = np.unique(pairs, return_inverse=True)
        self._tables = (
            (source_start, source, which[source]),
            (steps.indptr.astype(np.int64), steps.indices.astype(np.uint32), steps.data),
            (reached.indptr.astype(np.int64), reached.indices.astype(np.uint32)),
            np.zeros(len(carried)),
        )
        self._count = len(post_decision)

    def __rmatmul__(self, mass: Array) -> Array:
        if mass.ndim > 1:
            return np.array([row @ self for row in mass])
        reached_mass = np.empty(len(self._successor))
        _run("spread", self._count, *self._tables, np.ascontiguousarray(mass), reached_mass, True)
        return np.bincount(self._successor, reached_mass, len(self.successors))

    def __matmul__(self, values: Array) -> Array:
        expected = np.empty(self._count)
        _run("spread", self._count, *self._tables, expected, values[self._successor], False)
        return expected


class SpreadOverSales:
    """The same for one shelf with lost sales, where the order that arrives joins what is left.

    States with the same later orders share a row of targets, one for each next inventory.
    """

    __array_ufunc__ = None

    def __init__(self, keys: FastKeys, distribution: Distribution, post_decision: Array) -> None:
        on_hand = np.ascontiguousarray(keys.on_hand(post_decision)[:, 0])
        arriving, later = np.divmod(keys.split(post_decision)[1], keys.first_place)
        later, row = np.unique(later, return_inverse=True)
        least, most = np.full(len(later), np.iinfo(np.int64).max), np.zeros(len(later), np.int64)
        np.minimum.at(least, row, arriving + np.maximum(on_hand - distribution.high, 0))
        np.maximum.at(most, row, arriving + np.maximum(on_hand - distribution.low, 0))
        lengths = most - least + 1
        empty = (np.cumsum(lengths) - lengths - least)[row] + arriving
        demand = (distribution.low, distribution.pmf[::-1].copy(), distribution.at_least)
        self._tables, self._targets = ((on_hand, empty), demand), int(lengths.sum())
        self._count, self._work = len(on_hand), len(on_hand) * len(distribution.pmf) / 10
        reached = np.flatnonzero(self._forward(np.ones(self._count)))
        row, place = runs(lengths)
        successors = ((least[row] + place) * keys.first_place + later[row])[reached]
        order = np.argsort(successors)
        self.successors, self._reached = successors[order], reached[order]

    def __rmatmul__(self, mass: Array) -> Array:
        if mass.ndim > 1:
            return np.array([row @ self for row in mass])
        return np.asarray(self._forward(np.ascontiguousarray(mass))[self._reached])

    def __matmul__(self, values: Array) -> Array:
        expected, at_targets = np.empty(self._count), np.zeros(self._targets)
        at_targets[self._reached] = values
        _run("spread_over_sales", self._work, *self._tables, expected, at_targets, False)
        return expected

    def _forward(self, mass: Array) -> Array:
        at_targets = np.zeros(self._targets)
        _run("spread_over_sales", self._work, *self._tables, mass, at_targets, True)
        return at_targets


def _run(kernel: str, work: float, *arguments: object) -> None:
    """Numba is slow to import, so it waits until a kernel is needed."""
    from cyclic_inv_env import compiling

    from ..exact.engines import kernels

    compiling.run(getattr(kernels, kernel), [arguments], work)
