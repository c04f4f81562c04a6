"""Proving that nothing outside a window on the line is better.

Extend W past both edges as a constant. Above, the constant lies a *dip* below W at the top, just
enough that G is nowhere lower up there. If then no order beyond the top pays, and every state
below the window orders, the extension satisfies the Bellman inequality of the unbounded problem.
So the window's cost is a lower bound there too.
"""

from typing import NamedTuple, Protocol

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.progress import tracked

_EXTENSION_SWEEPS = 4


class Line(Protocol):
    model: Kind
    size: int
    levels: Array

    def most_order(self, stage: int) -> int: ...
    def look_ahead(self, stage: int, next_values: Array) -> Array: ...
    def best_values(self, stage: int, g: Array) -> Array: ...


class Extension(NamedTuple):
    """The least G in four stretches, and what being at the top is worth, by stage and regime."""

    just_below: Array
    inside: Array
    at_top: Array
    beyond: Array
    advantage: Array


def safe_edges(
    grid: Line, wide: Line, below: int, g_by_stage: list[Array], tie: float
) -> tuple[bool, bool]:
    """`wide` has `below` more levels under the window, and a demand's worth above it."""
    model = grid.model
    values = [grid.best_values(stage, g) for stage, g in enumerate(g_by_stage)]
    dip = np.zeros(model.regime_count)
    for _ in range(_EXTENSION_SWEEPS):
        assumed = dip
        g, dip = _extend(grid, wide, below, values, assumed)
        is_settled = model.problem.horizon is not None or bool((dip <= assumed + tie).all())
        if is_settled:
            break
    fixed_costs = model.fixed_costs[model.periods]
    if model.longest_closed:
        fixed_costs[~model.is_open[model.periods]] = np.inf
    ordering_pays = g.just_below + tie >= np.minimum(g.inside, g.at_top) + fixed_costs
    beyond_pays = g.advantage + g.at_top - g.beyond > fixed_costs + tie
    return bool(ordering_pays.all()), is_settled and not beyond_pays.any()


def _extend(
    grid: Line, wide: Line, below: int, values: list[Array], dip: Array
) -> tuple[Extension, Array]:
    """One sweep backwards over the extended W. It also gives the dip that stage 0 needs."""
    model, above = grid.model, wide.size - grid.size - below
    starts = np.array([0, below, len(wide.levels) - above - 1, len(wide.levels) - above])
    least = Extension(*np.empty((len(Extension._fields), model.stage_count, model.regime_count)))
    extended = np.empty((model.regime_count, wide.size))
    following = values[0] if model.problem.horizon is None else np.zeros_like(values[0])
    for stage in tracked(range(model.stage_count)[::-1], "checking the solution"):
        extended[:, :below], extended[:, below:-above] = following[:, :below], following
        extended[:, -above:] = following[:, -1:] - dip[:, None]
        g = wide.look_ahead(stage, extended)[:, -len(wide.levels) :]
        stretches = np.minimum.reduceat(g, starts, 1).T
        least.just_below[stage], least.inside[stage], least.at_top[stage], least.beyond[stage] = (
            stretches
        )
        dip, following = np.maximum(least.at_top[stage] - least.beyond[stage], 0), values[stage]
        within_reach = following[:, -max(grid.most_order(stage), 1) :]
        least.advantage[stage] = np.maximum.reduce(within_reach, 1) - following[:, -1]
    return least, dip
