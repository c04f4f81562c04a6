"""The best that an agent can do without seeing the regime, bracketed from both sides."""

import math
from collections.abc import Callable

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, PeekingError, TooLargeError
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import States, feasible_actions
from cyclic_inv_env.progress import Progress
from cyclic_inv_env.words import counted

from .belief_grid import BeliefGrid, Chain
from .multichain import has_stalled, is_hopeless, solve_multichain
from .plain_optimum import OptimalCost

_POINTS = (65, 129, 257, 513, 1025)
_WANTED_WIDTH, _WIDEST = 1e-4, 5e-4
"""The bracket's width, as a share of the cost."""
_TOLERANCE = 2e-6
_MOST_SWEEPS, _MOST_WORK = 20_000, 3e10
_MOST_ENTRIES = 3e7


class BeliefOptimum(OptimalCost):
    """`cost` is the middle of the bracket, and `error_bound` is its whole width."""

    def __init__(self, model: Kind) -> None:
        _refuse_what_it_cannot_solve(model)
        self.model, self.lower_bound, self.upper_bound = model, -math.inf, math.inf
        for points in _POINTS:
            if _entries(model, points) > _MOST_ENTRIES:
                break
            with Progress("solving over beliefs"):
                self._solve_on(BeliefGrid(model, points))
            if self._is_within(_WANTED_WIDTH):
                break
        if not self._is_within(_WIDEST):
            raise ConvergenceError(
                f"the optimum is only known to lie between {self.lower_bound:.6g} and "
                f"{self.upper_bound:.6g}; the regimes or the stock mix too slowly; set a discount"
            )

    def gap(self, cost: float) -> float:
        if self.is_beaten_by(cost):
            raise PeekingError(
                f"there is no gap, because the cost of {cost:.6g} is below the blind optimum of "
                f"{self.cost:.6g}. {PeekingError.LIKELY_CAUSE}"
            )
        return super().gap(cost)

    def _is_within(self, share: float) -> bool:
        return self.error_bound <= share * abs(self.cost) + _negligible_cost(self.model)

    def _solve_on(self, grid: BeliefGrid) -> None:
        model = self.model
        jumps, roundings = zip(*map(grid.chains, range(model.cycle_length)), strict=True)
        self.grid, self.orders, self._g = grid, dict[int, Array](), dict[int, Array]()
        """The last two are by stage, grid point, and inventory or level."""

        def best(stage: int, g: Array) -> Array:
            self._g[stage] = g
            return grid.best_values(stage, g)

        def as_solved(stage: int, g: Array) -> Array:
            return grid.values_of(model.period_of(stage), g, self.orders[stage].repeat(2, axis=0))

        lower, _, is_multichain = _cost_bounds(grid, jumps, best)
        self.lower_bound, self.is_multichain = max(lower, self.lower_bound), is_multichain
        for stage, g in self._g.items():
            self.orders[stage] = grid.line.best_orders(stage, g, _negligible_cost(model))
        self.upper_bound = max(_cost_bounds(grid, roundings, as_solved)[1], self.lower_bound)
        self.cost = (self.lower_bound + self.upper_bound) / 2
        self.error_bound = self.upper_bound - self.lower_bound

    def orders_at(self, states: States, points: Array) -> Array:
        """Below the range, it orders up to the same level as at its edge."""
        inventory, orders = self.grid.inventory, np.zeros(len(points), np.int64)
        position = self.model.position(states.stocks)
        inside = position.clip(inventory[0], inventory[-1])
        for stage, rows in rows_by_value(states.stage):
            if stage in self.orders:
                orders[rows] = self.orders[stage][points[rows], inside[rows] - inventory[0]]
        return np.asarray(orders + np.maximum(inside - position, 0))

    def regrets(self, states: States, beliefs: Array, wanted: Array) -> tuple[Array, Array]:
        """Each order's Q-value less the best one's at these beliefs, and the nearest best order."""
        model, grid, position = self.model, self.grid, self.model.position(states.stocks)
        if position.min() < grid.inventory[0]:
            raise TooLargeError("a replayed demand took the inventory below the solved range")
        (lower, share), regrets = grid.between(beliefs[:, 1]), np.empty(len(wanted))
        # Between two grid points, the best order is that of one of them.
        candidates = [wanted, *(self.orders_at(states, lower + step) for step in (0, 1))]
        orders = np.array([feasible_actions(model, states, one) for one in candidates])
        for stage, rows in rows_by_value(states.stage):
            period, g, inventory = model.period_of(stage), self._g[stage], position[rows]
            below, above = (
                grid.q_values(period, g, lower[rows] + step, inventory, orders[:, rows])
                for step in (0, 1)
            )
            q = below + share[rows] * (above - below)
            regrets[rows] = q[0] - q.min(axis=0)
        _, at_lower, at_upper = orders
        return regrets, np.asarray(np.where(share > 0.5, at_upper, at_lower))


