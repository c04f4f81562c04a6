"""The built-in kinds of stock.

Their state is whole numbers that add up to the inventory position: the stock on hand, with this
period's delivery, and then the orders that are due in 1, 2, ... periods. Its *stocks* are what an
agent sees of it. They are the state itself, unless the layout has a `delay`.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.counting import stock_vectors, vector_count
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.express import TwoSupplies
from cyclic_inv_env.model.shop import Shop
from cyclic_inv_env.model.supply import Supply
from cyclic_inv_env.words import listed

from .fast_path import FastPath, fill_rate_of

_MOST_STOCKS = 5_000_000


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
    def due_names(self) -> list[str]:
        """The names of the last stocks, which are orders."""
        return [f"due_in_{self.delay + wait}" for wait in range(1, self.in_transit)]


class Kind(Shop):
    """A kind of stock. Its members have defaults that suit one stock followed by the orders due."""

    layout: Layout
    cost_names: Sequence[str] = ("holding", "shortage")

    def __init__(self, problem: Description) -> None:
        super().__init__(problem)
        self._refuse_stock_that_never_sells()
        self.set_up()
        layout, supply = self.layout, TwoSupplies if problem.express else Supply
        self.width, self.cap, self.delay = layout.width, layout.cap, layout.delay
        self.due_names = layout.due_names
        self.summed_dues = min(layout.delay, max(problem.lead_time - 1, 0))
        self.has_scalar_state = self.is_position_enough = (
            layout.width == 1 and not layout.appends_order and layout.express_place is None
        )
        self.supply = self.decisions = supply(self, self.bounds, layout.express_place or 0)
        self.cost_keys = [(f"{name}_cost", part) for part, name in enumerate(self.cost_names)]
        self.position_name = "stock plus orders due" if problem.lead_time else "stock"
        self.is_top_a_capacity = problem.max_inventory is not None
        self.most_sales = self.largest_demand
        if problem.lost_sales:
            self.most_sales = min(self.largest_demand, self.bounds.top)
        both = problem.shortage_cost + self.holding_rate
        self.critical_ratio = problem.shortage_cost / both if both else 0.0
        self._fast = fast = self.fast_path()
        is_described = fast is not None and fast.transition is self.stepping.transition
        self.has_fast_path = is_described and self.supply.is_fixed_plus_linear()
        if layout.delay and not self.has_fast_path:
            raise ValueError("a layout with a delay needs a fast path; show every order instead")

    @abstractmethod
    def set_up(self) -> None:
        """Set `layout`, `bounds` and `stepping`."""

    def fast_path(self) -> FastPath | None:
        """The closed forms. Without them, every expectation sums `transition` over all demands."""
        return None

    @property
    def fast(self) -> FastPath:
        assert self._fast is not None  # only the fast engines ask
        return self._fast

    @property
    def useful_cap(self) -> int | None:
        """The most that a good policy has in any one stock, where there is such a limit."""
        return self.fast.proven_cap if self.has_fast_path else self.cap

    @cached_property
    def holding_rate(self) -> float:
        """Roughly what a spare unit costs a period, for formulas and scales."""
        return self.problem.holding_cost

    def fill_rate(self, counts: Array) -> float:
        return fill_rate_of(counts)

    def prices(self) -> Array:
        problem = self.problem
        rates = [problem.holding_cost, problem.shortage_cost, problem.waste_cost]
        return np.append(rates, self.order_prices())

    def position(self, stocks: Array) -> Array:
        return stocks[:, 0] if stocks.shape[1] == 1 else np.einsum("ij->i", stocks)

    def rooms(self, stocks: Array) -> Array:
        return self.bounds.top - self.position(stocks)

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        bounds = self.bounds
        supplies = 2 if self.problem.lost_sales and self.problem.express else 1
        most_due = min(supplies * bounds.max_order, bounds.top - bounds.lowest)
        dues = dict.fromkeys(self.due_names, (0, most_due))
        return {"inventory": (bounds.lowest, bounds.top), **dues}

    def is_within_bounds(self, stocks: Array) -> Array:
        bounds, first, dues = self.bounds, stocks[:, :1].sum(axis=1), stocks[:, 1:]
        fits = np.maximum(first, bounds.floor) + dues.sum(axis=1) <= bounds.top
        if self.cap is not None:
            fits &= (stocks <= self.cap).all(axis=1)
        return np.asarray(fits & (first >= bounds.lowest) & (dues >= 0).all(axis=1))

    def why_outside(self, stocks: Array) -> str:
        bounds, cap = self.bounds, self.cap
        if (stocks[:, self.width - len(self.due_names) :] < 0).any():
            return "an outstanding order cannot be negative"
        if self.layout.on_hand > 1 and (stocks < 0).any():
            return (
                "the units of each age must be 0 or more, and add up to no more than the inventory"
            )
        if cap is not None and (stocks > cap).any() and (stocks.sum(axis=1) <= bounds.top).all():
            return (
                f"an order is at most {cap}, so no more than {cap} units can be of one age or be "
                "due at once; count the rest as older stock"
            )
        return (
            f"inventory, with any outstanding orders, must be from {bounds.lowest} to {bounds.top}"
        )

    def long_keywords(self) -> list[str]:
        """The keywords that give the state more than one stock."""
        names = []
        if self.width > 1 and self.layout.on_hand > 1:
            names.append("shelf_life")
        if self.width > 1 and self.layout.in_transit:
            names.append("lead_time")
        return names

    def what_to_shorten(self) -> str:
        """What makes the states so many, for an error's advice."""
        names = self.long_keywords()
        if self.problem.horizon is not None:
            names.append("the horizon")
        return listed(names, "or") or "the cycle"

    def every_stocks(self) -> Array:
        span = self.bounds.top - self.bounds.lowest
        count = vector_count(self.width, span, self.cap)
        if self.width > 1 and count > _MOST_STOCKS:
            raise TooLargeError(
                f"{count_in_words(count)} combinations of stocks are past a table's limit of "
                f"{_MOST_STOCKS:,}; shorten {self.what_to_shorten()}, or set max_inventory"
            )
        stocks = stock_vectors(self.width, span, self.cap)
        stocks[:, :1] += self.bounds.lowest
        kept, ranges = self.is_within_bounds(stocks), self.observed_ranges().values()
        for entry, (_, high) in zip(self.to_observation(list(stocks.T)), ranges, strict=True):
            kept &= entry <= high
        return np.asarray(stocks[kept])

    def random_stocks(self, rng: np.random.Generator, count: int) -> Array:
        """Their positions are uniform over the working range."""
        low, high = self.working_range
        position = rng.integers(low, high + 1, count)[:, None]
        shares = rng.dirichlet(np.ones(self.width), count)
        if self.useful_cap is None:
            due = np.clip(shares[:, 1:] * position, 0, self.bounds.max_order).astype(np.int64)
            return np.hstack([position - due.sum(axis=1, keepdims=True), due])
        ends = np.rint(shares.cumsum(axis=1) * position).astype(np.int64)
        return np.asarray(np.minimum(np.diff(ends, axis=1, prepend=0), self.useful_cap))

    def _refuse_stock_that_never_sells(self) -> None:
        if self.is_average and self.largest_demand and self.long_run_demand.min() == 0:
            raise ValueError(
                "regimes can end in zero demand for ever, where an average cost cannot tell good "
                "orders from bad; set a discount below 1 or a horizon"
            )
        if self.is_average and not self.largest_demand and self.problem.initial_inventory > 0:
            raise ValueError(
                "demand is always 0, so the initial_inventory stays for ever; "
                "set it to 0, or set a discount below 1 or a horizon"
            )
        if (
            self.is_average
            and self.has_packs
            and not (self.largest_demand or self.problem.lost_sales)
        ):
            raise ValueError(
                "demand is always 0, so what is left of a pack stays for ever; leave out "
                "case_pack and min_order, or set a discount below 1 or a horizon"
            )
