"""Goods that expire, with lost sales. The stocks are the shelf by age, oldest first, then the
orders that are due.

With a lead time the shelf includes this period's delivery. Without one, that is the order itself.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import Arithmetic, Money, Units
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.exogenous import ExogenousProcess

from .interface import Dynamics, ExpectedPeriodCosts, Layout, Played


class Perishable(Dynamics):
    stock_costs = ("holding", "shortage", "waste")
    heuristics = ("periodic base stock", "capped base stock", "constant order", "BSP-low-EW")
    orders_by_quantity = True

    def __init__(self, process: ExogenousProcess) -> None:
        problem = process.problem
        self.life: int = problem.shelf_life or 0
        self._ages = self.life if problem.lead_time else self.life - 1
        self._sells_oldest = problem.issuing == "fifo"
        if problem.initial_inventory and not self._ages:
            raise ValueError("with shelf_life 1 and no lead time nothing is kept; start with 0")
        super().__init__(process)
        self.layout = Layout(
            width=self.life + problem.lead_time - 1,
            on_hand=self.life,
            in_transit=problem.lead_time,
            carried=self.life - 1,
            cap=max(self.bounds.max_order, problem.initial_inventory),
        )

    @staticmethod
    def fits(problem: Description) -> bool:
        return problem.shelf_life is not None

    @property
    def holding_rate(self) -> float:
        problem = self.problem
        return problem.holding_cost + (problem.waste_cost + problem.unit_cost) / self.life

    @property
    def due_names(self) -> list[str]:
        return [f"due_in_{wait}" for wait in range(1, self.problem.lead_time)]

    @property
    def _cap(self) -> int:
        return self.layout.cap or 0

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        """`expires_in_1` must be sold in this period. The freshest stock is the remainder."""
        names = [f"expires_in_{left}" for left in range(1, self._ages)] + self.due_names
        most = min(self.bounds.top, self._ages * self._cap)
        return {"inventory": (0, most), **dict.fromkeys(names, (0, self._cap))}

    def to_observation(self, stocks: Sequence[Units]) -> Sequence[Units]:
        shelf = stocks[: self._ages]
        return [sum(shelf), *shelf[:-1], *stocks[self._ages :]]

    def from_observation(self, entries: Array) -> Array:
        if not self._ages:
            return entries[:, 1:]
        older = entries[:, 1 : self._ages]
        return np.column_stack([older, entries[:, 0] - older.sum(axis=1), entries[:, self._ages :]])

    def with_inventory(self, inventory: Array) -> Array:
        """As fresh as it can be."""
        stocks = np.zeros((len(inventory), self.layout.width), np.int64)
        fresher = self._cap * np.arange(self._ages)[::-1]
        stocks[:, : self._ages] = np.clip(inventory[:, None] - fresher, 0, self._cap)
        return stocks

    def starting_stocks(self, options: Mapping[str, object]) -> list[int]:
        inventory = options.get("inventory", self.problem.initial_inventory)
        total = checks.whole("inventory", inventory, *self.observed_ranges()["inventory"])
        shelf: list[int] = self.with_inventory(np.array([total]))[0, : self._ages].tolist()
        if np.size(options.get("expiring", [])):  # type: ignore[arg-type]
            given = checks.items(
                "expiring", options["expiring"], self._ages - 1, "age but the last"
            )
            shelf = [checks.whole("expiring", units, 0, self._cap) for units in given]
            shelf.append(checks.whole("inventory less expiring", total - sum(shelf), 0, self._cap))
        return shelf + self._outstanding(options)

    def random_stocks(self, position: Array, rng: np.random.Generator) -> Array:
        shares = rng.dirichlet(np.ones(self.layout.width), len(position))
        ends = np.rint(shares.cumsum(axis=1) * position[:, None]).astype(np.int64)
        return np.asarray(np.minimum(np.diff(ends, axis=1, prepend=0), self.proven_cap()))

    def is_within_bounds(self, stocks: Array) -> Array:
        return np.asarray(super().is_within_bounds(stocks) & (stocks <= self._cap).all(axis=1))

    def unpack(self, stocks: Sequence[Units]) -> tuple[Units, list[Units]]:
        return sum(stocks[: self._ages]), list(stocks)

    def stocks(self, stock: Units, slots: list[Units], position: Units) -> list[Units]:
        return slots

    def play(
        self,
        stock: Units,
        slots: list[Units],
        order: Units,
        demand: Units,
        fixed_cost: Money,
        using: Arithmetic,
    ) -> Played:
        problem, places, short = self.problem, [*slots, order], demand
        ages = range(self.life)
        for age in ages if self._sells_oldest else reversed(ages):
            left = using.positive_part(places[age] - short)
            short, places[age] = short - (places[age] - left), left
        waste, stock = places[0], sum(places[1 : self.life], 0 * demand)
        fixed, unit = self.supply.costs(order, fixed_cost)
        costs = {
            "fixed_cost": fixed,
            "unit_cost": unit,
            "holding_cost": problem.holding_cost * stock,
            "shortage_cost": problem.shortage_cost * short,
            "waste_cost": problem.waste_cost * waste,
        }
        change = order - (demand - short) - waste
        return stock, places[1:], change, {**costs, "waste": waste}, sum(costs.values())

    def after_demand(self, on_hand: Array, demand: Array) -> Array:
        in_turn = on_hand if self._sells_oldest else on_hand[:, ::-1]
        left = np.minimum(np.maximum(in_turn.cumsum(axis=1) - demand[:, None], 0), in_turn)
        return np.asarray(left if self._sells_oldest else left[:, ::-1])

    def carried(self, left: Array) -> Array:
        return left[:, 1:]

    def _expected(self, distribution: Distribution, on_hand: Array) -> tuple[Array, Array, Array]:
        """The units kept, short and thrown away."""
        total, oldest = on_hand.sum(axis=1), on_hand[:, 0]
        left = distribution.left_over(total)
        waste = (
            distribution.left_over(oldest)
            if self._sells_oldest
            else left - distribution.left_over(total - oldest)
        )
        return left - waste, distribution.short(total), waste

    def expected_costs(
        self, before: Distribution, total: Distribution, on_hand: Array
    ) -> ExpectedPeriodCosts:
        problem, (kept, short, waste) = self.problem, self._expected(total, on_hand)
        return ExpectedPeriodCosts(
            holding=problem.holding_cost * kept,
            shortage=problem.shortage_cost * short,
            waste=problem.waste_cost * waste,
            unmet=short,
            demand=np.full(len(short), total.mean),
        )

    def stock_cost(self, total: Distribution, on_hand: Array) -> Array:
        expected = self.expected_costs(total, total, on_hand)
        return np.asarray(expected.holding + expected.shortage + expected.waste)

    def outflow(self, distribution: Distribution, on_hand: Array) -> Array:
        _, short, waste = self._expected(distribution, on_hand)
        return np.asarray(distribution.mean - short + waste)

    @cached_property
    def working_range(self) -> tuple[int, int]:
        high = self._worth_buying(self.problem.lead_time) + 1
        if self.problem.holding_cost:
            high = int(min(high, super().working_range[1]))
        return 0, min(max(high, self.problem.initial_inventory), self.bounds.top)

    def proven_cap(self) -> int:
        return max(min(self._useful_order, self.bounds.max_order), self.problem.initial_inventory)

    def proven_top(self, regular_only: bool = False) -> int:
        return min(self.proven_cap() * (self.life + self.problem.lead_time), self.bounds.top)

    @cached_property
    def _useful_order(self) -> int:
        return self._worth_buying(0)

    def _worth_buying(self, head_start: int) -> int:
        """The last unit of an order that can still pay, had demand `head_start` more periods.

        The q-th unit stays on the shelf at least until q units have been asked for, and saves at
        most one lost sale. So with no head start, no optimal order is larger.
        """
        process, problem, life = self.process, self.problem, self.life
        tables = [process.demand_over(head_start + periods) for periods in range(1, life + 1)]
        starts = {
            tuple(row) for rows in zip(*tables, strict=True) for row in zip(*rows, strict=True)
        }
        # Near a horizon a unit is refunded rather than thrown away, and held only once.
        ends, weights = problem.horizon is not None, problem.discount ** np.arange(life)
        unsold = np.append(np.full(life - 1, problem.holding_cost), problem.waste_cost) * weights
        useful = 1
        for distributions in starts:
            below = np.arange(distributions[-1].high + 1)
            chances = np.array(
                [1 - distribution.at_least_of(below + 1) for distribution in distributions]
            )
            gain = problem.shortage_cost * (1 - chances[-1])
            if ends:
                gain -= (problem.holding_cost if life > 1 else unsold[0]) * chances[0]
            else:
                gain -= problem.unit_cost + unsold @ chances
            useful = max(useful, int((gain > bounds.NEGLIGIBLE * problem.shortage_cost).sum()))
        return useful

    def _largest_order(self) -> float:
        """By default with room for the first order of any sensible order-up-to rule."""
        return self.problem.max_order or self._worth_buying(self.problem.lead_time)

    def _top(self) -> float:
        most = max(self._largest_order(), self.problem.initial_inventory)
        return math.ceil(most) * (self.life + self.problem.lead_time)
