"""A rough plan for each shop, from its observation alone. The network's actions start from it.

Stock counts in days of demand, and money in the cost of holding one day's demand for a period. A
*cover* is the number of periods that an order is meant to last. The plan is Wagner and Whitin's
shortest path over covers, each with a safety stock by rule of thumb.
"""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import PERIOD, Shown

TINY = 1e-6
LOGISTIC_SCALE = 0.55
"""A logistic distribution of this scale has a standard deviation of about 1."""
CHOICES = 8
"""Of how many covers, the cheapest in the plan, the network may choose."""
_LEAST_SPREAD, _LEAST_RATE = 0.1, 0.01
_LONGEST_ECONOMIC_COVER = 100
_SWEEPS = 60


class Covers(NamedTuple):
    """Each array has a row for each shop and period, and a column for each cover from 1 on."""

    periods: Array
    demand: Array
    """The mean demand from the order's arrival to the cover's end."""
    spread: Array
    """The standard deviation of the demand from today to that end."""
    safety_stock: Array
    level: Array
    """The stock to have on arrival."""
    cost: Array
    """Of holding and shortage. It is infinite for covers that are too long to consider."""


class Plan(NamedTuple):
    """The rows are the same. What is one number for each has one column."""

    shown: Shown
    shortage_cost: Array
    fixed_costs: Array
    """By period, from today on."""
    until_arrival: Array
    """The mean demand of the lead time."""
    covers: Covers
    rate: Array
    """The cost per period."""
    regret: Array
    """How much more each cover costs in the long run than the best."""
    dearer_tomorrow: Array
    """How much more it costs in the long run to run out tomorrow than today."""
    reorder_points: Array
    """For each cover, the stock from which it pays to wait that long for the next order."""


def pick(table: Array, columns: Array) -> Array:
    """Each row's own columns."""
    return np.take_along_axis(table, columns, axis=1)


def plan_of(shops: Array) -> Plan:
    """`shops` has an observation for each. The plan's row is `shop * cycle_length + period`."""
    length = Shown.of(shops).fixed_costs.shape[1]
    observations = shops.repeat(length, axis=0).astype(float)
    observations[:, PERIOD] = np.arange(len(observations)) % length
    shown = Shown.of(observations)
    holding = np.maximum(shown.holding_cost, TINY)[:, None]
    margin = shown.shortage_cost - shown.unit_cost * shown.lost_sales
    shortage = np.maximum(margin, TINY)[:, None] / holding
    fixed_costs = shown.from_today(shown.fixed_costs) / (holding * shown.day_of_demand[:, None])
    until_arrival, covers = _covers(shown, shortage, fixed_costs)
    rate, regret, dearer_tomorrow = _shortest_path(fixed_costs, covers)
    savings = fixed_costs[:, :1] - regret + 0.3 * covers.periods * covers.safety_stock
    points = _reorder_points(covers, savings / shortage, shown.lost_sales[:, None])
    points = np.minimum(points, pick(covers.level, regret.argmin(axis=1, keepdims=True)))
    return Plan(
        shown, shortage, fixed_costs, until_arrival, covers, rate, regret, dearer_tomorrow, points
    )


def _covers(shown: Shown, shortage: Array, fixed_costs: Array) -> tuple[Array, Covers]:
    """The mean demand of the lead time, and the covers."""
    length, day = fixed_costs.shape[1], shown.day_of_demand[:, None]
    is_lost, lead_time = shown.lost_sales[:, None], shown.lead_time.astype(np.int64)[:, None]
    economic = np.sqrt(2 * fixed_costs.min(axis=1, keepdims=True))
    longest = length + CHOICES + np.minimum(economic, _LONGEST_ECONOMIC_COVER).astype(np.int64)
    periods = np.arange(1, longest.max() + 2)
    ahead = np.arange(lead_time.max() + len(periods)) % length
    means = (shown.from_today(shown.mean_demand) / day)[:, ahead].cumsum(axis=1)
    variances = np.square(shown.from_today(shown.sd_demand) / day)[:, ahead].cumsum(axis=1)
    until_arrival = pick(np.pad(means, [(0, 0), (1, 0)]), lead_time)
    demand = pick(means, lead_time + periods - 1) - until_arrival
    spread = np.maximum(np.sqrt(pick(variances, lead_time + periods - 1)), _LEAST_SPREAD)
    safety_stock = spread * np.log1p(shortage / periods) / 2
    # Even under certain demand, the last days of a long cover cost less to miss than to stock.
    missed = np.where(is_lost, np.maximum(periods - shortage - 1, 0), periods / (shortage + 1))
    cycle_stock = periods * demand - demand.cumsum(axis=1)
    cost = cycle_stock * np.where(is_lost, 1, shortage / (shortage + 1)) + periods * safety_stock
    cost[periods > longest] = np.inf
    level = demand - missed + safety_stock
    return until_arrival, Covers(periods, demand, spread, safety_stock, level, cost)


def _shortest_path(fixed_costs: Array, covers: Covers) -> tuple[Array, Array, Array]:
    """A plan's `rate`, `regret` and `dearer_tomorrow`, by the static plan's value iteration.

    The sweeps are few, since all three are only hints to the network.
    """
    length, rows = fixed_costs.shape[1], np.arange(len(fixed_costs))[:, None]
    ends = rows // length * length + (rows + covers.periods) % length
    arcs, values = fixed_costs[:, :1] + covers.cost, np.zeros(len(rows))
    for _ in range(_SWEEPS):
        rates = ((arcs + values[ends] - values[:, None]) / covers.periods).min(axis=1)
        rate = rates.reshape(-1, length).mean(axis=1).repeat(length)
        values += (rates - rate) / 2
    rate = np.maximum(rate, _LEAST_RATE)[:, None]
    totals = covers.cost + values[ends] - rate * covers.periods
    regret = totals - totals.min(axis=1, keepdims=True)
    return rate, regret, values[ends[:, :1]] - values[:, None]


def _reorder_points(covers: Covers, affordable: Array, is_lost: Array) -> Array:
    """Waiting saves an order, which pays for an `affordable` shortage. Demand is logistic."""
    short = np.maximum(affordable, TINY)
    # A backlog is paid for again in each period, so less of it is affordable.
    backlog = np.maximum(np.sqrt(2 * short + 0.25) - 0.5, short / covers.periods)
    short, scale = np.where(is_lost, short, backlog), LOGISTIC_SCALE * covers.spread
    points = covers.demand - short - scale * np.log(-np.expm1(-short / scale))
    return np.where(affordable > 0, points, np.inf)
