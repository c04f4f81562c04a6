"""The long run of a Markov chain."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array

_SQUARINGS = 200


def limiting_matrix(transition: Array) -> Array:
    """Row i is the long-run share of time in each state, starting from state i.

    Staying put half the time removes periodicity and leaves the shares alone. Squaring then
    looks up to 2**200 steps ahead with no subtraction, so even a faint leak from one group of
    states into another is followed accurately.
    """
    if len(transition) == 1:
        return np.ones((1, 1))
    power: Array = (transition + np.eye(len(transition))) / 2
    for _ in range(_SQUARINGS):
        power = power @ power
        power[power < 1e-150] = 0  # their products would be slow subnormal numbers
        power /= power.sum(axis=1, keepdims=True)
        if np.abs(power - power[0]).max() < 1e-14:
            break
    return power


def periodicity(moves: Any) -> int:
    """A number of steps in which the period of each class fits, from a sparse matrix of moves."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components, dijkstra

    classes, label = connected_components(moves, connection="strong")
    source, target = moves.nonzero()
    is_inside = label[source] == label[target]
    source, target = source[is_inside], target[is_inside]
    inside = sparse.csr_matrix((np.ones(len(source)), (source, target)), moves.shape)
    roots = np.unique(label, return_index=True)[1]
    depth = dijkstra(inside, indices=roots, unweighted=True, min_only=True).astype(np.int64)
    periods = np.zeros(classes, np.int64)
    np.gcd.at(periods, label[source], depth[source] + 1 - depth[target])
    return math.lcm(*np.unique(periods[periods > 0]).tolist())


def mean_of_steps(step: Callable[[Array], Array], start: Array, count: int) -> Array:
    """The mean of `count` iterates. What repeats after so many steps is gone from it."""
    total = np.zeros_like(start)
    for _ in range(count):
        start = step(start)
        total += start
    return total / count