def _negligible_cost(model: Kind) -> float:
    """An amount that is lost in rounding, whatever the unit of money."""
    problem = model.problem
    prices = (problem.holding_cost, problem.shortage_cost, problem.unit_cost, model.dearest_order)
    return 1e-10 * max(prices)


def _entries(model: Kind, points: int) -> int:
    width = model.bounds.top - model.bounds.lowest + 8 * model.largest_demand
    return model.stage_count * points * width


def _refuse_what_it_cannot_solve(model: Kind) -> None:
    problem = model.problem
    obstacles = {
        counted(model.regime_count, "regime"): model.regime_count != 2,
        "a lead_time": problem.lead_time,
        "express": problem.express,
        "a shelf_life": model.counts_waste,
        "this kind of stock": not model.has_fast_path,
        "so many states": _entries(model, _POINTS[0]) > _MOST_ENTRIES,
    }
    for name in filter(obstacles.get, obstacles):
        raise TooLargeError(
            f"the optimum with hidden regimes cannot be computed for {name}; it needs two regimes, "
            "one supply with no lead time, and goods that keep"
        )


def _reachable(chains: list[Chain]) -> Array:
    """The nodes that can occur at the start of a cycle. The shop starts in node 0."""
    found = np.arange(len(chains[0].chance)) == 0
    while True:
        nodes = np.flatnonzero(found)
        for chain in chains:
            nodes = np.unique(chain.target[nodes][chain.chance[nodes] > 0])
        if found[nodes].all():
            return np.asarray(found)
        found[nodes] = True


def _cost_bounds(
    grid: BeliefGrid, chains: tuple[Chain, ...], back_up: Callable[[int, Array], Array]
) -> tuple[float, float, bool]:
    """The bounds on the cost by value iteration, and whether states differ in their average cost.

    The least and the greatest change of a sweep bound the cost, converged or not (Odoni for average
    cost, MacQueen with a discount).
    """
    model, problem = grid.model, grid.model.problem
    stages = (model.initial_stage + np.arange(model.stage_count)) % model.stage_count
    start = (0, problem.initial_inventory - grid.inventory[0])

    def sweep(values: Array) -> Array:
        for stage in stages[::-1].tolist():
            values = back_up(stage, grid.after_ordering(chains[model.period_of(stage)], values))
        progress.advance()
        return values

    values: Array = np.zeros((len(chains[0].chance), len(grid.inventory)))
    reachable = _reachable([chains[model.period_of(stage)] for stage in stages])
    work = values.size * len(stages) * (model.largest_demand + 20)
    most_sweeps = int(np.clip(_MOST_WORK / work, 50, _MOST_SWEEPS))
    kept, widths, before = problem.discount ** len(stages), list[float](), values
    with Progress("solving", " cycles") as progress:
        if problem.horizon is not None:
            at_the_end = values + model.terminal_cost(grid.inventory) / problem.discount
            cost = float(sweep(at_the_end)[start])
            return cost - 1e-10 * abs(cost), cost + 1e-10 * abs(cost), False
        may_be_multichain = model.is_average
        for done in range(most_sweeps):
            swept = sweep(values)
            change = (swept - values)[reachable]
            ends = np.array([change.min(), change.max()])
            low, high = (
                ends / len(stages) if model.is_average else swept[start] + ends * kept / (1 - kept)
            )
            widths.append(high - low)
            goal = _TOLERANCE * abs(high) + _negligible_cost(model)
            if high - low <= goal:
                break
            has_plateau = done > 6 and widths[-1] > 0.999 * widths[-3]
            if may_be_multichain and has_plateau and has_stalled(before, change):
                may_be_multichain = False
                if solved := solve_multichain(sweep, values, _TOLERANCE, most_sweeps // 2):
                    sweep(solved.values)
                    gain, error = solved.gains[start] / len(stages), solved.error / len(stages)
                    return gain - error, gain + error, bool(np.ptp(solved.gains) > 2 * solved.error)
            elif is_hopeless(widths, goal, most_sweeps - done):
                break
            values += 0.85 * (swept - values)  # a whole step could oscillate for ever
            values -= values[start]
            before = change
    return float(low), float(high), False
