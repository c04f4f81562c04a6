"""Any Python made fast: it is called once for every state, order, shock and demand.

A *row* is a state with an order. An *outcome* is a next state with its costs. Outcomes repeat
often, so each is checked and kept once. A *supply outcome* is the list of outcomes that each demand
gives after one row and shock. Those repeat too, and keeping each once lets the tables fit a cache.
"""

import math
from array import array
from collections.abc import Hashable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.demand.distribution import ZERO, Distribution
from cyclic_inv_env.model.sampling import Sampler
from cyclic_inv_env.progress import Progress

from .checked import CheckedDynamics, State

MAX_STATES, MAX_TRANSITIONS = 1_000_000, 50_000_000
_REMEMBERED_OUTCOMES = 500_000
_SAMPLED_ROWS = 200


class StateTable(NamedTuple):
    """A state's number is its distance from `lows`, weighted by `strides`."""

    lows: Array
    strides: Array
    stocks: Array
    """Each state's entries."""
    rooms: Array
    positions: Array


class Tables(NamedTuple):
    lows: Array
    strides: Array
    rooms: Array
    positions: Array
    first_row: Array
    """The first row of each state. The order is added to it."""
    first_shock: Array
    """The first shock of each row, with one more entry for the end."""
    chance: Array
    supply_outcome: Array
    """These two are by shock."""
    sampler: tuple[Array, ...]
    """It draws the place of a shock within its row."""
    column: Array
    """The column of each demand."""
    outcome: Array
    """The outcome for each supply outcome and column."""
    next_state: Array
    costs: Array
    """These two are by outcome."""


def state_table(checked: CheckedDynamics) -> StateTable | None:
    """Every state, unless they are too many to list."""
    if checked.state_count > MAX_STATES:
        return None
    states = list(product(*(range(low, high + 1) for low, high in checked.ranges.values())))
    sizes = [high - low + 1 for low, high in checked.ranges.values()]
    return StateTable(
        lows=np.array(states[0]),
        strides=np.array([math.prod(sizes[at + 1 :]) for at in range(len(sizes))]),
        stocks=np.array(states),
        rooms=np.array([checked.largest_order(state) for state in states]),
        positions=np.array([checked.position(state) for state in states]),
    )


def estimated_transitions(checked: CheckedDynamics, states: StateTable, demands: int) -> int:
    """The count from a sample of rows. The solver lays out every order for every state."""
    least = len(states.rooms) * (int(states.rooms.max()) + 1) * demands
    if least > MAX_TRANSITIONS:
        return least
    ends = np.cumsum(states.rooms + 1)
    rows = np.random.default_rng(0).integers(ends[-1], size=_SAMPLED_ROWS)
    shocks = [
        len(
            checked.remembered_shocks(
                tuple(states.stocks[at].tolist()), int(ends[at] - 1 - row)
            ).outcomes
        )
        for at, row in zip(ends.searchsorted(rows, "right"), rows, strict=True)
    ]
    return max(int(np.mean(shocks) * ends[-1] * demands), least)


def too_large(checked: CheckedDynamics, transitions: int) -> TooLargeError:
    size = f"about {count_in_words(transitions).removeprefix('about ')} transitions"
    return TooLargeError(
        f"{checked.name} has {count_in_words(checked.state_count)} states and {size}, and exact "
        f"results allow {MAX_STATES:,} and {MAX_TRANSITIONS:,}; narrow state_ranges, set max_order "
        "or count in larger units. It can still be simulated and trained on"
    )


