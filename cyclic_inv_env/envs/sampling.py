"""Turning uniform draws into demands and regimes, the same way for one shop or thousands."""

from array import array
from bisect import bisect_right

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.resolved import Model

_GUIDE_ENTRIES = 2**18


class Sampler:
    """Inverse-transform sampling from a list of distributions, each draw naming its own.

    A guide table answers most draws with one lookup; the few that fall in a cell holding a
    step of the distribution function are searched for exactly.
    """

    def __init__(self, distributions: list[Distribution]) -> None:
        distinct = {
            distribution: number for number, distribution in enumerate(dict.fromkeys(distributions))
        }
        self._distributions = distributions
        self._number = np.array([distinct[distribution] for distribution in distributions])
        self._is_uniform = len(distinct) == 1
        self._cells = min(2**13, max(_GUIDE_ENTRIES // len(distinct), 1))
        edges = np.arange(self._cells + 1) / self._cells
        guides = []
        for distribution in distinct:
            at_edges = distribution.low + np.searchsorted(
                distribution.cdf[:-1], edges, side="right"
            )
            guides.append(np.where(at_edges[:-1] == at_edges[1:], at_edges[:-1], -1))
        self._guide = np.concatenate(guides).astype(np.int32)
        # Complex numbers sort by distribution, then by probability, with no loss of digits.
        self._steps = np.concatenate(
            [n + 1j * distribution.cdf[:-1] for distribution, n in distinct.items()]
        )
        firsts = np.cumsum([0] + [len(distribution.pmf) - 1 for distribution in distinct])[:-1]
        self._shift = np.array([distribution.low for distribution in distinct]) - firsts
        tables = {
            distribution: (distribution.low, array("d", distribution.cdf[:-1].tobytes()))
            for distribution in distinct
        }
        self._scalar_tables = [tables[distribution] for distribution in distributions]

    def one(self, which: int, uniform: float) -> int:
        low, steps = self._scalar_tables[which]
        return low + bisect_right(steps, uniform)

    def many(self, which: Array, uniforms: Array) -> Array:
        cell = (uniforms * self._cells).astype(np.intp)
        if not self._is_uniform:
            cell += self._number.take(which) * self._cells
        values: Array = self._guide.take(cell, mode="clip")
        unsure = (values < 0).nonzero()[0]
        if self._is_uniform:
            distribution = self._distributions[0]
            values[unsure] = distribution.low + distribution.cdf[:-1].searchsorted(
                uniforms[unsure], "right"
            )
        elif len(unsure):
            number = self._number[which[unsure]]
            found = self._steps.searchsorted(number + 1j * uniforms[unsure], side="right")
            values[unsure] = found + self._shift[number]
        return values


@cached_per_problem
def samplers(model: Model) -> tuple[Sampler, Sampler]:
    """For demand, by `period * regime_count + regime`, and for the next regime, by regime."""
    return (
        Sampler([distribution for row in model.demand for distribution in row]),
        Sampler([Distribution.from_pmf(row) for row in model.transition]),
    )
