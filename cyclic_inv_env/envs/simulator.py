"""One copy of a model, which the single environment plays in plain Python."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from cyclic_inv_env.aliases import Action, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.rendering import Renderer
from cyclic_inv_env.model.states import State


class Simulator(ABC):
    """Its attributes are replaced, never changed, so a shallow copy is safe."""

    cost: float
    """The last period's cost, including any part that the reward leaves out."""

    @property
    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def place(self, state: State) -> None: ...

    @abstractmethod
    def play(
        self, action: Action, uniform: Callable[[], float], replay: deque[int] | None
    ) -> tuple[float, bool, Record]:
        """One period: the reward, whether it ends the horizon, and `info`."""

    @abstractmethod
    def observe(self) -> Array: ...

    @abstractmethod
    def mask(self) -> Array | tuple[Array, ...]: ...

    @abstractmethod
    def renderer(self) -> Renderer: ...

    @abstractmethod
    def history_row(self, time: int, cost: float, total_cost: float, info: Record) -> Any:
        """What its renderer shows of the period that was just played."""

    @abstractmethod
    def footnote(self) -> str:
        """The present state, as the last line of a rendered text."""
