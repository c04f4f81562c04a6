"""Stocks as single whole numbers, before and after ordering, and where demand takes them.

On a line the key is the position itself. With a pipeline its digits, in base top + 1, are the
stock on hand and the orders due, oldest first; ordering appends one more digit.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.counting import runs
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.states import stock_width


class Keys:
    def __init__(self, model: Model, top: int) -> None:
        self._model = model
        self._base, self._width = top + 1, stock_width(model)
        if model.has_pipeline and self._base ** (self._width + 1) >= 2**62:
            raise TooLargeError(
                f"a lead time of {self._width} with lost sales has too many states to number; "
                "use simulate(), or shorten lead_time"
            )
        self._places = self._base ** np.arange(self._width - 1, -1, -1)

    def encode(self, stocks: Array) -> Array:
        return stocks[:, 0] if self._width == 1 else np.asarray(stocks @ self._places)

    def decode(self, keys: Array) -> Array:
        column = keys[:, None]
        return column if self._width == 1 else np.asarray(column // self._places % self._base)

    def after_order(self, keys: Array, orders: Array) -> Array:
        return np.asarray((keys * self._base if self._model.has_pipeline else keys) + orders)

    def level(self, ordered: Array) -> Array:
        """The stock that demand will meet: on hand with a pipeline, otherwise the position."""
        if not self._model.has_pipeline:
            return ordered
        return np.asarray(ordered // self._base**self._width)

    def outcome_counts(self, law: Distribution, ordered: Array) -> Array:
        count = np.full(len(ordered), len(law.pmf))
        if self._model.problem.lost_sales:
            # Every demand that clears the shelf leads to the same state.
            return np.asarray(np.clip(self.level(ordered) - law.low + 1, 1, count))
        return count

    def outcomes(self, law: Distribution, ordered: Array) -> tuple[Array, Array, Array]:
        """Every possible step: its row in `ordered`, the next key and the probability."""
        counts = self.outcome_counts(law, ordered)
        row, place = runs(counts)
        left = self.level(ordered)[row] - law.low - place
        probability = law.pmf[place]
        if self._model.problem.lost_sales:
            probability[np.cumsum(counts) - 1] = np.cumsum(law.pmf[::-1])[::-1][counts - 1]
            left = np.maximum(left, 0)
        if self._model.has_pipeline:
            left = left * self._places[0] + (ordered % self._base**self._width)[row]
        possible = probability > 0
        return row[possible], left[possible], probability[possible]
