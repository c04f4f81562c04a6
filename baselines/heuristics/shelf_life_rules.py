"""Order-up-to rules with a level for each period, among them one for goods that expire."""

from typing import ClassVar

import numpy as np

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import mdp_of, shop_of

from ..policy import Policy
from .general_rule import Reading
from .periodic import PeriodicRule, best_periodic
from .rules import regime_blind
from .searches import best_base_stock, best_periodic_ss


class PeriodicBaseStockPolicy(PeriodicRule):
    """Order up to the period's level."""

    roles: ClassVar = {"level": "S"}
    words = "raise {stock} to {level}"


class BSPLowEWPolicy(PeriodicRule):
    """Haijema and Minner's (2019) BSP-low-EW.

    The level rises in a straight line from `low_level` at a position of 0 to `level` at a
    position of `breakpoint`. The order also replaces what would expire during the lead time if
    demand were at its mean.
    """

    roles: ClassVar = {"low_level": "low_level", "level": "S", "breakpoint": "breakpoint"}
    reading = Reading(outflow="waste")
    words = (
        "raise {stock} to {level} (below {breakpoint}, to less: {low_level} at 0), "
        "and add what will expire first"
    )


@cached_per_problem
def _periodic_base_stock(problem: Problem) -> PeriodicRule:
    model, level = shop_of(problem), best_base_stock(problem).level
    costs = np.where(model.is_open, model.fixed_costs.mean(axis=1), np.inf)
    only_cheap = np.where(costs == costs.min(), level + int(model.mean_demand.mean()), 0)
    since_cheapest = (np.arange(model.cycle_length) - costs.argmin()) % model.cycle_length
    every_few = [
        (since_cheapest % gap == 0) * (level + int((gap - 1) * model.mean_demand.mean()))
        for gap in range(2, min(model.cycle_length, 7) + 1)
    ]
    tables = [one[:, None] for one in (only_cheap, *every_few)]
    return best_periodic(
        problem, PeriodicBaseStockPolicy, [(level,)], tables, [best_base_stock(problem)]
    )


@regime_blind
def best_periodic_base_stock(problem: Problem) -> Policy:
    """The best order-up-to level for each period. A local search.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if no such rule keeps the inventory within its bounds.
    """
    return _periodic_base_stock(problem)


def best_bsp_low_ew(problem: Problem) -> Policy:
    """The best age-aware rule of Haijema and Minner (2019), period by period. A local search.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `shelf_life`.
    """
    shop_of(problem, "best_bsp_low_ew")
    mdp_of(problem, "best_bsp_low_ew")
    if problem.shelf_life is None:
        raise ValueError("this rule allows for stock that expires; set shelf_life")
    levels, mean = _periodic_base_stock(problem).table, shop_of(problem).mean_demand.mean()
    level = best_base_stock(problem).level
    starts = [
        (low, high, high * share // 2)
        for high in (level - 1, level + 1, level + int(2 * mean))
        for low in (int(mean) + 1, (level + int(mean)) // 2, level)
        for share in (1, 2)
    ]
    flat = np.hstack([levels, levels, levels // 2])
    steady = np.hstack([levels * 2 // 3, levels * 3 // 2, levels * 3 // 2])
    # A level that falls with the position acts much as a reorder point does.
    s, S = best_periodic_ss(problem).general_table()[:, 0, :2].T
    falling = [np.column_stack([S + more, s, s + 2]) for more in (0, S // 4, S // 2)]
    falling = [
        np.where((S - s > mean)[:, None], one, np.column_stack([S, S, s])) for one in falling
    ]
    # With a lead time, this rule always adds the waste that it expects.
    simpler = [] if problem.lead_time else [_periodic_base_stock(problem)]
    return best_periodic(problem, BSPLowEWPolicy, starts, [flat, steady, *falling], simpler)
