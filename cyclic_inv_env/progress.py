"""Progress on standard error, for work that turns out to be slow."""

import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from cyclic_inv_env.aliases import Record

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 2.0
_TICK_SECONDS = 0.2

Item = TypeVar("Item")

_under_way: list["Progress"] = []
_drawing = threading.RLock()


class Progress:
    """A tqdm bar that costs nothing until the work has run for a second."""

    def __init__(self, description: str, unit: str = "", total: int | None = None) -> None:
        self._settings: Record = {"desc": description, "unit": unit, "total": total}
        if not unit:
            self._settings["bar_format"] = "{desc}: {elapsed}"
        self._started = time.monotonic()
        self._done = 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        _under_way.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with _drawing:
            _under_way.remove(self)
            self._hide()

    def advance(self, steps: int = 1, **figures: float | str) -> None:
        self._done += steps
        if self._bar is not None and figures:
            self._bar.set_postfix(figures, refresh=False)
        if _under_way and time.monotonic() - _under_way[0]._started > _QUIET_SECONDS:
            refresh()

    def _hide(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            pace = 0.1 if sys.stderr.isatty() else _SECONDS_BETWEEN_LOG_LINES
            looks: Record = {"leave": False, "mininterval": pace, "miniters": 0}
            self._bar = tqdm(**self._settings, **looks, initial=self._done)
            self._bar.start_t -= time.monotonic() - self._started
        self._bar.update(self._done - self._bar.n)


def refresh() -> None:
    """Draw the innermost work that has been under way for long."""
    long_ago = time.monotonic() - _QUIET_SECONDS
    with _drawing:
        slow = [one for one in _under_way if one._started < long_ago and sys.stderr]
        for one in slow[:-1]:
            one._hide()
        for one in slow[-1:]:
            one._draw()


@contextmanager
def kept_fresh() -> Iterator[None]:
    """For commands: the bars move during one long call of a library too."""
    has_ended = threading.Event()

    def tick() -> None:
        while not has_ended.wait(_TICK_SECONDS):
            refresh()

    threading.Thread(target=tick, daemon=True).start()
    try:
        yield
    finally:
        has_ended.set()


def tracked(items: Collection[Item], description: str, unit: str = " periods") -> Iterator[Item]:
    with Progress(description, unit, len(items)) as progress:
        for item in items:
            yield item
            progress.advance()
