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
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.progress import Progress

from . import newton
from .expectations import COSTS, startup_costs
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
    is_proven: bool = True
    """False if the grid lacks states of the environment that no argument rules out."""
    _orders: dict[int, Array] = field(default_factory=dict)

    def orders(self, stage: int) -> Array:
        if stage not in self._orders:
            with Progress("listing the policy"):
                self._orders[stage] = self.grid.best_orders(stage, self.g[stage], self.tie)
        return self._orders[stage]

    def initial_value(self) -> float:
        grid, model = self.grid, self.grid.model
        start, stage = model.problem.initial_inventory, model.initial_stage
        state = grid.index(model.dynamics.with_inventory(np.array([start])))[0]
        priced = grid.best_values(stage, self.g[stage])[0, state]
        return float(priced + self.offset[stage, 0] - model.problem.unit_cost * start)


def solve_on(grid: Grid, guess: Tables | None = None) -> Tables:
    """A `guess` from fewer states only saves sweeps: the bounds hold from any start."""
    model = grid.model
    tables = _backward_induction(grid) if model.problem.horizon else _value_iteration(grid, guess)
    if model.is_average:
        tables.offset -= tables.initial_value()
    else:
        tables.cost = tables.initial_value()
        if model.layout.delay:
            tables.cost += float(startup_costs(model)[COSTS].sum())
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
    terminal = np.zeros((model.regime_count, grid.size))  # V = -c x, so W = 0
    with Progress("solving", " periods", model.stage_count) as progress:
        values, g = _sweep(grid, terminal, progress)
    periods = float(np.sum(model.problem.discount ** np.arange(model.stage_count)))
    size = float(np.abs(values).max())
    tie = _TIE * abs(float(values.min())) / periods + _ROUNDING * size
    error = periods * (2 * tie + _CUT_TAILS * size)
    return Tables(grid, g, np.zeros((model.stage_count, model.regime_count)), tie, error)


class _Change:
    """What one sweep did to W, and so how near the optimum it is."""

    def __init__(self, model: Model, values: Array, swept: Array) -> None:
        self.by_state = swept - values
        least, most = np.minimum.reduce(self.by_state, 1), np.maximum.reduce(self.by_state, 1)
        self.middle, self.span = (least + most) / 2, max((most - least).tolist())
        self.size = max(
            float(np.maximum.reduce(swept, None)), -float(np.minimum.reduce(swept, None))
        )
        self.noise = _ROUNDING * self.size * math.sqrt(model.cycle_length)
        self.scale = max(map(abs, self.middle.tolist()))
        self.goal = _TOLERANCE * self.scale + self.noise


class _Pace:
    """Chooses the next W: the swept one, a damped one, or a step of policy iteration."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._spans = grid, list[float]()
        self._sweep_work = grid.sweep_work * grid.model.cycle_length * grid.model.regime_count
        self._newton_work, self._newton_steps = newton.step_work(grid), 0
        self._is_damped = False
        self.most_sweeps = int(min(_MOST_SWEEPS, max(_MOST_WORK / self._sweep_work, 500)))

    def next_values(self, swept: Array, g: list[Array], change: _Change) -> Array:
        self._spans.append(change.span)
        rate = (change.span / self._spans[-3]) ** 0.5 if len(self._spans) > 3 else 0.0
        if self._is_worth_newton(rate, change) and self._newton_steps < _MOST_NEWTON_STEPS:
            self._newton_steps += 1
            residual = change.by_state - change.middle[:, None]
            swept = (
                swept - change.by_state + newton.correction(self._grid, g, residual, change.noise)
            )
        else:
            # Orders that recur every few cycles make plain sweeps oscillate.
            self._is_damped |= rate > 0.7 and len(self._spans) > 6
            if self._is_damped:
                change.by_state *= 0.3
                swept -= change.by_state
        swept -= np.minimum.reduce(swept, 1, keepdims=True)
        return swept

    def _is_worth_newton(self, rate: float, change: _Change) -> bool:
        if self._newton_steps or not (rate > 0.9 or (rate and self._is_damped)):
            return self._newton_steps > 0
        sweeps_left = math.log(change.goal / change.span) / math.log(min(rate, 1 - 1e-9))
        has_waited = len(self._spans) * self._sweep_work > self._newton_work / 2
        return has_waited and sweeps_left * self._sweep_work > 8 * self._newton_work


def _remainders(grid: Grid) -> Array | None:
    """Classes of states that never mix, and so have average costs of their own. The start's is 0.

    Under backlog, a number that divides every order and every cycle's demand leaves the remainder
    of the position as it is for ever.
    """
    model, problem = grid.model, grid.model.problem
    if problem.case_pack == 1 or problem.express or not model.is_average:
        return None
    lows = [row[0].low for row in model.demand]
    steps = [one.values[one.pmf > 0] - row[0].low for row in model.demand for one in row]
    divisor = np.gcd.reduce(np.concatenate([[problem.case_pack, sum(lows)], *steps]))
    if divisor == 1 or not (model.has_fast_path and model.fast.backorders):
        return None
    at_stage_0 = problem.initial_inventory + sum(lows[: problem.initial_period])
    return np.asarray((grid.stocks()[:, 0] - at_stage_0) % divisor)


def _level_remainders(remainders: Array, values: Array, swept: Array) -> None:
    """Shifts each class of W so that it changes as the start's does. That moves no decision."""
    count = remainders.max() + 1
    for before, after in zip(values, swept, strict=True):
        change = np.bincount(remainders, after - before, count) / np.bincount(remainders)
        after -= (change - change[0])[remainders]


def _guessed_values(grid: Grid, guess: Tables) -> Array:
    known, stocks = guess.grid.best_values(0, guess.g[0]), grid.stocks()
    is_known = guess.grid.holds(stocks) & (stocks[:, :1].sum(axis=1) >= guess.grid.lowest)
    values = np.repeat(known.max(axis=1, keepdims=True), grid.size, axis=1)
    values[:, is_known] = known[:, guess.grid.index(stocks[is_known])]
    return values


def _value_iteration(grid: Grid, guess: Tables | None) -> Tables:
    model, pace = grid.model, _Pace(grid)
    values = _guessed_values(grid, guess) if guess else np.zeros((model.regime_count, grid.size))
    remainders = _remainders(grid)
    with Progress("solving", " periods") as progress:
        for _ in range(pace.most_sweeps):
            swept, g = _sweep(grid, values, progress)
            if remainders is not None:
                _level_remainders(remainders, values, swept)
            change = _Change(model, values, swept)
            # With a guess each sweep is dear, and ties already make the error bound this large.
            if not change.span > change.goal + (4 * _TIE * change.scale if guess else 0):
                return _tables(grid, g, change)
            progress.advance(0, error=change.span / model.cycle_length)
            values = pace.next_values(swept, g, change)
            if remainders is not None:
                values -= values[:, np.unique(remainders, return_index=True)[1][remainders]]
            del g
    raise ConvergenceError(
        f"after {pace.most_sweeps:,} sweeps the cost of a cycle is known only to within "
        f"{change.span:.3g}, because orders are very rare or a capacity is barely enough; count "
        "in larger units"
    )


def _tables(grid: Grid, g: list[Array], change: _Change) -> Tables:
    """Finish from a converged sweep."""
    model = grid.model
    discount, length = model.problem.discount, model.cycle_length
    tie = _TIE * change.scale / length + change.noise
    slack = change.span / 2 + change.noise + length * (2 * tie + _CUT_TAILS * change.size)
    lost = -math.expm1(length * math.log(discount))
    lasting, passing = _split_by_regime(model, change.middle, 1 - lost)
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
