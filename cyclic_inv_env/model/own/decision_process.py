"""The class that a user extends for a model with several decisions."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any

from .user_class import UserClass


class DecisionProcess(UserClass):
    """A finite model with any decisions and events. Pass one to `Problem(dynamics=...)`.

    Write a frozen dataclass, whose fields are the model's parameters. States and actions are tuples
    of whole numbers. In each period `decide` takes the action, one of the `events` happens, and
    `advance` gives the next state. The `Problem` adds only the criterion.

    Every method is pure: it gives the same answer for the same arguments, and draws nothing. A
    problem takes a copy of the object, and is refused if a constant later changes those answers.

    Attributes:
        cycle_length: the periods in a cycle. The default is 1.
    """

    cycle_length: int = 1

    def initial_state(self) -> tuple[int, ...]:
        """The state in which an episode starts.

        Returns:
            One within the ranges. The default is zeros.
        """
        return (0,) * len(self.state_ranges())

    @abstractmethod
    def action_limits(self) -> Mapping[str, int]:
        """The decisions that make up an action.

        Returns:
            The name of each decision, in order, with its largest value. Each counts from 0.
        """

    def feasible(
        self, state: tuple[int, ...], action: tuple[int, ...], period: int
    ) -> tuple[int, ...]:
        """The action that is carried out in place of this one. The other methods see only those.

        Args:
            state: any within the ranges.
            action: any within the limits.
            period: of the cycle, from 0.

        Returns:
            An action that this method leaves unchanged. The default is `action` itself.
        """
        return action

    @abstractmethod
    def decide(
        self, state: tuple[int, ...], action: tuple[int, ...], period: int
    ) -> tuple[Hashable, Mapping[str, float]]:
        """The first half of a period, before anything random.

        Args:
            state: any within the ranges.
            action: a feasible one.
            period: of the cycle, from 0.

        Returns:
            The post-decision state, which is anything hashable, and the costs by name. The fewer
            distinct post-decision states there are, the quicker the model is solved.
        """

    @abstractmethod
    def events(self, after: Any, period: int) -> Mapping[Hashable, float]:
        """What can happen next, such as demands, yields or returns.

        Args:
            after: a post-decision state from `decide`.
            period: of the cycle, from 0.

        Returns:
            Each event, which is anything hashable, with its chance.
        """

    @abstractmethod
    def advance(
        self, after: Any, event: Any, period: int
    ) -> tuple[tuple[int, ...], Mapping[str, float]]:
        """The second half of a period.

        Args:
            after: a post-decision state from `decide`.
            event: one of `events(after, period)`.
            period: of the cycle, from 0.

        Returns:
            The next state without the entries of `in_transit`, and the costs by name. A cost may
            be negative.
        """

    def in_transit(
        self, state: tuple[int, ...], action: tuple[int, ...], period: int
    ) -> tuple[int, ...]:
        """The last entries of the next state, where no event changes them.

        Orders that are on their way then need not be part of the post-decision state.

        Args:
            state: any within the ranges.
            action: a feasible one.
            period: of the cycle, from 0.

        Returns:
            Always the same number of entries. The default is none.
        """
        return ()
