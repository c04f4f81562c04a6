"""What a user's dynamics answered when their problem was made, to a sample of questions.

A copy of the object does not hold the class's attributes or the module's constants, which may be
edited later or differ in another process. So a model is known by what it does.

Stored problems hold a checksum of these answers, so the choice of questions must never change.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .checked import CheckedDynamics, State

_CALLS = 30_000
_CALLS_FOR_SHOCKS = 10  # a library's pmf takes as long as many transitions
_SPOT_CHECKS = 8

Outcome = tuple[Any, ...]
"""The next state, followed by a pair for each cost with its name and amount."""


class Question(NamedTuple):
    state: State
    order: int
    demand: int


class Answer(NamedTuple):
    largest_order: int
    position: int
    chances: list[float]
    outcomes: list[Outcome]
    """These two have an entry for each shock."""


def questions(
    checked: CheckedDynamics, demands: list[int], valid_down: Callable[[int], int]
) -> tuple[Iterator[Question], int | None]:
    """Questions in a fixed random order, and their number if they are all that can be asked."""
    stream = np.random.RandomState(0)  # unlike a Generator, it stays the same in later versions

    @cache
    def largest(state: State) -> int:
        return valid_down(checked.largest_order(state))

    if checked.state_count * len(demands) <= _CALLS:
        states = list(product(*(range(low, high + 1) for low, high in checked.ranges.values())))
        if sum(largest(state) + 1 for state in states) * len(demands) <= _CALLS:
            every = [
                Question(state, order, demand)
                for state in states
                for order in range(largest(state) + 1)
                for demand in demands
                if valid_down(order) == order
            ]
            return (every[at] for at in stream.permutation(len(every))), len(every)

    def drawn() -> Iterator[Question]:
        lows, highs = np.array(list(checked.ranges.values())).T
        # Special cases gather at the ends of a range, so each end gets a quarter of the draws.
        shares = (2 * stream.random_sample((_CALLS, len(lows) + 2)) - 0.5).clip(0, 1)
        entries = np.rint(lows + shares[:, 2:] * (highs - lows)).astype(np.int64).tolist()
        for state, (of_order, of_demand) in zip(
            map(tuple, entries), shares[:, :2].tolist(), strict=True
        ):
            try:
                order = valid_down(round(of_order * largest(state)))
            except ValueError:
                continue
            yield Question(state, order, demands[round(of_demand * (len(demands) - 1))])

    return drawn(), None


class _Asker:
    """One round of questions. It calls `shocks` once for each state and order."""

    def __init__(self, checked: CheckedDynamics) -> None:
        self._checked, self._shocks = checked, cache(checked.shocks)
        self._of_state = cache(lambda one: (checked.largest_order(one), checked.position(one)))
        self._valid: dict[Outcome, Outcome] = {}
        self._transitions = 0

    @property
    def calls(self) -> int:
        return self._transitions + _CALLS_FOR_SHOCKS * self._shocks.cache_info().misses

    def answer(self, question: Question) -> Answer | None:
        """None stands for a fault. It is reported by whatever comes to need this answer."""
        try:
            shocks = self._shocks(question.state, question.order)
            # A chance that is mere rounding may be 0 on another machine, so it does not count.
            self._transitions += sum(chance > 2**-40.5 for chance in shocks.chances)
            outcomes = [self._outcome(question, shock) for shock in shocks.outcomes]
            return Answer(*self._of_state(question.state), shocks.chances, outcomes)
        except Exception:
            return None

    def _outcome(self, question: Question, shock: Hashable) -> Outcome:
        following, costs = self._checked.dynamics.transition(*question, shock)
        outcome = (tuple(following), *costs.items())
        if outcome not in self._valid:
            self._checked.transition(*question, shock)
        return self._valid.setdefault(outcome, outcome)


class Sample:
    def __init__(
        self, checked: CheckedDynamics, demands: list[int], valid_down: Callable[[int], int]
    ) -> None:
        """`valid_down` gives the largest order that the problem allows, up to so many units."""
        self.checked, asker = checked, _Asker(checked)
        self.answers: dict[Question, Answer | None] = {}
        asked, count = questions(checked, demands, valid_down)
        for question in asked:
            if question not in self.answers:
                self.answers[question] = asker.answer(question)
            if asker.calls > _CALLS:
                break
        self.is_complete = len(self.answers) == count
        self._questions, self._next = list(self.answers), 0

    def is_matched_by(self, other: CheckedDynamics) -> bool:
        asker = _Asker(other)
        is_alike = (asker.answer(question) == answer for question, answer in self.answers.items())
        return other.ranges == self.checked.ranges and all(is_alike)

    def verify(self) -> None:
        """Ask again, and raise an error if an answer has changed."""
        self._verify(self._questions)

    def spot_check(self) -> None:
        """The same for the next few questions, which is quick enough during play."""
        first, self._next = self._next, self._next + _SPOT_CHECKS
        if self._next >= len(self._questions):
            self._next = 0
        self._verify(self._questions[first : first + _SPOT_CHECKS])

    def _verify(self, asked: list[Question]) -> None:
        asker = _Asker(self.checked)
        for question in asked:
            before, now = self.answers[question], asker.answer(question)
            if before != now:
                raise self._difference(question, before, now)

    def _difference(
        self, question: Question, before: Answer | None, now: Answer | None
    ) -> ValueError:
        checked, (state, order, _) = self.checked, question
        shocks = checked.shocks(state, order).outcomes
        if before is None or now is None:
            return checked.impure_transition(*question, shocks[0])
        if before.largest_order != now.largest_order:
            return checked.impurity("largest_order", state=state)
        if before.position != now.position:
            return checked.impurity("position", state=state)
        if before.chances != now.chances:
            return checked.impurity("shocks", state=state, order=order)
        differs = [one != other for one, other in zip(before.outcomes, now.outcomes, strict=True)]
        return checked.impure_transition(*question, shocks[differs.index(True)])
