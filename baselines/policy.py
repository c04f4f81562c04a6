"""The base of this package's own policies."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem, model_of
from cyclic_inv_env.model.states import States, read_observations


class Policy(ABC):
    """Maps a natural observation to an order quantity, and a batch to an array of them."""

    is_network = False
    """Whether a call costs far more than a state does."""

    def __init__(self, problem: Problem) -> None:
        self._model = model_of(problem)
        self.problem = problem

    @abstractmethod
    def _orders(self, states: States) -> Array: ...

    def __call__(self, observation: Any) -> Any:
        orders = self._orders(read_observations(self._model, observation))
        orders = np.minimum(orders, self._model.bounds.max_order)
        return int(orders[0]) if np.ndim(observation) == 1 else orders
