"""The states to which demand takes many vectors, found without listing every step.

Demand acts only on the stocks on hand, so states that differ in their ones in transit share the
same few steps.
"""

import numpy as np

from cyclic_inv_env.checks import Array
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
        self._spread(np.ascontiguousarray(mass), reached_mass, True)
        return np.bincount(self._successor, reached_mass, len(self.successors))

    def __matmul__(self, values: Array) -> Array:
        expected = np.empty(self._count)
        self._spread(expected, values[self._successor], False)
        return expected

    def _spread(self, *arguments: object) -> None:
        from cyclic_inv_env import compiling

        from ..exact.engines import kernels

        compiling.run(kernels.spread, [(*self._tables, *arguments)], self._count)
