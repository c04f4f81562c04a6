"""Unmet demand is lost, and orders arrive at once. The state is the stock."""

from collections.abc import Sequence

from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.tails import largest_drift, round_up

from .interface import Dynamics


class LostSales(Dynamics):
    heuristics: tuple[str, ...] = ("capped base stock", "constant order")

    @staticmethod
    def fits(problem: Description) -> bool:
        return problem.lost_sales

    def unpack(self, stocks: Sequence[Units]) -> tuple[Units, list[Units]]:
        return stocks[0], []

    def stocks(self, stock: Units, slots: list[Units], position: Units) -> list[Units]:
        return [stock]

    def _risk(self) -> float:
        return bounds.NEGLIGIBLE

    def _top(self) -> float:
        """With room for the stock that a constant order piles up."""
        process = self.process
        top, quantity = (
            bounds.usual_top(process, self._risk()),
            bounds.largest_constant_order(process),
        )
        if quantity > 0:
            pile = min(largest_drift(process, quantity, 1e-9, surplus=True), bounds.MAX_UNITS / 2)
            covered = process.cycle_length + self.problem.lead_time
            top = max(top, round_up(pile) + quantity * covered)
        return top + 1
