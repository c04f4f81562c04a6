"""A step of policy iteration, for chains that mix too slowly for plain sweeps."""

import math

import numpy as np

from cyclic_inv_env.checks import Array

from .grid import Grid

_MOST_ENTRIES = 6_000_000
_MOST_VECTOR_STATES = 10_000
# A touch of discounting keeps the system regular when a policy has several closed classes.
_KEEP = 1 - 1e-7


def step_work(grid: Grid) -> float:
    """Rough nanoseconds per step, on the scale of `Grid.sweep_work`."""
    model = grid.model
    states = model.cycle_length * model.regime_count * grid.size
    entries = (
        states
        * model.regime_count
        * max(len(distribution.pmf) for distribution in model.distinct_demands)
    )
    if (
        not model.has_fast_path
        or entries > _MOST_ENTRIES
        or (model.layout.width > 1 and states > _MOST_VECTOR_STATES)
    ):
        return math.inf
    return 150_000 * (model.cycle_length * model.regime_count + 1) + 60.0 * entries


def correction(grid: Grid, g_by_stage: list[Array], residual: Array, tie: float) -> Array:
    """What to add to W at stage 0 so that it is the value of the policy that is greedy for G.

    `residual` is one sweep's change in W. The unknowns are the changes in G at the states after
    ordering that the policy uses.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    model, stages = grid.model, len(g_by_stage)
    used: list[list[Array]] = []
    unknown = np.empty((stages, *residual.shape), np.intp)
    keys, count = grid.keys.encode(grid.stocks()), 0
    for stage, g in enumerate(g_by_stage):
        used.append([])
        for regime, orders in enumerate(grid.best_orders(stage, g, tie)):
            post_decision = grid.keys.after_order(keys, orders)
            distinct, which = np.unique(post_decision, return_inverse=True)
            used[stage].append(distinct)
            unknown[stage, regime] = count + which
            count += len(distinct)

    rows, columns, weights = [np.arange(count)], [np.arange(count)], [np.ones(count)]
    right_side, first = np.zeros(count), 0
    for stage in range(stages):
        is_last = stage == stages - 1
        for regime, post_decision in enumerate(used[stage]):
            row, key, probability = grid.keys.outcomes(model.demand[stage][regime], post_decision)
            state = grid.index(grid.keys.decode(key))
            for following in np.flatnonzero(model.transition[regime]):
                weight = probability * model.transition[regime, following] * model.problem.discount
                if is_last:
                    weight *= _KEEP
                    np.add.at(right_side, first + row, weight * residual[following, state])
                rows.append(first + row)
                columns.append(unknown[(stage + 1) % stages, following, state])
                weights.append(-weight)
            first += len(post_decision)

    entries = (np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns)))
    matrix = sparse.csc_array(entries, shape=(count, count))
    # SuperLU's blocking only costs time when rows are nearly empty.
    blocking = {"relax": 1, "panel_size": 1} if matrix.nnz < 8 * count else {}
    change = splu(matrix, **blocking).solve(right_side)
    return np.asarray(residual + change[unknown[0]])
