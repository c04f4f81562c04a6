"""The optimum as the package itself reads it: by states and order codes, not observations."""

import warnings
from functools import cached_property

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError, WrongOptimumError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.arithmetic import Money
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.resolved import Model, mdp_of
from cyclic_inv_env.model.states import States, allowed_orders
from cyclic_inv_env.progress import Progress

from .engines.vector_grid import sweep_nanoseconds
from .expectations import by_context, order_costs
from .iteration import Tables, solve_on
from .window import make_grid, solve_in_window

_QUICK_SWEEP = 1e8
_EVALUATION_ERROR = 1e-8
_MOST_RELATIVE_ERROR = 1e-4


class OptimalCost:
    """What policies are measured against."""

    cost: float
    error_bound: float
    is_multichain: bool
    """Whether the average cost depends on the stock that the shop starts with."""

    def is_beaten_by(self, cost: float) -> bool:
        return self.cost - cost > self.error_bound + _EVALUATION_ERROR * abs(cost)

    def gap(self, cost: float) -> float:
        """The gap of a policy's exact cost. No policy can beat the optimum, so that is an error."""
        excess, slack = cost - self.cost, self.error_bound + 1e-10 * abs(cost)
        if self.is_beaten_by(cost):
            raise WrongOptimumError(
                f"a policy costs {cost:.9g}, so the optimum of {self.cost:.9g} is wrong and no gap "
                "can be given; set max_inventory, and please report this problem"
            )
        return float(self.share(excess if excess > slack else 0.0))

    def share(self, excess: Money) -> Money:
        """A cost in excess of the optimum, or an array of them, as a share of the optimum."""
        return excess / abs(self.cost) if self.cost else np.where(excess > 0, np.inf, 0.0)


def _refuse_a_vague_cost(model: Model, cost: float, error_bound: float) -> None:
    """A gap within the error bound counts as 0, so a wide bound would hide real losses."""
    if error_bound <= _MOST_RELATIVE_ERROR * abs(cost):
        return
    # An optimum may truly be 0. Its error must then be small beside the least that is ever paid.
    problem, periods = model.problem, 1.0
    if problem.discount < 1:
        periods = min(1 / (1 - problem.discount), problem.horizon or np.inf)
    elif problem.horizon:
        periods = problem.horizon
    prices = np.abs(np.hstack([model.dynamics.prices(), *model.fixed_costs, problem.unit_cost]))
    least = prices[prices > 0].min(initial=np.inf)
    if error_bound > _MOST_RELATIVE_ERROR * periods * least:
        raise ConvergenceError(
            f"the optimum is known only to within {error_bound:.3g}, because costs as far apart as "
            f"{least:.3g} and {prices.max():.3g} are lost in rounding; lower "
            "the largest, and forbid an order through largest_order or a capacity, not by a penalty"
        )


