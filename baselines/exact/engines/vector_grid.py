"""States that are vectors of stocks. G is never stored: each use works it out from the next W."""

from collections.abc import Hashable

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import count_in_words
from cyclic_inv_env.model.counting import vector_count
from cyclic_inv_env.model.packs import valid_down
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.supply import NEVER, PriceList

from ..fast_keys import is_charged
from ..kind_keys import too_large
from .vector_states import MergingPlan, VectorStates, WalkingPlan, state_counts
from .window_grid import WindowGrid, period_cost

MAX_BYTES = 3_500_000_000
MAX_SWEEP_NANOSECONDS = 20e9
_NO_LIMITS = np.zeros(0)


def _merges(model: Kind) -> bool:
    layout = model.layout
    return layout.on_hand == model.fast.carried == 1 and layout.in_transit == layout.width > 1


def _needs(model: Kind, low: int, high: int, cap: int | None) -> tuple[int, int, int]:
    """The states and the nanoseconds of one backup, and the bytes of a whole solution."""
    layout, (states, after) = model.layout, state_counts(model, low, high, cap)
    span = high - low + model.bounds.floor - model.bounds.lowest
    outcomes = min(model.largest_demand, span // 2) + 1
    tables = vector_count(layout.on_hand, span, cap) * (8 * layout.on_hand + 24) * 4
    if _merges(model):
        work = after + states * 10
        tables += vector_count(layout.width - 1, high - low) * 8 * (2 * layout.width + 4)
    else:
        work = after * (outcomes // 4 + 2 if layout.in_transit else 8 * outcomes + 20)
        ahead = vector_count(model.fast.carried + layout.in_transit, span, cap)
        tables += ahead * 8 * (2 * layout.width + 4)
    if layout.express_place is not None:
        tables += states * 8 * (2 * layout.width + 4)
    # Per stage W and the orders; and a few more copies of W while a sweep is judged.
    per_state = model.regime_count * (12 * model.stage_count + 40)
    return states, work, tables + states * per_state


def sweep_nanoseconds(model: Kind, low: int, high: int, cap: int | None) -> float:
    """The time for all stages and regimes. It is infinite past the limits."""
    _, work, size = _needs(model, low, high, cap)
    work *= model.stage_count * model.regime_count
    return work if size <= MAX_BYTES and work <= MAX_SWEEP_NANOSECONDS else float("inf")


def check_size(model: Kind, low: int, high: int, cap: int | None) -> None:
    if sweep_nanoseconds(model, low, high, cap) < float("inf"):
        return
    states, work, size = _needs(model, low, high, cap)
    need = f"{count_in_words(size // 10**6)} MB, past the limit of {MAX_BYTES // 10**6:,}"
    if size <= MAX_BYTES:
        steps = work * model.stage_count * model.regime_count
        need = f"{steps:,} steps a sweep, past the limit of {MAX_SWEEP_NANOSECONDS:,.0f}"
    raise too_large(model, states, need)


class VectorGrid(WindowGrid):
    """A backup has up to two steps. The first takes the expectation, and the best order among
    those that get a place of their own. The second takes the best order that tops up a stock.
    """

    def __init__(
        self, model: Kind, low: int, high: int, regular_only: bool = False, cap: int | None = None
    ) -> None:
        self.cap = cap = model.cap if cap is None else cap
        check_size(model, low, high, cap)
        super().__init__(model, low, high, regular_only)
        self._layout = layout = model.layout
        self._states = states = VectorStates(model, low, high, cap)
        self._plan = MergingPlan(states) if _merges(model) else WalkingPlan(states)
        self.size, self.lowest = states.size, states.lowest
        self.sweep_work = 50_000 + _needs(model, low, high, cap)[1]
        self._count = high - states.lowest + 3
        self._shares_place = layout.express_place == layout.on_hand + layout.in_transit - 1
        self._one_more = None
        if layout.express_place is not None and not (self._shares_place and layout.appends_order):
            self._one_more = states.one_more(layout.express_place)
        self._stock_price = (1 - model.problem.discount) * model.problem.unit_cost
        self._tail_price = self._stock_price * states.tail_totals() if self._stock_price else None
        self._period_costs: dict[Hashable, Array] = {}
        self._price_lists: dict[Hashable, tuple[PriceList, Array]] = {}

    def stocks(self) -> Array:
        return self._states.stocks()

    def index(self, stocks: Array) -> Array:
        return self._states.index(stocks)

    def best_values(self, stage: int, g: Array) -> Array:
        values = np.empty_like(g)
        for regime, row in enumerate(values):
            self._first_step(stage, regime, g[regime], _NO_LIMITS, row)
            if self._one_more is not None:
                row[:] = self._second_step(stage, regime, row)
        return values

    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        from cyclic_inv_env import compiling

        from . import kernels

        supply = self.model.supply
        orders = np.empty(g.shape, supply.code_type)
        for regime, ahead in enumerate(g):
            after, chosen = np.empty((2, self.size))
            self._first_step(stage, regime, ahead, _NO_LIMITS, after)
            limits = after + (tie + 1e-14 * np.abs(after))
            if self._tail_price is not None:
                limits -= self._tail_price
            self._first_step(stage, regime, ahead, limits, chosen)
            last = np.where(chosen < self._count, chosen, 0).astype(np.int64)
            codes = self._last_place(stage, regime)[1]
            if self._one_more is None:
                orders[regime] = codes[last]
                continue
            prices = self._top_up_prices(stage, regime).prices
            best = self._second_step(stage, regime, after)
            limits = best + (tie + 1e-13 * np.abs(best))
            units, state = np.zeros(self.size, np.int64), np.arange(self.size)
            tables = (self._one_more, after, prices, limits, units, state)
            compiling.run(kernels.topped_up, [tables], self.size * self._count)
            is_shared = self._shares_place
            orders[regime] = codes[units] if is_shared else supply.combined(last[state], units)
        return orders

    def safe_edges(self, g_by_stage: list[Array], tie: float) -> tuple[bool, bool]:
        """Whether the default bounds are safe. Short of a proof, the top is if no order reaches it.

        Without a capacity an order pays well above the floor, by the rule that sets the floor.
        """
        problem, supply, states = self.model.problem, self.model.supply, self._states
        low_is_safe = problem.max_order is None
        if problem.max_inventory is not None or self.high == self.model.fast.proven_top():
            return low_is_safe, True
        if self.model.has_packs:  # an order may be cut short without reaching the top
            return low_is_safe, False
        head = np.repeat(states.heads.sum(axis=1), states.row_length)
        tail = states.tail_totals()
        room = np.where(head >= 0, self.high - head - tail, 0)
        for stage, g in enumerate(g_by_stage):
            orders = self.best_orders(stage, g, tie)
            # An express order may be cut short only because others are on their way.
            counts = (supply.regular(orders) > 0) | (tail == 0)
            if ((supply.units(orders) == room) & (room > 0) & counts).any():
                return low_is_safe, False
        return low_is_safe, True

    def _stock_costs(self, stage: int, regime: int, on_hand: Array) -> Array:
        """`period_cost` at the grid's own stocks, computed once per distinct demand."""
        model, period = self.model, self.model.period_of(stage)
        ahead = model.demand_over(model.delay + 1)[period][regime]
        key = (model.demand[period][regime], ahead, is_charged(model, stage))
        if key not in self._period_costs:
            self._period_costs[key] = period_cost(model, stage, regime, on_hand)
        return self._period_costs[key]

    def _last_place(self, stage: int, regime: int) -> tuple[PriceList, Array]:
        """The prices of n units into the regular order's place, and the code that buys them."""
        supply, period = self.model.supply, self.model.period_of(stage)
        may_order = self.may_order(stage) and self.model.is_open[period]
        key = (self.model.fixed_costs[period, regime], may_order)
        if key not in self._price_lists:
            regular = supply.regular_prices(period, regime, self._count)
            most = min(regular.most, self._count) if may_order else 0
            self._price_lists[key] = PriceList(regular.prices, most), np.arange(self._count)
            if self._shares_place:
                self._price_lists[key] = self._cheapest_splits(regular.prices, most)
        return self._price_lists[key]

    def _cheapest_splits(self, regular: Array, most: int) -> tuple[PriceList, Array]:
        express, units = self._express_prices(), np.arange(self._count)
        bought = valid_down(self.model.packs, np.minimum(units, most))
        prices = regular[bought] + express.prices[units - bought]
        prices[(units - bought > express.most) & (units <= most)] = NEVER
        for quantity in range(min(most, self._count - 1), -1, -1):
            reach = slice(quantity, min(quantity + express.most + 1, self._count))
            other = regular[quantity] + express.prices[: reach.stop - quantity]
            is_better = other < prices[reach] * (1 - 1e-12 * np.sign(prices[reach]))
            prices[reach][is_better], bought[reach][is_better] = other[is_better], quantity
        codes = self.model.supply.combined(bought, units - bought)
        return PriceList(prices, most + express.most), codes

    def _express_prices(self) -> PriceList:
        express = self.model.supply.express_prices(self._count)
        return express._replace(most=0) if self.regular_only else express

    def _top_up_prices(self, stage: int, regime: int) -> PriceList:
        return self._last_place(stage, regime)[0] if self._shares_place else self._express_prices()

    def _first_step(self, stage: int, regime: int, ahead: Array, limits: Array, out: Array) -> None:
        from cyclic_inv_env import compiling

        from . import kernels

        model, plan, units = self.model, self._plan, np.arange(self._count)
        distribution, discount = (
            model.demand[model.period_of(stage)][regime],
            model.problem.discount,
        )
        demand = (distribution.low, discount * distribution.pmf, discount * distribution.at_least)
        prices, most = self._last_place(stage, regime)[0]
        if self._layout.in_transit:
            prices = prices + self._stock_price * units
        prices = np.where(units <= most, prices, NEVER)
        costs = self._stock_costs(stage, regime, plan.on_hand)
        if isinstance(plan, MergingPlan):
            out[: self._states.row_start[self.low - self.lowest]] = NEVER
            tables = (plan.edges, plan.states, plan.columns, ahead, demand, costs)
            by_column = prices[plan.columns[1]]
            compiling.in_pieces(kernels.merging_backup, plan.work, *tables, by_column, limits, out)
        else:
            out[:] = NEVER
            walk = (plan.rows, plan.columns, ahead.take(plan.following), demand, costs)
            compiling.in_pieces(kernels.walking_backup, plan.work, *walk, prices, limits, out)
        if self._tail_price is not None and not len(limits):
            out += self._tail_price

    def _second_step(self, stage: int, regime: int, after: Array) -> Array:
        from cyclic_inv_env import compiling

        from . import kernels

        assert self._one_more is not None
        prices, most = self._top_up_prices(stage, regime)
        bends = np.flatnonzero(np.abs(np.diff(prices, 2)) > 1e-12 * np.abs(prices).max())
        straight_from = int(bends.max(initial=0)) + 1 if most >= self._count else -1
        values = np.empty_like(after)
        tables = (self._one_more, after, prices, most, straight_from, values)
        compiling.run(kernels.topping_up, [tables], 10 * self.size)
        return values
