"""The rules that practitioners use with two supplies, and searches for their parameters.

The *express position* is the stock plus all that arrives no later than an express order would.
Every parameter has one value per period of the cycle. All searches are local.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States

from ..exact.optimum import optimum_if_solvable
from ..policy import Policy
from .formulas import newsvendor_level
from .general_rule import Reading
from .periodic import PeriodicRule, Table, best_periodic
from .rules import regime_blind, tuned_if_possible
from .searches import best_base_stock, best_periodic_ss


class DualIndexPolicy(PeriodicRule):
    """Express up to a level of the express position, then regular up to one of the whole."""

    roles: ClassVar = {"level": "S", "express_level": "express_low"}
    words = "raise {stock} to {level}"
    express_words = "raise the express position to {express_level} by express"


class SingleIndexPolicy(DualIndexPolicy):
    """Express up to one level, then regular up to another, both on the whole position."""

    reading = Reading(expresses_on_position=True)
    express_words = "raise {stock} to {express_level} by express"


class CappedDualIndexPolicy(DualIndexPolicy):
    """The dual index rule, with a cap on the regular order."""

    roles: ClassVar = DualIndexPolicy.roles | {"cap": "cap"}
    words = "raise {stock} to {level}, but order at most {cap}"


class TwoLevelExpressPolicy(CappedDualIndexPolicy):
    """Express units within `base_capacity` are cheaper, so they go up to a higher level."""

    roles: ClassVar = {
        "level": "S",
        "express_low": "express_low",
        "cap": "cap",
        "express_high": "express_high",
    }
    is_near_optimal = True
    express_words = (
        "by express, raise the express position towards {express_high} with the units that pay no "
        "premium, and to {express_low} at any price"
    )


class TailoredBaseSurgePolicy(DualIndexPolicy):
    """A constant regular order, and express up to a level of the express position."""

    roles: ClassVar = {"quantity": "cap", "express_level": "express_low"}
    words = "order {quantity}"


class TwoModeSSPolicy(PeriodicRule):
    """(s, S) on the express position, then (s, S) on the whole position."""

    roles: ClassVar = {"S": "S", "express_S": "express_low", "s": "s", "express_s": "express_s"}
    is_near_optimal = True
    words = "if {stock} is {s} or less, order up to {S}"
    express_words = "if the express position is {express_s} or less, express up to {express_S}"


class CappedTwoModeSSPolicy(TwoModeSSPolicy):
    """A shop that is low will order express before the truck is due, so it needs less from it."""

    roles: ClassVar = TwoModeSSPolicy.roles | {"cap": "cap"}
    words = TwoModeSSPolicy.words + ", but at most {cap}"


def _levels(problem: Problem) -> list[tuple[int, int]]:
    """Starting points for the regular and the express level, from much express to none."""
    if problem.express is None:
        raise ValueError("this rule needs a second supply; set express")
    model = shop_of(problem)
    regular = max(newsvendor_level(model, j, 0) for j in np.flatnonzero(model.is_open).tolist())
    soon = model.demand_over(problem.express["lead_time"] + 1)[0][0]
    batch = int(model.mean_demand.mean() * min(model.cycle_length, 4) / 2)
    fractions = (0.97, 0.7, 0.2)
    express = [*(soon.quantile(share) for share in fractions), model.working_range[0] - 1]
    return [
        (level, other) for level in (regular - batch, regular, regular + batch) for other in express
    ]


@regime_blind
def best_single_index(problem: Problem) -> Policy:
    """The best regular and express order-up-to levels on the inventory position.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `express`.
    """
    starts = _levels(problem)
    ahead = problem.lead_time - shop_of(problem).supply.terms.express_lead_time
    shift = int(shop_of(problem).mean_demand.mean() * ahead)
    starts += [(regular, express + shift) for regular, express in starts]
    simpler = tuned_if_possible(problem, best_base_stock)
    return best_periodic(problem, SingleIndexPolicy, starts, contains=simpler)


@cached_per_problem
def _dual_index(problem: Problem) -> PeriodicRule:
    starts, simpler = _levels(problem), tuned_if_possible(problem, best_base_stock)
    return best_periodic(problem, DualIndexPolicy, starts, contains=simpler)


@regime_blind
def best_dual_index(problem: Problem) -> Policy:
    """The best regular level on the inventory position, and express level on the express one.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `express`.
    """
    return _dual_index(problem)


@regime_blind
def best_capped_dual_index(problem: Problem) -> Policy:
    """The best dual index rule with a cap on the regular order.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `express`.
    """
    return _capped_dual_index(problem)


@cached_per_problem
def _capped_dual_index(problem: Problem) -> PeriodicRule:
    dual, model = _dual_index(problem), shop_of(problem)
    caps = [_steady_order(problem) + more for more in (0, 1, 3)]
    uncapped = np.column_stack([dual.table, np.full(len(dual.table), model.bounds.max_order)])
    starts = [
        (int(dual.table[:, 0].max()) + more, int(dual.table[0, 1]), cap)
        for cap in caps
        for more in (0, 2)
    ]
    simpler = [dual, *tuned_if_possible(problem, _tailored_base_surge)]
    return best_periodic(problem, CappedDualIndexPolicy, starts, [uncapped], simpler)


@regime_blind
def best_two_level_express(problem: Problem) -> Policy:
    """The best capped dual index rule with two express levels in each period. A local search.

    With x the express position, it expresses max(min(high - x, `base_capacity`), low - x, 0).

    Args:
        problem: one with `express`.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `express`.
    """
    capped, terms = _capped_dual_index(problem).table, shop_of(problem).supply.terms
    tables = [
        np.column_stack([capped - [0, lower, 0], capped[:, 1] + higher])
        for lower, higher in ((0, 0), (1, terms.base_capacity), (1, 2 * terms.base_capacity))
    ]
    if not terms.base_capacity:  # the higher level then does nothing
        return TwoLevelExpressPolicy(problem, tables[0])
    starts, simpler = [tuple(tables[1][0])], [_capped_dual_index(problem)]
    return best_periodic(problem, TwoLevelExpressPolicy, starts, tables, simpler)


def _steady_order(problem: Problem) -> int:
    model = shop_of(problem)
    return int(model.mean_demand.mean() / model.is_open.mean())


@regime_blind
def best_tailored_base_surge(problem: Problem) -> Policy:
    """The best constant regular order, with an express level on the express position.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `express`.
    """
    return _tailored_base_surge(problem)


@cached_per_problem
def _tailored_base_surge(problem: Problem) -> PeriodicRule:
    levels, steady = {express for _, express in _levels(problem)}, _steady_order(problem)
    starts = [(steady * share // 8, level) for share in (0, 4, 6, 7) for level in sorted(levels)]
    return best_periodic(problem, TailoredBaseSurgePolicy, starts)


@regime_blind
def best_two_mode_ss(problem: Problem) -> Policy:
    """The best (s, S) for each supply, with a cap on the regular order.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `express`.
    """
    table, model = _uncapped_two_mode_ss(problem).table, shop_of(problem)
    level, express_level, point, _ = row = table[model.is_open.argmax()].tolist()
    # A cap that never binds shows the search no slope, so it also starts from one that does.
    binding = max(level - min(express_level, point), _steady_order(problem))
    caps = (model.bounds.max_order, binding)
    tables = [np.column_stack([table, np.full(len(table), cap)]) for cap in caps]
    simpler = tuned_if_possible(problem, _capped_dual_index, best_periodic_ss)
    return best_periodic(problem, CappedTwoModeSSPolicy, [(*row, binding)], tables, simpler)


def _uncapped_two_mode_ss(problem: Problem) -> PeriodicRule:
    dual, mean = _dual_index(problem).table, int(shop_of(problem).mean_demand.mean()) + 1
    starts = [
        (regular + more, express + extra, regular - 1 - more // 2, express - 1 - extra // 2)
        for regular, express in _levels(problem)[4:8]
        for more in (0, 2 * mean)
        for extra in (0, 2 * mean)
    ]
    tables = [
        np.hstack([dual, dual - 1]),
        *_read_off_optimum(problem, dual, 0),
        *_read_off_optimum(problem, dual, -1),
    ]
    return best_periodic(problem, TwoModeSSPolicy, starts, tables)


def _read_off_optimum(problem: Problem, dual: Table, end: int) -> Sequence[Table]:
    """Each period's last inventory that orders, and its level, with nothing else due."""
    model = shop_of(problem)
    optimum, table = optimum_if_solvable(model), np.hstack([dual, dual - 1])
    if optimum is None or problem.horizon is not None:
        return []
    inventory = model.inventories(model.working_range[0] - 1, model.working_range[1])
    for period, row in enumerate(table):
        orders = optimum.orders(States.at(model.with_inventory(inventory), period, 0))
        regular, express = model.supply.actions(orders).T
        for column, before, units in ((0, inventory + express, regular), (1, inventory, express)):
            row[column + 2] = inventory[0] - 1
            # A hole in the order area leaves a choice between its two ends.
            ends = np.flatnonzero((units > 0) & (np.append(units[1:], 0) == 0))
            if len(ends):
                last = ends[end]
                row[column], row[column + 2] = before[last] + units[last], before[last]
    return [table]
