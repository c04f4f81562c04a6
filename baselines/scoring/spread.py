"""Where demand takes many states that are vectors, without listing every step.

Demand acts only on the exposed stocks, so states that differ in their riding ones share the
same few steps.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.distribution import Distribution

from ..exact.keys import Keys


class Spread:
    """Acts as the matrix of probabilities from `ordered` keys to their sorted `landings`."""

    __array_ufunc__ = None  # so that `array @ self` comes to __rmatmul__

    def __init__(self, keys: Keys, law: Distribution, ordered: Array) -> None:
        from scipy import sparse

        (exposed, which), (riding, group) = (
            np.unique(part, return_inverse=True) for part in keys.split(ordered)
        )
        row, key, chance = keys.outcomes(law, exposed)
        carried, column = np.unique(key, return_inverse=True)
        steps = sparse.csr_array((chance, (row, column)), shape=(len(exposed), len(carried)))
        source = np.argsort(group, kind="stable")
        source_start = np.append(0, np.cumsum(np.bincount(group)))
        entries = (np.ones(len(source)), which[source], source_start)
        reached = sparse.csr_array(entries, shape=(len(riding), len(exposed))) @ steps
        pairs = carried[reached.indices] + np.repeat(riding, np.diff(reached.indptr))
        self.landings, self._landing = np.unique(pairs, return_inverse=True)
        self._tables = (
            (source_start, source, which[source]),
            (steps.indptr.astype(np.int64), steps.indices.astype(np.uint32), steps.data),
            (reached.indptr.astype(np.int64), reached.indices.astype(np.uint32)),
            np.zeros(len(carried)),
        )
        self._count = len(ordered)

    def __rmatmul__(self, mass: Array) -> Array:
        if mass.ndim > 1:
            return np.array([row @ self for row in mass])
        landed = np.empty(len(self._landing))
        self._spread(np.ascontiguousarray(mass), landed, True)
        return np.bincount(self._landing, landed, len(self.landings))

    def __matmul__(self, values: Array) -> Array:
        expected = np.empty(self._count)
        self._spread(expected, values[self._landing], False)
        return expected

    def _spread(self, *arguments: object) -> None:
        from cyclic_inv_env import compiling

        from ..exact import kernels

        compiling.run(kernels.spread, [(*self._tables, *arguments)], self._count)
