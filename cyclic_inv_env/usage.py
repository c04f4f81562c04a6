"""What this process has used so far, for the benchmark to hold an agent to its terms."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Usage:
    steps: int = 0
    """In every environment, under any wrapper."""
    watched_steps: int = 0
    """Those in environments of the `watched` model."""
    widest_batch: int = 1
    exact_calls: int = 0
    """Of the exact solver or evaluator."""
    watched: object = None

    def watch(self, model: object) -> None:
        """Count steps anew. Exact calls stay, since an agent's file can make them on import."""
        self.watched, self.steps, self.watched_steps, self.widest_batch = model, 0, 0, 1

    def count_batch(self, model: object, copies: int) -> None:
        self.steps += copies
        self.watched_steps += copies * (model is self.watched)
        self.widest_batch = max(self.widest_batch, copies)


USAGE = Usage()


@contextmanager
def uncounted() -> Iterator[None]:
    """For measuring an agent, which is not the agent's own doing."""
    before = dict(vars(USAGE))
    try:
        yield
    finally:
        vars(USAGE).update(before)
