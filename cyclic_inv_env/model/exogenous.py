"""What a shop faces, whatever it stocks: demand, regimes and fixed costs, period by period."""

from functools import cached_property
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Options
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.demand.forms import FrozenMapping, build_distribution
from cyclic_inv_env.model.demand.totals import DemandTable, Totals
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.packs import packs_of, valid_down
from cyclic_inv_env.model.process import Model


class ExogenousProcess(Model):
    """Tables are indexed [period][regime]; a problem without regimes has one."""

    def __init__(self, problem: Description) -> None:
        super().__init__(problem)
        regimes: Options = problem.regimes or {}
        self.fixed_costs = self._fixed_costs(regimes)
        self.demand = self.exogenous = self._demand(regimes)
        self.distinct_demands = self.distinct_exogenous
        self.largest_demand = max(distribution.high for distribution in self.distinct_demands)
        self.mean_demand = np.array(
            [[distribution.mean for distribution in row] for row in self.demand]
        )
        self.totals = Totals(self.demand, self.transition)
        self.is_open = np.full(self.cycle_length, problem.order_periods is None)
        """Whether a regular order is possible."""
        self.is_open[list(problem.order_periods or ())] = True
        is_always_open = problem.order_periods is None
        self.closed_after = (
            np.zeros(self.cycle_length, int) if is_always_open else self._closed_after()
        )
        self.longest_closed = int(self.closed_after.max())
        express_cost = problem.express["fixed_cost"] if problem.express else 0
        self.dearest_order = float(max(self.fixed_costs[self.is_open].max(), express_cost))
        self.packs = packs_of(problem)
        self.has_packs = self.packs.smallest > 1
        most = valid_down(self.packs, problem.max_order or 0)
        self.regular_capacity = most * float(self.is_open.mean())
        express = 0 if problem.express is None else problem.max_order or 0
        self.capacity = None if problem.max_order is None else self.regular_capacity + express
        """The most that can be ordered per period, over a cycle."""
        self.is_any_order_possible = is_always_open and not (
            problem.max_order or problem.express or self.has_packs
        )
        """Whether one supply takes any quantity in every period."""

    def _closed_after(self) -> Array:
        """How many periods without a regular order follow each one."""
        periods, opens = np.arange(self.cycle_length), np.flatnonzero(self.is_open)
        opens = np.append(opens, opens[0] + self.cycle_length)
        return np.asarray(opens[opens.searchsorted(periods, side="right")] - periods - 1)

    def _fixed_costs(self, regimes: Options) -> Array:
        problem = self.problem
        if "fixed_costs" in regimes:
            return np.array(regimes["fixed_costs"]).T.copy()
        intraperiods = [problem.intra_order_cost] * (self.cycle_length - 1)
        by_period = problem.fixed_costs or [problem.regular_order_cost, *intraperiods]
        return np.repeat(np.array(by_period)[:, None], self.regime_count, axis=1)

    def _demand(self, regimes: Options) -> DemandTable:
        built: dict[FrozenMapping, Distribution] = {}

        def build(name: str, form: FrozenMapping) -> Distribution:
            if form not in built:
                built[form] = build_distribution(name, form)
            return built[form]

        columns = []
        for regime in range(self.regime_count):
            name = f"regimes demand[{regime}]" if "demand" in regimes else "demand"
            spec: Any = regimes["demand"][regime] if "demand" in regimes else self.problem.demand
            if isinstance(spec, FrozenMapping):
                columns.append([build(name, spec)] * self.cycle_length)
            else:
                columns.append([build(f"{name}[{j}]", form) for j, form in enumerate(spec)])
        return [list(row) for row in zip(*columns, strict=True)]

    def demand_over(self, periods: int) -> DemandTable:
        """Total demand of `periods` periods, starting in each period and regime."""
        return self.totals.over(periods)

    @cached_property
    def long_run_demand(self) -> Array:
        """Mean demand per period in the long run, from each regime in period 0."""
        total = np.zeros(self.regime_count)
        for means in self.mean_demand[::-1]:
            total = means + self.transition @ total
        return self.long_run_regimes @ total / self.cycle_length
