"""Calling a user's class, so that a broken promise is an error that says where it happened.

Both classes are seen in one form: a decision, the events that can follow it, and an outcome for
each event and demand. A `Dynamics` calls its events shocks. A `DecisionProcess` has only demand 0.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import accumulate, product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record

from .user_class import UserClass

MOST_COSTS = 32
LARGEST_ENTRY = 2**24  # float32 observations hold whole numbers exactly up to here
_OUR_ENTRIES = ("period", "regime", "periods_left")
_REMEMBERED_EVENTS = 200_000

State = tuple[int, ...]
Ranges = dict[str, tuple[int, int]]
Outcome = tuple[Any, ...]
"""Entries of the next state, followed by a pair for each cost with its name and amount."""


class Decision(NamedTuple):
    """What follows depends only on `after` and `period`. The others are for error messages."""

    state: State
    action: Any
    period: int
    after: Hashable


class Question(NamedTuple):
    state: State
    action: Any
    period: int = 0
    demand: int = 0


class Events(NamedTuple):
    """The events that can happen."""

    events: list[Hashable]
    chances: list[float]


def whole(value: Any) -> int | None:
    if type(value) is int:
        return value
    is_number = isinstance(value, Real | np.bool_)
    return int(value) if is_number and math.isfinite(value) and value == int(value) else None


def every_state(ranges: Ranges) -> Iterator[State]:
    return product(*(range(low, high + 1) for low, high in ranges.values()))


class Checked(ABC):
    events_method: str
    outcome_method: str
    event_word: str
    """These three are the user's words."""
    reserved_costs: tuple[str, ...] = ()
    way_into_range: str
    calls_to_decide = 0

    def __init__(self, dynamics: UserClass) -> None:
        self.dynamics: Any = dynamics
        self.name = type(dynamics).__name__
        self.ranges = self.outcome_ranges = self._checked_ranges()
        """`outcome_ranges` has the entries that an outcome gives."""
        self.state_count = math.prod(high - low + 1 for low, high in self.ranges.values())
        self.cost_names: list[str] = []
        self.cost_keys: list[tuple[str, int]] = []
        """Both lists grow as the class names its costs."""
        self._known_events: dict[Hashable, tuple[list[Hashable], list[float]]] = {}
        self._remembered = 0

    @property
    def outline(self) -> object:
        """What the class declares once."""
        return self.ranges

    @abstractmethod
    def decision(self, state: State, action: Any, period: int) -> tuple[Decision, Record]:
        """The decision, and by the name of each method what it answered on the way."""

    @abstractmethod
    def where(self, decision: Decision) -> Record:
        """The decision in the user's words."""

    @abstractmethod
    def _raw_events(self, decision: Decision) -> Any: ...

    @abstractmethod
    def _raw_outcome(self, decision: Decision, event: Hashable, demand: int) -> Any: ...

    @abstractmethod
    def raw_outcomes(
        self, decision: Decision, events: list[Hashable], demands: list[int]
    ) -> list[Outcome]:
        """The outcomes of each event in turn. This is the hot loop, so it checks nothing."""

    def where_after(self, decision: Decision, event: Hashable, demand: int) -> Record:
        return self.where(decision) | {self.event_word: event}

    def error(self, method: str, fault: str, where: Record) -> ValueError:
        place = ", ".join(f"{name} {value!r:.80}" for name, value in where.items())
        return ValueError(f"{self.name}.{method}{place and ' at '}{place}: {fault}")

    def raised(self, method: str, error: Exception, where: Record) -> ValueError:
        return self.error(method, f"it raised {type(error).__name__}: {error}", where)

    def call(self, method: str, **arguments: object) -> Any:
        try:
            return getattr(self.dynamics, method)(*arguments.values())
        except Exception as error:
            raise self.raised(method, error, arguments) from error

    def impurity(self, method: str, where: Record) -> ValueError:
        fault = (
            "it is not pure, since it gave two different answers. If you have changed a constant "
            "that it reads, make a new Problem. Otherwise put anything random into "
            f"{self.events_method}(), and anything that it remembers into the state"
        )
        return self.error(method, fault, where)

    def impure_outcome(self, decision: Decision, event: Hashable, demand: int) -> ValueError:
        return self.impurity(self.outcome_method, self.where_after(decision, event, demand))

    def _checked_ranges(self) -> Ranges:
        given, method = self.dynamics.state_ranges(), f"{self.name}.state_ranges"
        if not isinstance(given, Mapping) or not given:
            raise TypeError(f'{method} must return a dict like {{"inventory": (0, 40)}}')
        ranges = {}
        for name, ends in given.items():
            if not isinstance(name, str) or name in _OUR_ENTRIES:
                raise ValueError(f"{method} may not call an entry {name!r:.80}; rename it")
            label = f"the range of {name} in {method}"
            low, high = checks.items(label, ends, 2, "end")
            low = checks.whole(label, low, -LARGEST_ENTRY, LARGEST_ENTRY)
            ranges[name] = low, checks.whole(f"the upper end of {label}", high, low, LARGEST_ENTRY)
        return ranges

    def events(self, decision: Decision) -> Events:
        method, word = self.events_method, self.event_word
        try:
            given = self._raw_events(decision)
        except Exception as error:
            raise self.raised(method, error, self.where(decision)) from error
        try:
            events, chances = list(given.keys()), list(map(float, given.values()))
        except (AttributeError, TypeError, ValueError):
            fault = f"it must return a dict of {method} and their chances, got {given!r:.80}"
            raise self.error(method, fault, self.where(decision)) from None
        least = min(chances, default=0)
        if not (least >= 0 and sum(chances) < math.inf):
            for event, chance in zip(events, chances, strict=True):
                if not 0 <= chance <= 2:
                    fault = f"the {word} {event!r:.80} has the chance {chance}"
                    raise self.error(method, fault, self.where(decision))
        total = math.fsum(chances)
        if abs(total - 1) > checks.PROBABILITY_SLACK:
            fault = f"the chances must sum to 1, but sum to {total:.9g}"
            raise self.error(method, fault, self.where(decision))
        if least == 0:
            events = [event for event, chance in zip(events, chances, strict=True) if chance > 0]
        return Events(events, [chance / total for chance in chances if chance > 0])

    def remembered_events(self, decision: Decision) -> tuple[list[Hashable], list[float]]:
        """The events with their cumulative chances. A library's pmf is slow, and play repeats."""
        key = decision.after, decision.period
        if key not in self._known_events:
            if self._remembered > _REMEMBERED_EVENTS:
                self._known_events, self._remembered = {}, 0
            events, chances = self.events(decision)
            self._known_events[key] = events, list(accumulate(chances))
            self._remembered += len(events)
        return self._known_events[key]

    def outcome(self, decision: Decision, event: Hashable, demand: int) -> Outcome:
        method = self.outcome_method
        try:
            given = self._raw_outcome(decision, event, demand)
        except Exception as error:
            raise self.raised(method, error, self.where_after(decision, event, demand)) from error
        try:
            following, costs = given
            entries, named = list(following), dict(costs.items())
        except (AttributeError, TypeError, ValueError):
            fault = f"it must return the next state and a dict of costs, got {given!r:.120}"
        else:
            fault = self.fault_in_state(entries, self.outcome_ranges) or self.fault_in_costs(named)
        if fault:
            raise self.error(method, fault, self.where_after(decision, event, demand))
        return tuple(map(int, entries)), *named.items()

    def amounts(self, costs: Sequence[tuple[str, float]]) -> list[float]:
        """The costs in the order of `cost_names`. One that a period does not name is 0."""
        named = dict(costs)
        return [float(named.get(name, 0.0)) for name in self.cost_names]

    def fault_in_state(self, entries: list[Any], ranges: Ranges, what: str = "next state") -> str:
        if len(entries) != len(ranges):
            return f"the {what} {tuple(entries)!r:.80} must hold {', '.join(ranges) or 'nothing'}"
        for entry, (name, (low, high)) in zip(entries, ranges.items(), strict=True):
            if whole(entry) is None:
                return f"the {what} has {name} {entry!r:.80}, which is no whole number"
            if not low <= entry <= high:
                return (
                    f"the {what} has {name} {entry}, outside its range of {low} to {high}; "
                    f"{self.way_into_range}"
                )
        return ""

    def fault_in_costs(self, costs: dict[Any, Any]) -> str:
        for name, amount in costs.items():
            if not (isinstance(amount, int | float | Real | np.bool_) and math.isfinite(amount)):
                return f"the cost {name!r:.80} is {amount!r:.80}, and must be a finite number"
            if name not in self.cost_names:
                if not isinstance(name, str) or name in self.reserved_costs:
                    return f"a cost may not be named {name!r:.80}; rename it"
                if len(self.cost_names) == MOST_COSTS:
                    return f"there are more than {MOST_COSTS} names of costs; add some up"
                self.cost_keys.append((f"{name}_cost", len(self.cost_names)))
                self.cost_names.append(name)
        return ""
