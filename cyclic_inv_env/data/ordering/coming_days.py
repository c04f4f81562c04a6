"""The days that will really come, where they are not just another cycle.

Closed days have no demand and take no order. A delivery that is due after today's order would
arrive serves the demand from then on, so that demand needs no order.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of

_LONGEST_LOOK = 100


@dataclass(frozen=True)
class ComingDays:
    """Whole cycles from today on, with one entry for each day."""

    means: Array
    """The mean demand, which is 0 on a closed day."""
    unserved: Array
    """What is left of it after the deliveries that are due later than today's order."""
    is_closed: Array
    may_order: Array
    fixed_costs: Array
    is_usual: bool
    """Whether every day that today's order could matter for is as in any other cycle."""


def coming_days(
    problem: Problem,
    period: int,
    means: Array,
    closed: Collection[int],
    late: Sequence[int],
    span: int,
) -> ComingDays:
    """`closed` and `late` count days from today. `span` is how many open days an order lasts."""
    model, length = shop_of(problem), problem.cycle_length
    days = np.arange(_LONGEST_LOOK + 2 * (span + length))
    periods = (period + days) % length
    is_closed = np.isin(days, list(closed)) | (means[periods] == 0)
    is_unusual = is_closed & (means[periods] > 0)
    # The order placed on the first day after a closure takes a lead time to arrive.
    reach = min(int(np.searchsorted(np.cumsum(~is_unusual), span + length)), _LONGEST_LOOK)
    count = (reach // length + 1) * length
    open_means = np.where(is_closed, 0, means[periods])[:count]
    unserved = open_means.copy()
    for day, units in enumerate(late[:count]):
        waiting = unserved[day : day + (problem.shelf_life or count)]
        waiting -= np.clip(units - (waiting.cumsum() - waiting), 0, waiting)
    return ComingDays(
        means=open_means,
        unserved=unserved,
        is_closed=is_closed[:count],
        may_order=(model.is_open[periods] & ~is_closed)[:count],
        fixed_costs=model.fixed_costs[periods[:count], 0],
        is_usual=bool((unserved == means[periods[:count]])[: reach + 1].all()),
    )
