"""The algorithms that `train` knows."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cyclic_inv_env.model.resolved import Model

from . import dqn, ppo
from .networks import Decider


class Recipe(NamedTuple):
    agent: Callable[..., Any]
    decider: type[Decider]
    settings: Any
    steps: int

    def default_steps(self, model: Model) -> int:
        """Up to a minute on one core. A perceptron makes a step five times as slow."""
        is_slow = self.decider.scores_by_state(model) or model.problem.lead_time > 1
        return self.steps // 5 if is_slow else self.steps


# Raise this when a change outside the settings alters what the agents learn, so that the
# benchmark does not resume from their older results.
REVISION = 1
RECIPES = {
    "ppo": Recipe(ppo.InventoryPPO, ppo.PPODecider, ppo.Settings(), 5_000_000),
    "dqn": Recipe(dqn.InventoryDQN, dqn.DQNDecider, dqn.Settings(), 7_000_000),
}
