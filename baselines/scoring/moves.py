"""The second half of a period: where the event and the regime take the post-decision states."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import Distribution, convolve
from cyclic_inv_env.model.resolved import Kind, Model, fast_kind

from ..exact.expectations import keys_of
from ..exact.fast_keys import FastKeys
from ..truck.keys import IndependentDemands, TruckKeys
from .spread import Spread, SpreadOverSales

_DENSE_ENTRIES = 20_000
_SPARSE_DEMAND_VALUES = 8
_LISTED_STEPS = 100_000


def _unclipped_successors(distribution: Distribution, levels: Array) -> Array:
    """Every level less demand that can occur, ascending."""
    first = levels[0] - distribution.high
    if distribution.pmf.all() and (
        len(levels) == 1 or np.diff(levels).max() <= len(distribution.pmf)
    ):
        return np.arange(first, levels[-1] - distribution.low + 1)
    present = np.bincount(levels - levels[0]).astype(float)
    return np.asarray(
        first + np.flatnonzero(convolve(present, (distribution.pmf[::-1] > 0) * 1.0) > 0.5)
    )


def successor_keys(model: Model, distribution: Distribution, post_decision: Array) -> Array:
    """The keys that sorted `post_decision` keys can lead to, ascending."""
    if line := _as_line(model):
        successors = _unclipped_successors(distribution, post_decision)
        return successors if line.fast.backorders else np.unique(np.maximum(successors, 0))
    spread = _spread(model, distribution, post_decision)
    return (
        spread.successors
        if spread
        else np.unique(keys_of(model).outcomes(distribution, post_decision)[1])
    )


def _as_line(model: Model) -> Kind | None:
    """The model, if demand only shifts a position in it, as a fast path can promise."""
    kind = fast_kind(model)
    if kind and kind.layout.on_hand == kind.fast.carried == 1 - kind.layout.in_transit:
        return kind
    return None


def _spread(
    model: Model, demand: Distribution, post_decision: Array
) -> Spread | SpreadOverSales | IndependentDemands | None:
    """The kernel for vectors with a fast path, where the steps are too many to list."""
    keys, is_large = keys_of(model), len(post_decision) * len(demand.pmf) > _LISTED_STEPS
    if isinstance(keys, TruckKeys):
        return IndependentDemands(keys, demand, post_decision)
    if not (isinstance(keys, FastKeys) and is_large) or _as_line(model):
        return None
    kind = keys.model
    has_one_shelf = kind.layout.on_hand == kind.fast.carried == 1
    if has_one_shelf and keys.are_machine_words and not kind.fast.backorders:
        return SpreadOverSales(keys, demand, post_decision)
    return Spread(keys, demand, post_decision)


class _Convolution:
    """Acts as the matrix from levels to successors without storing it."""

    __array_ufunc__ = None  # so that `array @ self` comes to __rmatmul__

    def __init__(
        self, distribution: Distribution, levels: Array, successors: Array, clip: bool
    ) -> None:
        self._distribution, self._source = distribution, levels - levels[0]
        self._span = np.arange(levels[0] - distribution.high, levels[-1] - distribution.low + 1)
        self._cleared = int((self._span <= 0).sum()) if clip else 0
        self._target = np.clip(successors - self._span[0], 0, len(self._span) - 1)

    def __rmatmul__(self, mass: Array) -> Array:
        spread = np.zeros((*mass.shape[:-1], self._source[-1] + 1))
        spread[..., self._source] = mass
        reached_mass = np.maximum(convolve(spread, self._distribution.pmf[::-1]), 0)
        result: Array = reached_mass[..., self._target]
        if self._cleared:
            result[..., 0] = reached_mass[..., : self._cleared].sum(axis=-1)
        return result

    def __matmul__(self, values: Array) -> Array:
        spread = np.zeros(len(self._span))
        spread[self._target] = values
        spread[: self._cleared] = values[0]
        return np.asarray(convolve(spread, self._distribution.pmf, valid=True)[self._source])


class Kernel(Protocol):
    """Multiplies as the matrix of probabilities from states after ordering to successors."""

    def __matmul__(self, values: Array, /) -> Array: ...
    def __rmatmul__(self, mass: Array, /) -> Array: ...


def kernel_of(
    model: Model, distribution: Distribution, post_decision: Array
) -> tuple[Kernel, Array]:
    """The kernel of a period's demand, with the states that it leads to."""
    keys, line = keys_of(model), _as_line(model)
    if spread := _spread(model, distribution, post_decision):
        return spread, spread.successors
    successors = successor_keys(model, distribution, post_decision)
    shape = (len(post_decision), len(successors))
    is_small = shape[0] * shape[1] <= _DENSE_ENTRIES
    if line and not (is_small or len(distribution.pmf) <= _SPARSE_DEMAND_VALUES):
        return _Convolution(
            distribution, post_decision, successors, not line.fast.backorders
        ), successors
    row, key, probability = keys.outcomes(distribution, post_decision)
    column = successors.searchsorted(key)
    if is_small:
        matrix = np.bincount(row * shape[1] + column, probability, shape[0] * shape[1])
        return matrix.reshape(shape), successors
    from scipy import sparse

    return sparse.csr_array((probability, (row, column)), shape=shape), successors


class Move:
    def __init__(
        self,
        model: Model,
        period: int,
        post_decision: Array,
        regimes: Array,
        nodes: Array,
        kernel_for: Callable[[Distribution, Array], tuple[Kernel, Array]],
    ) -> None:
        """`nodes` are the next stage's states."""
        self._shape = (len(post_decision), len(nodes))
        self._parts = []
        for regime, distribution in enumerate(model.exogenous[period]):
            rows = np.flatnonzero(regimes == regime)
            if len(rows):
                kernel, successors = kernel_for(distribution, post_decision[rows])
                targets = [
                    (weight, nodes.searchsorted(successors * model.regime_count + following))
                    for following, weight in enumerate(model.transition[regime])
                    if weight > 0
                ]
                self._parts.append((rows, kernel, targets))

    def forward(self, mass: Array) -> Array:
        """Mass after ordering to mass on the next stage's states; it may have several rows."""
        result = np.zeros((*mass.shape[:-1], self._shape[1]))
        for rows, kernel, targets in self._parts:
            reached_mass = mass[..., rows] @ kernel
            for weight, columns in targets:
                result[..., columns] += weight * reached_mass
        return result

    def backward(self, values: Array) -> Array:
        """A function of the next stage's states to its expectation after ordering."""
        result = np.empty(self._shape[0])
        for rows, kernel, targets in self._parts:
            ahead = sum(weight * values[columns] for weight, columns in targets)
            result[rows] = kernel @ np.asarray(ahead)
        return result
