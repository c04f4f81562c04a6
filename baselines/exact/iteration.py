"""Backward induction, and value iteration over whole cycles with a bound on its error.

Sweeping a whole cycle at once removes the periodicity that the cycle itself causes. If a sweep
changes W by between lo and hi, the optimal cost of a cycle lies between lo and hi (Odoni), and
with discounting the optimal W lies within [lo, hi] / (1 - discount**m) of W (MacQueen). Orders do
not move the regime, so the same holds regime by regime, weighted by the regimes' own chain.

Where lo and hi stay apart, states may have different average costs, and `multichain.py` takes over.
"""

import math
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError
from cyclic_inv_env.model.markov import mean_of_steps
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.progress import Progress

from . import newton
from .engines.grid import Grid
from .expectations import startup_costs
from .multichain import ROUNDING, has_stalled, is_hopeless, solve_multichain
from .rare_moves import cycles_to_settle

_TOLERANCE = 1e-11
_TIE = 1e-9
_CUT_TAILS = 4e-13  # two tails of distribution.TAIL, each able to move W by twice its size
_MOST_WORK = 2e12
_MOST_SWEEPS = 200_000
_MOST_NEWTON_STEPS = 200
_QUICK_WORK = 2e9

AnyGrid = TypeVar("AnyGrid", bound=Grid)
SomeGrid = TypeVar("SomeGrid", bound=Grid, covariant=True)


@dataclass
class Tables(Generic[SomeGrid]):
    """The optimal G is `g[stage] + offset[stage][:, None]`; the offset moves no decision."""

    grid: SomeGrid
    g: list[Array]
    offset: Array
    tie: float
    error_bound: float
    cost: float = math.nan
    is_proven: bool = True
    """False if the grid lacks states of the environment that no argument rules out."""
    is_multichain: bool = False
    """Whether the average cost depends on the state at the start."""
    _orders: dict[int, Array] = field(default_factory=dict)

    def orders(self, stage: int) -> Array:
        if stage not in self._orders:
            with Progress("listing the policy"):
                self._orders[stage] = self.grid.best_orders(stage, self.g[stage], self.tie)
        return self._orders[stage]

    def initial_value(self) -> float:
        model = self.grid.model
        shifted = _at_the_start(self.grid, self.g) + self.offset[model.initial_stage, 0]
        return float(shifted - self.grid.shift(model.stocks_at_start())[0])


def _at_the_start(grid: Grid, g: list[Array]) -> float:
    """W in the initial state."""
    stage, stocks = grid.model.initial_stage, grid.model.stocks_at_start()
    return float(grid.best_values(stage, g[stage])[0, grid.index(stocks)[0]])


def solve_on(grid: AnyGrid, guess: Array | None = None) -> Tables[AnyGrid]:
    """A `guess` at W only saves sweeps: the bounds hold from any start."""
    model = grid.model
    tables = _backward_induction(grid) if model.problem.horizon else _value_iteration(grid, guess)
    if model.is_average:
        tables.offset -= tables.initial_value()
    else:
        tables.cost = tables.initial_value()
        tables.cost += float(grid.keys.total_of(startup_costs(model)))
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


def _backward_induction(grid: AnyGrid) -> Tables[AnyGrid]:
    model = grid.model
    with Progress("solving", " periods", model.stage_count) as progress:
        values, g = _sweep(grid, grid.terminal_values(), progress)
    periods = float(np.sum(model.problem.discount ** np.arange(model.stage_count)))
    size = float(np.abs(values).max())
    tie = _TIE * abs(float(values.min())) / periods + ROUNDING * size
    error = periods * (2 * tie + _CUT_TAILS * size)
    return Tables(grid, g, np.zeros((model.stage_count, model.regime_count)), tie, error)


class _BellmanResidual:
    """The change that one sweep made to W. Its span says how near the optimum W is."""

    def __init__(self, model: Model, values: Array, swept: Array) -> None:
        self.by_state = swept - values
        least, most = np.minimum.reduce(self.by_state, 1), np.maximum.reduce(self.by_state, 1)
        self.middle, self.span = (least + most) / 2, max((most - least).tolist())
        self.size = max(
            float(np.maximum.reduce(swept, None)), -float(np.minimum.reduce(swept, None))
        )
        self.noise = ROUNDING * self.size * math.sqrt(model.cycle_length)
        self.scale = max(map(abs, self.middle.tolist()))
        self.goal = _TOLERANCE * self.scale + self.noise


