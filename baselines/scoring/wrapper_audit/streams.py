"""Random streams of NumPy, Python and torch: reading, setting and protecting their state."""

import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .layers import is_a


def is_stream(value: Any) -> bool:
    kinds = (np.random.Generator, np.random.RandomState, random.Random)
    return isinstance(value, kinds) or is_a(value, "torch", "Generator")


def global_streams() -> list[Any]:
    torch = sys.modules.get("torch")
    shared = [np.random.mtrand._rand, vars(random)["_inst"]]
    return [*shared, torch.default_generator] if torch else shared


def state_of(stream: Any) -> Any:
    if isinstance(stream, np.random.Generator):
        return stream.bit_generator.state
    if isinstance(stream, random.SystemRandom):
        return stream.random()  # it has no state, and never repeats
    return stream.getstate() if isinstance(stream, random.Random) else stream.get_state()


def _set_state(stream: Any, state: Any) -> None:
    if isinstance(stream, np.random.Generator):
        stream.bit_generator.state = state
    elif not isinstance(stream, random.Random):
        stream.set_state(state)
    elif not isinstance(stream, random.SystemRandom):
        stream.setstate(state)


def reseed(streams: Iterable[Any], rng: np.random.Generator) -> None:
    for stream in streams:
        seed = int(rng.integers(2**32))
        if isinstance(stream, np.random.Generator):
            _set_state(stream, type(stream.bit_generator)(seed).state)
        else:
            (stream.manual_seed if hasattr(stream, "manual_seed") else stream.seed)(seed)


@contextmanager
def rewound(streams: Iterable[Any]) -> Iterator[None]:
    """Afterwards the streams go on as if nothing had been drawn."""
    saved = [(stream, state_of(stream)) for stream in streams]
    try:
        yield
    finally:
        for stream, state in saved:
            _set_state(stream, state)
