"""What this process uses, for the benchmark to hold an agent to its terms."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


class StepCount:
    """One environment's own count. The benchmark only learns of it when it is made."""

    def __init__(self, model: object, copies: int = 1) -> None:
        self.model, self.copies, self.periods = model, copies, 0
        if USAGE.step_counts is not None:
            USAGE.step_counts.append(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an environment counts from 0, and is reported like a new one."""
        return StepCount, (self.model, self.copies)


@dataclass
class Usage:
    exact_calls: int = 0
    """Of the exact solver or evaluator."""
    step_counts: list[StepCount] | None = None
    """Of the environments made since this was set to a list."""


USAGE = Usage()


@contextmanager
def uncounted() -> Iterator[None]:
    """For measuring an agent, which is not the agent's own doing."""
    before, USAGE.step_counts = dict(vars(USAGE)), None
    try:
        yield
    finally:
        vars(USAGE).update(before)
