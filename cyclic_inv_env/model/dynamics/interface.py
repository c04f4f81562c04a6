"""The dynamics as every engine sees them, whether they are built in or a user's own.

A *state* is whole numbers. For the built-in kinds of stock they add up to the inventory position:
the stock on hand, with this period's delivery, and then the orders that are due in 1, 2, ...
periods. Its *stocks* are what an agent sees of it. They are the state itself, unless the layout has
a `delay`.
"""

from abc import ABC
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.exogenous import ExogenousProcess

from .fast_path import FastPath

Vector: TypeAlias = Any
"""A state: a list in the single environment, and an array in a compiled loop."""


class Layout(NamedTuple):
    """A shop after ordering has `on_hand` stocks that meet demand, then `in_transit` ones.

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
        """The names of the last stocks, which are orders."""
        return [f"due_in_{self.delay + wait}" for wait in range(1, self.in_transit)]


Outcome: TypeAlias = tuple[Any, int, int, int]
"""What a period's demand does: the costs in the order of the kind's `cost_names`, the stock that is
left (negative if it is owed), the demand that found no stock, and the units that expired.

It is a plain tuple, since a named one would add a twentieth to the single environment's step.
"""


def total_stock(state: Vector, parameters: Any) -> int:
    return sum(state)


def room_below_top(state: Vector, top: int, parameters: Any) -> int:
    return top - sum(state)


class Stepping(NamedTuple):
    """The functions that play one shop. They see plain numbers only, and change nothing else."""

    transition: Callable[..., Outcome]
    """It takes the state, the (regular, express) order, the demand, a uniform draw for any shock,
    the parameters, and the next state, which it fills in."""
    parameters: Any
    room: Callable[[Vector, int, Any], int] = room_below_top
    position: Callable[[Vector, Any], int] = total_stock
    is_compilable: bool = True
    """Whether they keep to the part of Python that Numba compiles, and make no list or array."""


class Kind(ABC):
    """A kind of stock. A subclass sets `layout`, `bounds` and `stepping`.

    The other members have defaults that suit one stock followed by the orders that are due.
    """

    layout: Layout
    bounds: Bounds
    stepping: Stepping
    cost_names: Sequence[str] = ("holding", "shortage")
    has_shocks = False
    """Whether `transition` uses its draw. Exact results then need the tables of a `Dynamics`."""
    counts_waste = False
    counts_units = True
    """Whether the state is units that add up to the position, and unmet demand is known."""

    def __init__(self, process: ExogenousProcess) -> None:
        self.process, self.problem = process, process.problem
        self.cost_keys = [(f"{name}_cost", part) for part, name in enumerate(self.cost_names)]
        """Each cost's name in `info`, and its place in an outcome."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an environment shares its problem's dynamics, and so their tables."""
        return getattr, (self.process, "dynamics")

    def prepare_to_play(self) -> None:  # noqa: B027  (most kinds need nothing)
        """It is called when a single environment is made."""

    def stepping_for(self, periods: int) -> Stepping:
        """The quickest way to play so many more periods."""
        return self.stepping

    def holding_rate(self) -> float:
        """Roughly what a spare unit costs a period, for formulas and scales."""
        return self.problem.holding_cost

    def shortage_rate(self) -> float:
        """Roughly what a missing unit costs a period."""
        return self.problem.shortage_cost

    def prices(self) -> Array:
        """The amounts that a period's stock costs are made of."""
        problem = self.problem
        return np.array([problem.holding_cost, problem.shortage_cost, problem.waste_cost])

    def positions(self, stocks: Array) -> Array:
        """The inventory position of each row of stocks."""
        return stocks[:, 0] if stocks.shape[1] == 1 else np.einsum("ij->i", stocks)

    def rooms(self, stocks: Array) -> Array:
        """The most that each row of stocks may order."""
        return self.bounds.top - self.positions(stocks)

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        """The inventory, then the other entries of an observation that show the stocks."""
        bounds = self.bounds
        supplies = 2 if self.problem.lost_sales and self.problem.express else 1
        most_due = min(supplies * bounds.max_order, bounds.top - bounds.lowest)
        dues = dict.fromkeys(self.layout.due_names, (0, most_due))
        return {"inventory": (bounds.lowest, bounds.top), **dues}

    def negative_ends(self) -> dict[str, int]:
        """The least value of each entry at which a backlog may be cut off. Ours never are."""
        return {}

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

    def stocks_at_start(self) -> Array:
        """One row, with the stocks of the initial state."""
        return self.with_inventory(np.array([self.problem.initial_inventory]))

    def working_range(self) -> tuple[float, float]:
        """The positions after ordering that good policies keep to. Agents train on these."""
        return self.bounds.floor, self.bounds.top

    def fast_path(self) -> FastPath | None:
        """The closed forms. Without them, every expectation sums `transition` over all demands."""
        return None
