"""Any Python made fast: it is called once for every post-decision state, event and demand.

An *outcome* is a next state with its costs. Outcomes repeat often, so each is checked and kept
once. So is each list of the outcomes that the demands give after one event, which lets the tables
fit a cache.
"""

from array import array
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.demand.distribution import ZERO, Distribution
from cyclic_inv_env.model.sampling import Sampler, draw

from .checked import Checked, Decision, Outcome

MAX_CALLS = 50_000_000
_REMEMBERED_OUTCOMES = 500_000
_VERIFIED_DEMANDS = 30


class EventTables(NamedTuple):
    first_event: Array
    """The first event of each post-decision state, with one more entry for the end."""
    chance: Array
    outcome_list: Array
    """These two are by event."""
    sampler: tuple[Array, ...]
    """It draws the place of an event among those of its post-decision state."""
    column: Array
    """The column of each demand."""
    outcome: Array
    """The outcome for each list and column."""
    next_state: Array
    costs: Array
    """These two are by outcome."""


def drawn_outcome(tables: EventTables, after: Any, demand: int, uniform: float) -> Any:
    """For compiled loops."""
    event = np.uint64(tables.first_event[after] + draw(tables.sampler, after, uniform))
    return tables.outcome[tables.outcome_list[event], np.uint64(tables.column[np.uint64(demand)])]


class Outcomes:
    """The distinct outcomes so far, numbered."""

    def __init__(self, checked: Checked) -> None:
        self._checked, self._numbers = checked, dict[Outcome, int]()
        self._entries, self._count = array("q"), 0
        self._costs: list[array[float]] = []

    def numbers(
        self,
        unchecked: Callable[[], list[Outcome]],
        checked_at: Callable[[int], Outcome],
        impurity_at: Callable[[int], ValueError],
        count: int,
    ) -> list[Any]:
        """The numbers of `count` outcomes. Only a new one is asked for again, with checks."""
        try:
            outcomes = unchecked()
            numbers = list(map(self._numbers.get, outcomes))
        except Exception as error:
            for at in range(count):  # the checked call says which one, and why
                checked_at(at)
            raise impurity_at(0) from error
        if None in numbers:
            for at, outcome in enumerate(outcomes):
                if numbers[at] is None:
                    if outcome not in self._numbers:
                        if (valid := checked_at(at)) != outcome:
                            raise impurity_at(at)
                        self._add(valid)
                    numbers[at] = self._numbers[outcome]
        return numbers

    def _add(self, outcome: Outcome) -> None:
        if len(self._numbers) > _REMEMBERED_OUTCOMES:
            self._numbers.clear()
        entries, *costs = outcome
        self._entries.extend(entries)
        for part, amount in enumerate(self._checked.amounts(costs)):
            if part == len(self._costs):
                self._costs.append(array("d", bytes(8 * self._count)))
            self._costs[part].append(amount)
        self._numbers[outcome] = self._count
        self._count += 1

    def entries(self) -> Array:
        return np.array(self._entries, np.int64).reshape(self._count, -1)

    def costs(self) -> Array:
        return np.array(self._costs).reshape(-1, self._count).T.copy()


def _outcome_numbers(
    checked: Checked,
    known: Outcomes,
    decision: Decision,
    events: list[Hashable],
    demands: list[int],
) -> list[int]:
    def arguments(at: int) -> tuple[Decision, Hashable, int]:
        return decision, events[at // len(demands)], demands[at % len(demands)]

    return known.numbers(
        partial(checked.raw_outcomes, decision, events, demands),
        lambda at: checked.outcome(*arguments(at)),
        lambda at: checked.impure_outcome(*arguments(at)),
        len(events) * len(demands),
    )


def tabulate_events(
    checked: Checked,
    decisions: Iterable[Decision | None],
    demands: list[int],
    too_large: Callable[[int], TooLargeError],
) -> EventTables:
    """`decisions` has one that leads to each post-decision state, or None if none does."""
    outcomes, width = Outcomes(checked), len(demands)
    first_event, chance, of_event = array("q", [0]), array("d"), array("i")
    lists: dict[tuple[int, ...], int] = {}
    by_demand, distributions = array("i"), []
    distinct: dict[tuple[float, ...], Distribution] = {}
    for decision in decisions:
        distribution = ZERO
        if decision is not None:
            events, chances = checked.events(decision)
            numbers = _outcome_numbers(checked, outcomes, decision, events, demands)
            if len(lists) * width > 10 * _REMEMBERED_OUTCOMES:
                lists.clear()
            for listed in zip(*(numbers[column::width] for column in range(width)), strict=True):
                if listed not in lists:
                    lists[listed] = len(by_demand) // width
                    by_demand.extend(listed)
                of_event.append(lists[listed])
            chance.extend(chances)
            if (key := tuple(chances)) not in distinct:
                distinct[key] = Distribution(0, np.array(chances))
            distribution = distinct[key]
        distributions.append(distribution)
        first_event.append(len(chance))
        if len(chance) * width > 2 * MAX_CALLS:  # the estimate missed some with many events
            raise too_large(len(chance) * width)
    return EventTables(
        first_event=np.array(first_event),
        chance=np.array(chance),
        outcome_list=compact(of_event),
        sampler=Sampler(distributions).tables,
        column=np.searchsorted(demands, np.arange(demands[-1] + 1)),
        outcome=compact(by_demand).reshape(-1, width),
        next_state=outcomes.entries(),
        costs=outcomes.costs(),
    )


def compact(numbers: "array[int]") -> Array:
    wide = np.asarray(numbers)
    return wide.astype(np.uint16 if wide.max() < 2**16 else np.uint32)


def padded(costs: Array, checked: Checked) -> Array:
    """The costs with a column of zeros for each that has been named since they were listed."""
    later = len(checked.cost_names) - costs.shape[1]
    return np.pad(costs, [(0, 0), (0, later)]) if later else costs


def is_listed(checked: Checked, outcome: Outcome, entries: Array, costs: Array) -> bool:
    given, *named = outcome
    listed = tuple(entries.tolist()), padded(costs[None], checked)[0].tolist()
    return (given, checked.amounts(named)) == listed


def verify_events(
    checked: Checked, tables: EventTables, after: int, decision: Decision, rng: np.random.Generator
) -> None:
    """Call the class again for one post-decision state, and raise an error if it now differs."""
    demands = np.flatnonzero(np.diff(tables.column, append=-1))
    (first, end), (events, chances) = (
        tables.first_event[after : after + 2],
        checked.events(decision),
    )
    if chances != tables.chance[first:end].tolist():
        raise checked.impurity(checked.events_method, checked.where(decision))
    which = int(rng.integers(end - first))
    for column in rng.permutation(len(demands))[:_VERIFIED_DEMANDS].tolist():
        arguments = decision, events[which], int(demands[column])
        number = tables.outcome[tables.outcome_list[first + which], column]
        outcome = checked.outcome(*arguments)
        if not is_listed(checked, outcome, tables.next_state[number], tables.costs[number]):
            raise checked.impure_outcome(*arguments)
