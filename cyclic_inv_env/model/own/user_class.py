"""What the classes that a user extends have in common, so that we can store and compare them."""

import inspect
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar
from weakref import WeakSet

DEFINED: dict[tuple[str, str], type["UserClass"]] = {}
"""The subclasses by module and name, in the order in which they were last defined."""
ALIVE: WeakSet[type["UserClass"]] = WeakSet()
"""Every subclass, including those that a later definition has replaced."""


class UserClass(ABC):
    _class_id: ClassVar[str]
    """A copy of the class in another process has the same."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls._class_id = uuid.uuid4().hex
        ALIVE.add(cls)
        DEFINED.pop((cls.__module__, cls.__name__), None)
        DEFINED[cls.__module__, cls.__name__] = cls

    @abstractmethod
    def state_ranges(self) -> Mapping[str, tuple[int, int]]:
        """The entries of the state. An entry need not be stock.

        Returns:
            The name of each entry, in order, with its least and its greatest value.
        """

    # A dataclass replaces these three.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and fields_of(self) == fields_of(other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in fields_of(self).items())
        return f"{type(self).__name__}({listed})"


def fields_of(dynamics: Any) -> dict[str, Any]:
    """The arguments that would build it again."""
    if "__dataclass_fields__" in vars(type(dynamics)) and is_dataclass(dynamics):
        return {one.name: getattr(dynamics, one.name) for one in fields(dynamics) if one.init}
    names = inspect.signature(type(dynamics)).parameters
    if all(hasattr(dynamics, name) for name in names):
        return {name: getattr(dynamics, name) for name in names}
    return dict(vars(dynamics))
