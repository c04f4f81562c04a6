"""Ctrl-C, and the SIGTERM that a job scheduler sends, as one kind of request to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def _handled(
    numbers: list[int], handler: Callable[[int, FrameType | None], None]
) -> Iterator[None]:
    is_possible = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if is_possible}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """A handler that the caller has set is left in charge."""
    is_default = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with _handled([signal.SIGTERM] if is_default else [], signal.default_int_handler):
        yield


@contextmanager
def uninterrupted() -> Iterator[list[int]]:
    """Requests to stop are not raised but listed, for the caller to act on."""
    received: list[int] = []
    stops: list[int] = [signal.SIGINT, signal.SIGTERM]
    raising = [number for number in stops if signal.getsignal(number) is signal.default_int_handler]
    with _handled(raising, lambda number, _: received.append(number)):
        yield received
