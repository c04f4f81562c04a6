"""The algorithms that `train` knows."""

from collections.abc import Callable
from typing import Any, NamedTuple

from . import dqn, ppo
from .networks import Decider


class Recipe(NamedTuple):
    agent: Callable[..., Any]
    decider: Callable[..., Decider]
    settings: Any
    steps: int
    """The default budget: about a minute on one core."""


RECIPES = {
    "ppo": Recipe(ppo.InventoryPPO, ppo.PPODecider, ppo.Settings(), 1_500_000),
    "dqn": Recipe(dqn.InventoryDQN, dqn.DQNDecider, dqn.Settings(), 1_500_000),
}
