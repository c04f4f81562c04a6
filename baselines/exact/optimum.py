"""The optimum as the package itself reads it: by states and order codes, not observations."""

from functools import cached_property

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.memo import once_each
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, allowed_orders

from .expectations import by_context, order_costs
from .iteration import Tables, solve_on
from .window import make_grid, solve_in_window


class Optimum:
    def __init__(self, model: Model, regular_only: bool = False) -> None:
        self.model = model
        self.window = solve_in_window(model, regular_only)
        self.error_bound = self.window.error_bound
        self.cost = 0.0 if abs(self.window.cost) <= self.error_bound else self.window.cost
        self._widest = self.window

    @property
    def state_count(self) -> int:
        """Of the window, with an allowance for the work that any stage brings."""
        return self.model.stage_count * (self.model.regime_count * self.window.grid.size + 200)

    @cached_property
    def whole(self) -> Tables:
        """The tables over every state of the environment; `cost` does not need them."""
        return self._covering(self.model.bounds.top)

    def _covering(self, high: int) -> Tables:
        """Tables from the floor to at least this position."""
        grid, bounds = self._widest.grid, self.model.bounds
        if grid.low > bounds.floor or grid.high < high:
            # A line is cheap to solve whole. Vectors get some room to spare, for the next question.
            spare = bounds.top if self.model.kind.layout.is_line else high + high // 8
            high = max(min(spare, bounds.top), grid.high)
            self._widest = solve_on(make_grid(self.model, bounds.floor, high, grid.regular_only))
        return self._widest

    def orders(self, states: States) -> Array:
        orders = self._look_up(self.window, states)
        above = np.flatnonzero(states.position > self.window.grid.high)
        if len(above) and self._wider is not None:
            orders[above] = self._look_up(self._wider, states.select(above))
        return orders

    @cached_property
    def _wider(self) -> Tables | None:
        try:
            return self.whole
        except TooLargeError:
            return None

    def _look_up(self, tables: Tables, states: States) -> Array:
        """Below the tables, order up to the same level as at their edge; above, order nothing."""
        grid, first = tables.grid, states.stocks[:, :1].sum(axis=1)
        is_inside = np.maximum(first, grid.low) + states.position - first <= grid.high
        state = grid.index(states.stocks) * is_inside
        orders = np.zeros(len(state), np.int64)
        for stage, rows in rows_by_value(states.stage):
            if stage < self.model.stage_count:
                orders[rows] = tables.orders(stage)[states.regime[rows], state[rows]]
        orders += self.model.supply.combined(0 * first, np.maximum(grid.lowest - first, 0))
        return np.asarray(orders * is_inside)

    def q_values(self, states: States, wanted: Array) -> Array:
        orders = allowed_orders(self.model, states, wanted)
        tables = self._covering(self._highest(states, orders))
        stock_price = self.model.problem.unit_cost * states.position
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

    def _highest(self, states: States, orders: Array) -> int:
        return int((states.position + self.model.supply.units(orders)).max(initial=0))

    def _enough_for(self, states: States, orders: Array) -> Tables:
        """Differences within the window are exact there, which spares solving wider tables."""
        grid, highest = self.window.grid, self._highest(states, orders)
        after = states.position + self.model.supply.units(orders)
        fits = states.position.min() >= grid.lowest and after.min() >= grid.low
        return self.window if fits and highest <= grid.high else self._covering(highest)

    def _relative_q(self, tables: Tables, states: States, orders: Array) -> Array:
        model = self.model
        fixed, unit = order_costs(model, states, orders)
        q: Array = fixed + (unit - model.problem.unit_cost * model.supply.units(orders))
        for stage, regime, rows in by_context(model, states):
            stocks, g = states.stocks[rows], tables.g[stage]
            q[rows] += tables.grid.g_at(stage, regime, g, stocks, orders[rows])
        return q


optimum_of = once_each(Optimum)


def optimum_if_solvable(model: Model) -> Optimum | None:
    try:
        return optimum_of(model)
    except (TooLargeError, ConvergenceError):
        return None
