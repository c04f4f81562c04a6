"""Backward induction, and value iteration over whole cycles with a bound on its error.

Sweeping a whole cycle at once removes the periodicity that the cycle itself causes. If a sweep
changes W by between lo and hi, the optimal cost of a cycle lies between lo and hi (Odoni), and
with discounting the optimal W lies within [lo, hi] / (1 - discount**m) of W (MacQueen). Orders do
not move the regime, so the same holds regime by regime, weighted by the regimes' own chain.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.progress import Progress

from . import newton
from .expectations import startup_outlook
from .grid import Grid

_TOLERANCE = 1e-11
_TIE = 1e-9
_ROUNDING = 1.5e-14
_CUT_TAILS = 4e-13  # two tails of distribution.TAIL, each able to move W by twice its size
_MOST_WORK = 2e12
_MOST_SWEEPS = 200_000
_MOST_NEWTON_STEPS = 200


@dataclass
class Tables:
    """The optimal G is `g[stage] + offset[stage][:, None]`; the offset moves no decision."""

    grid: Grid
    g: list[Array]
    offset: Array
    tie: float
    error_bound: float
    cost: float = math.nan
    _orders: dict[int, Array] = field(default_factory=dict)

    def orders(self, stage: int) -> Array:
        if stage not in self._orders:
            self._orders[stage] = self.grid.best_orders(stage, self.g[stage], self.tie)
        return self._orders[stage]

    def values(self, stage: int) -> Array:
        """V, the paper's f."""
        grid = self.grid
        priced = grid.best_values(stage, self.g[stage]) + self.offset[stage][:, None]
        return np.asarray(priced - grid.model.problem.unit_cost * grid.position)

    def initial_value(self) -> float:
        grid, model = self.grid, self.grid.model
        stocks = np.zeros_like(grid.coding.decode(grid.keys[:1]))
        stocks[0, 0] = model.problem.initial_inventory
        state = grid.keys.searchsorted(grid.coding.encode(stocks))[0]
        return float(self.values(model.initial_stage)[0, state])


def solve_on(grid: Grid) -> Tables:
    model = grid.model
    tables = _backward_induction(grid) if model.problem.horizon else _value_iteration(grid)
    if model.is_average:
        tables.offset -= tables.initial_value()
    else:
        tables.cost = tables.initial_value() + float(startup_outlook(model)[:2].sum())
    if not math.isfinite(tables.cost):
        raise ConvergenceError("the costs overflow; state them in a larger unit of money")
    return tables


def _sweep(grid: Grid, values: Array, progress: Progress) -> tuple[Array, list[Array]]:
    g_by_stage = []
    for stage in reversed(range(grid.model.stage_count)):
        g_by_stage.append(grid.look_ahead(stage, values))
        values = grid.best_values(stage, g_by_stage[-1])
        progress.advance()
    return values, g_by_stage[::-1]


def _backward_induction(grid: Grid) -> Tables:
    model = grid.model
    terminal = np.zeros((model.regime_count, len(grid.keys)))  # V = -c x, so W = 0
    with Progress("solving", " periods", model.stage_count) as progress:
        values, g = _sweep(grid, terminal, progress)
    periods = float(np.sum(model.problem.discount ** np.arange(model.stage_count)))
    size = float(np.abs(values).max())
    tie = _TIE * abs(float(values.min())) / periods + _ROUNDING * size
    error = periods * (2 * tie + _CUT_TAILS * size)
    return Tables(grid, g, np.zeros((model.stage_count, model.regime_count)), tie, error)


def _value_iteration(grid: Grid) -> Tables:
    model = grid.model
    sweep_work = grid.sweep_work * model.cycle_length * model.regime_count
    newton_work = newton.step_work(grid)
    values = np.zeros((model.regime_count, len(grid.keys)))
    spans: list[float] = []
    newton_steps, is_damped = 0, False
    with Progress("solving", " periods") as progress:
        while len(spans) < min(_MOST_SWEEPS, max(_MOST_WORK / sweep_work, 500)):
            swept, g = _sweep(grid, values, progress)
            change = swept - values
            least, most = change.min(axis=1), change.max(axis=1)
            middle, span = (least + most) / 2, float((most - least).max())
            scale, size = float(np.abs(middle).max()), float(np.abs(swept).max())
            noise = _ROUNDING * size * math.sqrt(model.cycle_length)
            goal = _TOLERANCE * scale + noise
            if not span > goal:
                tie = _TIE * scale / model.cycle_length + noise
                slack = span / 2 + noise + model.cycle_length * (2 * tie + _CUT_TAILS * size)
                return _tables(grid, g, middle, tie, slack)

            spans.append(span)
            progress.advance(0, error=span / model.cycle_length)
            rate = (span / spans[-3]) ** 0.5 if len(spans) > 3 else 0.0
            sweeps_left = math.log(goal / span) / math.log(min(rate, 1 - 1e-9)) if rate else 0
            is_slow = (is_damped or rate > 0.9) and sweeps_left * sweep_work > 8 * newton_work
            has_earned_newton = is_slow and len(spans) * sweep_work > newton_work / 2
            if (newton_steps or has_earned_newton) and newton_steps < _MOST_NEWTON_STEPS:
                values = values + newton.correction(grid, g, change - middle[:, None], noise)
                newton_steps += 1
            else:
                # Orders that recur every few cycles make plain sweeps oscillate.
                is_damped = is_damped or (rate > 0.7 and len(spans) > 6)
                values = values + 0.7 * change if is_damped else swept
            values -= values.min(axis=1, keepdims=True)
            del g
    raise ConvergenceError(
        f"after {len(spans):,} sweeps the cost of a cycle is known only to within {spans[-1]:.3g}, "
        "because orders are very rare or a capacity is barely enough; count in larger units"
    )


def _tables(grid: Grid, g: list[Array], change: Array, tie: float, slack: float) -> Tables:
    """Finish from a converged sweep that changed W by `change`, give or take `slack`."""
    model = grid.model
    discount, length = model.problem.discount, model.cycle_length
    lost = -math.expm1(length * math.log(discount))
    lasting, passing = _split_by_regime(model, change, 1 - lost)
    level = passing if model.is_average else passing + lasting / lost
    gain = lasting / length if model.is_average else 0 * lasting
    offset, gains = np.empty((2, length, model.regime_count))
    for stage in reversed(range(length)):
        gain = gains[stage] = model.transition @ gain
        level = offset[stage] = discount * (model.transition @ level) - gain
    error = slack / (length if model.is_average else lost)
    return Tables(grid, g, offset, tie, error, float(gains[model.initial_stage, 0]))


def _split_by_regime(model: Model, change: Array, kept: float) -> tuple[Array, Array]:
    """A change that repeats every cycle: its long-run mean, and the sum of the rest over time."""
    if model.regime_count == 1:
        return change, np.zeros(1)
    lasting = model.long_run_regimes @ change
    fading = model.cycle_transition - model.long_run_regimes
    return lasting, np.linalg.solve(np.eye(model.regime_count) - kept * fading, change - lasting)
