"""A trained network as a plain policy."""

import numpy as np
import torch

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines.policy import ShopPolicy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.states import States, observe

from .networks import PolicyNetwork
from .scales import Scales
from .training_env import AgentActions, in_phase, with_position

_BATCH = 16_384


class LearnedPolicy(ShopPolicy):
    """The network's greedy choice, from natural observations to order quantities."""

    is_network = True

    def __init__(self, problem: Problem, scales: Scales, decider: PolicyNetwork) -> None:
        super().__init__(problem)
        self.scales, self.decider = scales, decider
        self._order_up_to = AgentActions(self.model, scales)

    def orders_in(self, states: States) -> Array:
        model, actions = self.model, self._order_up_to
        if model.supply.count == 1:
            position = model.position(states.stocks)
            seen = with_position(self.scales, observe(model, states), position)
            return actions.regular(position, self._greedy(seen))
        express, after = actions.express(states, self._greedy(in_phase(model, states, 0)))
        regular = actions.regular(
            model.position(after.stocks), self._greedy(in_phase(model, after, 1))
        )
        is_open = model.is_open[model.period_of(states.stage)]
        return np.asarray(model.supply.combined(regular * is_open, express))

    def _greedy(self, observations: Array) -> Array:
        parts = torch.split(torch.from_numpy(observations), _BATCH)
        with torch.no_grad():
            return np.concatenate([self.decider.greedy(part).numpy() for part in parts])
