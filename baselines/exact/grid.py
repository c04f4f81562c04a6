"""What the solver needs from a set of states.

Notation, with x the state before ordering, y the state after, and |x| a position:

    W(x) = V(x) + c |x|                     the value, with the stock priced in
    G(y) = period cost + discount * E W'    the paper's g
    W(x) = min over the orders that x allows of their cost beyond c a unit, plus G(y)

W has shape (regimes, states). A grid keeps G in whatever form suits it.
"""

from abc import ABC, abstractmethod

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.resolved import Model

from .keys import keys_of


def too_large(model: Model, states: int, need: str) -> TooLargeError:
    """`states` are per stage and regime."""
    shorten = "the horizon or the cycle" if model.dynamics.layout.width == 1 else "lead_time"
    return TooLargeError(
        f"the problem has {count_in_words(states * model.stage_count * model.regime_count)} states "
        f"and needs {need} for an exact solution; shorten {shorten}, count in larger units or set "
        "max_inventory. It can still be simulated and trained on"
    )


class Grid(ABC):
    """Positions from `low` to `high` after ordering, and every state that they lead to."""

    size: int
    """How many states there are before ordering."""
    cap: int | None = None
    """The most that any one stock holds."""
    lowest: int
    """The least first stock among them."""
    sweep_work: float
    """A rough count of the nanoseconds that one stage's backup takes in one regime."""

    def __init__(self, model: Model, low: int, high: int, regular_only: bool) -> None:
        self.model, self.low, self.high, self.regular_only = model, low, high, regular_only
        self.coding = keys_of(model)

    def may_order(self, stage: int) -> bool:
        return not self.regular_only or self.model.period_of(stage) == 0

    def over_next_regime(self, values: Array) -> Array:
        return self.model.transition @ values if self.model.regime_count > 1 else values

    @abstractmethod
    def stocks(self) -> Array:
        """Those of every state, one row each."""

    @abstractmethod
    def index(self, stocks: Array) -> Array:
        """The columns of W, for stocks that the grid has."""

    @abstractmethod
    def look_ahead(self, stage: int, next_values: Array) -> Array:
        """G, from the next stage's W."""

    @abstractmethod
    def best_values(self, stage: int, g: Array) -> Array:
        """W, from G."""

    @abstractmethod
    def best_orders(self, stage: int, g: Array, tie: float) -> Array:
        """The orders that reach W. Within `tie`, no order wins, then the smaller one."""

    @abstractmethod
    def g_at(self, stage: int, regime: int, g: Array, stocks: Array, orders: Array) -> Array:
        """G after each of these orders."""

    @abstractmethod
    def safe_edges(self, g_by_stage: list[Array], tie: float) -> tuple[bool, bool]:
        """Whether the solution would stand with a lower `low`, and with a higher `high`."""
