"""How many cores this process may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_LIMITS: list[int] = []


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """The number of threads for compiled loops."""
    return min([max(int(os.environ.get("NUMBA_NUM_THREADS") or local_cores()), 1), *_LIMITS])


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep our compiled loops and NumPy's libraries to one thread."""
    from threadpoolctl import threadpool_limits

    _LIMITS.append(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _LIMITS.pop()