class Optimum(OptimalCost):
    def __init__(self, model: Model, regular_only: bool = False) -> None:
        mdp_of(model.problem, "this")
        self.model = model
        with Progress("finding the optimum"):
            self.window = solve_in_window(model, regular_only)
        self.error_bound, self.is_multichain = self.window.error_bound, self.window.is_multichain
        _refuse_a_vague_cost(model, self.window.cost, self.error_bound)
        self.cost = 0.0 if abs(self.window.cost) <= self.error_bound else self.window.cost
        self._widest = self.window
        if not (self.window.is_proven or regular_only):
            warnings.warn(
                f"the problem is too large to prove that {self.cost:.9g} is the optimum: it is the "
                f"least cost with stock plus orders due of at most {self.window.grid.high}, and "
                "a gap to it may be too low. Set max_inventory, or count in larger units",
                stacklevel=6,
            )

    @property
    def state_count(self) -> int:
        """The window's states, with an allowance for the work that any stage brings."""
        return self.model.stage_count * (self.model.regime_count * self.window.grid.size + 200)

    @cached_property
    def whole(self) -> Tables:
        """The tables over every state of the environment; `cost` does not need them."""
        return self._covering(self.model.bounds.top, self.model.layout.cap)

    def _covering(self, high: int, cap: int | None) -> Tables:
        """Tables from the floor to at least this position, and this much in any stock."""
        model, tables = self.model, self._widest
        grid, bounds = tables.grid, model.bounds
        cap = None if grid.cap is None else max(cap or 0, grid.cap)
        is_covered = (grid.low, grid.cap) == (bounds.floor, cap) and grid.high >= high
        if is_covered or not model.has_fast_path:
            return tables
        # A line is cheap to solve whole, and a higher cap needs a higher top. Other vectors get
        # some room to spare, for the next question.
        is_whole = model.layout.has_scalar_state or (cap is not None and tables.is_proven)
        high = bounds.top if is_whole else max(min(high + high // 8, bounds.top), grid.high)
        with Progress("solving more states"):
            self._widest = solve_on(make_grid(model, bounds.floor, high, grid.regular_only, cap))
        self._widest.is_proven = tables.is_proven
        return self._widest

    def orders(self, states: States) -> Array:
        """Optimal ones. Where a state needs tables past the size limit, that is a warning."""
        orders, is_inside = self._look_up(self.window, states)
        if is_inside.all() or self._orders_nothing_outside:
            return orders
        outside = states.select(~is_inside)
        try:
            orders[~is_inside] = self._look_up(self._holding(outside), outside)[0]
        except TooLargeError:
            warnings.warn(
                "a state lies beyond those that can be solved, so its order is that of the nearest "
                "solved one, or none, and may not be the best",
                stacklevel=4,
            )
        return orders

    def solved_inventories(self, low: int, high: int) -> Array:
        """The inventories in this range that, fresh and with nothing on order, are solved."""
        grid, inventory = self.window.grid, self.model.inventories(low, high)
        if grid.cap is None:
            return inventory
        stocks = self.model.dynamics.with_inventory(inventory)
        return np.asarray(inventory[(stocks <= grid.cap).all(axis=1) & grid.holds(stocks)])

    def _holding(self, states: States) -> Tables:
        """Tables with these states, as far as they are within the bounds."""
        high, cap = self._extent(states, 0 * states.stage)
        return self._covering(min(high, self.model.bounds.top), min(cap, self._most_in_a_stock))

    @property
    def _most_in_a_stock(self) -> int:
        return self.model.layout.cap or 0

    def solved_orders(self, state: States, wanted: Array) -> Array:
        """The orders of one state whose Q-values need no larger tables than the state does."""
        is_whole = self.model.layout.has_scalar_state or not self.model.has_fast_path
        if is_whole or (self.window.is_proven and self._can_be_whole):
            return wanted
        grid, units = self._holding(state).grid, self.model.supply.units(wanted)
        room = min(grid.high - self.model.position(state.stocks)[0], grid.cap or grid.high)
        return np.asarray(wanted[units <= room])

    @cached_property
    def _can_be_whole(self) -> bool:
        bounds, cap = self.model.bounds, self.model.layout.cap
        return sweep_nanoseconds(self.model, bounds.floor, bounds.top, cap) < _QUICK_SWEEP

    @cached_property
    def _orders_nothing_outside(self) -> bool:
        grid = self.window.grid
        return (
            self.model.has_fast_path
            and grid.cap is None
            and grid.high == self.model.fast.proven_top(grid.regular_only)
        )

    def _look_up(self, tables: Tables, states: States) -> tuple[Array, Array]:
        """The orders, and which states the tables have.

        Below them, order up to the same level as at their edge; above, order nothing.
        """
        grid, stocks = tables.grid, states.stocks
        if grid.cap is not None:
            stocks = np.minimum(stocks, grid.cap)
        first, is_uncut = stocks[:, :1].sum(axis=1), (stocks == states.stocks).all(axis=1)
        fits = grid.holds(stocks)
        state = grid.index(stocks) * fits
        orders = np.zeros(len(state), np.int64)
        for stage, rows in rows_by_value(states.stage):
            if stage < self.model.stage_count:
                orders[rows] = tables.orders(stage)[states.regime[rows], state[rows]]
        orders += self.model.supply.combined(0, np.maximum(grid.lowest - first, 0))
        return self.model.supply.rounded_up(orders) * fits, fits & is_uncut

    def q_values(self, states: States, wanted: Array) -> Array:
        orders = allowed_orders(self.model, states, wanted)
        tables = self._covering(*self._extent(states, orders))
        stock_price = self.model.problem.unit_cost * self.model.position(states.stocks)
        offset = tables.offset[states.stage, states.regime] - stock_price
        return np.asarray(self._relative_q(tables, states, orders) + offset)

    def regrets(self, states: States, wanted: Array) -> tuple[Array, Array]:
        """Each order's Q-value less the best one, and the best order."""
        best, orders = self.orders(states), allowed_orders(self.model, states, wanted)
        regrets, differs = np.zeros(len(best)), np.flatnonzero(orders != best)
        if len(differs):
            twice = states.select(np.tile(differs, 2))
            both = allowed_orders(self.model, twice, np.append(orders[differs], best[differs]))
            q = self._relative_q(self._enough_for(twice, both), twice, both).reshape(2, -1)
            regrets[differs] = np.maximum(q[0] - q[1], 0)
        return regrets, best

    def _extent(self, states: States, orders: Array) -> tuple[int, int]:
        """The highest position, and the most in any one stock, that these decisions involve."""
        units, first = self.model.supply.units(orders), states.stocks[:, :1].sum(axis=1)
        lifted = np.maximum(self.model.bounds.floor - first, 0)
        highest = (self.model.position(states.stocks) + np.maximum(units, lifted)).max(initial=0)
        return int(highest), int(max(states.stocks.max(initial=0), units.max(initial=0)))

    def _enough_for(self, states: States, orders: Array) -> Tables:
        """Tables that cover these orders. On a line the window's differences are exact, and do."""
        grid, (highest, cap) = self.window.grid, self._extent(states, orders)
        position = self.model.position(states.stocks)
        after = position + self.model.supply.units(orders)
        fits = position.min() >= grid.lowest and after.min() >= grid.low
        if self.model.layout.has_scalar_state and fits and highest <= grid.high:
            return self.window
        return self._covering(highest, cap)

    def _relative_q(self, tables: Tables, states: States, orders: Array) -> Array:
        model = self.model
        fixed, unit = order_costs(model, states, orders)
        q: Array = fixed + (unit - model.problem.unit_cost * model.supply.units(orders))
        for stage, regime, rows in by_context(model, states):
            stocks, g = states.stocks[rows], tables.g[stage]
            q[rows] += tables.grid.g_at(stage, regime, g, stocks, orders[rows])
        return q


optimum_of = cached_per_problem(Optimum)


@cached_per_problem
def optimum_if_solvable(model: Model) -> Optimum | None:
    try:
        return optimum_of(model)
    except (TooLargeError, ConvergenceError):
        return None
