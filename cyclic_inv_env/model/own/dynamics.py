"""The class that a user extends for one item with one order."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any

from .user_class import UserClass


class Dynamics(UserClass):
    """How the stock moves in one period, and what that costs. Pass one to `Problem(dynamics=...)`.

    Write a frozen dataclass, whose fields are the model's parameters. A state is a tuple of whole
    numbers. It starts at zeros, with `initial_inventory` in its first entry. The `Problem` gives
    the demand, and the fixed and unit cost of an order.

    Every method is pure: it gives the same answer for the same arguments, and draws nothing. A
    problem takes a copy of the object, and is refused if a constant later changes those answers.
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
