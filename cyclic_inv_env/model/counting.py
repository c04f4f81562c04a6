"""Listing ragged and triangular sets of whole numbers without Python loops."""

import math

import numpy as np

from cyclic_inv_env.checks import Array

_MOST_DIRECT_KEYS = 8  # for each row of a table


def runs(lengths: Array) -> tuple[Array, Array]:
    """Each entry's run, and its place in it, for runs of these lengths laid end to end."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def matches(ascending: Array, wanted: Array) -> tuple[Array, Array]:
    """Every pair of equal entries: its place in `wanted`, and its place in `ascending`."""
    first = ascending.searchsorted(wanted)
    which, place = runs(ascending.searchsorted(wanted, "right") - first)
    return which, first[which] + place


def vector_count(width: int, most_total: int, cap: int | None = None) -> int:
    """How many vectors of whole numbers have at most this total, and no entry above `cap`."""
    step = most_total + 1 if cap is None else cap + 1
    return sum(
        (-1) ** over * math.comb(width, over) * math.comb(most_total - over * step + width, width)
        for over in range(min(width, most_total // step) + 1)
    )


def stock_vectors(width: int, most_total: int, cap: int | None = None) -> Array:
    """The vectors within that total and cap, in lexicographic order."""
    vectors = np.zeros((1, 0), np.int64)
    for _ in range(width):
        room = most_total - vectors.sum(axis=1)
        parent, last = runs(1 + (room if cap is None else np.minimum(room, cap)))
        vectors = np.column_stack([vectors[parent], last])
    return vectors


def graded_vectors(width: int, most_total: int, cap: int | None = None) -> Array:
    """The same by total, so that those within any smaller total come first.

    Within a total, all but the last entry are again in this order.
    """
    vectors = np.zeros((1, 0), np.int64)
    for _ in range(width):
        totals = vectors.sum(axis=1)
        total, parent = runs(totals.searchsorted(np.arange(most_total + 1), side="right"))
        last = total - totals[parent]
        kept = slice(None) if cap is None else last <= cap
        vectors = np.column_stack([vectors[parent[kept]], last[kept]])
    return vectors


def place_values(base: int, width: int) -> Array:
    """The factors that read `width` digits as one number; Python's own if 64 bits are too few."""
    places = [base**power for power in reversed(range(width))]
    return np.array(places, np.int64 if base**width < 2**60 else object)


class Lookup:
    """Finds the rows of a table of vectors. A first entry below all of them counts as the least."""

    def __init__(self, vectors: Array) -> None:
        self._least = vectors.min(axis=0, initial=0)
        self._places = place_values(int(np.ptp(np.append(vectors, 0))) + 1, vectors.shape[1])
        keys = self._keys(vectors)
        self._direct: Array | None = None
        if keys.max() < _MOST_DIRECT_KEYS * (len(keys) + 125):
            self._direct = np.zeros(keys.max() + 1, np.intp)
            self._direct[keys] = np.arange(len(keys))
        else:
            self._order = np.argsort(keys)
            self._sorted = keys[self._order]

    def _keys(self, vectors: Array) -> Array:
        return np.asarray(np.maximum(vectors - self._least, 0) @ self._places)

    def find(self, vectors: Array) -> Array:
        keys = self._keys(vectors)
        if self._direct is not None:
            return self._direct.take(keys.astype(np.intp, copy=False), mode="clip")
        return self._order.take(self._sorted.searchsorted(keys), mode="clip")


def rows_by_value(values: Array) -> list[tuple[int, Array]]:
    """Each value that occurs, with the rows that hold it."""
    if len(values) and values.min() == values.max():
        return [(int(values[0]), np.arange(len(values)))]
    order = np.argsort(values, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(values[order])) + 1)
    return [(int(values[rows[0]]), rows) for rows in groups if len(rows)]
