"""One period in expectation, for a kind of stock that has a fast path.

A post-decision state is the stocks with the order added, so all that lead to the same share it.
"""

from collections.abc import Hashable

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import runs
from cyclic_inv_env.model.demand.distribution import ZERO, Distribution
from cyclic_inv_env.model.resolved import Kind

from .kind_keys import KindKeys


def is_charged(model: Kind, stage: int) -> bool:
    """Whether the period whose stock costs a decision is charged comes before the horizon."""
    horizon = model.problem.horizon
    return horizon is None or stage + model.delay < horizon


class FastKeys(KindKeys):
    has_quick_outcomes = True

    def __init__(self, model: Kind) -> None:
        super().__init__(model)
        layout, self.delay = model.layout, model.delay
        first = np.array([self._base**layout.width], self._places.dtype)[: layout.appends_order]
        self._post_decision_places = np.concatenate([first, self._places])
        self._in_transit_span = self._base**layout.in_transit
        self.first_place = self._base ** (layout.width - 1)
        """What one more unit in the first stock adds to a state's key."""

    def after_decision(self, keys: Array, period: int | Array, orders: Array) -> Array:
        layout, supply = self._layout, self.model.supply
        post_decision = (keys * self._base if layout.appends_order else keys) + supply.regular(
            orders
        )
        if layout.express_place is not None:
            place = self._post_decision_places[layout.express_place : layout.express_place + 1]
            post_decision = post_decision + supply.express(orders) * place
        return np.asarray(post_decision)

    def split(self, post_decision: Array) -> tuple[Array, Array]:
        """The part of each key that is on hand, and the part in transit."""
        in_transit = post_decision % self._in_transit_span
        return post_decision - in_transit, in_transit

    def on_hand(self, post_decision: Array) -> Array:
        layout = self._layout
        own = post_decision // self._in_transit_span if layout.in_transit else post_decision
        return self._digits(own, self._post_decision_places[layout.in_transit :])

    def outcomes(self, demand: Distribution, post_decision: Array) -> tuple[Array, Array, Array]:
        fast, layout, on_hand = self.model.fast, self._layout, self.on_hand(post_decision)
        counts = np.full(len(on_hand), len(demand.pmf))
        if not fast.backorders:  # every demand that clears the shelf leads to the same state
            counts = np.clip(on_hand.sum(axis=1) - demand.low + 1, 1, counts)
        row, place = runs(counts)
        probability = demand.pmf[place]
        probability[np.cumsum(counts) - 1] = demand.at_least[counts - 1]
        if not demand.pmf.all():
            row, place, probability = (one[probability > 0] for one in (row, place, probability))
        left = fast.after_demand(on_hand[row], demand.low + place)
        if layout.width == 1 and not layout.in_transit:
            return row, left[:, -1], probability
        carried = left[:, layout.on_hand - fast.carried :] @ self._places[: fast.carried]
        return row, carried + self.split(post_decision)[1][row], probability

    def expected_costs(self, stage: int, regime: int, post_decision: Array) -> Array:
        model, wait, period = self.model, self._layout.delay, self.model.period_of(stage)
        before, total = (model.demand_over(count)[period][regime] for count in (wait, wait + 1))
        expected = model.fast.expected_costs(before, total, self.on_hand(post_decision))
        return np.multiply(
            expected.stacked(), model.problem.discount**wait * is_charged(model, stage)
        )

    def sales(self, demand: int, post_decision: Array) -> Array:
        if self.model.fast.backorders:
            return np.full(len(post_decision), demand)
        return np.asarray(np.minimum(self.on_hand(post_decision).sum(axis=1), demand))

    def cost_terms(self, stage: int) -> Hashable:
        model, period = self.model, self.model.period_of(stage)
        before, total = (model.demand_over(self.delay + more)[period] for more in (0, 1))
        return *before, *total, is_charged(model, stage)

    def startup_costs(self, periods: int, discount: float) -> Array:
        problem, total = self.model.problem, super().startup_costs(periods, discount)
        before, stock = ZERO, np.array([[problem.initial_inventory]])
        demands = self.model.totals.growing(problem.initial_period)
        for wait, demand in zip(range(min(self.delay, periods)), demands, strict=False):
            expected = self.model.fast.expected_costs(before, demand, stock)
            total += discount**wait * expected.stacked().ravel()
            before = demand
        return total

    def terminal_costs(self, demand: Distribution, post_decision: Array) -> Array:
        position = self._digits(post_decision, self._post_decision_places).sum(axis=1)
        left = position - self.model.fast.outflow(demand, self.on_hand(post_decision))
        return np.asarray(-self.model.problem.unit_cost * left)
