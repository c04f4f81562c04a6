"""Compiling loops with Numba, and running them so that they show progress and can be stopped."""

import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from cyclic_inv_env import progress
from cyclic_inv_env.checks import Array
from cyclic_inv_env.cores import thread_count

_LEAST_SHARED_WORK = 2e6
_WORK_PER_PIECE = 2e8

Function = TypeVar("Function", bound=Callable[..., object])


class _OptionalCache(FunctionCache):
    """Numba's own raises on a full disk, a damaged file, or one from under another module name."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)  # type: ignore[no-untyped-call]
        except Exception:
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)  # type: ignore[no-untyped-call]


def compiled(function: Function) -> Function:
    """Compiled on first use, and kept on disk where that is possible."""
    dispatcher: Any = numba.njit(function, nogil=True, fastmath=True)
    with suppress(RuntimeError, OSError):  # there is no folder to keep it in
        dispatcher._cache = _OptionalCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, dispatcher)


def in_pieces(kernel: Callable[..., None], work: Array, *arguments: object) -> None:
    """Calls `kernel(first, end, *arguments)` on all cores, for items of this cumulative work."""
    pieces = 1
    if work[-1] >= _LEAST_SHARED_WORK:
        pieces = max(4 * thread_count(), int(work[-1] / _WORK_PER_PIECE))
    ends = work.searchsorted(np.linspace(0, work[-1], pieces + 1)[1:-1], side="right").tolist()
    calls = [(first, end, *arguments) for first, end in pairwise([0, *ends, len(work)])]
    run(kernel, calls, work[-1])


def run(kernel: Any, calls: list[tuple[object, ...]], work: float) -> None:
    """Long calls, and compiling, happen in other threads, since neither sees a signal."""
    if work < _LEAST_SHARED_WORK and kernel.overloads:
        kernel(*calls[0])
        return
    waiting, outcomes = calls[::-1], SimpleQueue[Exception | None]()

    def work_off() -> None:
        with suppress(IndexError):
            while arguments := waiting.pop():
                try:
                    outcomes.put(kernel(*arguments))
                except Exception as error:
                    outcomes.put(error)

    try:
        for _ in range(min(thread_count(), len(calls))):
            threading.Thread(target=work_off, daemon=True).start()
    except RuntimeError:  # no new threads once the main one has ended
        work_off()
    try:
        for _ in calls:
            if (error := _next_outcome(outcomes)) is not None:
                raise error
    finally:
        waiting.clear()


def _next_outcome(outcomes: SimpleQueue[Exception | None]) -> Exception | None:
    while True:
        progress.refresh()
        with suppress(Empty):
            return outcomes.get(timeout=0.2)
