"""The algorithms that `train` knows."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from torch import nn

from cyclic_inv_env.model.resolved import Model

from . import dqn, ppo
from .dcl import learning, network
from .learned_policy import LearnedPolicy
from .scales import Scales
from .training_env import is_charged_ahead

TrainedPolicy = LearnedPolicy | network.ClassifierPolicy


class Learner(Protocol):
    num_timesteps: int

    @property
    def decider(self) -> nn.Module: ...

    def run(self, steps: int, watch: Callable[[int], None]) -> None:
        """Learn, and now and then tell `watch` the steps so far."""


class Recipe(NamedTuple):
    name: str
    agent: Callable[..., Learner]
    decider: Callable[..., nn.Module]
    policy: Callable[..., TrainedPolicy]
    settings: Any
    default_steps: Callable[[Model], int]

    def text(self, model: Model, steps: int) -> str:
        """What names it in the benchmark."""
        is_ahead = is_charged_ahead(model) and self.policy is LearnedPolicy
        settings = self.settings.suited_to(model, steps)
        more = ", by quantity" * Scales.of(model, self.name).scores_quantities
        return f"revision {REVISION}: {settings}" + ", charged ahead" * is_ahead + more


# Raise this when a change outside the settings alters what the agents learn, so that the
# benchmark does not resume from their older results.
REVISION = 1
RECIPES = {
    "ppo": Recipe(
        "ppo", ppo.InventoryPPO, ppo.PPONetwork, LearnedPolicy, ppo.Settings(), ppo.default_steps
    ),
    "dqn": Recipe(
        "dqn", dqn.InventoryDQN, dqn.DQNNetwork, LearnedPolicy, dqn.Settings(), dqn.default_steps
    ),
    "dcl": Recipe(
        "dcl",
        learning.DCL,
        network.OrderScores,
        network.ClassifierPolicy,
        learning.Settings(),
        lambda _: 600_000_000,
    ),
}
