"""The optimum of a problem, and everything that can be read from it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Money
from cyclic_inv_env.model.problem import Problem, problem_of
from cyclic_inv_env.model.resolved import Model, fast_kind, model_of, shop_of
from cyclic_inv_env.model.states import States, read_observations, stage_from

from ..policy import Policy
from .lower_bound import lower_bound
from .optimum import find_optimum, optimum_of
from .plain_optimum import Optimum


class OrderArea(NamedTuple):
    """A stretch of inventory in which the policy orders up to one level.

    Attributes:
        low: its lowest inventory.
        high: its highest.
        order_up_to: the level.
    """

    low: int
    high: int
    order_up_to: int


class Solution:
    """The result of `solve`.

    Methods that take a `period` also take the `regime` and, with a horizon, `periods_left`.
    Under average cost, values are relative: 0 at the initial state. With backlog and a lead
    time they leave out the stock costs of the next `lead_time` periods, which no order can change.

    Attributes:
        problem: the shop.
        cost: the optimal cost.
        error_bound: `cost`, and the cost of `policy`, are within this of the true optimum.
        policy: an optimal policy. Ties go to not ordering, then to the smaller order.
    """

    def __init__(self, problem: Problem, *, regular_only: bool = False) -> None:
        self._model = model_of(problem)
        self.problem = problem
        self._optimum = find_optimum(self._model, True) if regular_only else optimum_of(self._model)
        self.cost: float = self._optimum.cost
        self.policy: Policy = TablePolicy(self._optimum)

    @cached_property
    def error_bound(self) -> float:
        """The cost's error. Where `solve` had no proof, it reaches down to a proven lower bound."""
        if self._optimum.window.is_proven:
            return self._optimum.error_bound
        bound = lower_bound(self.problem)
        return math.inf if bound is None else max(self.cost - bound, 0) + self._optimum.error_bound

    def __repr__(self) -> str:
        return f"Solution(cost={self.cost:.9g}, error_bound={self.error_bound:.1e})"

    @property
    def inventory(self) -> Array:
        """Every inventory of the observation space, ascending: the axis of `f`, `g`, `orders`."""
        low, high = shop_of(self.problem, "inventory").inventory_range
        return np.arange(low, high + 1)

    def orders(self, period: int | None = None, **context: int) -> Array:
        """The optimal order at each of `inventory`.

        Args:
            period: of the cycle. The default is the initial one.
            **context: `regime` and `periods_left`, where the problem has them.

        Returns:
            One quantity for each entry of `inventory`.

        Raises:
            ValueError: if the policy depends on more than the inventory and the period.
        """
        stage, regime = line_of(self._model, period, **context)
        return self._optimum.orders(States.at(self.inventory[:, None], stage, regime))

    def f(self, period: int | None = None, **context: int) -> Array:
        """The paper's f: the value before ordering, at each of `inventory`.

        Args:
            period: of the cycle. The default is the initial one.
            **context: `regime` and `periods_left`, where the problem has them.

        Returns:
            One cost for each entry of `inventory`.

        Raises:
            ValueError: if the policy depends on more than the inventory and the period.
        """
        stage, regime = line_of(self._model, period, **context)
        whole = self._optimum.whole
        values = whole.grid.best_values(stage, whole.g[stage])[regime]
        stocks = self.inventory[:, None]
        shifted = values[whole.grid.index(stocks)] + whole.offset[stage, regime]
        return np.asarray(shifted - whole.grid.shift(stocks))

    def g(self, period: int | None = None, **context: int) -> Array:
        """The paper's g: the cost of entering demand with each of `inventory`.

        It is infinite below the backlog floor, where the position cannot stay.

        Args:
            period: of the cycle. The default is the initial one.
            **context: `regime` and `periods_left`, where the problem has them.

        Returns:
            One cost for each entry of `inventory`.

        Raises:
            ValueError: if the policy depends on more than the inventory and the period.
        """
        stage, regime = line_of(self._model, period, **context)
        if fast_kind(self._model) is None:
            raise ValueError("this kind of stock declares no g; use q_values with an observation")
        whole = self._optimum.whole
        g = whole.g[stage][regime] + whole.offset[stage, regime]
        return np.concatenate([np.full(len(self.inventory) - len(g), np.inf), g])

    def order_areas(self, period: int | None = None, **context: int) -> list[OrderArea]:
        """The stretches of inventory that order up to one level, ascending.

        Args:
            period: of the cycle. The default is the initial one.
            **context: `regime` and `periods_left`, where the problem has them.

        Returns:
            The areas. There are none if the period never orders.

        Raises:
            ValueError: if the policy depends on more than the inventory and the period.
        """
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
        """(s, S) if the period orders up to S exactly when inventory <= s; otherwise None.

        Args:
            period: of the cycle. The default is the initial one.
            **context: `regime` and `periods_left`, where the problem has them.

        Returns:
            The pair, or None.

        Raises:
            ValueError: if the policy depends on more than the inventory and the period.
        """
        areas = self.order_areas(period, **context)
        if len(areas) != 1 or areas[0].low != self.inventory[0]:
            return None
        return areas[0].high, areas[0].order_up_to

    def value(self, observation: ArrayLike) -> Money:
        """The optimal cost to go, for one observation or a batch.

        Args:
            observation: one natural observation, or an array with one per row.

        Returns:
            One cost, or one per row.

        Raises:
            ValueError: if it is outside the observation space.
        """
        states = decision_states(self._model, observation)
        values = self._optimum.q_values(states, self._optimum.orders(states))
        return float(values[0]) if np.ndim(observation) == 1 else values

    def q_values(self, observation: ArrayLike) -> Array:
        """The cost of each action followed by optimal play: lower is better.

        An action that the bounds change has the value of the order that is placed. With
        several decisions, as with `express`, there is an axis for each.

        Args:
            observation: one natural observation, or an array with one per row.

        Returns:
            One cost per action, with a first axis for a batch.

        Raises:
            ValueError: if it is outside the observation space.
        """
        states, decisions = decision_states(self._model, observation), self._model.decisions
        codes, count = decisions.every_code(), len(states.stage)
        repeated = states.select(np.repeat(np.arange(count), len(codes)))
        values = self._optimum.q_values(repeated, np.tile(codes, count))
        return values.reshape(*np.shape(observation)[:-1], *decisions.sizes)


def line_of(
    model: Model, period: int | None, regime: int = 0, periods_left: int | None = None
) -> tuple[int, int]:
    """The stage and the regime that a user names, where a policy is a function of one number."""
    if not shop_of(model.problem, "a policy by inventory").has_scalar_state:
        raise ValueError(
            "here the policy is not one order for each inventory, since it depends on more "
            "entries of the state, such as each outstanding order or age, or has an express order "
            "too; use policy, value or q_values with an observation"
        )
    regime = checks.whole("regime", regime, 0, model.regime_count - 1)
    return stage_from(model, period, periods_left), regime


def decision_states(model: Model, observation: ArrayLike) -> States:
    states = read_observations(model, observation)
    if not model.is_within_bounds(states.stocks).all():
        raise ValueError(model.why_outside(states.stocks))
    if (states.stage >= model.stage_count).any():
        raise ValueError("no periods are left, so there is no decision to value")
    return states


class TablePolicy(Policy):
    def __init__(self, optimum: Optimum) -> None:
        super().__init__(problem_of(optimum.model))
        self._optimum = optimum

    def __repr__(self) -> str:
        return f"<policy from dynamic programming, cost {self._optimum.cost:.6g}>"

    def orders_in(self, states: States) -> Array:
        return self._optimum.orders(states)
