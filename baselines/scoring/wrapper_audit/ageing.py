"""Values as they might be after any length of play.

A counter that matters only after a million steps cannot be waited for. So what a wrapper or a
policy remembers is replaced by values that are huge, and that compare at random. If it still
acts the same, it does not act on its memory.
"""

import operator
import random
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Record

from .layers import is_a


def _wild(kind: type, rng: random.Random) -> type:
    """A subclass of `kind` whose comparisons are coin tosses, and whose arithmetic keeps that."""

    def toss(*_: Any) -> bool:
        return rng.random() < 0.5

    def keeping(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def apply(self: Any, other: Any) -> Any:
            result = operation(kind(self), other)
            return wild(result) if type(result) is kind else result

        return apply

    methods: Record = {f"__{name}__": toss for name in ("lt", "le", "gt", "ge", "eq", "ne")}
    for name in ("add", "sub", "mul", "mod", "floordiv", "truediv"):
        methods[f"__{name}__"] = keeping(getattr(operator, name))
    wild = type(kind.__name__, (kind,), {**methods, "__bool__": toss, "__hash__": kind.__hash__})
    return wild


class Ageing:
    def __init__(self) -> None:
        self._rng = rng = random.Random(0)
        self._int, self._float = _wild(int, rng), _wild(float, rng)

    def _size(self) -> int:
        return self._rng.randrange(1, 10 ** self._rng.choice([1, 3, 6, 9]))

    def aged(self, value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return self._rng.random() < 0.5
        if isinstance(value, int | np.integer):
            return self._int(self._size())
        if isinstance(value, float | np.floating):
            return self._float(self._size() ** self._rng.choice([1, -1]))
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return np.full(value.shape, self._size()).astype(value.dtype)
        if is_a(value, "torch", "Tensor"):
            return value.detach() * 0 + self._size()
        if isinstance(value, tuple):
            parts = [self.aged(part) for part in value]
            return value._make(parts) if hasattr(value, "_make") else tuple(parts)
        if isinstance(value, list | deque) and value:
            return self._lengthened(value)
        if value is None or isinstance(value, str | dict | set | list | deque):
            return value
        return object()  # there is no telling what it may become, so any use of it must fail

    def _lengthened(self, value: Any) -> Any:
        longest = getattr(value, "maxlen", None) or 200_000
        if len(value) < longest // 2 or hasattr(value, "maxlen"):
            value.extend([value[-1]] * (longest - len(value)))
        return value
