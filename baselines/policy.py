"""The base of this package's own policies, and the mark on a user's batched one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env.checks import Array
from cyclic_inv_env.family import layout
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, model_of, shop_of
from cyclic_inv_env.model.states import States, read_observations


class Policy:
    """A policy maps a natural observation to an order quantity, and a batch to an array of them.

    One without memory writes `orders_in`. One with memory sets `has_memory` and writes
    `orders_after`. It takes one observation after another, and a `reset()` before each episode.
    """

    has_memory = False

    is_network = False
    """Whether a call costs far more than a state does."""

    is_rule = False
    """Whether it has parameters that a default bound could falsify."""

    reads_sales = True
    """Whether its order may depend on the last sales, where an observation has them."""

    def __init__(self, problem: Problem) -> None:
        self.model, self.problem = model_of(problem), problem
        self._memory: Any = None

    def orders_in(self, states: States) -> Array:
        """The codes of its orders, which may lie beyond the action space."""
        raise NotImplementedError(f"{type(self).__name__} has memory, and so only orders_after")

    def orders_after(self, memory: Any, states: States) -> tuple[Array, Any]:
        """The codes of many shops' orders, and the next memory. At the start that is None."""
        return self.orders_in(states), None

    def reset(self) -> None:
        """Forget all earlier observations."""
        self._memory = None

    def __call__(self, observation: ArrayLike) -> Units:
        decisions, states = self.model.decisions, read_observations(self.model, observation)
        orders, self._memory = self.orders_after(self._memory, states)
        orders = decisions.capped(orders)
        return decisions.actions(int(orders[0]) if np.ndim(observation) == 1 else orders)


class ShopPolicy(Policy):
    """A policy that needs a stock position and one order."""

    model: Shop

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.model = shop_of(problem, type(self).__name__)


class FamilyPolicy(ABC):
    """A policy maps a family's natural observation to an order, and a batch to an array of them.

    It is scored on a family's environment, or on any one problem that would fit the family.
    """

    def __init__(self, cycle_length: int) -> None:
        self.cycle_length = cycle_length

    @abstractmethod
    def orders_for(self, observations: Array) -> Array: ...

    def for_shop(self, problem: Problem) -> Policy:
        if cause := layout.misfit(model_of(problem), self.cycle_length):
            raise ValueError(f"the policy is for a family that this problem does not fit: {cause}")
        return _InOneShop(problem, self)

    def __call__(self, observation: ArrayLike) -> Units:
        given, names = np.atleast_2d(observation), layout.observation_names(self.cycle_length)
        if given.shape[1:] != (len(names),) or not np.isfinite(given).all():
            raise ValueError(
                f"an observation of the family has {len(names)} finite entries, and this has the "
                f"shape {np.shape(observation)}; for one shop's own, use for_shop(problem)"
            )
        orders = self.orders_for(given.astype(np.float32))
        return int(orders[0]) if np.ndim(observation) == 1 else orders


class _InOneShop(ShopPolicy):
    is_network = True

    def __init__(self, problem: Problem, policy: FamilyPolicy) -> None:
        super().__init__(problem)
        self._policy, self._blank = policy, layout.blank_observation(self.model)

    def orders_in(self, states: States) -> Array:
        blanks = np.tile(self._blank, (len(states.stage), 1))
        return self._policy.orders_for(layout.with_state(blanks, states))


@dataclass(frozen=True)
class Batched:
    """The result of `batched`."""

    function: Callable[[Any], Any]

    def __call__(self, observations: Any) -> Any:
        return self.function(observations)


def batched(function: Callable[[Any], Any]) -> Batched:
    """Declare that a function has no memory and acts on whole batches, so that it is scored fast.

    Args:
        function: maps an array with one observation per row to an array with one action, or one
            set of probabilities, per row. A torch module of your own class will do too.

    Returns:
        A policy for `evaluate`, `simulate` and `backtest`.

    Raises:
        TypeError: if `function` cannot be called.
    """
    if not callable(function):
        raise TypeError(f"batched takes a function of a batch, got a {type(function).__name__}")
    return function if isinstance(function, Batched) else Batched(function)
