"""Asking a user's policy again, to see that its answers depend on the observation alone."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

import numpy as np

from .adapters import Answer, PolicyAdapter, Query
from .wrapper_audit import memory, streams
from .wrapper_audit.audit import Audit, changed

_LEAST_REPEATS = 64
_KEPT_STATES = 1_500
_AGED_TRIALS = 40


class PolicyAudit:
    def __init__(self, adapter: PolicyAdapter) -> None:
        self._adapter, self._slots = adapter, partial(memory.slots, adapter.unknown)
        own = [slot.value for slot in self._slots() if streams.is_stream(slot.value)]
        way_out = "use simulate(), or let it return probabilities with deterministic=False"
        self._audit = Audit("the policy", self._slots, own + streams.global_streams(), way_out)
        adapter.forget()
        self._at_first = self._audit.snapshot()
        self._kept: list[tuple[Query, Answer]] = []

    def answer(self, query: Query) -> Answer:
        """Asks about every state twice, and about a few many times, from the other end.

        The first time it may draw, as a table that is filled in when needed does.
        """
        count = len(query.is_first)
        rows = np.resize(np.arange(count)[::-1], max(count, _LEAST_REPEATS))
        again = query.select(rows)._replace(is_first=np.zeros(len(rows), bool))
        sample = rows[: count : -(-count // _LEAST_REPEATS)]
        kept = query.select(sample)._replace(is_first=np.zeros(len(sample), bool))
        answer = self._adapter.answer(query)
        self._expect(again, _rows_of(answer, rows))
        if sum(len(one.is_first) for one, _ in self._kept) < _KEPT_STATES:
            self._kept.append((kept, _rows_of(answer, sample)))
        return answer

    def finish(self) -> None:
        """Raise `NotExactError` if what it remembers could change the answers later on."""
        before = self._audit.snapshot()
        for query, answer in self._kept[::-1]:
            self._expect(query, answer)
        after = self._audit.snapshot()
        remembered = changed(self._at_first, after) | changed(before, after)
        self._audit.check_aged(remembered, self._trials())

    def _trials(self) -> Iterator[None]:
        for trial in range(max(_AGED_TRIALS, min(len(self._kept), 5 * _AGED_TRIALS))):
            yield
            self._expect(*self._kept[trial % len(self._kept)])

    def _expect(self, query: Query, expected: Answer) -> None:
        # Many actors draw an action beside the probabilities that they return.
        with nullcontext() if expected.is_mixed else self._audit.no_draws():
            given = self._adapter.answer(query.select(np.arange(len(query.is_first)))).values
            if isinstance(given, np.ndarray):
                tolerance = 1e-4 if expected.is_mixed else 1e-5
                is_same = np.allclose(given, expected.values, rtol=0, atol=tolerance)
            else:
                is_same = memory.fingerprint(given) == memory.fingerprint(expected.values)
            if not is_same:
                raise self._audit.inconsistency()


def _rows_of(answer: Answer, rows: np.ndarray) -> Answer:
    values = answer.values
    is_array = isinstance(values, np.ndarray)
    return answer._replace(values=values[rows] if is_array else [values[row] for row in rows])
