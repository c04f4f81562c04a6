"""Timing two things fairly on a machine whose speed drifts."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

Work = Callable[[], Any]
MOST_REPEATS = 50


def seconds(work: Work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def side_by_side(*works: Work, rounds: int = 5) -> list[float]:
    """Each one's best time, taking turns. Quick work is repeated within a turn."""
    repeats = [min(max(int(0.1 / seconds(work)), 1), MOST_REPEATS) for work in works]
    times = [
        [
            min(seconds(work) for _ in range(count))
            for work, count in zip(works, repeats, strict=True)
        ]
        for _ in range(rounds)
    ]
    return [min(column) for column in zip(*times, strict=True)]


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def shown(duration: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if duration >= size:
            return f"{duration / size:.3g} {unit}"
    return f"{duration * 1e6:.3g} us"
