"""The optimum of a problem, and everything that can be read from it."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.dynamics import allowed_order
from cyclic_inv_env.model.problem import Problem, model_of
from cyclic_inv_env.model.states import States, read_observations, stage_from

from ..policy import Policy
from .iteration import Tables, solve_on
from .window import make_grid, solve_in_window


class OrderArea(NamedTuple):
    """Order up to `order_up_to` when `low <= inventory <= high`."""

    low: int
    high: int
    order_up_to: int


class Solution:
    """The result of `solve`.

    Methods that take a `period` also take the `regime` and, with a horizon, `periods_left`.
    Under average cost, values are relative: 0 at the initial state. With backlog and a lead
    time they leave out the stock costs of the next `lead_time` periods, which no order can change.

    Attributes:
        cost: the optimal cost.
        error_bound: `cost`, and the cost of `policy`, are within this of the true optimum.
        policy: an optimal policy. Ties go to not ordering, then to the smaller order.
    """

    def __init__(self, problem: Problem, *, regular_only: bool = False) -> None:
        self._model = model_of(problem)
        self.problem = problem
        self._window = solve_in_window(self._model, regular_only)
        self.cost: float = self._window.cost
        self.error_bound: float = self._window.error_bound
        if abs(self.cost) <= self.error_bound:
            self.cost = 0.0
        self.policy: Policy = TablePolicy(self)

    def __repr__(self) -> str:
        return f"Solution(cost={self.cost:.9g}, error_bound={self.error_bound:.1e})"

    @cached_property
    def _whole(self) -> Tables:
        """The tables over every state of the environment; `cost` does not need them."""
        grid, bounds = self._window.grid, self._model.bounds
        if (grid.low, grid.high) == (bounds.floor, bounds.top):
            return self._window
        return solve_on(make_grid(self._model, bounds.floor, bounds.top, grid.regular_only))

    @cached_property
    def _widest(self) -> Tables:
        try:
            return self._whole
        except TooLargeError:
            return self._window

    @property
    def inventory(self) -> Array:
        """Every inventory of the observation space, ascending: the axis of `f`, `g`, `orders`."""
        return np.arange(self._model.bounds.lowest, self._model.bounds.top + 1)

    def orders(self, period: int | None = None, **context: int) -> Array:
        """The optimal order at each of `inventory`."""
        stage, regime = self._line(period, **context)
        stocks = self.inventory[:, None]
        return self._orders(States(stocks, *np.full((2, len(stocks)), [[stage], [regime]])))

    def f(self, period: int | None = None, **context: int) -> Array:
        """The paper's f: the value before ordering, at each of `inventory`."""
        stage, regime = self._line(period, **context)
        return np.asarray(self._whole.values(stage)[regime])

    def g(self, period: int | None = None, **context: int) -> Array:
        """The paper's g: the cost of entering demand with each of `inventory`.

        It is infinite below the backlog floor, where the position cannot stay.
        """
        stage, regime = self._line(period, **context)
        g = self._whole.g[stage][regime] + self._whole.offset[stage, regime]
        return np.concatenate([np.full(len(self.inventory) - len(g), np.inf), g])

    def order_areas(self, period: int | None = None, **context: int) -> list[OrderArea]:
        """The stretches of inventory that order up to one level, ascending."""
        orders = self.orders(period, **context)
        inventory = self.inventory[orders > 0]
        target = inventory + orders[orders > 0]
        breaks = np.flatnonzero((np.diff(inventory) > 1) | (np.diff(target) != 0)) + 1
        return [
            OrderArea(int(inventory[rows[0]]), int(inventory[rows[-1]]), int(target[rows[0]]))
            for rows in np.split(np.arange(len(inventory)), breaks)
            if len(rows)
        ]

    def s_S(self, period: int | None = None, **context: int) -> tuple[int, int] | None:
        """(s, S) if the period orders up to S exactly when inventory <= s; otherwise None."""
        areas = self.order_areas(period, **context)
        if len(areas) != 1 or areas[0].low != self._model.bounds.lowest:
            return None
        return areas[0].high, areas[0].order_up_to

    def value(self, observation: Any) -> Any:
        """The optimal cost to go, for one observation or a batch."""
        states = self._read(observation)
        values = self._q(states, self._orders(states))
        return float(values[0]) if np.ndim(observation) == 1 else values

    def q_values(self, observation: Any) -> Array:
        """The cost of each action followed by optimal play: lower is better.

        An action that the bounds change has the value of the order that is placed.
        """
        states, count = self._read(observation), self._model.bounds.max_order + 1
        repeated = states.select(np.repeat(np.arange(len(states.stage)), count))
        values = self._q(repeated, np.tile(np.arange(count), len(states.stage)))
        return values.reshape(*np.shape(observation)[:-1], count)

    def _line(
        self, period: int | None, regime: int = 0, periods_left: int | None = None
    ) -> tuple[int, int]:
        if self._model.has_pipeline:
            raise ValueError(
                "with lost sales and a lead time the policy depends on each outstanding order, "
                "not on one inventory; use policy, value or q_values with an observation"
            )
        regime = checks.whole("regime", regime, 0, self._model.regime_count - 1)
        return stage_from(self._model, period, periods_left), regime

    def _read(self, observation: Any) -> States:
        states, bounds = read_observations(self._model, observation), self._model.bounds
        if (states.stocks < bounds.lowest).any() or (states.position > bounds.top).any():
            raise ValueError(
                f"inventory, with any outstanding orders, must be from {bounds.lowest} to "
                f"{bounds.top}"
            )
        if (states.stage >= self._model.stage_count).any():
            raise ValueError("no periods are left, so there is no decision to value")
        return states

    def _orders(self, states: States) -> Array:
        position, window = states.position, self._window
        orders = self._look_up(window, states)
        above = np.flatnonzero(position > window.grid.high)
        if len(above):
            orders[above] = self._look_up(self._widest, states.select(above))
        return orders

    def _look_up(self, tables: Tables, states: States) -> Array:
        """Below the tables, order up to the same level as at their edge; above, order nothing."""
        grid, position = tables.grid, states.position
        state = grid.keys.searchsorted(grid.coding.encode(states.stocks)).clip(
            max=len(grid.keys) - 1
        )
        orders = np.zeros(len(state), np.int64)
        for stage, rows in rows_by_value(states.stage):
            if stage < self._model.stage_count:
                orders[rows] = tables.orders(stage)[states.regime[rows], state[rows]]
        orders += np.maximum(grid.position[0] - position, 0)
        return np.asarray(orders * (position <= grid.high))

    def _q(self, states: States, wanted: Array, *, with_offset: bool = True) -> Array:
        model, position = self._model, states.position
        orders = allowed_order(model, position, wanted)
        grid = self._window.grid
        fits = position.min() >= grid.position[0] and (position + orders).min() >= grid.low
        # Differences within the window are exact there, which spares solving the whole tables.
        is_enough = fits and (position + orders).max() <= grid.high and not with_offset
        tables = self._window if is_enough else self._whole
        grid = tables.grid
        column = grid.after_order(grid.keys.searchsorted(grid.coding.encode(states.stocks)), orders)
        q = model.fixed_costs[model.period_of(states.stage), states.regime] * (orders > 0)
        for stage, rows in rows_by_value(states.stage):
            q[rows] += tables.g[stage][states.regime[rows], column[rows]]
        if with_offset:
            q += tables.offset[states.stage, states.regime] - model.problem.unit_cost * position
        return np.asarray(q)

    def _regrets(self, states: States, wanted: Array) -> tuple[Array, Array]:
        """Each order's Q-value less the best one, and the best order."""
        best, count = self._orders(states), len(wanted)
        twice = states.select(np.tile(np.arange(count), 2))
        q = self._q(twice, np.concatenate([wanted, best]), with_offset=False)
        return np.maximum(q[:count] - q[count:], 0), best


class TablePolicy(Policy):
    def __init__(self, solution: Solution) -> None:
        super().__init__(solution.problem)
        self._solution = solution

    def __repr__(self) -> str:
        return f"<policy from dynamic programming, cost {self._solution.cost:.6g}>"

    def _orders(self, states: States) -> Array:
        return self._solution._orders(states)


def solve(problem: Problem) -> Solution:
    """The exact optimum, by dynamic programming that assumes no form for the policy.

    Raises `TooLargeError` at once past the size limit, and `ConvergenceError` rather than return
    an unconverged cost. Warns with `BoundsWarning` if a default bound changes the optimum. The
    result is kept with the `Problem` object, so solving it again is free.
    """
    cache = model_of(problem).cache
    if "solution" not in cache:
        cache["solution"] = Solution(problem)
    solution: Solution = cache["solution"]
    return solution


def solution_if_solvable(problem: Problem) -> Solution | None:
    try:
        return solve(problem)
    except (TooLargeError, ConvergenceError):
        return None
