"""(s, S) on the stock that is expected when the order arrives.

Van Jaarsveld and Arts' projected inventory level policy keeps the expected stock at an order's
arrival at one level. This adds a reorder point, since orders have a fixed cost.
"""

from functools import cache
from itertools import product
from typing import ClassVar

import numpy as np

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Kind, kind_of, mdp_of

from ..policy import Policy
from .evolution import QUICK, evolve
from .general_rule import Reading
from .periodic import PeriodicRule, Table, best_periodic
from .searches import best_periodic_ss
from .trial import Trial

_MOST_COVERS = 8
_HEIGHTS = (1.0, 0.6, 0.72, 0.85, 1.18, 1.4, 1.7)


class ProjectedSSPolicy(PeriodicRule):
    """The rule orders round(S - P) if P <= s. P is the usable stock expected at the arrival."""

    roles: ClassVar = {"s": "s", "S": "S"}
    reading = Reading(outflow="all")
    grain, is_near_optimal = 8, True
    words = (
        "if the stock expected just before the order arrives is {s:g} or less, order up to {S:g}"
    )


class QuickProjectedSSPolicy(ProjectedSSPolicy):
    reading = Reading(outflow="roughly all")


def best_projected_ss(problem: Problem) -> Policy:
    """The best (s, S) for each period, on the stock expected at arrival. A local search.

    Args:
        problem: one with lost sales, with or without a shelf life.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `lost_sales`.
    """
    mdp_of(problem, "best_projected_ss")
    kind_of(problem, "best_projected_ss")
    if not problem.lost_sales:
        raise ValueError("under backlog the position tells the stock at arrival; set lost_sales")
    return _projected_ss(problem)


@cached_per_problem
def _projected_ss(problem: Problem) -> PeriodicRule:
    if not problem.lead_time:  # there is nothing to project
        plain = best_periodic_ss(problem)
        return ProjectedSSPolicy(problem, np.column_stack(np.broadcast_arrays(plain.s, plain.S)))
    tables = _starting_tables(kind_of(problem))
    starts = [tuple(table.mean(axis=0)) for table in tables]
    return best_periodic(problem, ProjectedSSPolicy, starts, tables)


def quick_projected_ss(problem: Problem) -> PeriodicRule:
    """One short evolution from the best starting table."""
    model, kind = kind_of(problem), QuickProjectedSSPolicy
    trial = Trial(model, kind.reading)
    tables = np.unique(_starting_tables(model), axis=0).clip(max=model.bounds.top)

    def cost(table: Table, blocks: int) -> float:
        return float(trial.costs(kind(problem, table).general_table(), 0, blocks).sum())

    start = min(tables, key=lambda table: cost(table, 1))
    # The evolution takes small steps, so the height of the levels is searched first.
    scaled = [(start * factor).round().clip(max=model.bounds.top) for factor in _HEIGHTS]
    start = min(scaled, key=lambda table: cost(table, 4))
    end = evolve(model, trial, ["s", "S"], kind.grain, start.ravel() * kind.grain, QUICK)
    return kind(problem, min(end.reshape(-1, 2) / kind.grain, start, key=lambda t: cost(t, 8)))


def _starting_tables(model: Kind) -> list[Table]:
    """Each order covers some periods from its arrival. On a dear day it waits for a low stock."""
    problem, length = model.problem, model.cycle_length
    arrival = (np.arange(length) + problem.lead_time) % length
    rate, mean = max(model.holding_rate, 1e-12), max(model.mean_demand.mean(), 1e-12)
    longest = np.sqrt(2 * model.dearest_order / (max(problem.holding_cost, rate / 100) * mean)) + 1
    longest = min(longest, problem.shelf_life or np.inf, 400)
    service = problem.shortage_cost / (problem.shortage_cost + rate)

    @cache
    def levels(least: int, chance: float) -> Table:
        """An order must also last through the periods in which no other can be placed."""
        found = []
        for period, first in enumerate(arrival):
            periods = least + int(np.roll(model.is_open, -period - least).argmax())
            periods = min(periods, problem.shelf_life or periods)
            found.append(model.demand_over(periods)[first][0].quantile(chance))
        return np.array(found)

    covers = np.unique(np.geomspace(1, longest, _MOST_COVERS).round().astype(int)).tolist()
    costs = np.where(model.is_open, model.fixed_costs.mean(axis=1), np.inf)
    is_cheap, safe, tables = costs == costs.min(), levels(1, service), []
    for cover, chance, share in product(covers, (0.5, service), (0.5, 1)):
        high = levels(cover, chance)
        tables.append(np.column_stack([share * safe, high]))
        for dear_cover in {1, (cover + 1) // 2, cover}:
            dear = np.column_stack([share * safe, levels(dear_cover, chance)])
            tables.append(
                np.where(is_cheap[:, None], np.column_stack([high - mean / 2, high]), dear)
            )
    return tables
