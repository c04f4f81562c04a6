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
        self._layout = layout = model.kind.layout
        digits = layout.exposed + layout.riding
        if digits > _MOST_DIGITS:
            raise TooLargeError(
                f"states of {layout.width} stocks are too many to number; use simulate(), or "
                "shorten lead_time"
            )
        self._base = 1 + (bounds.top - bounds.lowest if layout.cap is None else layout.cap)
        # One more digit than is needed leaves room for a regime.
        ordered = place_values(self._base, digits + 1)[1:]
        self._places, self._ordered_places = ordered[digits - layout.width :], ordered
        self._riding_span = self._base**layout.riding
        self.are_machine_words = ordered.dtype != object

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
        ordered = (keys * self._base if layout.appends_order else keys) + supply.regular(orders)
        if layout.express_place is not None:
            place = self._ordered_places[layout.express_place : layout.express_place + 1]
            ordered = ordered + supply.express(orders) * place
        return np.asarray(ordered)

    def split(self, ordered: Array) -> tuple[Array, Array]:
        """The part of each key that is exposed to demand, and the part that rides."""
        riding = ordered % self._riding_span
        return ordered - riding, riding

    def exposed(self, ordered: Array) -> Array:
        layout = self._layout
        own = ordered // self._riding_span if layout.riding else ordered
        return self._digits(own, self._ordered_places[layout.riding :])

    def outcome_counts(self, law: Distribution, exposed: Array) -> Array:
        count = np.full(len(exposed), len(law.pmf))
        if self._model.kind.owes_shortages:
            return count
        # Every demand that clears the shelf leads to the same state.
        return np.asarray(np.clip(exposed.sum(axis=1) - law.low + 1, 1, count))

    def outcomes(self, law: Distribution, ordered: Array) -> tuple[Array, Array, Array]:
        """Every possible step: its row in `ordered`, the next key and the probability."""
        kind, layout, exposed = self._model.kind, self._layout, self.exposed(ordered)
        counts = self.outcome_counts(law, exposed)
        row, place = runs(counts)
        probability = law.pmf[place]
        if not kind.owes_shortages:
            probability[np.cumsum(counts) - 1] = law.at_least[counts - 1]
        if not law.pmf.all():
            row, place, probability = (one[probability > 0] for one in (row, place, probability))
        carried = kind.carried(kind.sold(exposed[row], law.low + place))
        if layout.width == 1 and not layout.riding:
            return row, carried[:, 0], probability
        riding = self.split(ordered)[1]
        return row, carried @ self._places[: layout.carried] + riding[row], probability


keys_of = cached_per_problem(Keys)
