"""What the network sees, and what its outputs order. Both follow from the observation alone."""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import Shown

_TINY = 1e-6
_WIDEST = 6.0
COVERS = 14
"""How many lengths an order can be chosen to last, in a row around the economic one."""
SPARE, COVER, SHORTEST = range(3)
FIRST_FEATURE = 3
"""The inputs before this one are for the network's last step, and not for its layers."""


class Context(NamedTuple):
    """What does not depend on the stock. Each entry has a row for each observation."""

    features: Array
    day: Array
    """The mean demand per period."""
    until_arrival: Array
    """The mean demand of the lead time."""
    cover: Array
    """Roughly the periods that an order placed today should last."""
    shortest: Array
    """The fewest periods that it can be chosen to last."""
    totals: Array
    """The mean demand until the end of each of the covers."""
    is_lost: Array

    def select(self, rows: Array) -> "Context":
        return Context(*(one.take(rows, axis=0) for one in self))


def _summed(shown: Shown, by_period: Array, periods: Array) -> Array:
    """The sums over so many periods from today. `periods` has a row for each observation."""
    cycles, rest = np.divmod(periods.astype(np.int64), by_period.shape[1])
    running = np.pad(shown.from_today(by_period).cumsum(axis=1), [(0, 0), (1, 0)])
    return np.asarray(cycles * running[:, -1:] + np.take_along_axis(running, rest, axis=1))


def context_of(shown: Shown) -> Context:
    day, holding = shown.day_of_demand, np.maximum(shown.holding_cost, _TINY)
    lead_time = shown.lead_time[:, None]
    until_arrival = _summed(shown, shown.mean_demand, lead_time)[:, 0]
    spread = np.sqrt(_summed(shown, shown.sd_demand**2, lead_time + 1))[:, 0]
    economic_days = np.sqrt(2 * shown.from_today(shown.fixed_costs) / (holding * day)[:, None])
    margin = np.maximum(shown.shortage_cost - shown.unit_cost * shown.lost_sales, _TINY)
    # The constants centre and scale each feature over the training distribution.
    single = [
        2 * shown.lost_sales - 1,
        shown.lead_time - 1.25,
        1.5 * (np.log(day) - 1.85),
        1.3 * (np.log(margin / holding) - 2.8),
        2 * (until_arrival / day - shown.lead_time),
        2 * spread / day - 1.8,
        2 * (shown.from_today(shown.mean_demand)[:, 0] / day - 1),
        2 * (np.log1p(economic_days.min(axis=1)) - 1.6),
    ]
    tables = [
        4 * np.log((1 + economic_days) / (1 + economic_days.mean(axis=1, keepdims=True))),
        2 * (np.log1p(economic_days.mean(axis=1, keepdims=True)) - 1.9),
        2 * (shown.from_today(shown.mean_demand, shown.lead_time) / day[:, None] - 1),
        2 * (shown.from_today(shown.sd_demand, shown.lead_time) / day[:, None] - 0.6),
    ]
    features = np.column_stack([*single, *tables]).clip(-_WIDEST, _WIDEST).astype(np.float32)
    cover = 0.5 + np.sqrt(economic_days[:, 0] * economic_days.min(axis=1))
    shortest = np.maximum(np.rint(cover) - COVERS // 2, 1)
    totals = _summed(shown, shown.mean_demand, lead_time + shortest[:, None] + np.arange(COVERS))
    return Context(features, day, until_arrival, cover, shortest, totals, shown.lost_sales)


def inputs(context: Context, inventory: Array, due: Array) -> Array:
    """The first entry is the position less the demand of the lead time, in days of demand."""
    spare = (inventory + due - context.until_arrival) / context.day
    on_hand = inventory / context.day * context.is_lost
    of_stock = [
        spare,
        context.cover,
        context.shortest,
        (spare / 3 - 1).clip(-_WIDEST, _WIDEST),
        (2 * spare / (context.cover + 1) - 1).clip(-_WIDEST, _WIDEST),
        (spare - 1).clip(-2, 2),
        np.minimum(on_hand, 4) - 2 * context.is_lost,
        np.minimum(due / context.day / 2, _WIDEST),
    ]
    return np.concatenate([np.array(of_stock, np.float32).T, context.features], axis=1)


def orders(context: Context, position: Array, actions: Array, most: int) -> Array:
    """An action says whether to order, for which cover, and with how many days to spare."""
    is_order, cover, spare = actions.T
    total = context.totals[np.arange(len(actions)), cover.astype(np.int64)]
    level = total + context.day * spare
    return np.asarray(np.rint((level - position).clip(0, most)) * (is_order > 0), np.int64)