class _Acceleration:
    """The next W is the swept one, a mean of several sweeps, or a policy iteration step."""

    def __init__(self, grid: Grid, progress: Progress) -> None:
        self._grid, self._progress, self._spans = grid, progress, list[float]()
        self._sweeps_a_step = 1
        self._sweep_work = grid.sweep_work * grid.model.cycle_length * grid.model.regime_count
        self._newton_work, self._newton_steps = newton.step_work(grid), 0
        self._is_damped = False
        self._centred: Array | None = None
        self.most_sweeps = int(min(_MOST_SWEEPS, max(_MOST_WORK / self._sweep_work, 500)))

    def next_values(self, swept: Array, g: list[Array], residual: _BellmanResidual) -> Array:
        self._spans.append(residual.span)
        rate = (residual.span / self._spans[-3]) ** 0.5 if len(self._spans) > 3 else 0.0
        if self._is_worth_newton(rate, residual) and self._newton_steps < _MOST_NEWTON_STEPS:
            self._newton_steps += 1
            centred = residual.by_state - residual.middle[:, None]
            swept += (
                newton.discounted_total(self._grid, g, residual.noise)(centred) - residual.by_state
            )
        else:
            # Orders that recur every few cycles make plain sweeps oscillate.
            self._is_damped |= rate > 0.7 and len(self._spans) > 6
            if self._is_damped:
                swept = self._damped(swept, residual)
        swept -= np.minimum.reduce(swept, 1, keepdims=True)
        return swept

    def _damped(self, swept: Array, residual: _BellmanResidual) -> Array:
        self._sweeps_a_step = self._grid.keys.cycles_to_repeat
        if self._sweeps_a_step > 1:  # damping would need the square of that many sweeps
            return mean_of_steps(self._swept, swept, self._sweeps_a_step)
        residual.by_state *= 0.3
        swept -= residual.by_state
        return swept

    def _swept(self, values: Array) -> Array:
        return _sweep(self._grid, values - values.min(), self._progress)[0]

    def has_stalled(self, residual: _BellmanResidual) -> bool:
        """Whether the residual has stopped moving, though its span is not 0."""
        before, self._centred = self._centred, None
        if len(self._spans) > 6 and residual.span > 0.99 * self._spans[-3]:
            self._centred = residual.by_state - residual.middle[:, None]
        return (
            before is not None and self._centred is not None and has_stalled(before, self._centred)
        )

    def is_hopeless(self, residual: _BellmanResidual) -> bool:
        steps_left = self.most_sweeps // self._sweeps_a_step - len(self._spans)
        if steps_left < 0:
            return True
        work = len(self._spans) * self._sweeps_a_step * self._sweep_work
        if self._newton_steps:
            work += self._newton_steps * self._newton_work
        elif self._newton_work < math.inf:  # policy iteration is still to come
            return False
        return work > _QUICK_WORK and is_hopeless(self._spans, residual.goal, steps_left)

    def _is_worth_newton(self, rate: float, residual: _BellmanResidual) -> bool:
        if self._newton_steps or not (rate > 0.9 or (rate and self._is_damped)):
            return self._newton_steps > 0
        sweeps_left = math.log(residual.goal / residual.span) / math.log(min(rate, 1 - 1e-9))
        has_waited = len(self._spans) * self._sweep_work > self._newton_work / 2
        return has_waited and sweeps_left * self._sweep_work > 8 * self._newton_work


