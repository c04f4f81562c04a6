"""Lost sales with a lead time. The state is the stock on hand and every order still due."""

from collections.abc import Sequence

from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.market import Market

from .interface import Layout
from .lost_sales import LostSales


class Pipeline(LostSales):
    def __init__(self, market: Market) -> None:
        lead_time = market.problem.lead_time
        self.layout = Layout(width=lead_time, riding=lead_time)
        super().__init__(market)

    @staticmethod
    def fits(problem: Description) -> bool:
        return problem.lost_sales and problem.lead_time > 0

    def laid_out(self, stocks: Sequence[Units]) -> tuple[Units, list[Units]]:
        return stocks[0], [0 * stocks[0], *stocks[1:]]

    def stocks(self, stock: Units, slots: list[Units], position: Units) -> list[Units]:
        return [stock + slots[0], *slots[1:]]

    def _risk(self) -> float:
        return bounds.modest_risk(self.market)

    def _covering_level(self) -> int:
        # A lost sale would also have cleared stock for a lead time.
        problem = self.problem
        cleared = problem.lead_time * problem.holding_cost
        return bounds.covering_level(self.market, problem.shortage_cost + cleared)
