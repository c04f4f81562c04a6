"""A second, faster supply. Both orders are placed at the same moment.

With backlog, the inventory is the stock plus all that arrives no later than an express order
would. The regular orders beyond that are in the state. With lost sales every order is, and an
express order joins whatever is due on its day.
"""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import ARRAYS, Arithmetic, Money, Units
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.demand import FrozenMapping
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.supply import PriceList, Supply

from .backlog import Backlog
from .interface import Dynamics, Layout, Played
from .lost_sales import LostSales
from .pipeline import Pipeline

_SHIFT = 32  # a code holds the express quantity above these bits, and the regular one in them


def express_terms(problem: Description) -> FrozenMapping:
    if problem.express is None:
        raise ValueError("this needs a second supply; set express")
    return problem.express


def express_lead_time(problem: Description) -> int:
    return int(express_terms(problem)["lead_time"])


class TwoSupplies(Supply):
    """An action is `[regular, express]`. At the top the regular order gives way, and at the
    backlog floor the express order is raised.
    """

    count = 2
    action_shape = (2,)
    code_type = np.int64

    def __init__(self, process: ExogenousProcess, limits: Bounds) -> None:
        super().__init__(process, limits)
        problem, terms = process.problem, express_terms(process.problem)
        self.is_plain = False
        self.lead_time: int = terms["lead_time"]
        self.fixed_cost: float = terms["fixed_cost"]
        self.unit_cost: float = terms.get("unit_cost", problem.unit_cost)
        self._base_capacity, self._premium = terms["base_capacity"], terms["premium"]
        self._arrive_together = self.lead_time == problem.lead_time

    def space(self) -> spaces.Space[Units]:
        return spaces.MultiDiscrete([self.bounds.max_order + 1] * 2)

    def every_code(self) -> Array:
        return self.placed(np.indices([self.bounds.max_order + 1] * 2).reshape(2, -1).T)

    def action_error(self, action: object) -> ValueError:
        return ValueError(
            f"action {action!r:.80} is outside the action space; give [regular, express], each a "
            f"whole number of units from 0 to {self.bounds.max_order}"
        )

    def code(self, action: Units) -> int:
        try:
            given = np.array([action])
        except ValueError:
            raise self.action_error(action) from None
        return int(self.codes(given)[0])

    def placed(self, orders: Array) -> Array:
        return np.asarray(self.combined(orders[:, 0], orders[:, 1]))

    def actions(self, codes: Units) -> Units:
        return np.array([self.regular(codes), self.express(codes)]).T.copy()

    def capped(self, codes: Array) -> Array:
        return self.placed(np.minimum(self.actions(codes), self.bounds.max_order))

    def combined(self, regular: Units, express: Units) -> Units:
        return regular + express * np.int64(1 << _SHIFT)

    def regular(self, codes: Units) -> Units:
        return codes % np.int64(1 << _SHIFT)

    def express(self, codes: Units) -> Units:
        return codes // np.int64(1 << _SHIFT)

    def units(self, codes: Units) -> Units:
        return self.regular(codes) + self.express(codes)

    def allowed(
        self,
        stocks: Units,
        position: Units,
        period: Units,
        wanted: Units,
        using: Arithmetic = ARRAYS,
    ) -> Units:
        room = self.bounds.top - position
        regular = using.clip(self.regular(wanted), 0, room) * self.process.is_open[period]
        least = self.bounds.floor - stocks[0] - regular * self._arrive_together
        express = using.clip(self.express(wanted), least, room)
        return using.whole(self.combined(using.clip(regular, 0, room - express), express))

    def masks(self, stocks: Array, position: Array, period: Array) -> Array:
        """Shape (states, 2, quantities): what each supply places unchanged if the other is idle."""
        orders, room = np.arange(self.bounds.max_order + 1), (self.bounds.top - position)[:, None]
        least = np.minimum(self.bounds.floor - stocks[0], self.bounds.max_order)[:, None]
        regular = orders <= room * self.process.is_open[period][:, None]
        return np.stack([regular, (orders >= least) & (orders <= room)], axis=1)

    def costs(
        self, codes: Units, fixed_cost: Money, using: Arithmetic = ARRAYS
    ) -> tuple[Money, Money]:
        regular, express = using.whole(self.regular(codes)), using.whole(self.express(codes))
        fixed, unit = super().costs(regular, fixed_cost)
        beyond = using.positive_part(express - self._base_capacity)
        unit += self.unit_cost * express + self._premium * beyond
        return fixed + self.fixed_cost * (express > 0), unit

    def express_prices(self, count: int) -> PriceList:
        units, problem = np.arange(count), self.process.problem
        prices = np.add(*self.costs(self.combined(0, units), 0.0)) - problem.unit_cost * units
        return PriceList(prices, problem.max_order or count)


