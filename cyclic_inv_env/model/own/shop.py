"""A user's `Dynamics` as a shop: called as they are, or looked up in their tables.

A *row* is a state with an order, which is also the post-decision state.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from functools import cache, cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.bounds import MAX_UNITS, Bounds
from cyclic_inv_env.model.counting import runs
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.packs import valid_down
from cyclic_inv_env.model.shop import Shop
from cyclic_inv_env.model.stepping import Outcome, Stepping, Vector
from cyclic_inv_env.model.supply import Supply
from cyclic_inv_env.progress import tracked

from . import fingerprint
from .checked import Decision, Question, State, every_state
from .checked_dynamics import CheckedDynamics, ordering
from .dynamics import Dynamics
from .model import VERIFIED_ROWS, OwnModel
from .sample import CALLS, Sample, drawn_states, shuffled
from .tables import MAX_CALLS, EventTables, drawn_outcome, padded, tabulate_events, verify_events

MAX_STATES = 1_000_000
_SAMPLED_STATES, _SAMPLED_ROWS = 2_000, 200


class OrderTables(NamedTuple):
    lows: Array
    strides: Array
    rooms: Array
    positions: Array
    first_row: Array
    """These three are by state. The order is added to its first row."""
    events: EventTables


def _called_transition(
    state: Vector,
    order: tuple[int, int],
    demand: int,
    draw: float,
    shop: "OwnShop",
    next_state: Vector,
) -> Outcome:
    checked, decision = shop.checked, ordering(tuple(map(int, state)), int(order[0]))
    shock: Hashable = 0
    if shop.has_shocks:
        shocks, cumulative = checked.remembered_events(decision)
        shock = shocks[bisect_right(cumulative, draw, 0, len(shocks) - 1)]
    outcome = checked.outcome(decision, shock, int(demand))
    if shop.sample.count_period() and checked.outcome(decision, shock, int(demand)) != outcome:
        raise checked.impure_outcome(decision, shock, int(demand))
    next_state[:], *costs = outcome
    return checked.amounts(costs), next_state[0], 0, 0


def _called_room(state: Vector, top: int, shop: "OwnShop") -> int:
    return min(shop.checked.largest_order(tuple(map(int, state))), shop.bounds.max_order)


def _called_position(state: Vector, shop: "OwnShop") -> int:
    return shop.checked.position(tuple(map(int, state)))


def _number(state: Vector, tables: OrderTables) -> Any:
    number = 0
    for place in range(len(state)):
        number += (state[place] - tables.lows[place]) * tables.strides[place]
    return np.uint64(number)


def _listed_transition(
    state: Vector,
    order: tuple[int, int],
    demand: int,
    draw: float,
    tables: OrderTables,
    next_state: Vector,
) -> Outcome:
    row = np.uint64(tables.first_row[_number(state, tables)] + order[0])
    outcome = drawn_outcome(tables.events, row, demand, draw)
    for place in range(len(state)):
        next_state[place] = tables.events.next_state[outcome, place]
    return tables.events.costs[outcome], next_state[0], 0, 0


def _listed_room(state: Vector, top: int, tables: OrderTables) -> int:
    return int(tables.rooms[_number(state, tables)])


def _listed_position(state: Vector, tables: OrderTables) -> int:
    return int(tables.positions[_number(state, tables)])


class OwnShop(OwnModel, Shop):
    checked: CheckedDynamics
    tables: OrderTables

    def __init__(self, problem: Description, dynamics: Dynamics) -> None:
        super().__init__(problem)
        self._take(CheckedDynamics(dynamics))
        self.has_shocks = type(dynamics).shocks is not Dynamics.shocks
        self.has_scalar_state = self.width == 1
        self.stepping = Stepping(_called_transition, self, _called_room, _called_position, False)
        self._refuse_a_start_outside()
        states = self._states_for_bounds()
        rooms = np.array([self.checked.largest_order(state) for state in states])
        self._rooms = np.minimum(rooms, problem.max_order or rooms.max())
        self._positions = np.array([self.checked.position(state) for state in states])
        """These two are by state, if the states can be listed."""
        self.bounds = self._bounds()
        self.supply = self.decisions = Supply(self, self.bounds)
        self.sample = Sample(self.checked, *self._questions())

    @property
    def can_list_states(self) -> bool:
        return self.checked.state_count <= MAX_STATES

    def stock_in_words(self) -> str:
        return f"The stock follows {self.checked.dynamics!r}."

    def _refuse_a_start_outside(self) -> None:
        start = self.stocks_at_start()[0].tolist()
        for entry, (name, (low, high)) in zip(start, self.checked.ranges.items(), strict=True):
            if not low <= entry <= high:
                raise ValueError(
                    f"the state starts at {tuple(start)}, but the range of {name} is {low} to "
                    f"{high}; only the first entry, initial_inventory, can start away from 0"
                )

    def _states_for_bounds(self) -> list[State]:
        """Corners and a sample stand for states that are too many to list."""
        if self.can_list_states:
            return list(every_state(self.checked.ranges))
        corners = islice(product(*self.checked.ranges.values()), _SAMPLED_STATES)
        drawn = self.random_stocks(np.random.default_rng(0), _SAMPLED_STATES).tolist()
        return list(map(tuple, [*corners, *drawn, *self.stocks_at_start().tolist()]))

    def _bounds(self) -> Bounds:
        lowest, top = int(self._positions.min()), int((self._positions + self._rooms).max())
        if top - lowest > MAX_UNITS:
            raise TooLargeError(
                f"positions and orders of {self.checked.name} range over {top - lowest:,} units, "
                f"past the limit of {MAX_UNITS:,}; set max_order, or count in larger units"
            )
        return Bounds(lowest, lowest, top, int(self._rooms.max()))

    def _valid_down(self, units: int) -> int:
        return int(valid_down(self.packs, min(units, self.problem.max_order or units)))

    def _questions(self) -> tuple[Iterable[Question], int | None]:
        """Questions in a fixed random order, and their number if they are all that can be asked."""
        checked, demands = self.checked, self.demands
        largest = cache(lambda state: self._valid_down(checked.largest_order(state)))
        if checked.state_count * len(demands) <= CALLS:
            states = list(every_state(checked.ranges))
            if sum(largest(state) + 1 for state in states) * len(demands) <= CALLS:
                every = [
                    Question(state, order, demand=demand)
                    for state in states
                    for order in range(largest(state) + 1)
                    for demand in demands
                    if self._valid_down(order) == order
                ]
                return shuffled(every), len(every)

        def drawn() -> Iterator[Question]:
            states, shares = drawn_states(checked.ranges, 2)
            for state, (of_order, of_demand) in zip(states, shares.tolist(), strict=True):
                try:
                    order = self._valid_down(round(of_order * largest(state)))
                except ValueError:
                    continue
                yield Question(state, order, demand=demands[round(of_demand * (len(demands) - 1))])

        return drawn(), None

    def position(self, stocks: Array) -> Array:
        if type(self.checked.dynamics).position is Dynamics.position:
            return stocks[:, 0]
        if not self.can_list_states:
            return np.array([_called_position(state, self) for state in stocks.tolist()], np.int64)
        return np.asarray(self._positions[self.numbers(stocks)])

    def rooms(self, stocks: Array) -> Array:
        if not self.can_list_states:
            return np.array([_called_room(state, 0, self) for state in stocks.tolist()], np.int64)
        return np.asarray(self._rooms[self.numbers(stocks)])

    @cached_property
    def demands(self) -> list[int]:
        """The demands that can occur, which are the columns of the tables."""
        possible = [one.values[one.pmf > 0] for one in self.distinct_demands]
        return list(np.unique(np.concatenate(possible)).tolist())

    @cached_property
    def _first_row(self) -> Array:
        return np.asarray(np.cumsum(self._rooms + 1) - (self._rooms + 1))

    def _decision_in(self, row: int) -> Decision:
        number = self._first_row.searchsorted([row], "right") - 1
        state = tuple(self.numbered(number)[0].tolist())
        return ordering(state, row - int(self._first_row[number[0]]))

    @cached_property
    def estimated_calls(self) -> int:
        """The count from a sample of rows. The solver lays out every order for every state."""
        least = self.checked.state_count * (self.bounds.max_order + 1) * len(self.demands)
        if least > MAX_CALLS or not self.can_list_states:
            return least
        count = int((self._rooms + 1).sum())
        rows = np.random.default_rng(0).integers(count, size=_SAMPLED_ROWS).tolist()
        shocks = [len(self.checked.remembered_events(self._decision_in(row))[0]) for row in rows]
        return max(int(np.mean(shocks) * count * len(self.demands)), least)

    def too_large(self, calls: int) -> TooLargeError:
        states, size = self.checked.state_count, count_in_words(calls).removeprefix("about ")
        return TooLargeError(
            f"{self.checked.name} has {count_in_words(states)} states and about {size} "
            f"transitions, and exact results allow {MAX_STATES:,} and {MAX_CALLS:,}; narrow "
            "state_ranges, set max_order or count in larger units. It can still be simulated and "
            "trained on"
        )

    def _every_decision(self) -> Iterator[Decision | None]:
        """An order that is not valid gets no events."""
        is_valid = self.supply.is_valid(np.arange(self.bounds.max_order + 1)).tolist()
        rooms = tracked(self._rooms.tolist(), "listing every transition", " states")
        for room, state in zip(rooms, every_state(self.checked.ranges), strict=True):
            for order in range(room + 1):
                yield ordering(state, order) if is_valid[order] else None

    def _tabulated(self) -> OrderTables:
        events = tabulate_events(self.checked, self._every_decision(), self.demands, self.too_large)
        rng, used = np.random.default_rng(0), np.flatnonzero(np.diff(events.first_event))
        for row in rng.permutation(used)[:VERIFIED_ROWS].tolist():
            verify_events(self.checked, events, row, self._decision_in(row), rng)
        by_state = self._rooms, self._positions, self._first_row
        return OrderTables(np.ascontiguousarray(self.lows), self.strides, *by_state, events)

    def listed_choices(self, period: int) -> tuple[Array, Array]:
        state, _ = runs(self._rooms + 1)
        return state, np.arange(len(state))

    def post_decision_keys(self, numbers: Array, period: int | Array, codes: Array) -> Array:
        return np.asarray(self._first_row[numbers] + codes)

    @cached_property
    def tables_checksum(self) -> float:
        events, states = self.tables.events, self.checked.state_count
        outcomes = fingerprint.weighed_outcomes(
            self.outcome_numbers(), states, events.costs, self.checked.cost_names
        )
        shocks = np.diff(events.first_event)
        of_rows = fingerprint.weights(len(shocks), 3).repeat(shocks)
        of_states = np.arcsinh(self._rooms + math.e * self._positions)
        total = math.fsum(of_rows * fingerprint.weighed_events(events, outcomes))
        return total + math.fsum(fingerprint.weights(states, 4) * of_states)

    def prices(self) -> Array:
        return np.append(self.tables.events.costs, self.order_prices())

    def stepping_for(self, periods: int) -> Stepping:
        if not self.tabulate_if_worth_it(periods):
            return self.stepping
        events = self.tables.events
        if events.costs.shape[1] < len(self.cost_names):  # a replayed demand has named more
            events = events._replace(costs=padded(events.costs, self.checked))
            self.tables = self.tables._replace(events=events)
        return Stepping(_listed_transition, self.tables, _listed_room, _listed_position)
