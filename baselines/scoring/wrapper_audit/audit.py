"""The check that code which we do not know acts on the current state alone.

It serves wrappers and policies alike. They must draw from no random stream, and must act the same
when all that they remember is replaced by extreme values.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cyclic_inv_env.errors import NotExactError

from . import memory
from .ageing import Ageing
from .layers import is_remote

Snapshot = dict[Hashable, Hashable]


def changed(before: Snapshot, after: Snapshot) -> set[Hashable]:
    return {path for path in before.keys() & after.keys() if before[path] != after[path]}


class Audit:
    def __init__(
        self, subject: str, slots: Callable[[], list[memory.Slot]], streams: list[Any], way_out: str
    ) -> None:
        self._subject, self._slots, self._way_out = subject, slots, way_out
        self._streams = streams

    def refusal(self, cause: str) -> NotExactError:
        return NotExactError(
            f"there is no exact cost, because {self._subject} {cause}; {self._way_out}"
        )

    def inconsistency(self) -> NotExactError:
        return self.refusal("has memory: it does not always do the same in the same state")

    @contextmanager
    def no_draws(self) -> Iterator[None]:
        before = memory.fingerprint(self._streams)
        try:
            yield
        except NotExactError:
            if memory.fingerprint(self._streams) == before:
                raise
        if memory.fingerprint(self._streams) != before:
            raise self.refusal("draws random numbers")

    def snapshot(self) -> Snapshot:
        return memory.snapshot(self._slots())

    def check_aged(self, remembered: set[Hashable], trials: Iterable[object]) -> None:
        """`trials` raise `NotExactError` at a wrong answer. Between them the memory is replaced.

        The state of an iterator or of another process cannot be read, so it counts as changed.
        """
        remembered = remembered | {
            path
            for path, _, value in self._slots()
            if memory.is_iterator(value) or is_remote(value)
        }
        if not remembered:
            return
        ageing = Ageing()
        try:
            with np.errstate(all="ignore"):
                for _ in trials:
                    for slot in self._slots():
                        if slot.path in remembered:
                            if slot.owner is None and memory.is_iterator(slot.value):
                                raise TypeError("an iterator")
                            slot.put(ageing.aged(slot.value))
        except NotExactError:
            raise self.refusal("has memory that can change what it does later on") from None
        except Exception as error:  # it is the user's code, on values that it never expected
            raise self.refusal(f"has memory whose effect cannot be ruled out ({error})") from None
