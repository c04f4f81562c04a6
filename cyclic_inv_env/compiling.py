"""Compiling loops with Numba, and running them so that they show progress and can be stopped."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import pairwise
from queue import Empty, SimpleQueue
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from cyclic_inv_env import progress
from cyclic_inv_env.checks import Array
from cyclic_inv_env.compile_cache import CheckedCache, called_functions
from cyclic_inv_env.cores import thread_count

_LEAST_SHARED_WORK = 2e6
_WORK_PER_PIECE = 2e8

Function = TypeVar("Function", bound=Callable[..., object])


_make_callable = cache(register_jitable(error_model="numpy", forceinline=True, _nrt=False))


def compiled(function: Function, *, is_exact: bool = False) -> Function:
    """The function as one that is compiled on first use, and kept on disk where that is possible.

    An exact one rounds as Python does, and may make no array.
    """
    for helper in called_functions(cast(FunctionType, function)):
        _make_callable(helper)
    options: Any = {"_nrt": False, "error_model": "numpy"} if is_exact else {"fastmath": True}
    dispatcher: Any = numba.njit(function, nogil=True, **options)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return np.errstate(over="ignore")(function)  # a hash is meant to wrap around
    with suppress(RuntimeError, OSError):  # there is no folder to keep it in, or no source file
        dispatcher._cache = CheckedCache(function, options)
    return cast(Function, dispatcher)


@cache
def around(loop_for: Callable[..., Callable[..., None]], *functions: object) -> Callable[..., None]:
    """The loop that `loop_for` makes around plain functions, compiled and ready to call."""
    kernel = compiled(loop_for(*functions), is_exact=True)
    return lambda *arguments: run(kernel, [arguments], 0)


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
    if work < _LEAST_SHARED_WORK and getattr(kernel, "overloads", True):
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
