"""How a shop orders: its actions, which of them are possible, and what they cost.

With one supply, an order's code is its quantity. A quantity is also a valid code where there are
two, and then orders only regularly.
"""

from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Money, Units, at_least, clip
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.decisions import OneOrder
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.packs import Packs, valid_down, valid_up

EXPRESS_SHIFT = 32
"""A code holds the express quantity above these bits, and the regular one in them."""
NEVER = 1e300
"""The cost of what is not allowed. It is finite, so that compiled loops can be vectorised."""
_PROBED_ORDERS = 10_000


class OrderTerms(NamedTuple):
    """What decides which orders are placed and what they cost, as plain numbers."""

    floor: int
    top: int
    unit_cost: float
    packs: Packs
    has_express: bool = False
    arrive_together: bool = False
    express_lead_time: int = 0
    express_fixed_cost: float = 0.0
    express_unit_cost: float = 0.0
    base_capacity: int = 0
    premium: float = 0.0


NO_EXPRESS = tuple(OrderTerms._field_defaults.values())
"""The last of the terms where there is one supply. Compiled code must name every field."""


def placed_order(
    terms: OrderTerms, room: Units, due_later: Units, is_open: Units, wanted: Any
) -> tuple[Units, Units]:
    """The (regular, express) order that is placed: a valid one, within the room and the floor.

    `due_later` is what arrives after an express order would, and so does not count for the floor.
    With two supplies, it is the regular order that gives way and the express one that is raised.
    """
    regular, express = wanted
    packs = terms.packs
    least = room + due_later - (terms.top - terms.floor)
    if not terms.has_express:
        if packs.smallest > 1:
            regular, room = valid_down(packs, regular), valid_down(packs, room)
            least = valid_up(packs, least)
        return clip(regular, least, room) * is_open, express
    regular = valid_down(packs, clip(regular, 0, room)) * is_open
    express = clip(express, least - regular * terms.arrive_together, room)
    return valid_down(packs, clip(regular, 0, room - express)), express


def order_costs(terms: OrderTerms, order: Any, fixed_cost: Money) -> tuple[Money, Money]:
    """The fixed and the unit cost, given the period's fixed cost of a regular order."""
    regular, express = order
    fixed, unit = fixed_cost * (regular > 0), terms.unit_cost * regular
    if not terms.has_express:
        return fixed, unit
    beyond = at_least(express - terms.base_capacity, 0)
    unit = unit + (terms.express_unit_cost * express + terms.premium * beyond)
    return fixed + terms.express_fixed_cost * (express > 0), unit


class PriceList(NamedTuple):
    """`prices[n]` is what n units cost beyond `unit_cost` each. Only a floor goes past `most`."""

    prices: Array
    most: int


class Supply(OneOrder):
    """One order a period. `stocks` has a row for each stock and a column for each shop."""

    code_type: type[np.signedinteger] = np.int32

    def __init__(self, process: ExogenousProcess, bounds: Bounds, express_place: int = 0) -> None:
        super().__init__(bounds.max_order)
        self.process, self.bounds = process, bounds
        self.express_place = express_place
        """The stock that an express order joins."""
        self.terms = OrderTerms(bounds.floor, bounds.top, process.problem.unit_cost, process.packs)
        self.largest = valid_down(process.packs, bounds.max_order)
        self.is_plain = process.longest_closed == 0
        """Whether the room alone decides which orders are possible."""

    def is_valid(self, units: Array) -> Array:
        return np.asarray(valid_down(self.process.packs, units) == units)

    def rounded_up(self, codes: Array) -> Array:
        regular = valid_up(self.process.packs, self.regular(codes))
        return np.asarray(self.combined(regular, self.express(codes)))

    def regular(self, codes: Units) -> Units:
        return codes

    def express(self, codes: Units) -> Units:
        return 0 * codes

    def units(self, codes: Units) -> Units:
        return codes

    def express_position(self, stocks: Array) -> Array:
        """The stock plus all that arrives no later than an express order would."""
        return np.asarray(stocks[: self.express_place + 1].sum(axis=0))

    def _due_later(self, stocks: Array) -> Units:
        return stocks[self.express_place + 1 :].sum(axis=0) if self.count > 1 else 0

    def allowed(self, stocks: Array, room: Array, period: Array, wanted: Array) -> Array:
        """The codes of the orders that are placed."""
        is_open = self.is_plain or self.process.is_open[period]
        order = (self.regular(wanted), self.express(wanted))
        placed = placed_order(self.terms, room, self._due_later(stocks), is_open, order)
        return np.asarray(self.combined(*placed))

    def masks(self, stocks: Array, room: Array, period: Array) -> Array:
        """The actions that each state places unchanged.

        Where the floor lifts every order above `max_order`, the largest stands for them all.
        """
        bounds = self.bounds
        orders = np.arange(bounds.max_order + 1)
        least = np.minimum(room - (bounds.top - bounds.floor), self.largest)
        masks: Array = (orders >= least[:, None]) & (orders <= room[:, None])
        masks[~self.process.is_open[period]] = orders == 0
        return masks & self.is_valid(orders) if self.process.has_packs else masks

    def costs(self, codes: Units, fixed_cost: Money) -> tuple[Money, Money]:
        return order_costs(self.terms, (self.regular(codes), self.express(codes)), fixed_cost)

    def is_fixed_plus_linear(self) -> bool:
        """Whether a regular order has only a fixed and a unit cost, as fast engines assume."""
        units = np.arange(min(self.bounds.top - self.bounds.lowest, _PROBED_ORDERS) + 1)
        fixed, unit = self.costs(units, 1.0)
        return bool((fixed == (units > 0)).all() and (unit == self.terms.unit_cost * units).all())

    def regular_prices(self, period: int, regime: int, count: int) -> PriceList:
        units, process = np.arange(count), self.process
        fixed, _ = self.costs(units, process.fixed_costs[period, regime])
        prices = np.where(self.is_valid(units), fixed, NEVER)
        most = valid_down(process.packs, process.problem.max_order or 0) or count
        return PriceList(prices, most if process.is_open[period] else 0)

    def express_prices(self, count: int) -> PriceList:
        return PriceList(np.zeros(count), 0)

    def combined(self, regular: Units, express: Units) -> Units:
        """The codes of these quantities."""
        return regular + express
