"""What an object can remember: its attributes, and the closures and globals of its own code."""

import dis
import io
import logging
import sys
from array import array
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import islice
from types import CodeType, FunctionType
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from gymnasium import Space

from cyclic_inv_env import CyclicInventoryEnv, CyclicInventoryVectorEnv, Problem
from cyclic_inv_env.checks import Array

from . import streams
from .copying import IMMUTABLE, Sink
from .layers import is_a, package_of

_LIBRARIES = {"cyclic_inv_env", "gymnasium", "numpy", "sb3_contrib", "scipy", "stable_baselines3"}
_PLAIN = (bool, int, float, str, bytes, np.generic, type(None))
_OPAQUE = (*_PLAIN, *IMMUTABLE, Sink, logging.Logger, CyclicInventoryVectorEnv)


class Reach(NamedTuple):
    """How far a search for memory goes."""

    depth: int = 8
    keys: int = 500
    """The first entries of a dict."""
    ends: int = 16
    """The entries at either end of a list."""


AUDITED = Reach()


class Slot(NamedTuple):
    """A place that holds a value. The owner is None where it cannot be assigned to."""

    path: tuple[Hashable, ...]
    owner: Any
    value: Any

    def is_intact(self) -> bool:
        key: Any = self.path[-1]
        if isinstance(self.owner, dict | type):
            held = self.owner if isinstance(self.owner, dict) else vars(self.owner)
            return held.get(key) is self.value
        is_settled = self.owner is None or isinstance(self.owner, list | deque)
        return is_settled or getattr(self.owner, key, None) is self.value

    def put(self, value: Any) -> None:
        key: Any = self.path[-1]
        if isinstance(self.owner, dict | list | deque):
            self.owner[key] = value
        elif self.owner is not None:
            setattr(self.owner, key, value)


def is_users(code: Any) -> bool:
    package = package_of(code)
    return package not in _LIBRARIES | {"torch"} and package not in sys.stdlib_module_names


@cache
def _global_names(code: CodeType) -> list[str]:
    named = [one.argval for one in dis.get_instructions(code) if one.opname.endswith("_GLOBAL")]
    nested = [one for one in code.co_consts if isinstance(one, CodeType)]
    return list(dict.fromkeys(named + [name for one in nested for name in _global_names(one)]))


@cache
def _core_attributes() -> frozenset[str]:
    core = CyclicInventoryEnv(Problem())
    core.reset(seed=0)
    return frozenset({*vars(core), "script", "_spec"})


def _contents(value: Any, reach: Reach) -> Iterator[tuple[Any, Any, Any]]:
    """(owner, key, what it holds) for each place directly within `value`."""
    if isinstance(value, dict):
        yield from ((value, *item) for item in islice(value.items(), reach.keys))
    elif isinstance(value, list | deque | tuple):
        count, owner = len(value), None if isinstance(value, tuple) else value
        first = min(count, reach.ends)
        for index in [*range(first), *range(-min(count - first, reach.ends), 0)]:
            yield owner, index, value[index]
    elif isinstance(value, FunctionType):
        yield None, "closure", value.__closure__
        if is_users(value):
            yield from ((None, "defaults", value.__defaults__), (None, "vars", vars(value)))
            known = value.__globals__
            yield from ((known, n, known[n]) for n in _global_names(value.__code__) if n in known)
    elif isinstance(value, type):
        for kind in filter(is_users, value.__mro__):
            yield from ((kind, *item) for item in vars(kind).items() if item[0][:2] != "__")
            yield None, f"{kind.__name__}()", vars(kind).get("__call__")
    elif isinstance(value, Space):
        yield from ((None, name, vars(value).get(name)) for name in ("_np_random", "spaces"))
    else:
        yield from _attributes(value)


def _attributes(value: Any) -> Iterator[tuple[Any, Any, Any]]:
    kind = type(value)
    own = vars(value) if kind.__dictoffset__ else {}
    hidden = _core_attributes() if isinstance(value, CyclicInventoryEnv) else ()
    yield from ((own, name, held) for name, held in own.items() if name not in hidden)
    for name in (*getattr(kind, "__slots__", ()), "cell_contents"):
        try:
            if hasattr(kind, name) and not name.startswith("__"):
                yield value, name, getattr(value, name)
        except (AttributeError, ValueError):  # not set yet
            continue
    parts = ("func", "args", "keywords") if isinstance(value, partial) else ()
    for name in (*parts, "__self__", "__func__", "fget"):
        if hasattr(kind, name):
            yield None, name, getattr(value, name, None)
    if is_users(kind):
        yield None, "class", kind


def slots(roots: Iterable[Any], beyond: Iterable[Any] = (), reach: Reach = AUDITED) -> list[Slot]:
    """The places within `roots`, without going into the objects `beyond`."""
    waiting = deque(Slot((number,), None, root) for number, root in enumerate(roots))
    found, seen = list(waiting), {id(one) for one in beyond} | {id(one.value) for one in waiting}
    while waiting:
        path, _, holder = waiting.popleft()
        for owner, key, value in _contents(holder, reach):
            found.append(Slot((*path, key), owner, value))
            is_leaf = isinstance(value, _OPAQUE) or is_array(value) or streams.is_stream(value)
            if not is_leaf and id(value) not in seen and len(path) < reach.depth:
                seen.add(id(value))
                waiting.append(found[-1])
    return found


def is_array(value: object) -> bool:
    """Whether it is an array of NumPy, torch, JAX, pandas or the like."""
    return hasattr(type(value), "__array__") and not isinstance(value, np.generic)


def as_numpy(value: Any) -> Array:
    if is_a(value, "torch", "Tensor"):
        if is_a(value, "torch", "UninitializedTensorMixin"):
            return np.zeros(0)
        value = value.detach().cpu().to_dense()
        return np.asarray(value.double() if value.is_floating_point() else value)
    try:
        return np.asarray(value)
    except (TypeError, RuntimeError):  # a JAX key shows its state only in its text
        return np.array(repr(value))


def fingerprint(value: Any) -> Hashable:
    """A plain value that is equal for equal observations, numbers and states of streams."""
    if is_array(value):
        value = as_numpy(value)
        if value.dtype == object:
            return fingerprint(value.tolist())
        return value.shape, value.tobytes() if value.nbytes <= 64 else crc32(value.tobytes())
    if isinstance(value, Mapping):
        return tuple((key, fingerprint(part)) for key, part in value.items())
    if isinstance(value, tuple | list):
        return tuple(map(fingerprint, value))
    if streams.is_stream(value):
        state = streams.state_of(value)
        return hash(state) if type(value).__name__ == "Random" else fingerprint(state)
    if isinstance(value, _PLAIN):
        value = value.item() if isinstance(value, np.generic) else value
        return value if value == value else "nan"
    if isinstance(value, bytearray | array):
        return crc32(value)
    # An iterator such as itertools.count shows its state only in its text.
    return repr(value) if is_iterator(value) else type(value).__name__


def is_iterator(value: object) -> bool:
    return hasattr(type(value), "__next__") and not isinstance(value, io.IOBase)


def snapshot(found: Iterable[Slot]) -> dict[Hashable, Hashable]:
    """A container counts by its length, since its contents have slots of their own."""
    return {
        slot.path: (
            len(slot.value)
            if isinstance(slot.value, dict | list | deque | set)
            else fingerprint(slot.value)
        )
        for slot in found
    }
