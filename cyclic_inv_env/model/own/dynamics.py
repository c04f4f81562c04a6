"""The class that a user extends to describe a model of their own."""

import inspect
import uuid
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar

DEFINED: dict[tuple[str, str], type["Dynamics"]] = {}
"""The subclasses by module and name, in the order in which they were last defined."""


class Dynamics(ABC):
    """How the stock moves in one period, and what that costs. Pass one to `Problem(dynamics=...)`.

    Write a frozen dataclass, whose fields are the model's parameters. A state is a tuple of whole
    numbers. It starts at zeros, with `initial_inventory` in its first entry. The `Problem` gives
    the demand, and the fixed and unit cost of an order.

    Every method is pure: it gives the same answer for the same arguments, and draws nothing. A
    problem takes a copy of the object, and is refused if a constant later changes those answers.
    """

    _class_id: ClassVar[str]
    """A copy of the class in another process has the same."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls._class_id = uuid.uuid4().hex
        DEFINED.pop((cls.__module__, cls.__name__), None)
        DEFINED[cls.__module__, cls.__name__] = cls

    @abstractmethod
    def state_ranges(self) -> Mapping[str, tuple[int, int]]:
        """The entries of the state. An entry need not be stock.

        Returns:
            The name of each entry, in order, with its least and its greatest value.
        """

    @abstractmethod
    def largest_order(self, state: tuple[int, ...]) -> int:
        """The limit on an order. A larger one is masked, and cut to it.

        Args:
            state: any within the ranges.

        Returns:
            A whole number. One below 0 counts as 0.
        """

    @abstractmethod
    def transition(
        self, state: tuple[int, ...], order: int, demand: int, shock: Any
    ) -> tuple[tuple[int, ...], Mapping[str, float]]:
        """One period. It may be any Python at all.

        Args:
            state: any within the ranges.
            order: the units that are ordered, from 0 to `largest_order(state)`.
            demand: the period's demand.
            shock: one of `shocks(state, order)`.

        Returns:
            The next state, and the period's costs by name. A cost may be negative.
        """

    def shocks(self, state: tuple[int, ...], order: int) -> Mapping[Hashable, float]:
        """What else is random in a period. It is independent of the demand.

        Args:
            state: any within the ranges.
            order: the units that are ordered.

        Returns:
            Each outcome with its chance. The default is the one shock 0.
        """
        return {0: 1.0}

    def position(self, state: tuple[int, ...]) -> int:
        """What rules, order-up-to wrappers and the terminal value take for the inventory position.

        Args:
            state: any within the ranges.

        Returns:
            A whole number. The default is the state's first entry.
        """
        return state[0]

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
