"""The states along which a policy is drawn."""

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States

from ..exact.optimum import solved_bounds
from ..exact.plain_optimum import Optimum

MOST_LINES = 10


def decision_lines(optimum: Optimum, regime: int, most: int = MOST_LINES) -> dict[int, States]:
    """Each period's states, across the inventories where the decisions are."""
    model = shop_of(optimum.model.problem)
    solved = solved_bounds(model)
    regime = checks.whole("regime", regime, 0, model.regime_count - 1)
    low = max(model.working_range[0] - int(model.mean_demand.max() / 3), model.bounds.lowest)
    stages = range(min(model.stage_count, model.cycle_length, most))
    inventory = model.inventories(solved.lowest, solved.top)
    stocks, highest = model.with_inventory(inventory), 0
    for stage in stages:
        units = model.supply.units(optimum.orders(States.at(stocks, stage, regime)))
        highest = max(highest, (inventory + units)[units > 0].max(initial=0))
    high = max(highest, min(highest * 5 // 4 + 4, solved.top))
    stocks = model.with_inventory(model.inventories(min(low, high), high))
    lines = {model.period_of(stage): States.at(stocks, stage, regime) for stage in stages}
    return dict(sorted(lines.items()))


def stretches(inventory: Array, orders: Array) -> list[tuple[float, float]]:
    """The left edge and the width of each area that orders."""
    edges = np.flatnonzero(np.diff(orders > 0, prepend=False, append=False)).reshape(-1, 2)
    return [(inventory[start] - 0.5, end - start) for start, end in edges]