def _value_iteration(grid: AnyGrid, guess: Array | None) -> Tables[AnyGrid]:
    model = grid.model
    values = np.zeros((model.regime_count, grid.size)) if guess is None else guess
    may_be_multichain = model.is_average
    with Progress("solving", " periods") as progress:
        acceleration = _Acceleration(grid, progress)
        for _ in range(acceleration.most_sweeps):
            swept, g = _sweep(grid, values, progress)
            residual = _BellmanResidual(model, values, swept)
            # With a guess each sweep is dear, and ties already make the error bound this large.
            slack = 0 if guess is None else 4 * _TIE * residual.scale
            if not residual.span > residual.goal + slack:
                return _tables(grid, g, residual)
            if may_be_multichain and acceleration.has_stalled(residual):
                if tables := _multichain_tables(grid, acceleration.most_sweeps, progress):
                    return tables
                may_be_multichain = False
            if acceleration.is_hopeless(residual):
                break
            progress.advance(0, error=residual.span / model.cycle_length)
            values = acceleration.next_values(swept, g, residual)
            del g
    raise ConvergenceError(
        f"the cost of a cycle is known only to within {residual.span:.3g}, and would take too "
        "long to settle, because demand, an order or a change of regime is very rare, or a "
        "capacity is barely enough; count in larger units or longer periods, or set a discount"
    )


def _multichain_tables(
    grid: AnyGrid, most_sweeps: int, progress: Progress
) -> Tables[AnyGrid] | None:
    model, length = grid.model, grid.model.cycle_length
    g: list[Array] = []

    def sweep(values: Array) -> Array:
        swept, g[:] = _sweep(grid, values, progress)
        return swept

    def evaluate(gains: Array) -> tuple[Array, Array]:
        return newton.gain_and_bias(grid, g, gains, _TOLERANCE * float(np.abs(gains).max()))

    start, solved = np.zeros((model.regime_count, grid.size)), None
    if newton.step_work(grid) < math.inf:
        solved = solve_multichain(sweep, start, _TOLERANCE, _MOST_NEWTON_STEPS // 2, evaluate)
    if solved is None:
        period = grid.keys.cycles_to_repeat
        solved = solve_multichain(
            sweep, start, _TOLERANCE, most_sweeps // (1 + period), period=period
        )
    if solved is None:
        return None
    # The initial stage may lie within a sweep, so its gain is read from two in a row.
    sweep(solved.values + solved.gains)
    later = _at_the_start(grid, g)
    sweep(solved.values)
    gain = (later - _at_the_start(grid, g)) / length
    size, scale = (float(np.abs(one).max()) for one in (solved.values, solved.gains))
    tie = _TIE * scale / length + ROUNDING * size
    error = 2 * solved.error / length + 2 * tie + _CUT_TAILS * size
    offset = np.outer(np.arange(length) - length, np.full(model.regime_count, gain))
    is_multichain = bool(np.ptp(solved.gains) > 2 * solved.error)
    if is_multichain:
        error += cycles_to_settle(grid, g, tie, solved) * solved.drift / length
    return Tables(grid, g, offset, tie, error, gain, is_multichain=is_multichain)


def _tables(grid: AnyGrid, g: list[Array], residual: _BellmanResidual) -> Tables[AnyGrid]:
    """Finish from a converged sweep."""
    model = grid.model
    discount, length = model.problem.discount, model.cycle_length
    tie = _TIE * residual.scale / length + residual.noise
    slack = residual.span / 2 + residual.noise + length * (2 * tie + _CUT_TAILS * residual.size)
    lost = -math.expm1(length * math.log(discount))
    lasting, passing = _split_by_regime(model, residual.middle, 1 - lost)
    level = passing if model.is_average else passing + lasting / lost
    gain = lasting / length if model.is_average else 0 * lasting
    offset, gains = np.empty((2, length, model.regime_count))
    for stage in reversed(range(length)):
        gain = gains[stage] = model.transition @ gain
        level = offset[stage] = discount * (model.transition @ level) - gain
    error = slack / (length if model.is_average else lost)
    return Tables(grid, g, offset, tie, error, float(gains[model.initial_stage, 0]))


def _split_by_regime(model: Model, residual: Array, kept: float) -> tuple[Array, Array]:
    """The long-run mean of a residual that repeats every cycle, and the sum of the rest."""
    if model.regime_count == 1:
        return residual, np.zeros(1)
    lasting = model.long_run_regimes @ residual
    fading = model.cycle_transition - model.long_run_regimes
    return lasting, np.linalg.solve(np.eye(model.regime_count) - kept * fading, residual - lasting)
