"""The sizes that a recipe takes from a problem, by formulas or by play. Nothing is solved."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model.resolved import Kind, Model, Shop, shop_of
from cyclic_inv_env.wrappers.action_maps import level_step

from .trial_play import trial_play


def demand_spread(model: Shop) -> float:
    """One period's standard deviation."""
    return math.sqrt(
        np.mean([distribution.variance for row in model.demand for distribution in row])
    )


def scores_quantities(model: Shop, algo: str) -> bool:
    return algo == "ppo" and model.problem.express is not None


class _Sizes(NamedTuple):
    """Rough figures of good play. `low` and `high` are positions."""

    low: int
    high: int
    between_orders: float
    period_cost: float
    entry_ranges: list[list[int]] | None = None


def _by_formula(model: Kind) -> _Sizes:
    problem, (low, high) = model.problem, model.working_range
    mean, fixed = float(model.mean_demand.mean()), float(model.fixed_costs.mean())
    holding = max(model.holding_rate, 1e-3 * problem.shortage_cost, 1e-12)
    between_orders = math.sqrt(2 * fixed / (holding * mean)) if mean else 1.0
    between_orders = min(
        max(between_orders, 1.0, (model.packs.smallest - 1) / (mean or 1)),
        max(high / (mean or 1), 1.0),
    )
    safety = 1.5 * demand_spread(model) * math.sqrt(problem.lead_time + 1)
    cost = fixed / between_orders + holding * (mean * (between_orders - 1) / 2 + safety)
    return _Sizes(low, high, between_orders, max(cost, holding * mean / 10, holding / 100))


def _by_trial(model: Shop) -> _Sizes:
    trial = trial_play(model)
    high = min(trial.highest_level + math.ceil(2 * model.mean_demand.max()), model.bounds.top)
    entry_ranges = np.column_stack([trial.stocks.min(axis=0), trial.stocks.max(axis=0)]).tolist()
    period_cost = max(trial.cost_spread, abs(trial.mean_cost) / 4) or 1.0
    return _Sizes(trial.lowest_position, high, trial.between_orders, period_cost, entry_ranges)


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
    entry_ranges: list[list[int]] | None = None
    """The range that the network tells apart in each entry, if they do not add up to the position.

    The network is then told the position, and training restarts where trial play went.
    """

    @classmethod
    def reopened(cls, model: Model, stored: Record) -> Self:
        """Before format 4, a network for a user's dynamics spanned their whole ranges."""
        whole = (
            None if isinstance(model, Kind) else list(map(list, model.observed_ranges().values()))
        )
        return cls(**{"entry_ranges": whole, **stored})

    @classmethod
    def of(cls, played: Model, algo: str = "") -> Self:
        problem, model = played.problem, shop_of(played.problem)
        sizes = _by_formula(model) if isinstance(model, Kind) else _by_trial(model)
        memory = max(100, 10 * (sizes.between_orders + problem.lead_time))
        end_periods = round(3 * sizes.between_orders) + problem.lead_time + 2 * model.cycle_length
        return cls(
            lowest=max(model.bounds.lowest, sizes.low - math.ceil(2 * model.mean_demand.max())),
            highest=max(sizes.high, 0),
            level_step=level_step(sizes.high),
            end_periods=min(problem.horizon or 0, end_periods),
            period_cost=sizes.period_cost,
            discount=min(problem.discount, 1.0 if problem.horizon else 1 - 1 / memory),
            scores_quantities=scores_quantities(model, algo),
            entry_ranges=sizes.entry_ranges,
        )

    @property
    def levels(self) -> list[int]:
        return list(range(0, self.highest + 1, self.level_step))
