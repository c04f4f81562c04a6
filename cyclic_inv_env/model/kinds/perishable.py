"""Goods that expire, with lost sales. The state is the shelf by age, oldest first, then the
orders that are due.

With a lead time the shelf includes this period's delivery. Without one, that is the order itself.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.packs import valid_up
from cyclic_inv_env.model.stepping import Outcome, Stepping, Vector

from .fast_path import ExpectedPeriod, FastPath
from .interface import Kind, Layout


def transition(
    state: Vector,
    order: tuple[int, int],
    demand: int,
    draw: float,
    parameters: tuple[float, float, float, int, bool],
    next_state: Vector,
) -> Outcome:
    holding_cost, shortage_cost, waste_cost, life, sells_oldest = parameters
    unmet, stock, waste = demand, 0, 0
    # With the order at its end, the state has a place more. Everything moves one place up.
    for turn in range(len(state) + 1):
        place = turn if sells_oldest else len(state) - turn
        units = state[place] if place < len(state) else order[0]
        if place < life:
            sold = min(units, unmet)
            units, unmet = units - sold, unmet - sold
        if place == 0:
            waste = units
        else:
            next_state[place - 1] = units
            stock += units * (place < life)
    costs = holding_cost * stock, shortage_cost * unmet, waste_cost * waste
    return costs, stock, unmet, waste


class Perishable(Kind):
    cost_names = ("holding", "shortage", "waste")
    counts_waste = True

    def set_up(self) -> None:
        problem, life = self.problem, self.problem.shelf_life or 0
        self._ages = life if problem.lead_time else life - 1
        if problem.initial_inventory and not self._ages:
            raise ValueError(
                "with shelf_life 1 and no lead time nothing is kept; "
                "start with 0, or raise shelf_life"
            )
        # By default there is room for the first order of any sensible order-up-to rule.
        largest = problem.max_order or largest_useful_order(self, problem.lead_time)
        top = max(largest, problem.initial_inventory) * (life + problem.lead_time)
        self.bounds = bounds.default_bounds(self, lambda: top, largest_order=largest)
        self._cap = max(self.bounds.max_order, problem.initial_inventory)
        self.layout = Layout(life + problem.lead_time - 1, life, problem.lead_time, cap=self._cap)
        costs = problem.holding_cost, problem.shortage_cost, problem.waste_cost
        self.stepping = Stepping(transition, (*costs, life, problem.issuing == "fifo"))

    @cached_property
    def holding_rate(self) -> float:
        problem = self.problem
        expiry = (problem.waste_cost + problem.unit_cost) / self.layout.on_hand
        return problem.holding_cost + expiry

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        """`expires_in_1` must be sold in this period. The freshest stock is the remainder."""
        names = [f"expires_in_{left}" for left in range(1, self._ages)] + self.layout.due_names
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
        """The stocks for these inventories, as fresh as they can be."""
        stocks = np.zeros((len(inventory), self.layout.width), np.int64)
        fresher = self._cap * np.arange(self._ages)[::-1]
        stocks[:, : self._ages] = np.clip(inventory[:, None] - fresher, 0, self._cap)
        return stocks

    def usual_positions(self) -> tuple[float, float]:
        high: float = largest_useful_order(self, self.problem.lead_time)
        high += self.packs.smallest
        if self.problem.holding_cost:
            high = min(high, bounds.working_top(self, self.problem.shortage_cost))
        return 0, high

    def fast_path(self) -> FastPath:
        return PerishableFastPath(self, self.bounds)


def after_demand(on_hand: Array, demand: Array, issuing: str) -> Array:
    """What is left of rows of shelves. The quantities may be fractions."""
    in_turn = on_hand if issuing == "fifo" else on_hand[:, ::-1]
    left = np.minimum(np.maximum(in_turn.cumsum(axis=1) - demand[:, None], 0), in_turn)
    return np.asarray(left if issuing == "fifo" else left[:, ::-1])


class PerishableFastPath(FastPath):
    transition = staticmethod(transition)

    def __init__(self, process: ExogenousProcess, limits: bounds.Bounds) -> None:
        self.process, self.problem, self._bounds = process, process.problem, limits
        self.carried = (self.problem.shelf_life or 1) - 1

    @cached_property
    def proven_cap(self) -> int:  # type: ignore[override]
        useful = min(largest_useful_order(self.process, 0), self._bounds.max_order)
        return max(useful, self.problem.initial_inventory)

    def proven_top(self, regular_only: bool = False) -> int:
        """Each order that is due or on the shelf is within the cap, and so is the initial stock."""
        places, length = self.carried + 1 + self.problem.lead_time, self.process.cycle_length
        orders = math.ceil(places / length) if regular_only else places
        initial = self.problem.initial_inventory if orders < places else 0
        return min(self.proven_cap * orders + initial, self._bounds.top)

    def after_demand(self, on_hand: Array, demand: Array) -> Array:
        return after_demand(on_hand, demand, self.problem.issuing)

    def _expected(self, demand: Distribution, on_hand: Array) -> tuple[Array, Array, Array]:
        """The units kept, short and thrown away."""
        total, oldest = on_hand.sum(axis=1), on_hand[:, 0]
        left, is_fifo = demand.left_over(total), self.problem.issuing == "fifo"
        waste = demand.left_over(oldest) if is_fifo else left - demand.left_over(total - oldest)
        return left - waste, demand.short(total), waste

    def expected_costs(
        self, before: Distribution, total: Distribution, on_hand: Array
    ) -> ExpectedPeriod:
        problem, (kept, short, waste) = self.problem, self._expected(total, on_hand)
        costs = (
            problem.holding_cost * kept,
            problem.shortage_cost * short,
            problem.waste_cost * waste,
        )
        return ExpectedPeriod(np.array(costs), short, np.full(len(short), total.mean))

    def outflow(self, demand: Distribution, on_hand: Array) -> Array:
        _, short, waste = self._expected(demand, on_hand)
        return np.asarray(demand.mean - short + waste)


def largest_useful_order(process: ExogenousProcess, head_start: int) -> int:
    """The valid order that holds the last unit that can pay, had demand `head_start` more periods.

    The q-th unit stays on the shelf at least until q units have been asked for, and saves at
    most one lost sale. So with no head start, no optimal order is larger.
    """
    problem, life = process.problem, process.problem.shelf_life or 1
    tables = [process.demand_over(head_start + periods) for periods in range(1, life + 1)]
    starts = {tuple(row) for rows in zip(*tables, strict=True) for row in zip(*rows, strict=True)}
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
    return int(valid_up(process.packs, useful))
