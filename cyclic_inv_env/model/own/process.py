"""A user's `DecisionProcess` as a model: called as it is, or looked up in its tables."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.decisions import Decisions
from cyclic_inv_env.model.description import Description

from . import fingerprint
from .checked import Decision, Question, State, every_state
from .checked_process import Action, CheckedProcess
from .decision_process import DecisionProcess
from .decision_tables import Actions, DecisionTables, tabulate
from .model import VERIFIED_ROWS, OwnModel
from .sample import CALLS, Sample, drawn_states, shuffled
from .tables import MAX_CALLS, is_listed, verify_events

_SAMPLED_ROWS, _SAMPLED_EVENTS = 10_000, 100
_ALWAYS_MASKED_ACTIONS = 2_000
_REMEMBERED_MASK_ENTRIES = 50_000_000


class ProcessModel(OwnModel):
    checked: CheckedProcess
    tables: DecisionTables

    def __init__(self, problem: Description, process: DecisionProcess) -> None:
        super().__init__(problem)
        self._take(checked := CheckedProcess(process))
        self.decisions, self.entries_before_period = Decisions(checked.limits), self.width
        self.tabled_periods = self.cycle_length
        sizes = [high - low + 1 for low, high in checked.transit_ranges.values()]
        self.transit_count = math.prod(sizes)
        self._pairs = self.cycle_length * checked.state_count * self.decisions.joint_count
        """The number of states, in all periods, times the number of actions."""
        self.has_quick_masks = checked.has_feasible and self.can_list_states
        self.sample = Sample(checked, *self._questions())
        remembered = _REMEMBERED_MASK_ENTRIES // (self.decisions.joint_count + 500)
        self._flat_mask = lru_cache(remembered)(self._called_flat_mask)

    @property
    def can_list_states(self) -> bool:
        return self._pairs <= MAX_CALLS

    def stocks_at_start(self) -> Array:
        return np.array([self.checked.start], np.int64)

    def _questions(self) -> tuple[Iterable[Question], int | None]:
        checked, count = self.checked, self.decisions.count
        if self._pairs <= CALLS:
            parts = every_state(checked.ranges), self._actions.listed, range(self.cycle_length)
            return shuffled([Question(*one) for one in product(*parts)]), self._pairs
        states, shares = drawn_states(checked.ranges, count + 1)
        largest = [*checked.limits.values(), self.cycle_length - 1]
        drawn = zip(states, np.rint(shares * largest).astype(np.int64).tolist(), strict=True)
        return (Question(state, tuple(rest[:-1]), rest[-1]) for state, rest in drawn), None

    def _random_questions(self, count: int) -> list[Question]:
        """Uniform over states, actions and periods."""
        rng = np.random.default_rng(0)
        states = self.random_stocks(rng, count).tolist()
        actions = rng.integers(self.decisions.sizes, size=(count, self.decisions.count)).tolist()
        periods = rng.integers(self.cycle_length, size=count).tolist()
        return list(map(Question, map(tuple, states), map(tuple, actions), periods))

    @cached_property
    def _post_decision_size(self) -> tuple[float, float]:
        """About how many post-decision states there are, and how many events each has.

        They are counted as species are, from the repeats in a sample, by Chao's estimator.
        """
        checked, seen, examples = self.checked, Counter[object](), dict[object, Decision]()
        for state, action, period, _ in self._random_questions(min(self._pairs, _SAMPLED_ROWS)):
            decision, _ = checked.decision(state, action, period)
            seen[decision.after, period] += 1
            if len(examples) < _SAMPLED_EVENTS:
                examples[decision.after, period] = decision
        times = Counter(seen.values())
        count = min(len(seen) + times[1] * (times[1] - 1) / (2 * times[2] + 2), self._pairs)
        events = np.mean([len(checked.remembered_events(one)[0]) for one in examples.values()])
        return count, float(events)

    @property
    def estimated_calls(self) -> int:
        return self._pairs + (
            int(math.prod(self._post_decision_size)) if self.can_list_states else 0
        )

    def too_large(self, calls: int) -> TooLargeError:
        states = count_in_words(self.cycle_length * self.checked.state_count)
        size = f"{states} states times {count_in_words(self.decisions.joint_count)} actions"
        advice = "narrow state_ranges or action_limits"
        if calls > self._pairs:
            events = count_in_words(calls - self._pairs).removeprefix("about ")
            size += f", and about {events} events after its post-decision states"
            advice += ", list fewer events, or move orders that are on their way into in_transit"
        return TooLargeError(
            f"{self.checked.name} has {size}. Exact results allow {MAX_CALLS:,} in all; {advice}. "
            "It can still be simulated and trained on"
        )

    def _tabulated(self) -> DecisionTables:
        checked, rng = self.checked, np.random.default_rng(0)
        tables = tabulate(checked, self._post_decision_size[1], self.too_large)
        for state, action, period, _ in self._random_questions(min(self._pairs, VERIFIED_ROWS)):
            decision, decided = checked.decided(
                state, checked.feasible(state, action, period), period
            )
            asked, carried = self.decisions.placed(np.array([action, decision.action]))
            row = tables.row[period, self.numbers(np.array([state]))[0], asked]
            if tables.code[row] != carried:
                raise checked.impurity("feasible", checked.where(decision) | {"action": action})
            outcome = tables.outcome[row]
            if not is_listed(checked, decided, tables.in_transit[outcome], tables.costs[outcome]):
                raise checked.impurity("decide", checked.where(decision))
            verify_events(checked, tables.events, int(tables.after[row]), decision, rng)
        return tables

    @cached_property
    def _transit_numbers(self) -> Array:
        """The number of the entries in transit, for each outcome of a decision."""
        last = slice(len(self.checked.outcome_ranges), None)
        return np.asarray((self.tables.in_transit - self.lows[last]) @ self.strides[last])

    def _keys_of_rows(self, rows: Array) -> Array:
        after = self.tables.after[rows].astype(np.int64)
        return np.asarray(
            after * self.transit_count + self._transit_numbers[self.tables.outcome[rows]]
        )

    def post_decision_keys(self, numbers: Array, period: int | Array, codes: Array) -> Array:
        return self._keys_of_rows(self.tables.row[period, numbers, codes])

    def listed_choices(self, period: int) -> tuple[Array, Array]:
        state, code = self._listed_flat_masks[period].nonzero()
        return state, self.post_decision_keys(state, period, code)

    @cached_property
    def tables_checksum(self) -> float:
        tables, names, count = self.tables, self.checked.cost_names, self.checked.state_count
        outcomes = fingerprint.weighed_outcomes(
            self.outcome_numbers(), count, tables.events.costs, names
        )
        of_events = fingerprint.weighed_events(tables.events, outcomes)
        after = np.add.reduceat(of_events, tables.events.first_event[:-1])
        decided = fingerprint.weighed_outcomes(self._transit_numbers, count, tables.costs, names)
        by_row = (
            after[tables.after] + math.e * decided[tables.outcome] + np.arcsinh(tables.code * 1.0)
        )
        return math.fsum(fingerprint.weights(tables.row.size, 3) * by_row[tables.row.ravel()])

    def prices(self) -> Array:
        return np.append(self.tables.costs, self.tables.events.costs)

    def decision_costs(
        self, stocks: Array, period: Array, regime: Array, codes: Array
    ) -> dict[str, Array]:
        outcome = self.tables.outcome[self.tables.row[period, self.numbers(stocks), codes]]
        return {name: self.tables.costs[outcome, part] for part, name in enumerate(self.cost_names)}

    def feasible(self, stocks: Array, period: Array, wanted: Array) -> Array:
        if not self.checked.has_feasible:
            return wanted
        if self.has_tables:
            rows = self.tables.row[period, self.numbers(stocks), wanted]
            return np.asarray(self.tables.code[rows], np.int64)
        actions = map(tuple, self.decisions.actions(wanted).tolist())
        carried = map(self.checked.feasible, map(tuple, stocks.tolist()), actions, period.tolist())
        return self.decisions.placed(
            np.array(list(carried), np.int64).reshape(-1, self.decisions.count)
        )

    @cached_property
    def _actions(self) -> Actions:
        return Actions(self.checked)

    def _called_flat_mask(self, state: State, period: int) -> Array:
        carried = self._actions.carried_out(state, period)
        return np.asarray(carried == np.arange(len(carried)))

    @cached_property
    def _listed_flat_masks(self) -> Array:
        return np.asarray(
            self.tables.code[self.tables.row] == np.arange(self.decisions.joint_count)
        )

    def flat_masks(self, stocks: Array, period: Array) -> Array:
        count = self.decisions.joint_count
        if count > MAX_CALLS:
            raise TooLargeError(
                f"{self.checked.name} has {count_in_words(count)} actions, too many to list"
            )
        if not self.checked.has_feasible:
            return np.ones((len(stocks), count), bool)
        if self.has_tables:
            return np.asarray(self._listed_flat_masks[period, self.numbers(stocks)])
        masks = map(self._flat_mask, map(tuple, stocks.tolist()), period.tolist())
        return np.array(list(masks), bool).reshape(-1, count)

    def _by_decision(self, flat_masks: Array) -> Array:
        """It marks each value that some feasible action has."""
        joint, axes = (
            flat_masks.reshape(-1, *self.decisions.sizes),
            range(1, self.decisions.count + 1),
        )
        return np.hstack([joint.any(axis=tuple(set(axes) - {axis})) for axis in axes])

    @cached_property
    def _listed_masks(self) -> Array:
        masks = self._by_decision(self._listed_flat_masks)
        return masks.reshape(self.cycle_length, self.checked.state_count, -1)

    def masks(self, stocks: Array, period: Array) -> Array:
        """Where trying every action would take too long, they rule nothing out."""
        is_few = self.checked.has_feasible and self.decisions.joint_count <= _ALWAYS_MASKED_ACTIONS
        if not (self.has_quick_masks or is_few):
            return np.ones((len(stocks), sum(self.decisions.sizes)), bool)
        if self.has_tables:
            return np.asarray(self._listed_masks[period, self.numbers(stocks)])
        return self._by_decision(self.flat_masks(stocks, period))

    def play(
        self, state: State, action: Action, period: int, uniform: float
    ) -> tuple[Action, State, list[float]]:
        """One period in plain Python: the action carried out, the next state and the costs."""
        checked = self.checked
        decision, event, decided, outcome = checked.play(state, action, period, uniform)
        if self.sample.count_period():
            if checked.feasible(state, action, period) != decision.action:
                raise checked.impurity("feasible", checked.where(decision) | {"action": action})
            if checked.decided(state, decision.action, period)[1] != decided:
                raise checked.impurity("decide", checked.where(decision))
            if checked.outcome(decision, event, 0) != outcome:
                raise checked.impure_outcome(decision, event, 0)
        halves = zip(checked.amounts(decided[1:]), checked.amounts(outcome[1:]), strict=True)
        return (
            decision.action,
            outcome[0] + decided[0],
            [first + second for first, second in halves],
        )
