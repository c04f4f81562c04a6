"""The time that an agent takes, apart from the time spent measuring it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil


def cpu_seconds_with_children() -> float:
    """The processor's time in this process and all that it has started, running or ended."""
    own = psutil.Process()
    total = 0.0
    for process in [own, *own.children(recursive=True)]:
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


class Stopwatch:
    """It runs from when it is made."""

    def __init__(self, clock: Callable[[], float] = time.process_time) -> None:
        self._clock, self._started = clock, clock()

    @property
    def seconds(self) -> float:
        return max(self._clock() - self._started, 0.0)

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = self._clock()
        try:
            yield
        finally:
            self._started += self._clock() - began
