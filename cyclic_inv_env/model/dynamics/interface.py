"""What the rest of the package knows about a kind of stock.

A state's *stocks* are whole numbers that add up to the inventory position. After ordering they
fall into two groups. Demand acts on the *exposed* ones, of which some are *carried* into the next
period. The *riding* ones are on their way, and only move one place up.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import Arithmetic, Money, Units
from cyclic_inv_env.model.bounds import MAX_UNITS, Bounds
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.supply import Supply

Played = tuple[Units, list[Units], Units, dict[str, Money], Money]
"""The stock, the slots, the change in the position, the entries of `info`, and the whole cost."""


class Layout(NamedTuple):
    """The stocks after ordering are the exposed ones, then the ones in transit.

    The regular order goes to the last of them. If they are more than `width`, that place is its
    own. The next state is the carried stocks from the left plus the ones in transit from the right.
    """

    width: int = 1
    on_hand: int = 1
    in_transit: int = 0
    carried: int = 1
    express_place: int | None = None
    cap: int | None = None
    """The most that any one place holds, if that is less than the top."""

    @property
    def appends_order(self) -> bool:
        return self.on_hand + self.in_transit > self.width

    @property
    def has_scalar_state(self) -> bool:
        """Whether the state is one number before and after ordering, with one supply."""
        return self.width == 1 and not self.appends_order and self.express_place is None


class ExpectedPeriodCosts(NamedTuple):
    """What a period is expected to bring, for each row of stocks on hand."""

    holding: Array
    shortage: Array
    waste: Array
    unmet: Array
    demand: Array


class Dynamics(ABC):
    """The defaults suit an inventory followed by the orders that are due."""

    layout = Layout()
    delay = 0
    """Periods between a decision and the stock cost that it is charged."""
    backorders = False
    inventory_name = "stock"
    stock_costs: tuple[str, ...] = ("holding", "shortage")
    """The fields of `ExpectedPeriodCosts` that are components of its cost."""
    heuristics: tuple[str, ...] = ()
    """The rules that suit it, beyond those for every kind."""
    orders_by_quantity = False
    """Whether a good order depends less on the position than on a steady quantity."""

    def __init__(self, process: ExogenousProcess) -> None:
        self.process, self.problem = process, process.problem
        self._refuse_endless_drift()
        self.bounds = self._bounds()
        self.supply = self._supply()

    @staticmethod
    @abstractmethod
    def fits(problem: Description) -> bool: ...

    @property
    def holding_rate(self) -> float:
        """Roughly what a spare unit costs a period, for formulas and scales."""
        return self.problem.holding_cost

    # The state, and its observation

    @property
    def due_names(self) -> list[str]:
        return [f"due_in_{self.delay + wait}" for wait in range(1, self.layout.width)]

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        """The inventory, then the other entries that show the stocks."""
        dues = dict.fromkeys(self.due_names, (0, self._most_due))
        return {"inventory": (self.bounds.lowest, self.bounds.top), **dues}

    @property
    def _most_due(self) -> int:
        return self.bounds.max_order

    def to_observation(self, stocks: Sequence[Units]) -> Sequence[Units]:
        """The entries of `observed_ranges`."""
        return stocks

    def from_observation(self, entries: Array) -> Array:
        """Rows of stocks, from rows of those entries."""
        return entries

    def inventories(self, low: int, high: int) -> Array:
        """Those from `low` to `high` that an observation can show."""
        least, most = self.observed_ranges()["inventory"]
        return np.arange(max(low, least), min(high, most) + 1)

    def with_inventory(self, inventory: Array) -> Array:
        """Rows of stocks with nothing on order."""
        stocks = np.zeros((len(inventory), self.layout.width), np.int64)
        stocks[:, 0] = inventory
        return stocks

    def starting_stocks(self, options: Mapping[str, object]) -> list[int]:
        """From the options of `reset`."""
        if "expiring" in options:
            raise ValueError("expiring needs a problem with a shelf_life")
        inventory = options.get("inventory", self.problem.initial_inventory)
        stocks = [checks.whole("inventory", inventory, self.bounds.lowest, self.bounds.top)]
        return stocks + self._outstanding(options)

    def _outstanding(self, options: Mapping[str, object]) -> list[int]:
        outstanding, count = options.get("outstanding", []), len(self.due_names)
        if checks.is_list(outstanding) and np.size(outstanding) == 0:  # type: ignore[arg-type]
            return [0] * count
        orders = checks.items("outstanding", outstanding, count, "order in the observation")
        return [checks.whole("outstanding", order, 0, self._most_due) for order in orders]

    def random_stocks(self, position: Array, rng: np.random.Generator) -> Array:
        shares = rng.dirichlet(np.ones(self.layout.width), len(position))[:, 1:]
        due = np.clip(shares * position[:, None], 0, self.bounds.max_order).astype(np.int64)
        return np.column_stack([position - due.sum(axis=1), due])

    def is_within_bounds(self, stocks: Array) -> Array:
        first, dues = stocks[:, :1].sum(axis=1), stocks[:, 1:]
        fits = np.maximum(first, self.bounds.floor) + dues.sum(axis=1) <= self.bounds.top
        return np.asarray(fits & (first >= self.bounds.lowest) & (dues >= 0).all(axis=1))

    # A period in the shop itself: the stock on the shelf, and slots for all else that it tracks

    @abstractmethod
    def unpack(self, stocks: Sequence[Units]) -> tuple[Units, list[Units]]: ...

    @abstractmethod
    def stocks(self, stock: Units, slots: list[Units], position: Units) -> list[Units]: ...

    def play(
        self,
        stock: Units,
        slots: list[Units],
        order: Units,
        demand: Units,
        fixed_cost: Money,
        using: Arithmetic,
    ) -> Played:
        """Place the order, receive the oldest one, meet demand and pay.

        Here the slots are the last `lead_time` orders, oldest first.
        """
        arrival = order
        if slots:
            arrival, *slots = *slots, order
        fixed, unit = fixed_cost * (order > 0), self.problem.unit_cost * order
        return self._meet(stock + arrival, slots, order, demand, fixed, unit, using)

    def _meet(
        self,
        stock: Units,
        slots: list[Units],
        bought: Units,
        demand: Units,
        fixed: Money,
        unit: Money,
        using: Arithmetic,
    ) -> Played:
        net = stock - demand
        left = using.positive_part(net)
        short = left - net
        holding, shortage = self.problem.holding_cost * left, self.problem.shortage_cost * short
        costs = {
            "fixed_cost": fixed,
            "unit_cost": unit,
            "holding_cost": holding,
            "shortage_cost": shortage,
        }
        cost = fixed + unit
        cost += holding
        cost += shortage
        if self.backorders:
            return net, slots, bought - demand, costs, cost
        return left, slots, bought - demand + short, costs, cost

    def available(self, stocks: Sequence[int], order: int) -> int:
        """The stocks on hand after this order, added up."""
        layout, supply = self.layout, self.supply
        at_once = supply.regular(order) * (layout.in_transit == 0)
        at_once += supply.express(order) * (layout.express_place == 0)
        return int(sum(stocks[: layout.on_hand]) + at_once)

    def terminal_cost(self, position: Units) -> Money:
        """The paper's terminal value, as seen from the last period: one discount step away."""
        return 0.0 - self.problem.discount * self.problem.unit_cost * position

    # The same period in expectation, on rows of stocks on hand

    def after_demand(self, on_hand: Array, demand: Array) -> Array:
        """What is left of them after this demand."""
        left = on_hand - demand[:, None]
        return left if self.backorders else np.maximum(left, 0)

    def carried(self, left: Array) -> Array:
        return left

    def expected_costs(
        self, before: Distribution, total: Distribution, on_hand: Array
    ) -> ExpectedPeriodCosts:
        """For a period by whose start and end the demands `before` and `total` have come."""
        level = on_hand[:, 0]
        short = total.short(level)
        return ExpectedPeriodCosts(
            holding=self.problem.holding_cost * total.left_over(level),
            shortage=self.problem.shortage_cost * short,
            waste=np.zeros(len(level)),
            unmet=short - before.short(level),
            demand=np.full(len(level), total.mean - before.mean),
        )

    def stock_cost(self, total: Distribution, on_hand: Array) -> Array:
        """The costs of `expected`, added up."""
        return total.stock_cost(
            on_hand[:, 0], self.problem.holding_cost, self.problem.shortage_cost
        )

    def outflow(self, distribution: Distribution, on_hand: Array) -> Array:
        """The units expected to leave the position."""
        if self.backorders:
            return np.full(len(on_hand), distribution.mean)
        return distribution.mean - distribution.short(on_hand[:, 0])

    # Bounds

    @cached_property
    def working_range(self) -> tuple[int, int]:
        """The narrower range of positions after ordering in which good policies are expected."""
        process, start = self.process, self.problem.initial_inventory
        high = self._covering_level() + bounds.largest_batch(process)
        high += bounds.capacity_reserve(process) + 1
        return int(min(self._working_low(), start)), int(min(max(high, start), self.bounds.top))

    def deep_backlog_always_orders(self) -> bool:
        """Whether an order that pays at some backlog pays at every deeper one."""
        return False

    def proven_top(self, regular_only: bool = False) -> int | None:
        """A position that some optimal policy never orders beyond, where one is known.

        `regular_only` asks about the policies that order only in period 0.
        """
        return None

    def proven_cap(self) -> int | None:
        """The same for any one of the stocks."""
        return None

    def _working_low(self) -> float:
        return 0

    def _covering_level(self) -> int:
        return bounds.covering_level(self.process, self.problem.shortage_cost)

    def _floor(self) -> float:
        return 0

    def _lowest(self, floor: float) -> float:
        return floor

    @abstractmethod
    def _top(self) -> float: ...

    def _largest_order(self) -> float:
        return self.problem.max_order or math.inf

    def _bounds(self) -> Bounds:
        problem, floor = self.problem, self._floor()
        if problem.max_inventory is not None:
            top = float(problem.max_inventory)
        elif self.process.largest_demand == 0 and self.process.is_average:
            top = 0
        else:
            top = max(self._top(), problem.initial_inventory)
        lowest = self._lowest(floor)
        if top - lowest > MAX_UNITS:
            raise TooLargeError(
                f"inventory would range over {top - lowest:,.0f} units, past the limit of "
                f"{MAX_UNITS:,}; count in larger units, or bring the costs and capacities closer "
                "to the scale of demand"
            )
        return Bounds(
            int(lowest), int(floor), int(top), int(min(top - lowest, self._largest_order()))
        )

    def _supply(self) -> Supply:
        return Supply(self.process, self.bounds)

    def _refuse_endless_drift(self) -> None:
        process = self.process
        never_any_demand = process.largest_demand == 0
        if process.is_average and not never_any_demand and process.long_run_demand.min() == 0:
            raise ValueError(
                "regimes can end in zero demand for ever, where an average cost cannot tell good "
                "orders from bad; set a discount below 1 or a horizon"
            )
        if process.is_average and never_any_demand and self.problem.initial_inventory > 0:
            raise ValueError(
                "demand is always 0, so the initial_inventory stays for ever; "
                "set it to 0, or set a discount below 1 or a horizon"
            )
