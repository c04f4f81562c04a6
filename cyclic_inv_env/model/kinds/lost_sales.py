"""Unmet demand is lost. The state is the stock on hand and every order that is still due."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.demand.tails import largest_drift, round_up
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.packs import valid_up

from . import durable
from .fast_path import FastPath
from .interface import Kind, Layout

_LONGEST_PROVEN_CYCLE = 31


class LostSales(Kind):
    def set_up(self) -> None:
        lead_time, express = self.problem.lead_time, self.problem.express
        express_place = express["lead_time"] if express else None
        self.layout = Layout(max(lead_time, 1), 1, lead_time, express_place)
        self.stepping = durable.stepping_of(self.problem)
        self.bounds = bounds.default_bounds(self, self._top)

    def usual_positions(self) -> tuple[float, float]:
        # A lost sale would also have cleared stock for a lead time.
        cleared = self.problem.lead_time * self.problem.holding_cost
        return 0, bounds.working_top(self, self.problem.shortage_cost + cleared)

    def fast_path(self) -> FastPath:
        return LostSalesFastPath(self, self.bounds.top)

    def _top(self) -> float:
        """The top has room for the stock that a constant order piles up."""
        lead_time = self.problem.lead_time
        risk = bounds.modest_risk(self) if lead_time else bounds.NEGLIGIBLE
        top, quantity = bounds.usual_top(self, risk), bounds.largest_constant_order(self)
        if quantity > 0 and not self.is_hidden:  # a grid of beliefs makes that room too dear
            pile = min(largest_drift(self, quantity, 1e-9, surplus=True), bounds.MAX_UNITS / 2)
            top = max(top, round_up(pile) + quantity * (self.cycle_length + lead_time))
        return top + 1


class LostSalesFastPath(durable.DurableFastPath):
    def __init__(self, process: ExogenousProcess, top: int) -> None:
        super().__init__(process.problem)
        self.process, self._top = process, top
        self._proven_tops: dict[bool, int] = {}

    def proven_top(self, regular_only: bool = False) -> int | None:
        """Above it, part of any order is better placed later, on a day that is no dearer.

        Put off by k periods, a unit saves its holding in those in which it is not asked for. If it
        is, the shop loses the sale, and later holds a spare unit at most until its whole position
        has sold. Putting off a whole order adds no fixed cost, and putting off a part adds one.
        So it pays above any level whose gain a unit is positive, plus the units that earn that
        fixed cost. A horizon may cut the k periods short, so there each first few must gain too.
        The part must be a valid order, and takes with it a rest that is too small to be one.
        A capacity may forbid the later order.
        """
        process, problem = self.process, self.problem
        if problem.max_order or not problem.holding_cost or process.mean_demand.min() == 0:
            return None
        if problem.express or not problem.lead_time or process.cycle_length > _LONGEST_PROVEN_CYCLE:
            return None
        if regular_only not in self._proven_tops:
            periods = np.arange(process.cycle_length)
            is_open = process.is_open & ((periods == 0) | (not regular_only))
            starts = np.ndindex(process.cycle_length, process.regime_count)
            tops = [self._last_useful(j, regime, is_open) for j, regime in starts if is_open[j]]
            self._proven_tops[regular_only] = max([*tops, problem.initial_inventory])
        return self._proven_tops[regular_only]

    def _last_useful(self, period: int, regime: int, is_open: Array) -> int:
        process, problem, top = self.process, self.problem, self._top
        spare_periods = (
            problem.lead_time + (top + process.largest_demand) / process.mean_demand.min()
        )
        loss = problem.shortage_cost + problem.holding_cost * spare_periods
        levels, saved, best = np.arange(1, top + 2), np.zeros(top + 1), np.inf
        pays = np.ones(top + 1, bool)
        for wait in range(1, process.cycle_length + 1):
            total = process.demand_over(problem.lead_time + wait)[period][regime]
            needed = total.at_least_of(levels)
            saved += problem.discount ** (wait - 1) * problem.holding_cost * (1 - needed)
            gain = problem.discount**problem.lead_time * (saved - loss * needed)
            pays = (gain > 1e-9) & (pays | (problem.horizon is None))
            later = (period + wait) % process.cycle_length
            fixed_cost = process.fixed_costs[later].max()
            if is_open[later] and fixed_cost <= process.fixed_costs[period, regime]:
                units = valid_up(process.packs, np.maximum(np.ceil(fixed_cost / gain[pays]), 1))
                units += process.packs.smallest - 1
                best = min(best, (levels[pays] + units - 2).min(initial=np.inf))
        return int(min(best, top + 1))
