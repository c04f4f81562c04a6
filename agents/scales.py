"""The sizes that a recipe takes from a problem's parameters. Nothing here solves anything."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.wrappers.action_maps import level_step


def demand_spread(model: Model) -> float:
    """One period's standard deviation."""
    return math.sqrt(
        np.mean([distribution.variance for row in model.demand for distribution in row])
    )


@dataclass(frozen=True)
class Scales:
    """A run stores these, so its network means the same whatever later recipes choose."""

    lowest: int
    highest: int
    """The range of positions that the network tells apart."""
    level_step: int
    """Order-up-to levels are 0, `level_step`, ... up to `highest`."""
    end_periods: int
    """How many periods before a horizon get a context of their own."""
    period_cost: float
    """A rough cost per period, to centre and scale rewards."""
    discount: float
    # A run in format 1 lacks this.
    scores_quantities: bool = False
    """Whether PPO scores an order's size, and not only the level that it reaches."""

    @classmethod
    def of(cls, model: Model, algo: str = "") -> Self:
        problem = model.problem
        low, high = model.working_range
        mean, peak = float(model.mean_demand.mean()), float(model.mean_demand.max())
        holding = max(model.holding_rate, 1e-3 * model.dynamics.shortage_rate(), 1e-12)
        fixed = float(model.fixed_costs.mean())
        between_orders = math.sqrt(2 * fixed / (holding * mean)) if mean else 1.0
        between_orders = min(
            max(between_orders, 1.0, (model.packs.smallest - 1) / (mean or 1)),
            max(high / (mean or 1), 1.0),
        )
        safety = 1.5 * demand_spread(model) * math.sqrt(problem.lead_time + 1)
        cost = fixed / between_orders + holding * (mean * (between_orders - 1) / 2 + safety)
        memory = max(100, 10 * (between_orders + problem.lead_time))
        end_periods = round(3 * between_orders) + problem.lead_time + 2 * model.cycle_length
        return cls(
            lowest=max(model.bounds.lowest, low - math.ceil(2 * peak)),
            highest=max(high, 0),
            level_step=level_step(high),
            end_periods=min(problem.horizon or 0, end_periods),
            period_cost=max(cost, holding * mean / 10, holding / 100),
            discount=min(problem.discount, 1.0 if problem.horizon else 1 - 1 / memory),
            scores_quantities=algo == "ppo" and problem.express is not None,
        )

    @property
    def levels(self) -> list[int]:
        return list(range(0, self.highest + 1, self.level_step))
