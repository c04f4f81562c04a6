"""A second, faster supply. Both orders are placed at the same moment."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.decisions import Decisions
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.supply import EXPRESS_SHIFT, PriceList, Supply


class TwoSupplies(Supply):
    """An action is `[regular, express]`."""

    code_type = np.int64
    # In these, a pair of orders is like any other action with several decisions.
    space = Decisions.space
    every_code = Decisions.every_code
    code = Decisions.code
    plain = Decisions.plain

    def __init__(self, process: ExogenousProcess, bounds: Bounds, express_place: int) -> None:
        super().__init__(process, bounds, express_place)
        self.names, self.sizes = ["order", "express_order"], 2 * self.sizes
        self.count, self.action_shape, self.is_plain = 2, (2,), False
        self.joint_count = self.sizes[0] ** 2
        problem, express = process.problem, dict(process.problem.express or {})
        self.terms = self.terms._replace(
            has_express=True,
            arrive_together=express["lead_time"] == problem.lead_time,
            express_lead_time=express["lead_time"],
            express_fixed_cost=express["fixed_cost"],
            express_unit_cost=express.get("unit_cost", problem.unit_cost),
            base_capacity=express["base_capacity"],
            premium=express["premium"],
        )

    def advice(self) -> str:
        most = self.bounds.max_order
        return f"give [regular, express], each a whole number of units from 0 to {most}"

    def in_words(self, action: Units) -> str:
        return "{:.9g} + {:.9g} express".format(*action)

    def placed(self, actions: Array) -> Array:
        return np.asarray(self.combined(actions[:, 0], actions[:, 1]))

    def actions(self, codes: Units) -> Units:
        return np.array([self.regular(codes), self.express(codes)]).T.copy()

    def capped(self, codes: Array) -> Array:
        return self.placed(np.minimum(self.actions(codes), [self.largest, self.bounds.max_order]))

    def combined(self, regular: Units, express: Units) -> Units:
        return regular + express * np.int64(1 << EXPRESS_SHIFT)

    def regular(self, codes: Units) -> Units:
        return codes % np.int64(1 << EXPRESS_SHIFT)

    def express(self, codes: Units) -> Units:
        return codes // np.int64(1 << EXPRESS_SHIFT)

    def units(self, codes: Units) -> Units:
        return self.regular(codes) + self.express(codes)

    def masks(self, stocks: Array, room: Array, period: Array) -> Array:
        """The quantities that a supply places unchanged if the other is idle, by state."""
        orders, room = np.arange(self.bounds.max_order + 1), room[:, None]
        least = np.minimum(
            self.bounds.floor - self.express_position(stocks), self.bounds.max_order
        )[:, None]
        regular = (orders <= room * self.process.is_open[period][:, None]) & self.is_valid(orders)
        return np.stack([regular, (orders >= least) & (orders <= room)], axis=1)

    def express_prices(self, count: int) -> PriceList:
        units, problem = np.arange(count), self.process.problem
        prices = np.add(*self.costs(self.combined(0, units), 0.0)) - problem.unit_cost * units
        return PriceList(prices, problem.max_order or count)
