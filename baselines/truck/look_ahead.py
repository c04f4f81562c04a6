"""The rule that fills the truck by a table of values for each item.

The tables are those of the lower bound. A surcharge is tuned for each period, on the truck and on
each item's line and units.
"""

from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.truck.model import TruckModel
from cyclic_inv_env.model.truck.period import least_order

from .loads import cheapest_orders, loads_of
from .rules import Setting, TruckRule


def _order_by_values(
    setting: Setting, rule: Any, positions: Array, stage: int, orders: Array
) -> None:
    (values, highest, line_prices, truck_prices, loads, options, ahead), items = rule, setting.items
    (quantities, costs, counts), period = options, setting.periods[stage]
    for at in range(len(items)):
        item, least = items[at], least_order(items[at], positions[at])
        place = positions[at] + least - setting.lows[at]
        useful = min(
            highest[stage, at] - place + item.smallest_order - 1, item.top - positions[at] - least
        )
        costs[at, 0], counts[at] = values[stage, at, place], 1
        for units in range(
            item.smallest_order, min(useful, setting.most[period, at] - least) + 1, item.case_pack
        ):
            quantities[at, counts[at]] = units
            costs[at, counts[at]] = line_prices[period, at] + values[stage, at, place + units]
            counts[at] += 1
    cheapest_orders(loads, truck_prices[period], options, ahead, orders)
    for at in range(len(items)):
        orders[at] = quantities[at, orders[at]] + least_order(items[at], positions[at])


class LookAhead(TruckRule):
    """It chooses the orders whose lines, trucks and `values` cost least together.

    The values are by stage, item and place after ordering.
    """

    decide = staticmethod(_order_by_values)

    def __init__(
        self, model: TruckModel, values: Array, line_prices: Array, truck_prices: Array
    ) -> None:
        super().__init__(model)
        self.values, self.line_prices, self.truck_prices = values, line_prices, truck_prices
        places = np.arange(values.shape[2]) + model.lows[:, None]
        is_level = (model.floors[:, None] <= places) & (places <= model.tops[:, None])
        self._highest = np.where(is_level, values, np.inf).argmin(axis=2)
        self._loads = loads_of(model)

    def tables(self) -> tuple[Any, ...]:
        shape = (self.model.width, max(self.model.decisions.sizes))
        options = np.zeros(shape, np.int64), np.empty(shape), np.empty(shape[0], np.int64)
        ahead = np.empty((self.model.width + 1, len(self._loads.following)))
        prices = self.line_prices, self.truck_prices
        return self.values, self._highest, *prices, tuple(self._loads), options, ahead

    def __repr__(self) -> str:
        return "<truck rule that looks ahead by a table of values for each item>"
