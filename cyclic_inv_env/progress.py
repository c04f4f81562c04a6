"""Progress on standard error, for work that turns out to be slow."""

import sys
import time
from collections.abc import Collection, Iterator
from typing import Any, Self, TypeVar

from cyclic_inv_env.aliases import Record

_QUIET_SECONDS = 1.0
_QUIET_SECONDS_IN_A_LOG = 5.0

Item = TypeVar("Item")


class Progress:
    """A tqdm bar that costs nothing until the work has run for a second, or five in a log."""

    def __init__(self, description: str, unit: str, total: int | None = None) -> None:
        self._settings: Record = {"desc": description, "unit": unit, "total": total}
        self._started = time.monotonic()
        self._done = 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1, **figures: float | str) -> None:
        self._done += steps
        if self._bar is not None:
            if figures:
                self._bar.set_postfix(figures, refresh=False)
            self._bar.update(steps)
        elif (waited := time.monotonic() - self._started) > _QUIET_SECONDS and sys.stderr:
            is_log = not sys.stderr.isatty()
            if not is_log or waited > _QUIET_SECONDS_IN_A_LOG:
                from tqdm import tqdm

                pace = _QUIET_SECONDS_IN_A_LOG if is_log else 0.1
                self._bar = tqdm(
                    **self._settings, initial=self._done, leave=False, mininterval=pace
                )


def tracked(items: Collection[Item], description: str, unit: str = " periods") -> Iterator[Item]:
    with Progress(description, unit, len(items)) as progress:
        for item in items:
            yield item
            progress.advance()
