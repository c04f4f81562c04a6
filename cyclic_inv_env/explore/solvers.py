"""Working out views in other processes, so that slow work can be dropped and blocks no one."""

import multiprocessing
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import lru_cache
from json import dumps
from multiprocessing.connection import Connection
from typing import Any

from cyclic_inv_env import ConvergenceError, Problem, TooLargeError
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import MissingExtraError, one_line
from cyclic_inv_env.workers import start_worker

from .views import overview

_TIME_LIMIT, _PATIENCE_WHEN_OUTDATED = 20.0, 1.0
_MOST_BUSY, _KEPT_READY = 6, 3


class OutdatedError(Exception):
    """A newer request from the same place has made this one pointless."""


def _serve(line: Connection) -> None:
    start_worker()
    overview(Problem())  # loads what the first request would wait for
    problem_from = lru_cache(2)(Problem.from_json)
    while True:
        work, text, arguments = line.recv()
        try:
            line.send(work(problem_from(text), *arguments))
        except TooLargeError as error:
            line.send(TooLargeError(one_line(str(error))))
        except (ValueError, TypeError, OSError, ConvergenceError, MissingExtraError) as error:
            line.send(ValueError(one_line(str(error))))


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.line, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(other_end,), daemon=True)
        self.process.start()
        other_end.close()


class Solvers:
    def __init__(self) -> None:
        self._ready = [_Worker() for _ in range(_KEPT_READY)]
        self._guard, self._room = threading.Lock(), threading.Semaphore(_MOST_BUSY)
        self._turn: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self._latest: dict[Hashable, object] = {}

    def run(
        self, asker: Hashable, work: Callable[..., Any], keywords: Record, *arguments: object
    ) -> Any:
        """`work(problem, *arguments)`. Each asker has one request under way at a time."""
        with self._guard:
            ticket = self._latest[asker] = object()
            turn = self._turn[asker]
        with turn, self._room:
            if self._latest[asker] is not ticket:
                raise OutdatedError
            with self._guard:
                worker = self._ready.pop() if self._ready else _Worker()
            try:
                worker.line.send((work, dumps(keywords), arguments))
                answer = _wait(worker, lambda: self._latest[asker] is not ticket)
            except BaseException as error:
                worker.process.kill()
                worker.process.join()
                with self._guard:
                    self._ready.insert(0, _Worker())
                if isinstance(error, EOFError | OSError):
                    raise TooLargeError("the solver stopped, perhaps out of memory") from None
                raise
            with self._guard:
                self._ready.append(worker)
        if isinstance(answer, ValueError):
            raise answer
        return answer


def _wait(worker: _Worker, is_outdated: Callable[[], bool]) -> Any:
    started = time.monotonic()
    while not worker.line.poll(0.05):
        waited = time.monotonic() - started
        if waited > _PATIENCE_WHEN_OUTDATED and is_outdated():
            raise OutdatedError
        if waited > _TIME_LIMIT:
            raise TooLargeError(
                f"this is too large for the page, which waits {_TIME_LIMIT:g} seconds"
            )
    return worker.line.recv()
