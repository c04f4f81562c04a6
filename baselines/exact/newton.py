"""A step of policy iteration, for chains that mix too slowly for plain sweeps."""

import math
from collections.abc import Callable

import numpy as np

from cyclic_inv_env.checks import Array

from .engines.grid import Grid

_MOST_ENTRIES = 6_000_000
_MOST_VECTOR_STATES = 10_000
_MOST_BANDED_WORK = 1e11
# A touch of discounting keeps the system regular when a policy has several closed classes.
_KEEP = 1 - 1e-7


def step_work(grid: Grid) -> float:
    """Rough nanoseconds per step, on the scale of `Grid.sweep_work`."""
    model = grid.model
    states = model.cycle_length * model.regime_count * grid.size
    entries = (
        states * model.regime_count * max(map(grid.keys.outcome_count, model.distinct_exogenous))
    )
    if not grid.keys.has_quick_outcomes or entries > _MOST_ENTRIES:
        return math.inf
    # Factoring fills a matrix of vectors in, unless its moves keep to a band, as a calendar's do.
    if model.width > 1 and states > _MOST_VECTOR_STATES:
        band = grid.keys.bandwidth * model.cycle_length * model.regime_count
        if states * band**2 > _MOST_BANDED_WORK:
            return math.inf
    return 150_000 * (model.cycle_length * model.regime_count + 1) + 60.0 * entries


def gain_and_bias(
    grid: Grid, g_by_stage: list[Array], costs: Array, tie: float
) -> tuple[Array, Array]:
    """The long-run mean of `costs` a cycle from each state, and the sum of the rest over time."""
    total, gain = discounted_total(grid, g_by_stage, tie), costs
    for _ in range(3):  # each pass leaves 1e-7 of what is passing
        gain = (1 - _KEEP) * total(gain)
    return gain, total(costs - gain)


def discounted_total(grid: Grid, g_by_stage: list[Array], tie: float) -> Callable[[Array], Array]:
    """A function that sums costs at stage 0 over all cycles of the policy that is greedy for G.

    The sum of one sweep's change in W is what W lacks to be that policy's value. The unknowns are
    the sums at the states after ordering that the policy uses.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    model, stages = grid.model, len(g_by_stage)
    used: list[list[Array]] = []
    unknown = np.empty((stages, model.regime_count, grid.size), np.intp)
    keys, count = grid.keys.encode(grid.stocks()), 0
    for stage, g in enumerate(g_by_stage):
        used.append([])
        for regime, orders in enumerate(grid.best_orders(stage, g, tie)):
            post_decision = grid.keys.after_decision(keys, stage, orders)
            distinct, which = np.unique(post_decision, return_inverse=True)
            used[stage].append(distinct)
            unknown[stage, regime] = count + which
            count += len(distinct)

    rows, columns, weights = [np.arange(count)], [np.arange(count)], [np.ones(count)]
    into_next_cycle, first = [], 0
    for stage in range(stages):
        is_last = stage == stages - 1
        for regime, post_decision in enumerate(used[stage]):
            row, key, probability = grid.keys.outcomes(
                model.exogenous[stage][regime], post_decision
            )
            state = grid.index(grid.keys.decode(key))
            for following in np.flatnonzero(model.transition[regime]):
                weight = probability * model.transition[regime, following] * model.problem.discount
                if is_last:
                    weight *= _KEEP
                    into_next_cycle.append((first + row, weight, following * grid.size + state))
                rows.append(first + row)
                columns.append(unknown[(stage + 1) % stages, following, state])
                weights.append(-weight)
            first += len(post_decision)

    entries = (np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns)))
    matrix = sparse.csc_array(entries, shape=(count, count))
    # SuperLU's blocking only costs time when rows are nearly empty.
    blocking = {"relax": 1, "panel_size": 1} if matrix.nnz < 8 * count else {}
    solve = splu(matrix, **blocking).solve
    row, weight, state = map(np.concatenate, zip(*into_next_cycle, strict=True))

    def total(costs: Array) -> Array:
        later = solve(np.bincount(row, weight * costs.ravel()[state], count))
        return np.asarray(costs + later[unknown[0]])

    return total
