"""Pickling dynamics whose class cannot be found by its name.

A vector environment sends a script's class to its workers by value, and they answer with plain
pickle, which knows classes only by name. So such dynamics carry their class along. A process that
has the original uses that, since cloudpickle would overwrite its methods with the copy's.
"""

import io
import pickle
import sys
from typing import Any

from .user_class import ALIVE, UserClass


def sendable(dynamics: UserClass) -> object:
    """Something that any pickler turns into these dynamics."""
    kind = type(dynamics)
    is_named = getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind
    return dynamics if is_named else _WithItsClass(dynamics)


class _WithItsClass:
    def __init__(self, dynamics: UserClass) -> None:
        self._dynamics = dynamics

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        kind, file = type(self._dynamics), io.BytesIO()

        class WithoutTheClass(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, value: object) -> str | None:
                return "class" if value is kind else None

        WithoutTheClass(file).dump(self._dynamics)
        return _arrived, (kind._class_id, cloudpickle.dumps(kind), file.getvalue())


def _arrived(class_id: str, pickled_class: bytes, pickled_object: bytes) -> Any:
    known = [kind for kind in ALIVE if kind._class_id == class_id]
    kind = known[0] if known else pickle.loads(pickled_class)

    class WithTheClass(pickle.Unpickler):
        def persistent_load(self, _: object) -> Any:
            return kind

    return WithTheClass(io.BytesIO(pickled_object)).load()
