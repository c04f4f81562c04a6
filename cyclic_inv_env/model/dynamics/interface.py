"""All that a kind of stock must say for the environments, the solver and the evaluator to work.

A *state* is whole numbers that add up to the inventory position: the stock on hand, with this
period's delivery, and then the orders that are due in 1, 2, ... periods. Its *stocks* are what an
agent sees of it. They are the state itself, unless the layout has a `delay`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.exogenous import ExogenousProcess

from .fast_path import FastPath

Vector: TypeAlias = Any
"""A state: a list in the single environment, and an array in a compiled loop."""


class Layout(NamedTuple):
    """After ordering, a shop has `on_hand` stocks that meet demand, then `in_transit` ones.

    The regular order goes to the last of them. If they are more than `width`, that place is its
    own.
    """

    width: int = 1
    """How many stocks there are before ordering."""
    on_hand: int = 1
    in_transit: int = 0
    express_place: int | None = None
    """The stock that an express order joins."""
    cap: int | None = None
    """The most that any one stock holds, if that is less than the top."""
    delay: int = 0
    """The first stock includes what is due within this many periods. It needs a fast path."""

    @property
    def appends_order(self) -> bool:
        return self.on_hand + self.in_transit > self.width

    @property
    def has_scalar_state(self) -> bool:
        """Whether the state is one number before and after ordering, with one supply."""
        return self.width == 1 and not self.appends_order and self.express_place is None

    @property
    def due_names(self) -> list[str]:
        """Of the last stocks, which are orders."""
        return [f"due_in_{self.delay + wait}" for wait in range(1, self.in_transit)]


class Outcome(NamedTuple):
    """What a period's demand does. The cost of the order is the supply's concern."""

    holding_cost: float
    shortage_cost: float
    stock: int
    """Left at the end of the period; negative if it is owed."""
    unmet: int
    """The part of this period's demand that found no stock."""
    waste: int
    waste_cost: float


class Dynamics(ABC):
    """A subclass sets `layout`, `bounds` and `parameters`, and writes `fits` and `transition`.

    The other members have defaults that suit one stock followed by the orders that are due.
    """

    layout: Layout
    bounds: Bounds
    parameters: tuple[Any, ...]
    """Plain numbers for `transition`, which cannot see the problem."""

    def __init__(self, process: ExogenousProcess) -> None:
        self.process, self.problem = process, process.problem

    @staticmethod
    @abstractmethod
    def fits(problem: Description) -> bool:
        """Whether a problem is of this kind."""

    @staticmethod
    @abstractmethod
    def transition(
        state: Vector, order: tuple[int, int], demand: int, parameters: Any, next_state: Vector
    ) -> Outcome:
        """One period: place the (regular, express) order, meet demand, and fill in `next_state`.

        It changes nothing else. Write it for plain numbers, in the part of Python that Numba
        compiles, and make no list or array in it.
        """

    def positions(self, stocks: Array) -> Array:
        """The inventory position of each row of stocks."""
        return stocks[:, 0] if stocks.shape[1] == 1 else stocks.sum(axis=1)

    def rooms(self, stocks: Array) -> Array:
        """The most that each row of stocks may order."""
        return self.bounds.top - self.positions(stocks)

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        """The inventory, then the other entries of an observation that show the stocks."""
        bounds, supplies = self.bounds, 1 + (self.problem.lost_sales and bool(self.problem.express))
        most_due = min(supplies * bounds.max_order, bounds.top - bounds.lowest)
        dues = dict.fromkeys(self.layout.due_names, (0, most_due))
        return {"inventory": (bounds.lowest, bounds.top), **dues}

    def to_observation(self, stocks: Sequence[Units]) -> Sequence[Units]:
        """The entries of `observed_ranges`, for numbers or for arrays."""
        return stocks

    def from_observation(self, entries: Array) -> Array:
        """Rows of stocks, from rows of those entries."""
        return entries

    def with_inventory(self, inventory: Array) -> Array:
        """Rows of stocks for shops that start with these inventories and nothing on order."""
        stocks = np.zeros((len(inventory), self.layout.width), np.int64)
        stocks[:, 0] = inventory
        return stocks

    def working_range(self) -> tuple[float, float]:
        """The positions after ordering that good policies keep to. Agents train on these."""
        return self.bounds.floor, self.bounds.top

    def fast_path(self) -> FastPath | None:
        """Without one, every expectation is a sum of `transition` over all demands."""
        return None
