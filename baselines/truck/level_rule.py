"""The rules that order up to levels, and share the truck by periods of cover.

Three margins are tuned: when to drop the least urgent line, when to drop a nearly empty truck, and
when to fill one up.
"""

import math
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.packs import Packs, valid_up
from cyclic_inv_env.model.truck.model import TruckModel
from cyclic_inv_env.model.truck.period import NO_LIMIT, allowed_order, least_order, trucks_for

from .rules import Setting, TruckRule


def _one_more(setting: Setting, period: int, at: int, position: int, order: int) -> Any:
    """The next larger valid order, or the same if there is none."""
    item = setting.items[at]
    wanted = min(
        valid_up(Packs(item.case_pack, item.smallest_order), order + 1), setting.most[period, at]
    )
    return allowed_order(item, position, wanted, NO_LIMIT)


def _order_by_levels(
    setting: Setting, rule: Any, positions: Array, stage: int, orders: Array
) -> None:
    (must, can, up_to, thresholds, margins), items = rule, setting.items
    period, row = setting.periods[stage], setting.row_of_stage[stage]
    overbooking, spill, top_up = margins[0, period], margins[1, period], margins[2, period]
    is_called, expected, load = False, 0.0, 0
    for at in range(len(items)):
        orders[at] = least_order(items[at], positions[at])
        is_called |= (positions[at] <= must[period, at]) | (orders[at] > 0)
        expected += setting.level_costs[row, at, positions[at] - setting.lows[at]]
    if not is_called and expected <= thresholds[period]:
        return
    for at in range(len(items)):
        item, position = items[at], positions[at]
        if position <= can[period, at] and stage + item.lead_time < setting.end:
            wanted = valid_up(
                Packs(item.case_pack, item.smallest_order), up_to[period, at] - position
            )
            orders[at] = allowed_order(
                item, position, min(wanted, setting.most[period, at]), NO_LIMIT
            )
        load += orders[at]

    while load > setting.limit:  # the least urgent line waits, if the others fill the trucks
        richest, most_cover = -1, -math.inf
        for at in range(len(items)):
            cover = positions[at] * setting.cover_per_unit[at] - items[at].lead_time
            if cover > most_cover and orders[at] and positions[at] >= items[at].floor:
                richest, most_cover = at, cover
        if richest < 0 or load - orders[richest] < max(setting.limit + overbooking, 1):
            break
        orders[richest], load = 0, load - orders[richest]

    trucks = max(trucks_for(load - spill, setting.capacity), 1)
    room = min(trucks * setting.capacity, setting.limit)
    while load > room:
        richest, most_cover = -1, -math.inf
        for at in range(len(items)):
            cover = (positions[at] + orders[at] - up_to[period, at]) * setting.cover_per_unit[at]
            if cover > most_cover and orders[at] > least_order(items[at], positions[at]):
                richest, most_cover = at, cover
        if richest < 0:
            return
        less = allowed_order(items[richest], positions[richest], orders[richest] - 1, NO_LIMIT)
        orders[richest], load = less, load - (orders[richest] - less)

    while 0 < room - load <= top_up:
        poorest, least_cover, added = -1, math.inf, 0
        for at in range(len(items)):
            cover = (positions[at] + orders[at] - up_to[period, at]) * setting.cover_per_unit[at]
            if orders[at] and cover < least_cover:
                more = _one_more(setting, period, at, positions[at], orders[at]) - orders[at]
                if 0 < more <= room - load:
                    poorest, least_cover, added = at, cover, more
        if poorest < 0:
            return
        orders[poorest], load = orders[poorest] + added, load + added


class LevelRule(TruckRule):
    """`levels` are s, c and S, each by period and item. The other parameters are by period.

    The truck is called if an item is at or below its s, or if the items' expected cost for the
    period is above the threshold. Every item at or below its c then orders up to its S. Three
    `margins` fit that to the trucks:

    - The line with the most cover is dropped while the others pass the limit by the *overbooking*.
    - What does not fit is taken off the items with the most cover. So is up to the *spill*, if that
      saves a truck.
    - Free room of up to the *top-up* is given to the lines with the least cover.
    """

    decide = staticmethod(_order_by_levels)

    def __init__(self, model: TruckModel, levels: Array, thresholds: Array, margins: Array) -> None:
        super().__init__(model)
        self.levels = must, can, up_to = np.rint(levels).astype(np.int64)
        up_to[:] = np.minimum(np.maximum(up_to, model.floors), model.tops)
        can[:] = np.minimum(np.maximum(np.maximum(can, must), model.lows - 1), up_to - 1)
        must[:] = np.minimum(np.maximum(must, model.lows - 1), can)
        self.thresholds, self.margins = thresholds, np.rint(margins).astype(np.int64)
        self.margins[1:] = np.maximum(self.margins[1:], 0)

    def tables(self) -> tuple[Any, ...]:
        return *self.levels, self.thresholds, self.margins

    def __repr__(self) -> str:
        shown = dict(zip("scS", self.levels, strict=True))
        if np.isfinite(self.thresholds).any():
            shown["threshold"] = self.thresholds.round(3)
        shown |= dict(zip(("overbooking", "spill", "top_up"), self.margins, strict=True))
        return f"<truck rule {', '.join(f'{name}={one.tolist()}' for name, one in shown.items())}>"
