"""Progress on a terminal, for work that turns out to be slow."""

import time
from typing import Any, Self

_QUIET_SECONDS = 1.0


class Progress:
    """A tqdm bar that costs nothing until the work has run for a second."""

    def __init__(self, description: str, unit: str, total: int | None = None) -> None:
        self._settings: dict[str, Any] = {"desc": description, "unit": unit, "total": total}
        self._show_at = time.monotonic() + _QUIET_SECONDS
        self._done = 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1, **figures: float | str) -> None:
        self._done += steps
        if self._bar is None and time.monotonic() > self._show_at:
            from tqdm import tqdm

            self._bar = tqdm(**self._settings, initial=self._done, leave=False, disable=None)
        elif self._bar is not None:
            if figures:
                self._bar.set_postfix(figures, refresh=False)
            self._bar.update(steps)
