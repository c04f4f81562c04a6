"""A lower bound on the optimum with a shelf life, from an easier shop whose state is small.

The easier shop's orders arrive at once and make all its stock fresh, and it may throw any unit
away at `waste_cost`. So it can copy the real shop's stock period by period, at no higher cost.
Its state is its stock and the life that is left of it. Dropping expiry altogether would give no
bound, since a unit that expires can be cheaper than one that is held.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import convolve
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.progress import tracked

_MOST_PERIODS = 2_000
_ENOUGH = 1e-3
_ROUNDING = 1e-9


def expiry_bound(model: Kind) -> float:
    """Value iteration gives a bound after any sweep (Odoni, MacQueen), so it may stop early."""
    problem, life = model.problem, model.layout.on_hand
    # Stock beyond what one life can sell is better bought with the next order.
    most = max(total.high for row in model.demand_over(life) for total in row)
    stock = np.arange(max(most, problem.initial_inventory) + 1)
    stages = (model.initial_stage + np.arange(model.stage_count)) % model.stage_count
    values = np.zeros((model.regime_count, life, len(stock)))
    start = (0, life - 1, problem.initial_inventory)

    def sweep(values: Array) -> Array:
        for stage in stages[::-1]:
            values = _backup(model, model.period_of(stage), stock, values)
        return values

    if problem.horizon is not None:
        # The real shop's orders that never arrive cost at least what it gets back for them.
        return _rounded_down(sweep(values - problem.unit_cost * stock)[start])
    kept, bound = problem.discount**model.cycle_length, 0.0
    for _ in tracked(range(max(_MOST_PERIODS // model.cycle_length, 10)), "bounding", " sweeps"):
        change = sweep(values) - values
        least = float(change.min())
        lasting = least / model.cycle_length if kept == 1 else values[start] + least / (1 - kept)
        bound = max(bound, lasting)
        if np.ptp(change) <= _ENOUGH * abs(least):
            break
        values += 0.7 * change  # damped, since orders may recur every few cycles
    return _rounded_down(bound)


def _rounded_down(bound: float) -> float:
    return float(bound - _ROUNDING * (1 + abs(bound)))


def _backup(model: Kind, period: int, stock: Array, next_values: Array) -> Array:
    """Values are indexed by regime, the periods of life after this one, and stock."""
    problem, placed = model.problem, (period - model.problem.lead_time) % model.cycle_length
    ahead = problem.discount * np.tensordot(model.transition, next_values, 1)
    keeping = ahead[:, :-1] + (problem.holding_cost - problem.waste_cost) * stock
    expiring = np.broadcast_to(ahead[:, :1, :1], (len(ahead), 1, len(stock)))
    after_demand = np.hstack([expiring, np.minimum.accumulate(keeping, axis=2)])
    after_demand += problem.waste_cost * stock
    values = np.empty_like(after_demand)
    for regime, demand in enumerate(model.demand[period]):
        padded = np.pad(after_demand[regime], ((0, 0), (demand.high, 0)), "edge")
        expected = convolve(padded, demand.pmf, valid=True)[:, : len(stock)]
        values[regime] = expected + problem.shortage_cost * demand.short(stock)
    if model.is_open[placed]:
        bought = values[:, -1:] + problem.unit_cost * stock
        ordering = np.minimum.accumulate(bought[..., ::-1], axis=2)[..., ::-1]
        fixed_cost = model.fixed_costs[placed].min()
        values = np.minimum(values, ordering + fixed_cost - problem.unit_cost * stock)
    return values
