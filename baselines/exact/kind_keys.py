"""One period of a built-in kind of stock in expectation, by the plain definition.

A key's digits are the stocks, so on a line it is the position itself. Only the first digit can be
negative. Here a post-decision state is a state with its order, and every expectation is a sum of
the kind's `transition` over all demands. `FastKeys` gives the same answers by a fast path.
"""

import math
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.counting import place_values
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.demand.two_moment import constant
from cyclic_inv_env.model.kinds.fast_path import DEMAND, UNMET
from cyclic_inv_env.model.period import Loop, Transition, loop_over
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import signal_count

from .keys import Keys

MAX_TRANSITIONS = 60_000_000
_MOST_DIGITS = 64


def too_large(model: Kind, states: int, need: str) -> TooLargeError:
    """`states` are per stage and regime."""
    return TooLargeError(
        f"the problem has {count_in_words(states * model.stage_count * model.regime_count)} states "
        f"and needs {need} for an exact solution; shorten {model.what_to_shorten()}, count in "
        "larger units or set max_inventory. It can still be simulated and trained on"
    )


def _transition_loop(transition: Transition, *_: object) -> Loop:
    def loop(parameters: Any, given: tuple[Array, ...], next_states: Array, out: Array) -> None:
        states, regular, express, demands, chances = given
        for row in range(len(states)):
            for column, demand in enumerate(demands):
                order, next_state = (regular[row], express[row]), next_states[row, column]
                state = states[row]
                costs, _, unmet, _ = transition(state, order, demand, 0.0, parameters, next_state)
                for part, cost in enumerate(costs):
                    out[part, row] += chances[column] * cost
                out[UNMET, row] += chances[column] * unmet
                out[DEMAND, row] += chances[column] * demand

    return loop


class KindKeys(Keys):
    model: Kind
    has_quick_outcomes = False
    other_rows = 2

    def __init__(self, model: Kind) -> None:
        super().__init__(model)
        self._layout, bounds = model.layout, model.bounds
        if model.has_shocks:
            raise ValueError(
                f"{type(model).__name__} draws shocks whose chances it does not list, so "
                "no expectation can be summed; write it as a Dynamics with shocks()"
            )
        if model.layout.on_hand + model.layout.in_transit > _MOST_DIGITS:
            raise TooLargeError(
                f"states of {model.width} stocks are too many to number; use simulate(), or "
                f"shorten {model.what_to_shorten()}"
            )
        self._base = 1 + (bounds.top - bounds.lowest if model.cap is None else model.cap)
        self._quantities = 2 * (bounds.top - bounds.lowest + 1)  # more than the floor can force
        # Room is left for the digits of an order, a regime and any sales.
        spare = 2 if model.has_fast_path else 5
        spare += math.ceil(math.log(signal_count(model), self._base + 1))
        self._places = place_values(self._base, model.width + spare)[spare:]
        self.are_machine_words = self._places.dtype != object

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

    def every_choice(self, keys: Array, period: int) -> tuple[Array, Array]:
        model, codes = self.model, self.model.supply.every_code()
        outcomes = max(np.count_nonzero(demand.pmf) for demand in model.demand[period])
        if len(keys) * len(codes) * outcomes > MAX_TRANSITIONS:
            raise too_large(model, len(keys), f"more than {MAX_TRANSITIONS:,} transitions a period")
        stocks, wanted = self.decode(keys).repeat(len(codes), axis=0), np.tile(codes, len(keys))
        placed = model.feasible(stocks, np.full(len(stocks), period), wanted).reshape(len(keys), -1)
        placed.sort()
        row, column = np.diff(placed, prepend=-1).nonzero()  # orders that are placed alike are one
        return row, placed[row, column]

    def after_decision(self, keys: Array, period: int | Array, orders: Array) -> Array:
        supply, count = self.model.supply, self._quantities
        return np.asarray((keys * count + supply.regular(orders)) * count + supply.express(orders))

    def outcomes(self, demand: Distribution, post_decision: Array) -> tuple[Array, Array, Array]:
        """Every possible step: its row in `post_decision`, the next key and the probability."""
        next_states, chances, _ = self._over_every_demand(demand, post_decision)
        row = np.repeat(np.arange(len(post_decision)), len(chances))
        keys = self.encode(next_states.reshape(len(row), self._layout.width))
        return row, keys, np.tile(chances, len(post_decision))

    def outcome_count(self, demand: Distribution) -> int:
        bounds = self.model.bounds
        return min(int(np.count_nonzero(demand.pmf)), bounds.top - bounds.lowest + 1)

    def expected_costs(self, stage: int, regime: int, post_decision: Array) -> Array:
        """A stacked `ExpectedPeriod`, as it is charged to the decision."""
        demand = self.model.demand[self.model.period_of(stage)][regime]
        _, _, expected = self._over_every_demand(demand, post_decision)
        return expected

    def sales(self, demand: int, post_decision: Array) -> Array:
        """The units that are sold. With backlog they are the demand."""
        _, _, expected = self._over_every_demand(constant(demand), post_decision)
        unmet = expected[UNMET].astype(np.int64)
        return np.asarray(self.model.sales(np.full(len(unmet), demand), unmet))

    def _over_every_demand(
        self, demand: Distribution, post_decision: Array
    ) -> tuple[Array, Array, Array]:
        model, count, is_possible = self.model, self._quantities, demand.pmf > 0
        states, chances = self.decode(post_decision // count**2), demand.pmf[is_possible]
        orders = [
            (part % count).astype(np.int64) for part in (post_decision // count, post_decision)
        ]
        given = (np.ascontiguousarray(states), *orders, demand.values[is_possible], chances)
        next_states = np.empty((len(states), len(chances), self._layout.width), np.int64)
        expected, stepping = (
            np.zeros((len(model.cost_names) + 2, len(states))),
            model.stepping,
        )
        loop_over(stepping, _transition_loop)(stepping.parameters, given, next_states, expected)
        return next_states, chances, expected
