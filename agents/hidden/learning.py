"""The libraries' own PPO and RecurrentPPO, and what they learn as a policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from stable_baselines3 import PPO
from torch import nn

from cyclic_inv_env.baselines.policy import ShopPolicy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import States

from ..sb3_progress import learn_with_progress
from ..scales import Scales
from .interface import HiddenTrainingEnv, Interface


@dataclass(frozen=True)
class Settings:
    frames: int = 1
    lstm_size: int = 0
    width: int = 64
    envs: int = 256
    rollout: int = 32
    batch: int = 1024
    epochs: int = 4
    learning_rate: float = 3e-3
    discount: float = 0.9
    gae_lambda: float = 0.6
    first_spread: float = 0.5
    last_spread: float = 0.15
    """The exploration noise shrinks to this, so that the mean action is learned for itself."""

    def suited_to(self, model: Kind, steps: int) -> Self:
        return self


def _design(settings: Settings) -> tuple[Any, str, dict[str, Any]]:
    """The algorithm, the name of its policy, and that policy's keywords."""
    if not settings.lstm_size:
        return PPO, "MlpPolicy", {"net_arch": [settings.width] * 2}
    from sb3_contrib import RecurrentPPO

    keywords = {"net_arch": [settings.width], "lstm_hidden_size": settings.lstm_size}
    return RecurrentPPO, "MlpLstmPolicy", keywords


class Decider(nn.Module):
    """All that acting needs."""

    def __init__(self, interface: Interface, network: Any) -> None:
        super().__init__()
        self.interface, self.network = interface, network

    def orders_after(self, memory: Any, states: States) -> tuple[Array, Any]:
        frames, lstm_state = memory or (None, None)
        frames = self.interface.remembered(frames, states)
        features, is_first = self.interface.features(states, frames), np.zeros(len(frames), bool)
        actions, lstm_state = self.network.predict(
            features, lstm_state, is_first, deterministic=True
        )
        return self.interface.orders(states, actions), (frames, lstm_state)


def stored_decider(model: Kind, scales: Scales, stored: dict[str, Any]) -> Decider:
    settings = Settings(stored["frames"], stored["lstm_size"], stored["width"])
    (algorithm, name, keywords), interface = (
        _design(settings),
        Interface(model, scales, settings.frames),
    )
    spaces = interface.observation_space, interface.action_space
    return Decider(interface, algorithm.policy_aliases[name](*spaces, lambda _: 0.0, **keywords))


class HiddenPPO:
    def __init__(self, model: Kind, scales: Scales, seed: int, settings: Settings) -> None:
        env_seed, agent_seed = np.random.SeedSequence(seed).spawn(2)
        interface, self._settings = Interface(model, scales, settings.frames), settings
        algorithm, name, keywords = _design(settings)
        self._agent = algorithm(
            name,
            HiddenTrainingEnv(
                model, scales, interface, settings.envs, np.random.default_rng(env_seed)
            ),
            learning_rate=lambda remaining: settings.learning_rate * max(remaining, 0.02),
            n_steps=settings.rollout,
            batch_size=settings.batch,
            n_epochs=settings.epochs,
            gamma=min(
                model.problem.discount, settings.discount ** (1 / (1 + model.problem.lead_time / 2))
            ),
            gae_lambda=settings.gae_lambda,
            policy_kwargs=keywords,
            seed=int(agent_seed.generate_state(1)[0]),
            device="cpu",
        )
        self._agent.policy.log_std.requires_grad_(False)
        self.decider, self.num_timesteps = Decider(interface, self._agent.policy), 0

    def run(self, steps: int, watch: Callable[[int], None]) -> None:
        first, last = np.log([self._settings.first_spread, self._settings.last_spread])

        def between_rollouts(done: int) -> None:
            with torch.no_grad():
                self._agent.policy.log_std.fill_(first + (last - first) * done / steps)
            watch(done)

        try:
            learn_with_progress(self._agent, steps, between_rollouts)
        finally:
            self.num_timesteps = self._agent.num_timesteps


class HiddenRegimeAgent(ShopPolicy):
    is_network = True

    def __init__(self, problem: Problem, scales: Scales, decider: Decider) -> None:
        super().__init__(problem)
        self.scales, self.decider = scales, decider
        self.has_memory = decider.interface.frames > 1 or hasattr(decider.network, "lstm_actor")

    def orders_in(self, states: States) -> Array:
        return self.decider.orders_after(None, states)[0]

    def orders_after(self, memory: Any, states: States) -> tuple[Array, Any]:
        return self.decider.orders_after(memory if self.has_memory else None, states)
