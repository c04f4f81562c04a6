"""The second half of a period: where demand and the regime take the states after ordering."""

from typing import Protocol

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.distribution import Distribution, convolve
from cyclic_inv_env.model.resolved import Model

from ..exact.keys import keys_of
from .spread import Spread

_DENSE_ENTRIES = 20_000
_SPARSE_DEMAND_VALUES = 8
_LISTED_STEPS = 100_000


def _unclipped_landings(law: Distribution, levels: Array) -> Array:
    """Every level less demand that can occur, ascending."""
    first = levels[0] - law.high
    if law.pmf.all() and (len(levels) == 1 or np.diff(levels).max() <= len(law.pmf)):
        return np.arange(first, levels[-1] - law.low + 1)
    present = np.bincount(levels - levels[0]).astype(float)
    return np.asarray(first + np.flatnonzero(convolve(present, (law.pmf[::-1] > 0) * 1.0) > 0.5))


def landing_keys(model: Model, law: Distribution, ordered: Array) -> Array:
    """The keys that sorted `ordered` keys can lead to, ascending."""
    if _is_one_number(model):
        landings = _unclipped_landings(law, ordered)
        return landings if model.kind.owes_shortages else np.unique(np.maximum(landings, 0))
    if len(ordered) * len(law.pmf) <= _LISTED_STEPS:
        return np.unique(keys_of(model).outcomes(law, ordered)[1])
    return Spread(keys_of(model), law, ordered).landings


def _is_one_number(model: Model) -> bool:
    return model.kind.layout.exposed == model.kind.layout.carried == 1 - model.kind.layout.riding


class _Convolution:
    """Acts as the matrix from levels to landings without storing it."""

    __array_ufunc__ = None  # so that `array @ self` comes to __rmatmul__

    def __init__(self, law: Distribution, levels: Array, landings: Array, clip: bool) -> None:
        self._law, self._source = law, levels - levels[0]
        self._span = np.arange(levels[0] - law.high, levels[-1] - law.low + 1)
        self._cleared = int((self._span <= 0).sum()) if clip else 0
        self._target = np.clip(landings - self._span[0], 0, len(self._span) - 1)

    def __rmatmul__(self, mass: Array) -> Array:
        spread = np.zeros((*mass.shape[:-1], self._source[-1] + 1))
        spread[..., self._source] = mass
        landed = np.maximum(convolve(spread, self._law.pmf[::-1]), 0)
        result: Array = landed[..., self._target]
        if self._cleared:
            result[..., 0] = landed[..., : self._cleared].sum(axis=-1)
        return result

    def __matmul__(self, values: Array) -> Array:
        spread = np.zeros(len(self._span))
        spread[self._target] = values
        spread[: self._cleared] = values[0]
        return np.asarray(convolve(spread, self._law.pmf, valid=True)[self._source])


class _Kernel(Protocol):
    """Multiplies as the matrix of probabilities from states after ordering to landings."""

    def __matmul__(self, values: Array, /) -> Array: ...
    def __rmatmul__(self, mass: Array, /) -> Array: ...


def _kernel(model: Model, law: Distribution, ordered: Array) -> tuple[_Kernel, Array]:
    """With its landings."""
    keys, is_one_number = keys_of(model), _is_one_number(model)
    if not is_one_number and len(ordered) * len(law.pmf) > _LISTED_STEPS:
        spread = Spread(keys, law, ordered)
        return spread, spread.landings
    landings = landing_keys(model, law, ordered)
    shape = (len(ordered), len(landings))
    is_small = shape[0] * shape[1] <= _DENSE_ENTRIES
    if is_one_number and not (is_small or len(law.pmf) <= _SPARSE_DEMAND_VALUES):
        return _Convolution(law, ordered, landings, not model.kind.owes_shortages), landings
    row, key, probability = keys.outcomes(law, ordered)
    column = landings.searchsorted(key)
    if is_small:
        matrix = np.bincount(row * shape[1] + column, probability, shape[0] * shape[1])
        return matrix.reshape(shape), landings
    from scipy import sparse

    return sparse.csr_array((probability, (row, column)), shape=shape), landings


class Move:
    def __init__(
        self, model: Model, period: int, ordered: Array, regimes: Array, nodes: Array
    ) -> None:
        """`nodes` are the next stage's states."""
        self._shape = (len(ordered), len(nodes))
        self._parts = []
        for regime, law in enumerate(model.demand[period]):
            rows = np.flatnonzero(regimes == regime)
            if len(rows):
                kernel, landings = _kernel(model, law, ordered[rows])
                targets = [
                    (weight, nodes.searchsorted(landings * model.regime_count + following))
                    for following, weight in enumerate(model.transition[regime])
                    if weight > 0
                ]
                self._parts.append((rows, kernel, targets))

    def forward(self, mass: Array) -> Array:
        """Mass after ordering to mass on the next stage's states; it may have several rows."""
        result = np.zeros((*mass.shape[:-1], self._shape[1]))
        for rows, kernel, targets in self._parts:
            landed = mass[..., rows] @ kernel
            for weight, columns in targets:
                result[..., columns] += weight * landed
        return result

    def backward(self, values: Array) -> Array:
        """A function of the next stage's states to its expectation after ordering."""
        result = np.empty(self._shape[0])
        for rows, kernel, targets in self._parts:
            ahead = sum(weight * values[columns] for weight, columns in targets)
            result[rows] = kernel @ np.asarray(ahead)
        return result