class _WithExpress(Dynamics):
    supply: TwoSupplies
    heuristics: tuple[str, ...] = (
        "single index",
        "dual index",
        "capped dual index",
        "tailored base-surge",
        "two-mode (s, S)",
    )

    def _supply(self) -> TwoSupplies:
        return TwoSupplies(self.process, self.bounds)

    def play(
        self,
        stock: Units,
        slots: list[Units],
        order: Units,
        demand: Units,
        fixed_cost: Money,
        using: Arithmetic,
    ) -> Played:
        supply = self.supply
        due = [*slots, using.whole(supply.regular(order))]
        due[supply.lead_time] = due[supply.lead_time] + using.whole(supply.express(order))
        fixed, unit = supply.costs(order, fixed_cost, using)
        bought = using.whole(supply.units(order))
        return self._meet(stock + due[0], due[1:], bought, demand, fixed, unit, using)


class ExpressBacklog(_WithExpress, Backlog):
    def __init__(self, process: ExogenousProcess) -> None:
        gained = process.problem.lead_time - express_lead_time(process.problem)
        self.layout = Layout(width=max(gained, 1), in_transit=gained, express_place=0)
        super().__init__(process)

    @staticmethod
    def fits(problem: Description) -> bool:
        return problem.express is not None and not problem.lost_sales

    @staticmethod
    def _delay(problem: Description) -> int:
        return express_lead_time(problem)

    def unpack(self, stocks: Sequence[Units]) -> tuple[Units, list[Units]]:
        counted = self.problem.lead_time + 1 - len(stocks)
        return stocks[0], [0 * stocks[0]] * counted + list(stocks[1:])

    def stocks(self, stock: Units, slots: list[Units], position: Units) -> list[Units]:
        later = slots[self.delay + 1 :]
        return [position - sum(later), *later]

    def _gain_from_filling(self) -> float:
        """By the supply for which it is less, unless that one never pays."""
        problem, terms = self.problem, express_terms(self.problem)
        price = terms.get("unit_cost", problem.unit_cost) + terms["premium"]
        express = problem.discount**self.delay * problem.shortage_cost - price * (
            1 - problem.discount
        )
        gains = sorted([super()._gain_from_filling(), express])
        return float(gains[0] if gains[0] > 0 else gains[1])

    def _lowest(self, floor: float) -> float:
        return floor - self.process.largest_demand

    def _top(self) -> float:
        is_wide = self.layout.width > 1
        risk = bounds.modest_risk(self.process) if is_wide else bounds.NEGLIGIBLE
        return bounds.usual_top(self.process, risk) + 1


class ExpressPipeline(_WithExpress, Pipeline):
    heuristics = (*_WithExpress.heuristics, "capped base stock")

    def __init__(self, process: ExogenousProcess) -> None:
        super().__init__(process)
        self.layout = self.layout._replace(express_place=express_lead_time(process.problem))

    @staticmethod
    def fits(problem: Description) -> bool:
        return problem.express is not None and Pipeline.fits(problem)

    @property
    def _most_due(self) -> int:
        return min(2 * self.bounds.max_order, self.bounds.top)

    def proven_top(self, regular_only: bool = False) -> None:
        return None


class ExpressLostSales(_WithExpress, LostSales):
    layout = Layout(express_place=0)

    @staticmethod
    def fits(problem: Description) -> bool:
        return problem.express is not None and problem.lost_sales
