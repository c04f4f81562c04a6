"""Stocks as single whole numbers, before and after ordering, and where demand takes them.

A key's digits are the stocks, so on a line it is the position itself. Only the first digit can
be negative.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.counting import place_values, runs
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.resolved import Model

_MOST_DIGITS = 64


class Keys:
    def __init__(self, model: Model) -> None:
        self._model, bounds = model, model.bounds
        self._layout = layout = model.dynamics.layout
        digits = layout.on_hand + layout.in_transit
        if digits > _MOST_DIGITS:
            raise TooLargeError(
                f"states of {layout.width} stocks are too many to number; use simulate(), or "
                "shorten lead_time"
            )
        self._base = 1 + (bounds.top - bounds.lowest if layout.cap is None else layout.cap)
        # One more digit than is needed leaves room for a regime.
        post_decision = place_values(self._base, digits + 1)[1:]
        self._places, self._post_decision_places = (
            post_decision[digits - layout.width :],
            post_decision,
        )
        self._in_transit_span = self._base**layout.in_transit
        self.are_machine_words = post_decision.dtype != object

    def encode(self, stocks: Array) -> Array:
        is_one = self._layout.width == 1
        return stocks[:, 0] if is_one else np.asarray(stocks @ self._places)

    def decode(self, keys: Array) -> Array:
        return self._digits(keys, self._places)

    def _digits(self, keys: Array, places: Array) -> Array:
        digits = keys[:, None] if len(places) == 1 else keys[:, None] // places
        if len(places) > 1:
            digits[:, 1:] %= self._base
        return digits.astype(np.int64, copy=False)

    def after_order(self, keys: Array, orders: Array) -> Array:
        layout, supply = self._layout, self._model.supply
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

    def outcome_counts(self, distribution: Distribution, on_hand: Array) -> Array:
        count = np.full(len(on_hand), len(distribution.pmf))
        if self._model.dynamics.backorders:
            return count
        # Every demand that clears the shelf leads to the same state.
        return np.asarray(np.clip(on_hand.sum(axis=1) - distribution.low + 1, 1, count))

    def outcomes(
        self, distribution: Distribution, post_decision: Array
    ) -> tuple[Array, Array, Array]:
        """Every possible step: its row in `post_decision`, the next key and the probability."""
        dynamics, layout, on_hand = self._model.dynamics, self._layout, self.on_hand(post_decision)
        counts = self.outcome_counts(distribution, on_hand)
        row, place = runs(counts)
        probability = distribution.pmf[place]
        if not dynamics.backorders:
            probability[np.cumsum(counts) - 1] = distribution.at_least[counts - 1]
        if not distribution.pmf.all():
            row, place, probability = (one[probability > 0] for one in (row, place, probability))
        carried = dynamics.carried(dynamics.after_demand(on_hand[row], distribution.low + place))
        if layout.width == 1 and not layout.in_transit:
            return row, carried[:, 0], probability
        in_transit = self.split(post_decision)[1]
        return row, carried @ self._places[: layout.carried] + in_transit[row], probability


keys_of = cached_per_problem(Keys)
