"""What a user's class answered when its problem was made, to a sample of questions.

A copy of the object does not hold the class's attributes or the module's constants, which may be
edited later or differ in another process. So a model is known by what it does.

Stored problems hold a checksum of these answers, so the choice of questions must never change.
"""

from collections.abc import Hashable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array

from .checked import Checked, Decision, Events, Outcome, Question, Ranges, State
from .user_class import UserClass

CALLS = 30_000
_CALLS_FOR_EVENTS = 10  # a library's pmf takes as long as many outcomes
_SPOT_CHECKS = 8
_REPEATED_PERIODS, _REPEAT_EVERY = 1_000, 16
_SPOT_CHECKED_PERIODS, _SPOT_CHECK_EVERY = 20, 5_000


class Answer(NamedTuple):
    of_decision: Record
    chances: list[float]
    outcomes: list[Outcome]
    """These two have an entry for each event."""


def shuffled(questions: list[Question]) -> list[Question]:
    # Unlike a Generator, a RandomState stays the same in later versions.
    return [questions[at] for at in np.random.RandomState(0).permutation(len(questions))]


def drawn_states(ranges: Ranges, more: int) -> tuple[list[State], Array]:
    """States, and for each so many more shares from 0 to 1.

    Special cases gather at the ends of a range, so each end gets a quarter of the draws.
    """
    lows, highs = np.array(list(ranges.values())).T
    shares = (2 * np.random.RandomState(0).random_sample((CALLS, len(lows) + more)) - 0.5).clip(
        0, 1
    )
    entries = np.rint(lows + shares[:, more:] * (highs - lows)).astype(np.int64).tolist()
    return list(map(tuple, entries)), shares[:, :more]


class _Asker:
    """One round of questions. It asks about each post-decision state once."""

    def __init__(self, checked: Checked) -> None:
        self._checked, self._decision = checked, cache(checked.decision)
        self._events: dict[object, Events] = {}
        self._outcomes: dict[object, list[Outcome]] = {}
        self._valid: dict[Outcome, Outcome] = {}
        self.calls = 0

    def answer(self, question: Question) -> Answer | None:
        """None stands for a fault. It is reported by whatever comes to need this answer."""
        try:
            self.calls += self._checked.calls_to_decide
            decision, answers = self._decision(question.state, question.action, question.period)
            key = decision.after, decision.period
            if key not in self._events:
                self.calls += _CALLS_FOR_EVENTS
                self._events[key] = self._checked.events(decision)
            events, chances = self._events[key]
            if (key, question.demand) not in self._outcomes:
                # A chance that is mere rounding may be 0 on another machine, so it does not count.
                self.calls += sum(chance > 2**-40.5 for chance in chances)
                outcomes = self._valid_outcomes(decision, events, question.demand)
                self._outcomes[key, question.demand] = outcomes
            return Answer(answers, chances, self._outcomes[key, question.demand])
        except Exception:
            return None

    def _valid_outcomes(
        self, decision: Decision, events: list[Hashable], demand: int
    ) -> list[Outcome]:
        outcomes = self._checked.raw_outcomes(decision, events, [demand])
        for event, outcome in zip(events, outcomes, strict=True):
            if outcome not in self._valid:
                self._checked.outcome(decision, event, demand)
                self._valid[outcome] = outcome
        return [self._valid[outcome] for outcome in outcomes]


class Sample:
    def __init__(self, checked: Checked, questions: Iterable[Question], count: int | None) -> None:
        """`count` is the number of questions, if they are all that can be asked."""
        self.checked, asker = checked, _Asker(checked)
        self.answers: dict[Question, Answer | None] = {}
        for question in questions:
            if question not in self.answers:
                self.answers[question] = asker.answer(question)
            if asker.calls > CALLS:
                break
        self.is_complete = len(self.answers) == count
        self._questions, self._next, self._periods = list(self.answers), 0, 0

    def is_matched_by(self, dynamics: UserClass) -> bool:
        other = type(self.checked)(dynamics)
        asker = _Asker(other)
        is_alike = (asker.answer(question) == answer for question, answer in self.answers.items())
        return other.outline == self.checked.outline and all(is_alike)

    def verify(self) -> None:
        """Ask again, and raise an error if an answer has changed."""
        self._verify(self._questions)
        self._periods = 0

    def count_period(self) -> bool:
        """Spot-check now and then during play. Returns whether this period should be repeated."""
        self._periods += 1
        if self._periods < _SPOT_CHECKED_PERIODS or self._periods % _SPOT_CHECK_EVERY == 0:
            first, self._next = self._next, self._next + _SPOT_CHECKS
            if self._next >= len(self._questions):
                self._next = 0
            self._verify(self._questions[first : first + _SPOT_CHECKS])
        return self._periods < _REPEATED_PERIODS or self._periods % _REPEAT_EVERY == 0

    def _verify(self, asked: list[Question]) -> None:
        asker = _Asker(self.checked)
        for question in asked:
            before, now = self.answers[question], asker.answer(question)
            if before != now:
                raise self._difference(question, before, now)

    def _difference(
        self, question: Question, before: Answer | None, now: Answer | None
    ) -> ValueError:
        checked, demand = self.checked, question.demand
        decision, _ = checked.decision(question.state, question.action, question.period)
        events = checked.events(decision).events
        if before is None or now is None:
            return checked.impure_outcome(decision, events[0], demand)
        for method, answer in before.of_decision.items():
            if answer != now.of_decision[method]:
                return checked.impurity(method, checked.where(decision))
        if before.chances != now.chances:
            return checked.impurity(checked.events_method, checked.where(decision))
        differs = [one != other for one, other in zip(before.outcomes, now.outcomes, strict=True)]
        return checked.impure_outcome(decision, events[differs.index(True)], demand)
