"""Listing ragged and triangular sets of whole numbers without Python loops."""

import numpy as np

from cyclic_inv_env.checks import Array


def runs(lengths: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each entry's run, and its place in it."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def stock_vectors(width: int, most_total: int) -> Array:
    """All vectors of whole numbers with at most this total, in lexicographic order."""
    vectors = np.zeros((1, 0), np.int64)
    for _ in range(width):
        parent, last = runs(most_total - vectors.sum(axis=1) + 1)
        vectors = np.column_stack([vectors[parent], last])
    return vectors


def rows_by_value(values: Array) -> list[tuple[int, Array]]:
    """Each value that occurs, with the rows that hold it."""
    if len(values) and values.min() == values.max():
        return [(int(values[0]), np.arange(len(values)))]
    order = np.argsort(values, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(values[order])) + 1)
    return [(int(values[rows[0]]), rows) for rows in groups if len(rows)]
