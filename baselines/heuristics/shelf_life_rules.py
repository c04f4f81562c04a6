"""Order-up-to rules with a level for each period, among them one for goods that expire."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.dynamics.perishable import after_demand
from cyclic_inv_env.model.packs import valid_down
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States

from ..policy import Policy
from .periodic import PeriodicRule, best_periodic
from .searches import best_base_stock


class PeriodicBaseStockPolicy(PeriodicRule):
    """Order up to the period's level."""

    names = ("level",)
    words = "raise {stock} to {level}"

    def _decide(self, states: States, parameters: Array) -> Array:
        return self._placeable(states, np.maximum(parameters[0] - states.position, 0))


class BSPLowEWPolicy(PeriodicRule):
    """Haijema and Minner's (2019) BSP-low-EW.

    The level rises in a straight line from `low_level` at a position of 0 to `level` at a
    position of `breakpoint`. The order also replaces what would expire during the lead time if
    demand were at its mean.
    """

    names = ("low_level", "level", "breakpoint")
    words = (
        "raise {stock} to {level} (below {breakpoint}, to less: {low_level} at 0), "
        "and add what will expire first"
    )

    def _decide(self, states: States, parameters: Array) -> Array:
        (low, high, breakpoint), position = parameters, states.position
        rising = low + (high - low) * position / np.maximum(breakpoint, 1)
        wanted = np.where(position < breakpoint, rising, high) - position + self._waste(states)
        room = valid_down(self.model.packs, self.model.bounds.top - position)
        return self._placeable(states, np.floor(wanted + 0.5).astype(np.int64).clip(0, room))

    def _waste(self, states: States) -> Array:
        model, waste, life = self.model, np.zeros(len(states.stage)), self.model.layout.on_hand
        stocks = states.stocks.astype(float)
        for ahead in range(self.problem.lead_time):
            period = (model.period_of(states.stage) + ahead) % model.cycle_length
            demand, shelf = (
                model.mean_demand[period, states.regime],
                stocks[:, ahead : ahead + life],
            )
            shelf[:] = after_demand(shelf, demand, self.problem.issuing)
            waste += shelf[:, 0]
        return waste


@cached_per_problem
def _periodic_base_stock(problem: Problem) -> PeriodicRule:
    model, level = model_of(problem), best_base_stock(problem).level
    costs = np.where(model.is_open, model.fixed_costs.mean(axis=1), np.inf)
    only_cheap = np.where(costs == costs.min(), level + int(model.mean_demand.mean()), 0)
    return best_periodic(problem, PeriodicBaseStockPolicy, [(level,)], [only_cheap[:, None]])


def best_periodic_base_stock(problem: Problem) -> Policy:
    """The best order-up-to level for each period. A local search."""
    return _periodic_base_stock(problem)


def best_bsp_low_ew(problem: Problem) -> Policy:
    """The best age-aware rule of Haijema and Minner (2019), period by period. A local search."""
    if problem.shelf_life is None:
        raise ValueError("this rule allows for stock that expires; set shelf_life")
    levels, mean = _periodic_base_stock(problem).table, model_of(problem).mean_demand.mean()
    level = best_base_stock(problem).level
    starts = [
        (low, high, high * share // 2)
        for high in (level - 1, level + 1, level + int(2 * mean))
        for low in (int(mean) + 1, (level + int(mean)) // 2, level)
        for share in (1, 2)
    ]
    flat = np.hstack([levels, levels, levels // 2])
    steady = np.hstack([levels * 2 // 3, levels * 3 // 2, levels * 3 // 2])
    return best_periodic(problem, BSPLowEWPolicy, starts, [flat, steady])
