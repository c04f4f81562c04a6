"""A trained network as a plain policy."""

import numpy as np
import torch

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines.policy import Policy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.states import States, observe

from .networks import Decider
from .scales import Scales
from .training_env import AgentActions

_BATCH = 16_384


class LearnedPolicy(Policy):
    """The network's greedy choice, from natural observations to order quantities."""

    is_network = True

    def __init__(self, problem: Problem, scales: Scales, decider: Decider) -> None:
        super().__init__(problem)
        self.scales, self.decider = scales, decider
        self._order_up_to = AgentActions(self.model, scales)

    def orders_in(self, states: States) -> Array:
        parts = torch.split(torch.from_numpy(observe(self.model, states)), _BATCH)
        with torch.no_grad():
            actions = np.concatenate([self.decider.greedy(part).numpy() for part in parts])
        return self._order_up_to.orders(states, actions)
