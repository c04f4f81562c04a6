"""How a shop orders: its actions, which of them are possible, and what they cost.

Inside the package an order is one whole number, its *code*. With one supply that is the
quantity. A quantity is also a valid code where there are two, and then orders only regularly.
"""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import ARRAYS, Arithmetic, Money, Units
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.exogenous import ExogenousProcess


class PriceList(NamedTuple):
    """`prices[n]` is what n units cost beyond `unit_cost` each. Only a floor goes past `most`."""

    prices: Array
    most: int


def outside_actions(given: Array, count: int) -> Array:
    """Marks the entries that are not whole numbers from 0 to `count - 1`."""
    outside: Array = (given < 0) | (given >= count)
    if given.dtype.kind == "f":
        outside |= given != np.rint(given)
    return outside


class Supply:
    """One order a period. `stocks` are a state's stocks, each a number or an array."""

    count = 1
    action_shape: tuple[int, ...] = ()
    code_type: type[np.signedinteger] = np.int32

    def __init__(self, process: ExogenousProcess, bounds: Bounds) -> None:
        self.process, self.bounds = process, bounds
        self.is_plain = process.longest_closed == 0
        """Whether the position alone decides which orders are possible."""

    def space(self) -> spaces.Space[Units]:
        return spaces.Discrete(self.bounds.max_order + 1)

    def every_code(self) -> Array:
        """In the order of the flattened action space."""
        return np.arange(self.bounds.max_order + 1)

    def action_error(self, action: object) -> ValueError:
        return ValueError(
            f"action {action!r:.80} is outside the action space; "
            f"order a whole number of units from 0 to {self.bounds.max_order}"
        )

    def code(self, action: Units) -> int:
        """One action, checked."""
        try:
            quantity = int(action)
        except (TypeError, ValueError, OverflowError):
            raise self.action_error(action) from None
        if quantity != action or not 0 <= quantity <= self.bounds.max_order:
            raise self.action_error(action)
        return quantity

    def codes(self, actions: ArrayLike) -> Array:
        """A batch of actions, checked."""
        given, most = np.asarray(actions), self.bounds.max_order
        if given.shape[1:] != self.action_shape or given.dtype.kind not in "iuf":
            raise self.action_error(given[0].tolist())
        # The usual case passes on one comparison: as unsigned, a negative number is huge.
        if given.dtype != np.int64 or np.maximum.reduce(given.view(np.uint64), None) > most:
            outside = outside_actions(given, most + 1).reshape(len(given), -1).any(axis=1)
            if outside.any():
                raise self.action_error(given[outside][0].tolist())
        return self.placed(given.astype(np.int64, copy=False))

    def placed(self, orders: Array) -> Array:
        """The codes of orders as `info` reports them."""
        return orders

    def actions(self, codes: Units) -> Units:
        return codes

    def capped(self, codes: Array) -> Array:
        """Within the action space. Where the floor asks for more, it raises the order again."""
        return np.asarray(np.minimum(codes, self.bounds.max_order))

    def regular(self, codes: Units) -> Units:
        return codes

    def express(self, codes: Units) -> Units:
        return 0 * codes

    def units(self, codes: Units) -> Units:
        return codes

    def allowed(
        self,
        stocks: Units,
        position: Units,
        period: Units,
        wanted: Units,
        using: Arithmetic = ARRAYS,
    ) -> Units:
        """The order that is placed: cut at the top, and raised at the backlog floor."""
        bounds = self.bounds
        order = using.clip(wanted, bounds.floor - position, bounds.top - position)
        return order if self.is_plain else using.whole(order * self.process.is_open[period])

    def masks(self, stocks: Array, position: Array, period: Array) -> Array:
        """For each state, the actions that are placed unchanged.

        Where the floor lifts every order above `max_order`, the largest action stands for them all.
        """
        bounds = self.bounds
        orders = np.arange(bounds.max_order + 1)
        least = np.minimum(bounds.floor - position, bounds.max_order)
        masks: Array = (orders >= least[:, None]) & (orders <= (bounds.top - position)[:, None])
        masks[~self.process.is_open[period]] = orders == 0
        return masks

    def costs(
        self, codes: Units, fixed_cost: Money, using: Arithmetic = ARRAYS
    ) -> tuple[Money, Money]:
        """The fixed and the unit cost, given the period's fixed cost of a regular order."""
        return fixed_cost * (codes > 0), self.process.problem.unit_cost * codes

    def regular_prices(self, period: int, regime: int, count: int) -> PriceList:
        prices = self.process.fixed_costs[period, regime] * (np.arange(count) > 0)
        most = self.process.problem.max_order or count
        return PriceList(prices, most if self.process.is_open[period] else 0)

    def express_prices(self, count: int) -> PriceList:
        return PriceList(np.zeros(count), 0)

    def combined(self, regular: Units, express: Units) -> Units:
        """The codes of these quantities."""
        return regular + express
