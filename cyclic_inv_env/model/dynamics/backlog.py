"""Unmet demand waits. The state is the inventory position, whatever the lead time.

An order is charged the holding and shortage cost of the period in which it arrives: that cost
depends on the position after ordering and on nothing else.
"""

import math
from collections.abc import Sequence

from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.tails import most_demand, round_up

from .interface import Dynamics


class Backlog(Dynamics):
    backorders = True

    def __init__(self, process: ExogenousProcess) -> None:
        self.delay = self._delay(process.problem)
        self.inventory_name = "stock plus orders due" if self.delay else "stock"
        super().__init__(process)

    @staticmethod
    def fits(problem: Description) -> bool:
        return not problem.lost_sales

    @staticmethod
    def _delay(problem: Description) -> int:
        return problem.lead_time

    def unpack(self, stocks: Sequence[Units]) -> tuple[Units, list[Units]]:
        return stocks[0], [0 * stocks[0]] * self.problem.lead_time

    def stocks(self, stock: Units, slots: list[Units], position: Units) -> list[Units]:
        return [position]

    def deep_backlog_always_orders(self) -> bool:
        orders_come_too_late = self.problem.horizon is not None and self.problem.lead_time > 0
        is_free = (
            self.process.capacity is None and self.supply.is_plain and not orders_come_too_late
        )
        return is_free and self._gain_from_filling() > 0

    def _gain_from_filling(self) -> float:
        """What filling one backlogged unit a period sooner saves."""
        problem = self.problem
        saved = problem.discount**problem.lead_time * problem.shortage_cost
        return saved - problem.unit_cost * (1 - problem.discount)

    def _tolerated_backlog(self) -> float:
        """Beyond this backlog, one period of waiting costs more than any order's fixed cost."""
        gain = self._gain_from_filling()
        return round_up(self.process.dearest_order / gain) + 1 if gain > 0 else math.inf

    def _working_low(self) -> float:
        return max(-self._tolerated_backlog(), self.bounds.floor)

    def _floor(self) -> float:
        process, problem = self.process, self.problem
        # In a horizon's last lead time no order arrives, so none is placed.
        unfilled = process.cycle_length + problem.lead_time - (0 if problem.horizon else self.delay)
        depth = self._tolerated_backlog() + most_demand(process, unfilled, bounds.NEGLIGIBLE)
        if process.capacity is not None:
            rates = (process.capacity, process.capacity / process.cycle_length)
            every_period, once_a_cycle = (
                bounds.drift_past_capacity(process, rate, bounds.NEGLIGIBLE, problem.shortage_cost)
                for rate in rates
            )
            depth += once_a_cycle if once_a_cycle < 20 * (depth + every_period) else every_period
        if problem.horizon is not None:
            depth = min(depth, problem.horizon * process.largest_demand)
        return min(problem.initial_inventory, 0) - (round_up(depth) if depth < math.inf else depth)

    def _lowest(self, floor: float) -> float:
        return floor - (self.process.longest_closed + 1) * self.process.largest_demand

    def _top(self) -> float:
        return bounds.usual_top(self.process, bounds.NEGLIGIBLE) + 1

    def _refuse_endless_drift(self) -> None:
        super()._refuse_endless_drift()
        process, problem = self.process, self.problem
        if problem.horizon is not None:
            return
        if self._gain_from_filling() <= 0:
            raise ValueError(
                f"shortage_cost {problem.shortage_cost:g} is too low for an order ever to pay, so "
                "the backlog would grow without end; raise it, or set lost_sales or a horizon"
            )
        mean, limit = process.long_run_demand.max(), process.capacity
        if limit is not None and limit < process.largest_demand and limit <= mean * (1 + 1e-9):
            raise ValueError(
                f"max_order {problem.max_order} cannot keep up with a mean demand of {mean:.6g}, "
                "so the backlog would grow without end; raise it, or set lost_sales or a horizon"
            )
