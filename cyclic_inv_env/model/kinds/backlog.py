"""Unmet demand waits.

An agent sees the stock together with all that arrives no later than its fastest order would. With
one supply that is the inventory position. That order is charged the holding and shortage cost of
the period in which it arrives, which depends on this sum after ordering and on nothing else.
"""

import math

from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.demand.tails import most_demand, round_up

from . import durable
from .fast_path import FastPath
from .interface import Kind, Layout


class Backlog(Kind):
    def set_up(self) -> None:
        problem, express = self.problem, self.problem.express
        delay = express["lead_time"] if express else problem.lead_time
        later = problem.lead_time - delay
        self.layout = Layout(max(later, 1), 1, later, 0 if express else None, delay=delay)
        self.stepping = durable.stepping_of(problem)
        self._refuse_endless_backlog()
        floor = self._floor()
        periods_to_an_order = 1 if express else self.longest_closed + 1
        risk = bounds.modest_risk(self) if later > 1 else bounds.NEGLIGIBLE
        self.bounds = bounds.default_bounds(
            self,
            lambda: bounds.usual_top(self, risk) + 1,
            floor,
            undershoot=periods_to_an_order * self.largest_demand,
        )

    def usual_positions(self) -> tuple[float, float]:
        high = bounds.working_top(self, self.problem.shortage_cost)
        return max(-self._tolerated_backlog(), self.bounds.floor), high

    def fast_path(self) -> FastPath:
        problem, fast = self.problem, durable.DurableFastPath(self.problem)
        orders_come_too_late = problem.horizon is not None and problem.lead_time > 0
        is_free = self.is_any_order_possible and not orders_come_too_late
        fast.is_deep_backlog_ordering = is_free and self._gain_from_filling() > 0
        return fast

    def _gain_from_filling(self) -> float:
        """What filling one backlogged unit a period sooner saves.

        It is by the supply for which that is less, unless that one never pays.
        """
        problem, supplies = self.problem, [(self.problem.lead_time, self.problem.unit_cost)]
        if express := problem.express:
            price = express.get("unit_cost", problem.unit_cost) + express["premium"]
            supplies.append((express["lead_time"], price))
        gains = [
            problem.discount**lead_time * problem.shortage_cost - price * (1 - problem.discount)
            for lead_time, price in supplies
        ]
        return min(gains) if min(gains) > 0 else max(gains)

    def _tolerated_backlog(self) -> float:
        """Beyond this backlog, one period of waiting costs more than any order's fixed cost."""
        gain = self._gain_from_filling()
        smallest = self.packs.smallest
        return round_up(self.dearest_order / gain) + smallest if gain > 0 else math.inf

    def _floor(self) -> float:
        problem = self.problem
        # In a horizon's last lead time no order arrives, so none is placed.
        unfilled = (
            self.cycle_length + problem.lead_time - (0 if problem.horizon else self.layout.delay)
        )
        depth = self._tolerated_backlog() + most_demand(self, unfilled, bounds.NEGLIGIBLE)
        if self.capacity is not None:
            rates = (self.capacity, self.capacity / self.cycle_length)
            every_period, once_a_cycle = (
                bounds.drift_past_capacity(self, rate, bounds.NEGLIGIBLE, problem.shortage_cost)
                for rate in rates
            )
            depth += once_a_cycle if once_a_cycle < 20 * (depth + every_period) else every_period
        if problem.horizon is not None:
            # An order that the floor forces must still fit below the top.
            depth = min(depth, max(problem.horizon * self.largest_demand, self.packs.smallest - 1))
        return min(problem.initial_inventory, 0) - (round_up(depth) if depth < math.inf else depth)

    def _refuse_endless_backlog(self) -> None:
        problem = self.problem
        if problem.horizon is not None:
            return
        if self._gain_from_filling() <= 0:
            raise ValueError(
                f"shortage_cost {problem.shortage_cost:g} is too low for an order ever to pay, so "
                "the backlog would grow without end; raise it, or set lost_sales or a horizon"
            )
        mean, limit = self.long_run_demand.max(), self.capacity
        if limit is not None and limit < self.largest_demand and limit <= mean * (1 + 1e-9):
            raise ValueError(
                f"max_order {problem.max_order} cannot keep up with a mean demand of {mean:.6g}, "
                "so the backlog would grow without end; raise it, or set lost_sales or a horizon"
            )
