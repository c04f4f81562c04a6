"""The base of this package's own policies."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States, read_observations


class Policy(ABC):
    """Maps a natural observation to an order quantity, and a batch to an array of them."""

    is_network = False
    """Whether a call costs far more than a state does."""

    is_rule = False
    """Whether it has parameters that a default bound could falsify."""

    def __init__(self, problem: Problem) -> None:
        self.model = model_of(problem)
        self.problem = problem

    @abstractmethod
    def orders_in(self, states: States) -> Array:
        """The codes of its orders, which may lie beyond the action space."""

    def __call__(self, observation: ArrayLike) -> Units:
        supply = self.model.supply
        orders = supply.capped(self.orders_in(read_observations(self.model, observation)))
        return supply.actions(int(orders[0]) if np.ndim(observation) == 1 else orders)
