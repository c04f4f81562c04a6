"""What a shop faces, whatever it stocks: demand, regimes and fixed costs, period by period."""

from functools import cached_property
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Options
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.demand.forms import FrozenMapping, build_distribution
from cyclic_inv_env.model.demand.totals import DemandTable, Totals
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.markov import limiting_matrix
from cyclic_inv_env.model.packs import packs_of, valid_down


class ExogenousProcess:
    """Tables are indexed [period][regime]; a problem without regimes has one.

    A *stage* is what a policy may depend on besides stock and regime: the period of the cycle,
    or with a horizon the number of periods already played.
    """

    def __init__(self, problem: Description) -> None:
        self.problem = problem
        self.cycle_length = problem.cycle_length
        self.stage_count = problem.horizon or problem.cycle_length
        self.is_average = problem.horizon is None and problem.discount == 1
        regimes: Options = problem.regimes or {"transition": [[1.0]]}
        rows = np.array(regimes["transition"])
        self.transition: Array = rows / rows.sum(axis=1, keepdims=True)
        self.regime_count = len(rows)
        self.is_hidden: bool = regimes.get("hidden", False)
        """Whether an agent sees the last period's sales in place of the regime."""
        self.fixed_costs = self._fixed_costs(regimes)
        self.demand = self._demand(regimes)
        self.distinct_demands = list(
            dict.fromkeys(distribution for row in self.demand for distribution in row)
        )
        self.largest_demand = max(distribution.high for distribution in self.distinct_demands)
        self.mean_demand = np.array(
            [[distribution.mean for distribution in row] for row in self.demand]
        )
        self.totals = Totals(self.demand, self.transition)
        self.periods: Array = self.period_of(np.arange(self.stage_count))
        """The period of each stage."""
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
        if problem.dynamics is None:
            self._refuse_stock_that_never_sells()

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

    def period_of(self, stage: Units) -> Units:
        if self.problem.horizon is None:
            return stage
        return (stage + self.problem.initial_period) % self.cycle_length

    @property
    def initial_stage(self) -> int:
        return self.problem.initial_period if self.problem.horizon is None else 0

    def demand_over(self, periods: int) -> DemandTable:
        """Total demand of `periods` periods, starting in each period and regime."""
        return self.totals.over(periods)

    @cached_property
    def cycle_transition(self) -> Array:
        return np.linalg.matrix_power(self.transition, self.cycle_length)

    @cached_property
    def long_run_regimes(self) -> Array:
        """Long-run shares of the regimes in one period of the cycle, from each regime in it."""
        return limiting_matrix(self.cycle_transition)

    @cached_property
    def long_run_demand(self) -> Array:
        """Mean demand per period in the long run, from each regime in period 0."""
        total = np.zeros(self.regime_count)
        for means in self.mean_demand[::-1]:
            total = means + self.transition @ total
        return self.long_run_regimes @ total / self.cycle_length
