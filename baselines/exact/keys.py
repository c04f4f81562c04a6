"""States as single whole numbers, and one period in expectation, by the plain definition.

A key's digits are the stocks, so on a line it is the position itself. Only the first digit can be
negative. Here a post-decision state is a state with its order, and every expectation is a sum of
the kind's `transition` over all demands. `FastKeys` gives the same answers by a fast path.
"""

import math
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.counting import place_values
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.demand.two_moment import constant
from cyclic_inv_env.model.dynamics.fast_path import DEMAND, UNMET
from cyclic_inv_env.model.period import Loop, Transition, loop_over
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import signal_count

_MOST_DIGITS = 64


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


class Keys:
    has_quick_outcomes = False

    def __init__(self, model: Model) -> None:
        self._model, self._layout, bounds = model, model.layout, model.bounds
        if model.dynamics.has_shocks:
            raise ValueError(
                f"{type(model.dynamics).__name__} draws shocks whose chances it does not list, so "
                "no expectation can be summed; write it as a Dynamics with shocks()"
            )
        if model.layout.on_hand + model.layout.in_transit > _MOST_DIGITS:
            raise TooLargeError(
                f"states of {model.layout.width} stocks are too many to number; use simulate(), or "
                "shorten lead_time"
            )
        self._base = 1 + (
            bounds.top - bounds.lowest if model.layout.cap is None else model.layout.cap
        )
        self._quantities = 2 * (bounds.top - bounds.lowest + 1)  # more than the floor can force
        # Room is left for the digits of an order, a regime and any sales.
        spare = 2 if model.has_fast_path else 5
        spare += math.ceil(math.log(signal_count(model), self._base + 1))
        self._places = place_values(self._base, model.layout.width + spare)[spare:]
        self.are_machine_words = self._places.dtype != object

    @property
    def cycles_to_repeat(self) -> int:
        """After how many cycles a clock in the state, such as the day of the year, repeats."""
        return 1

    @property
    def bandwidth(self) -> float:
        """How far apart one move can be, if the states are put in a good order."""
        return math.inf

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
        supply, count = self._model.supply, self._quantities
        return np.asarray((keys * count + supply.regular(orders)) * count + supply.express(orders))

    def outcomes(self, demand: Distribution, post_decision: Array) -> tuple[Array, Array, Array]:
        """Every possible step: its row in `post_decision`, the next key and the probability."""
        next_states, chances, _ = self._over_every_demand(demand, post_decision)
        row = np.repeat(np.arange(len(post_decision)), len(chances))
        keys = self.encode(next_states.reshape(len(row), self._layout.width))
        return row, keys, np.tile(chances, len(post_decision))

    def expected_costs(self, stage: int, regime: int, post_decision: Array) -> Array:
        """A stacked `ExpectedPeriod`, as it is charged to the decision."""
        demand = self._model.demand[self._model.period_of(stage)][regime]
        _, _, expected = self._over_every_demand(demand, post_decision)
        return expected

    def sales(self, demand: int, post_decision: Array) -> Array:
        """The units that are sold. With backlog they are the demand."""
        _, _, expected = self._over_every_demand(constant(demand), post_decision)
        unmet = expected[UNMET].astype(np.int64)
        return np.asarray(self._model.sales(np.full(len(unmet), demand), unmet))

    def next_position(self, demand: Distribution, post_decision: Array, position: Array) -> Array:
        """The expected next position, given the `position` after ordering."""
        next_states, chances, _ = self._over_every_demand(demand, post_decision)
        return np.asarray(next_states.sum(axis=2) @ chances)

    def _over_every_demand(
        self, demand: Distribution, post_decision: Array
    ) -> tuple[Array, Array, Array]:
        dynamics, count, is_possible = self._model.dynamics, self._quantities, demand.pmf > 0
        states, chances = self.decode(post_decision // count**2), demand.pmf[is_possible]
        orders = [
            (part % count).astype(np.int64) for part in (post_decision // count, post_decision)
        ]
        given = (np.ascontiguousarray(states), *orders, demand.values[is_possible], chances)
        next_states = np.empty((len(states), len(chances), self._layout.width), np.int64)
        expected, stepping = (
            np.zeros((len(dynamics.cost_names) + 2, len(states))),
            dynamics.stepping,
        )
        loop_over(stepping, _transition_loop)(stepping.parameters, given, next_states, expected)
        return next_states, chances, expected