class _Outcomes:
    """The distinct outcomes so far, numbered."""

    def __init__(self, checked: CheckedDynamics, demands: list[int]) -> None:
        self._checked, self._demands = checked, demands
        self._numbers: dict[Hashable, int] = {}
        self.next_states, self.count = array("q"), 0
        self.costs: list[array[float]] = []
        self._lists: dict[tuple[int, ...], int] = {}
        self.by_demand = array("i")

    def supply_outcomes(self, state: State, order: int, shocks: list[Hashable]) -> Iterator[int]:
        numbers, width = self._of_row(state, order, shocks), len(self._demands)
        if len(self._lists) * width > 10 * _REMEMBERED_OUTCOMES:
            self._lists.clear()
        for first in range(0, len(numbers), width):
            listed = tuple(numbers[first : first + width])
            if listed not in self._lists:
                self._lists[listed] = len(self.by_demand) // width
                self.by_demand.extend(listed)
            yield self._lists[listed]

    def _of_row(self, state: State, order: int, shocks: list[Hashable]) -> list[Any]:
        """The number of each transition's outcome. This is the hot loop, so it checks nothing."""
        transition, arguments = (
            self._checked.dynamics.transition,
            list(product(shocks, self._demands)),
        )
        try:
            keys = [
                (tuple(following), *costs.items())
                for shock, demand in arguments
                for following, costs in [transition(state, order, demand, shock)]
            ]
            numbers = list(map(self._numbers.get, keys))
        except Exception as error:
            for shock, demand in arguments:  # the checked call says which one, and why
                self._checked.transition(state, order, demand, shock)
            raise self._checked.impure_transition(state, order, demand, shock) from error
        if None in numbers:
            for at, (shock, demand) in enumerate(arguments):
                if numbers[at] is None:
                    numbers[at] = self._number(keys[at], state, order, demand, shock)
        return numbers

    def _number(self, key: Hashable, *arguments: Any) -> int:
        if key in self._numbers:
            return self._numbers[key]
        following, costs = self._checked.transition(*arguments)
        if (following, *costs.items()) != key:
            raise self._checked.impure_transition(*arguments)
        if len(self._numbers) > _REMEMBERED_OUTCOMES:
            self._numbers.clear()
        self.next_states.extend(following)
        for part, amount in enumerate(self._checked.amounts(costs)):
            if part == len(self.costs):
                self.costs.append(array("d", bytes(8 * self.count)))
            self.costs[part].append(amount)
        self._numbers[key] = self.count
        self.count += 1
        return self.count - 1


def tabulate(
    checked: CheckedDynamics, states: StateTable, demands: list[int], valid: Array
) -> Tables:
    """`valid` marks the order quantities that can be placed. The others get no shocks."""
    outcomes, numbers = _Outcomes(checked, demands), array("i")
    first_shock, chance = array("q", [0]), array("d")
    distinct: dict[tuple[float, ...], Distribution] = {}
    by_row = []
    with Progress("listing every transition", " states", len(states.rooms)) as progress:
        for entries, room in zip(states.stocks, states.rooms.tolist(), strict=True):
            state = tuple(entries.tolist())
            for order in range(room + 1):
                distribution = ZERO
                if valid[order]:
                    shocks = checked.shocks(state, order)
                    numbers.extend(outcomes.supply_outcomes(state, order, shocks.outcomes))
                    chance.extend(shocks.chances)
                    distribution = Distribution(0, np.array(shocks.chances))
                    distribution = distinct.setdefault(tuple(shocks.chances), distribution)
                by_row.append(distribution)
                first_shock.append(len(chance))
            if (
                len(numbers) * len(demands) > 2 * MAX_TRANSITIONS
            ):  # the sample missed some rows with many shocks
                raise too_large(checked, len(numbers) * len(demands))
            progress.advance()
    return Tables(
        lows=states.lows,
        strides=states.strides,
        rooms=states.rooms,
        positions=states.positions,
        first_row=np.cumsum(states.rooms + 1) - (states.rooms + 1),
        first_shock=np.array(first_shock),
        chance=np.array(chance),
        sampler=Sampler(by_row).tables,
        column=np.searchsorted(demands, np.arange(demands[-1] + 1)),
        supply_outcome=_compact(numbers),
        outcome=_compact(outcomes.by_demand).reshape(-1, len(demands)),
        next_state=np.array(outcomes.next_states).reshape(outcomes.count, -1),
        costs=np.array(outcomes.costs).reshape(-1, outcomes.count).T.copy(),
    )


def _compact(numbers: "array[int]") -> Array:
    return np.array(numbers, np.uint16 if max(numbers) < 2**16 else np.uint32)


def verify(checked: CheckedDynamics, states: StateTable, tables: Tables, rows: int) -> None:
    """Call the dynamics again for a sample of rows, and raise an error if they now differ."""
    rng, demands = np.random.default_rng(0), np.flatnonzero(np.diff(tables.column, append=-1))
    used = np.flatnonzero(np.diff(tables.first_shock))
    for row in rng.permutation(used)[:rows].tolist():
        number = int(tables.first_row.searchsorted(row, "right")) - 1
        state, order = tuple(states.stocks[number].tolist()), row - int(tables.first_row[number])
        first, end = tables.first_shock[row : row + 2]
        shocks = checked.shocks(state, order)
        if shocks.chances != tables.chance[first:end].tolist():
            raise checked.impurity("shocks", state=state, order=order)
        which = int(rng.integers(end - first))
        for column in rng.permutation(len(demands))[:30].tolist():
            arguments = state, order, int(demands[column]), shocks.outcomes[which]
            following, costs = checked.transition(*arguments)
            outcome = tables.outcome[tables.supply_outcome[first + which], column]
            listed = tuple(tables.next_state[outcome].tolist()), tables.costs[outcome].tolist()
            if (following, checked.amounts(costs)) != listed:
                raise checked.impure_transition(*arguments)
