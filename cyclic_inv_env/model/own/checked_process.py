"""Calling a `DecisionProcess` with every answer checked."""

from bisect import bisect_right
from collections.abc import Hashable, Mapping
from typing import Any

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model.description import periods

from .checked import LARGEST_ENTRY, Checked, Decision, Outcome, State, whole
from .decision_process import DecisionProcess
from .user_class import UserClass

Action = tuple[int, ...]


def cycle_length_of(process: DecisionProcess) -> int:
    return periods(f"{type(process).__name__}.cycle_length", process.cycle_length)


class CheckedProcess(Checked):
    events_method, outcome_method, event_word = "events", "advance", "event"
    way_into_range = "widen the range, cut the action in feasible, or cut the entry"
    calls_to_decide = 2

    def __init__(self, dynamics: UserClass) -> None:
        super().__init__(dynamics)
        self.cycle_length, self.limits = cycle_length_of(self.dynamics), self._checked_limits()
        self.has_feasible = type(self.dynamics).feasible is not DecisionProcess.feasible
        self.start = self._checked_start()
        ranges, in_transit = list(self.ranges.items()), []
        if type(self.dynamics).in_transit is not DecisionProcess.in_transit:
            action = self.feasible(self.start, (0,) * len(self.limits), 0)
            in_transit = self._entries("in_transit", state=self.start, action=action, period=0)
        first = max(len(ranges) - len(in_transit), 0)
        self.outcome_ranges, self.transit_ranges = dict(ranges[:first]), dict(ranges[first:])

    @property
    def outline(self) -> object:
        return self.ranges, self.limits, self.cycle_length, self.start

    def _checked_limits(self) -> dict[str, int]:
        given, method = self.call("action_limits"), f"{self.name}.action_limits"
        is_named = isinstance(given, Mapping) and all(isinstance(name, str) for name in given)
        if not is_named or not given:
            raise TypeError(f'{method} must return a dict like {{"buy": 20, "ship": 12}}')
        return {
            name: checks.whole(f"the limit of {name} in {method}", limit, 0, LARGEST_ENTRY)
            for name, limit in given.items()
        }

    def _checked_start(self) -> State:
        entries = self._entries("initial_state")
        if fault := self.fault_in_state(entries, self.ranges, "initial state"):
            cause = fault.removesuffix(self.way_into_range)
            advice = "return one within the ranges" if cause != fault else ""
            raise self.error("initial_state", cause + advice, {})
        return tuple(map(int, entries))

    def _entries(self, method: str, **arguments: object) -> list[Any]:
        given = self.call(method, **arguments)
        if type(given) is not tuple and not checks.is_list(given):
            fault = f"it must return a tuple of whole numbers, got {given!r:.80}"
            raise self.error(method, fault, arguments)
        return list(given)

    def _cut(self, state: State, action: Action, period: int) -> Action:
        where = {"state": state, "action": action, "period": period}
        entries, limits = self._entries("feasible", **where), self.limits
        numbers = [whole(entry) for entry in entries]
        if len(numbers) != len(limits) or not all(
            number is not None and 0 <= number <= limit
            for number, limit in zip(numbers, limits.values(), strict=True)
        ):
            fault = (
                f"it gave {tuple(entries)!r:.80}, and must give whole numbers from 0 to the limits "
                f"{limits!r:.200}"
            )
            raise self.error("feasible", fault, where)
        return tuple(map(int, entries))

    def feasible(self, state: State, action: Action, period: int) -> Action:
        if not self.has_feasible:
            return action
        carried = self._cut(state, action, period)
        if carried != action and (again := self._cut(state, carried, period)) != carried:
            fault = (
                f"it gave {carried}, but changes that to {again}; it must leave its own answer "
                "unchanged"
            )
            raise self.error(
                "feasible", fault, {"state": state, "action": action, "period": period}
            )
        return carried

    def decided(self, state: State, action: Action, period: int) -> tuple[Decision, Outcome]:
        """For a feasible action: the decision, and the entries in transit with the costs."""
        where = {"state": state, "action": action, "period": period}
        given = self.call("decide", **where)
        try:
            after, costs = given
            named = dict(costs.items())
        except (AttributeError, TypeError, ValueError):
            fault = (
                f"it must return the post-decision state and a dict of costs, got {given!r:.120}"
            )
            raise self.error("decide", fault, where) from None
        try:
            hash(after)
        except TypeError:
            fault = f"the post-decision state {after!r:.80} is not hashable; make it a tuple"
            raise self.error("decide", fault, where) from None
        if fault := self.fault_in_costs(named):
            raise self.error("decide", fault, where)
        entries = self._entries("in_transit", **where)
        if fault := self.fault_in_state(entries, self.transit_ranges, "part in transit"):
            raise self.error("in_transit", fault, where)
        return Decision(state, action, period, after), (tuple(map(int, entries)), *named.items())

    def decision(self, state: State, action: Action, period: int) -> tuple[Decision, Record]:
        carried = self.feasible(state, action, period)
        decision, (in_transit, *costs) = self.decided(state, carried, period)
        return decision, {"feasible": carried, "decide": costs, "in_transit": in_transit}

    def play(
        self, state: State, action: Action, period: int, uniform: float
    ) -> tuple[Decision, Hashable, Outcome, Outcome]:
        """The decision, the event that this draw stands for, and what each half gives."""
        decision, decided = self.decided(state, self.feasible(state, action, period), period)
        events, cumulative = self.remembered_events(decision)
        event = events[bisect_right(cumulative, uniform, 0, len(events) - 1)]
        return decision, event, decided, self.outcome(decision, event, 0)

    def where(self, decision: Decision) -> Record:
        return {"state": decision.state, "action": decision.action, "period": decision.period}

    def _raw_events(self, decision: Decision) -> Any:
        return self.dynamics.events(decision.after, decision.period)

    def _raw_outcome(self, decision: Decision, event: Hashable, demand: int) -> Any:
        return self.dynamics.advance(decision.after, event, decision.period)

    def raw_outcomes(
        self, decision: Decision, events: list[Hashable], demands: list[int]
    ) -> list[Outcome]:
        advance, after, period = self.dynamics.advance, decision.after, decision.period
        return [
            (tuple(following), *costs.items())
            for event in events
            for following, costs in [advance(after, event, period)]
        ]
