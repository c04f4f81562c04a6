"""What the solver needs from a set of states.

Notation, with x the position before ordering and y the position after:

    W(x) = V(x) + c x                       the value, with the stock priced in
    G(y) = period cost + discount * E W'    the paper's g
    W(x) = min(G(x), K + min of G(y) over the y > x that may be ordered)

W has shape (regimes, states) and G has shape (regimes, states after ordering).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.distribution import Distribution
from cyclic_inv_env.model.model import Model

from .expectations import delay, is_charged, period_cost
from .keys import Keys

MAX_TABLE_ENTRIES = 50_000_000


def check_size(model: Model, states: int, entries: int) -> None:
    """`states` and `entries` are per stage and regime."""
    copies = model.stage_count * model.regime_count
    if entries * copies <= MAX_TABLE_ENTRIES:
        return
    shorten = "lead_time" if model.has_pipeline else "the horizon or the cycle"
    raise TooLargeError(
        f"the problem has {count_in_words(states * copies)} states and needs "
        f"{count_in_words(entries * copies)} table entries, "
        f"past the limit of {MAX_TABLE_ENTRIES:,} for an exact solution; shorten {shorten}, count "
        "in larger units or set max_inventory. It can still be simulated and trained on"
    )


class Grid(ABC):
    """Positions from `low` to `high` after ordering, and every state that they lead to."""

    keys: Array
    """The states before ordering, ascending."""
    position: Array
    sweep_work: float
    """A rough count of the nanoseconds that one stage's backup takes in one regime."""

    def __init__(self, model: Model, low: int, high: int, regular_only: bool) -> None:
        self.model, self.low, self.high, self.regular_only = model, low, high, regular_only
        self.coding = Keys(model, high)
        self._period_costs: dict[Hashable, Array] = {}
        self._discounted: dict[Distribution, Array] = {}

    def most_order(self, stage: int) -> int:
        """The largest order that may be chosen; the floor can still force a larger one."""
        if self.regular_only and self.model.period_of(stage) != 0:
            return 0
        return self.model.problem.max_order or len(self.keys)

    def fixed_costs(self, stage: int) -> Array:
        return self.model.fixed_costs[self.model.period_of(stage), :, None]

    def period_costs(self, stage: int, regime: int, levels: Array) -> Array:
        """`period_cost` at the grid's own levels, computed once per distinct demand."""
        model, period = self.model, self.model.period_of(stage)
        ahead = model.demand_over(delay(model) + 1)[period][regime]
        key = (model.demand[period][regime], ahead, is_charged(model, stage))
        if key not in self._period_costs:
            self._period_costs[key] = period_cost(model, stage, regime, levels)
        return self._period_costs[key]

    def discounted(self, law: Distribution) -> Array:
        if law not in self._discounted:
            self._discounted[law] = self.model.problem.discount * law.pmf
        return self._discounted[law]

    def over_next_regime(self, values: Array) -> Array:
        return self.model.transition @ values if self.model.regime_count > 1 else values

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
    def after_order(self, state: Array, orders: Array) -> Array:
        """Columns of G, from columns of W and allowed orders."""
