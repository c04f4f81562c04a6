"""Progress on standard error, for work that turns out to be slow."""

import os
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeVar

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 30.0
_TICK_SECONDS = 0.2

Item = TypeVar("Item")

_under_way: list["Progress"] = []
_drawing = threading.RLock()


class Progress:
    """A bar on a terminal, and plain lines in a log. It is silent for the work's first second."""

    def __init__(self, description: str, unit: str = "", total: int | None = None) -> None:
        self._description, self._unit, self._total = description, unit, total
        self._started = time.monotonic()
        self._next_log_line = self._started
        self.done = 0
        self._figures: dict[str, float | str] = {}
        self._bar: Any = None

    def __enter__(self) -> Self:
        _under_way.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with _drawing:
            _under_way.remove(self)
            self._hide()

    def advance(self, steps: int = 1, **figures: float | str) -> None:
        self.done += steps
        if figures:
            self._figures = figures
        if _under_way and time.monotonic() - _under_way[0]._started > _QUIET_SECONDS:
            refresh()

    def _hide(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._description,
                unit=self._unit,
                total=self._total,
                initial=self.done,
                bar_format=None if self._unit else "{desc}: {elapsed}",
                unit_scale=(self._total or 0) >= 100_000,
                leave=False,
                miniters=0,
            )
            self._bar.start_t -= time.monotonic() - self._started
        self._bar.set_postfix(self._figures, refresh=False)
        self._bar.update(self.done - self._bar.n)

    def _log_line(self) -> str:
        parts = [f"{time.monotonic() - self._started:.0f} s"]
        if self._unit and self._total:
            parts.append(f"{self.done:,} of {self._total:,}{self._unit}")
        elif self._unit:
            parts.append(f"{self.done:,}{self._unit}")
        for name, figure in self._figures.items():
            parts.append(f"{name} {figure}" if isinstance(figure, str) else f"{name} {figure:.3g}")
        return f"{self._description}: {', '.join(parts)}"


def refresh() -> None:
    """Show the innermost work that has been under way for long."""
    now = time.monotonic()
    with _drawing:
        slow = [one for one in _under_way if now - one._started > _QUIET_SECONDS]
        if not slow or sys.stderr is None or os.environ.get("TQDM_DISABLE"):
            return
        if sys.stderr.isatty():
            for one in slow[:-1]:
                one._hide()
            slow[-1]._draw()
        elif now >= slow[0]._next_log_line:
            slow[0]._next_log_line = now + _SECONDS_BETWEEN_LOG_LINES
            print(slow[-1]._log_line(), file=sys.stderr, flush=True)


@contextmanager
def kept_fresh() -> Iterator[None]:
    """Keep the progress moving during one long call of a library too, as commands want."""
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
