"""Putting back what a policy or a wrapper remembered before it was scored."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from types import FunctionType
from typing import Any

import numpy as np

from . import streams
from .layers import is_a
from .memory import Reach, as_numpy, fingerprint, is_array, is_users, slots

_CONTAINERS = (dict, list, deque, set, bytearray, array)
# Putting back happens once, so it can reach further than the audit, which looks many times.
_REACH = Reach(depth=12, keys=100_000, ends=10_000)


@contextmanager
def restored(roots: Iterable[Any], beyond: Iterable[Any] = ()) -> Iterator[None]:
    """Afterwards the places within `roots` hold what they hold now, and there are no new ones."""
    found = slots(roots, beyond, _REACH)
    held = {id(slot.value): slot.value for slot in found}.values()
    containers = [value for value in held if isinstance(value, _CONTAINERS)]
    containers += [vars(value) for value in held if _has_own_attributes(value)]
    contents = [(one, dict(one) if isinstance(one, dict) else list(one)) for one in containers]
    arrays = [(value, _copy_of(value)) for value in held if is_array(value)]
    try:
        with streams.rewound(filter(streams.is_stream, held)):
            yield
    finally:
        for container, before in contents:
            _refill(container, before)
        for value, before in arrays:
            _overwrite(value, before)
        for slot in found:
            if not slot.is_intact():
                slot.put(slot.value)


def _has_own_attributes(value: Any) -> bool:
    """Whether it is an object of the user's, which may gain attributes as it acts."""
    is_object = bool(type(value).__dictoffset__) and not isinstance(value, type)
    return is_object and is_users(value if isinstance(value, FunctionType) else type(value))


def _refill(container: Any, contents: Any) -> None:
    pairs = zip(container, contents, strict=False)
    if isinstance(container, dict):
        pairs = zip(dict(container).values(), contents.values(), strict=False)
    if len(container) == len(contents) and all(now is before for now, before in pairs):
        return
    if isinstance(container, dict):
        container.clear()
        for key, value in contents.items():  # a Counter's `update` would add
            container[key] = value
    elif isinstance(container, set):
        container.clear()
        container.update(contents)
    elif isinstance(container, deque):
        container.clear()
        container.extend(contents)
    else:
        del container[:]
        container.extend(contents)


def _copy_of(value: Any) -> Any:
    if is_a(value, "torch", "Tensor"):
        return as_numpy(value).copy()
    if isinstance(value, np.ndarray) or is_a(value, "pandas", "NDFrame"):
        return copy(value)
    return None  # other arrays, such as JAX's, never change in place


def _overwrite(value: Any, before: Any) -> None:
    """Put a value back. An unchanged array is not written to, since it may be read-only."""
    if before is None or fingerprint(value) == fingerprint(before):
        return
    if np.shape(value) != np.shape(before):  # it has grown, as a lazy layer does when first called
        return
    if is_a(value, "torch", "Tensor"):
        value.data.copy_(value.new_tensor(before))
    else:
        value[... if isinstance(value, np.ndarray) else slice(None)] = before
