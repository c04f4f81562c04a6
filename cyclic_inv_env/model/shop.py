"""What a model offers if it is one item with a stock position and one order.

Rules, order-up-to wrappers and our tuned agents need that, and get it from `shop_of`.
"""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Money, Units
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.stepping import Stepping
from cyclic_inv_env.model.supply import Supply

SHOP_OPTIONS = ("inventory", "outstanding", "expiring")


class Shop(ExogenousProcess):
    """An order has a fixed and a unit cost, and `cost_names` are those of the stock."""

    bounds: Bounds
    supply: Supply
    """It is also the model's `decisions`."""
    stepping: Stepping
    cost_keys: list[tuple[str, int]]
    """Each cost's name in `info`, and its place in an outcome."""
    has_scalar_state: bool
    """Whether the state is one number before and after ordering, with one supply."""

    entries_before_period = 1
    start_options = (*SHOP_OPTIONS, "state", "period", "regime", "periods_left")
    has_position = has_terminal_cost = True
    has_shocks = False
    """Whether `transition` uses its draw."""
    counts_waste = False
    is_position_enough = False
    """Whether the position is all that matters of the stock, before an order and after it."""
    is_top_a_capacity = True
    """Whether the top of the bounds is part of the problem, and not a default of ours."""
    critical_ratio = 0.9
    """The newsvendor's. Without rates it is a guess, which only starts the search for a rule."""
    position_name = "the position"
    due_names: Sequence[str] = ()
    """The names of the last stocks, if those are orders."""
    cap: int | None = None
    """The most that any one stock holds, if that is less than the top."""
    delay = 0
    """The first stock includes what is due within this many periods."""
    summed_dues = 0
    """How many orders in the state an agent sees only as part of the first stock."""

    @abstractmethod
    def position(self, stocks: Array) -> Array:
        """The inventory position of each row of stocks."""

    @abstractmethod
    def rooms(self, stocks: Array) -> Array:
        """The most that each row of stocks may order."""

    def stepping_for(self, periods: int) -> Stepping:
        """The quickest way to play so many more periods."""
        return self.stepping

    def usual_positions(self) -> tuple[float, float]:
        """The positions after ordering that good policies keep to."""
        return self.bounds.floor, self.bounds.top

    @cached_property
    def working_range(self) -> tuple[int, int]:
        """The usual positions, and the initial one. Agents train on these."""
        (low, high), start = self.usual_positions(), self.initial_position
        return int(min(low, start)), int(min(max(high, start), self.bounds.top))

    def stock_in_words(self) -> str:
        """What the stock does, where the problem's keywords do not say."""
        return ""

    def fill_rate(self, counts: Array) -> float:
        """From `counts` that end with the unmet and the whole demand, if the shop tells those."""
        return np.nan

    @property
    def initial_position(self) -> int:
        return int(self.position(self.stocks_at_start())[0])

    @property
    def inventory_name(self) -> str:
        """The words for an observation's first entry."""
        name = next(iter(self.observed_ranges()))
        if name != "inventory":
            return name
        return "stock plus orders due" if self.delay else "stock"

    @cached_property
    def inventory_range(self) -> tuple[int, int]:
        """The least and the greatest value of an observation's first entry."""
        return next(iter(self.observed_ranges().values()))

    def inventories(self, low: int, high: int) -> Array:
        """The inventories from `low` to `high` that an observation can show."""
        least, most = self.inventory_range
        return np.arange(max(low, least), min(high, most) + 1)

    def with_inventory(self, inventory: Array) -> Array:
        """Rows of stocks for shops that start with these inventories and nothing on order."""
        stocks = np.zeros((len(inventory), self.width), np.int64)
        stocks[:, 0] = inventory
        return stocks

    def stocks_at_start(self) -> Array:
        return self.with_inventory(np.array([self.problem.initial_inventory]))

    def starting_stocks(self, options: Options) -> Array:
        named = [name for name in SHOP_OPTIONS if name in options]
        if not named:
            return super().starting_stocks(options)
        if "state" in options:
            raise ValueError(f"the reset option state conflicts with {named[0]}; give only one")
        stocks = np.array([self._named_stocks(options)], np.int64)
        if not self.is_within_bounds(stocks)[0]:
            raise ValueError(f"inventory plus outstanding must be at most {self.bounds.top}")
        return stocks

    def _named_stocks(self, options: Options) -> list[int]:
        ranges, due_names, cap = self.observed_ranges(), self.due_names, self.cap
        inventory = options.get("inventory", self.problem.initial_inventory)
        total = checks.whole("inventory", inventory, *self.inventory_range)
        stocks: list[int] = self.with_inventory(np.array([total]))[0].tolist()
        ages = len(stocks) - len(due_names)
        if "expiring" in options and not self.counts_waste:
            raise ValueError("expiring needs a problem with a shelf_life")
        if np.size(options.get("expiring", [])):
            given = checks.items("expiring", options["expiring"], ages - 1, "age but the last")
            older = [checks.whole("expiring", units, 0, cap) for units in given]
            freshest = checks.whole("inventory less expiring", total - sum(older), 0, cap)
            stocks[:ages] = *older, freshest
        if np.size(outstanding := options.get("outstanding", [])):
            due = checks.items(
                "outstanding", outstanding, len(due_names), "order in the observation"
            )
            stocks[ages:] = [checks.whole("outstanding", one, *ranges[due_names[0]]) for one in due]
        return stocks

    def unpack(self, stocks: Sequence[Units]) -> list[Units]:
        """What `transition` takes for these stocks. If they hide when orders are due, none is."""
        return [*stocks[:1], *[0 * one for one in stocks[:1]] * self.summed_dues, *stocks[1:]]

    def state_at_start(self) -> list[int]:
        return self.unpack(self.stocks_at_start()[0].tolist())

    def stocks_of(self, state: Sequence[Units]) -> Sequence[Units]:
        count = self.summed_dues + 1
        return state if count == 1 else [sum(state[:count]), *state[count:]]

    def feasible(self, stocks: Array, period: Array, wanted: Array) -> Array:
        return np.asarray(self.supply.allowed(stocks.T, self.rooms(stocks), period, wanted))

    def masks(self, stocks: Array, period: Array) -> Array:
        return self.supply.masks(stocks.T, self.rooms(stocks), period)

    def flat_masks(self, stocks: Array, period: Array) -> Array:
        supply = self.supply
        if supply.count == 1:
            return self.masks(stocks, period)
        codes, room = supply.every_code(), self.rooms(stocks)[:, None]
        placed = supply.allowed(stocks.T[:, :, None], room, period[:, None], codes)
        return np.asarray(supply.capped(placed.ravel()).reshape(placed.shape) == codes)

    def decision_costs(
        self, stocks: Array, period: Array, regime: Array, codes: Array
    ) -> dict[str, Array]:
        fixed, unit = self.supply.costs(codes, self.fixed_costs[period, regime])
        return {"fixed": fixed, "unit": unit}

    def decision_terms(self, period: int) -> Hashable:
        return self.is_open[period], *self.fixed_costs[period]

    def order_prices(self) -> Array:
        return np.append(self.fixed_costs, self.problem.unit_cost)

    def terminal_cost(self, position: Units) -> Money:
        """The paper's terminal value, as seen from the last period: one discount step away."""
        return 0.0 - self.problem.discount * self.problem.unit_cost * position

    def terminal_costs(self, stocks: Array) -> Array:
        return np.asarray(-self.problem.unit_cost * self.position(stocks))

    @property
    def shown_demand(self) -> str:
        """What a shop learns of a period's demand."""
        return "sales" if self.is_hidden else "demand"

    def sales(self, demand: Units, unmet: Units) -> Units:
        """The units that are sold. With backlog, they are the demand."""
        return demand - unmet if self.problem.lost_sales else demand

    @property
    def reward_per_demand(self) -> float:
        """What a unit of demand adds to the reward, where a shop cannot see what it lost."""
        return self.problem.shortage_cost if self.is_hidden and self.problem.lost_sales else 0.0
