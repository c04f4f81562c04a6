"""The planner's stronger rival: a Holt-Winters forecast, and a safety stock tuned by replay."""

from itertools import product

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data import Fit
from cyclic_inv_env.data.ordering.replay import Buyer
from cyclic_inv_env.data.ordering.rivals import tuned_buyer

_LEVEL_RATES = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)
_PATTERN_RATES = (0.01, 0.05, 0.1, 0.2, 0.4)


def _smoothed(demand: Array, length: int, alpha: float, gamma: float, is_additive: bool) -> Array:
    """Row t is the forecast for each place of the cycle, from the days before t."""
    start = demand[: 4 * length].reshape(-1, length).mean(axis=0)
    level, rows = start.mean(), []
    pattern = start - level if is_additive else (start + 1) / (level + 1)
    for day, sold in enumerate(demand):
        rows.append(level + pattern if is_additive else level * pattern)
        place = day % length
        if is_additive:
            level += alpha * (sold - pattern[place] - level)
            pattern[place] += gamma * (sold - level - pattern[place])
        else:
            level += alpha * (sold / max(pattern[place], 0.05) - level)
            pattern[place] += gamma * (sold / max(level, 0.1) - pattern[place])
    return np.maximum(rows, 0)


def holt_winters_buyer(fitted: Fit) -> Buyer:
    """The form and the rates are those with the least squared error on the fitted days."""
    demand, length = np.nan_to_num(fitted.history.demand), fitted.problem.cycle_length
    days = np.arange(len(demand) - len(fitted.held_out))
    choices = product(_LEVEL_RATES, _PATTERN_RATES, (True, False))
    rows = min(
        (_smoothed(demand, length, *choice) for choice in choices),
        key=lambda rows: ((rows[days, days % length] - demand[days]) ** 2).sum(),
    )
    return tuned_buyer(fitted, lambda day, target: rows[day, target % length], may_top_up=True)
