"""Wrappers for one environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.spaces import observation_space
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States
from cyclic_inv_env.wrappers import action_maps, observation_maps
from cyclic_inv_env.wrappers.vector_access import problem_under, states_under

Env = gym.Env[Any, Any]


def wrapped_model(wrapper: object, env: Any, *, needs: str) -> Model:
    """The model under `env`, whose "observation" or "action" space must still be its own."""
    name = type(wrapper).__name__
    is_vector = isinstance(wrapper, gym.vector.VectorEnv)
    if is_vector != isinstance(env, gym.vector.VectorEnv):
        raise TypeError(f"{name} got the wrong kind of environment; use its single or vector twin")
    problem = problem_under(env)
    if problem is None:
        raise TypeError(f"{name} wraps a CyclicInventory environment, got {env.unwrapped}")
    model = model_of(problem)
    own = observation_space(model)
    expected = own if needs == "observation" else action_maps.Quantity(model).space
    if getattr(env, f"{'single_' if is_vector else ''}{needs}_space") != expected:
        raise ValueError(f"{name} needs the environment's own {needs}s; put it further inside")
    return model


class MappedObservation(gym.ObservationWrapper[Any, Any, Array], RecordConstructorArgs):
    def __init__(self, env: Env, kind: Any, **arguments: Any) -> None:
        RecordConstructorArgs.__init__(self, **arguments)
        gym.ObservationWrapper.__init__(self, env)
        self.observation_map = kind(wrapped_model(self, env, needs="observation"), **arguments)
        self.observation_space = self.observation_map.space

    def observation(self, observation: Array) -> Any:
        return self.observation_map(np.asarray(observation)[None])[0]


class ScaledObservation(MappedObservation):
    """Every entry scaled from its range to [-1, 1]."""

    def __init__(self, env: Env) -> None:
        super().__init__(env, observation_maps.Scaled)


class OneHotObservation(MappedObservation):
    """Period and regime one-hot, and the inventory too if asked; the other entries scaled."""

    def __init__(self, env: Env, inventory: bool = False) -> None:
        super().__init__(env, observation_maps.OneHot, inventory=bool(inventory))


class TabularObservation(MappedObservation):
    """One whole number per state. The inventory varies fastest."""

    def __init__(self, env: Env) -> None:
        super().__init__(env, observation_maps.Tabular)

    def observation(self, observation: Array) -> int:
        return int(super().observation(observation))


class MappedAction(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    def __init__(self, env: Env, kind: Any, **arguments: Any) -> None:
        RecordConstructorArgs.__init__(self, **arguments)
        gym.Wrapper.__init__(self, env)
        model = wrapped_model(self, env, needs="action")
        self._model, self.action_map = model, kind(model, **arguments)
        self.action_space = self.action_map.space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, self._with_own_mask(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        order = self._model.supply.actions(int(self.action_map.orders(self._states(), [action])[0]))
        observation, reward, terminated, truncated, info = self.env.step(order)
        return observation, reward, terminated, truncated, self._with_own_mask(info)

    def action_masks(self) -> Array:
        return np.asarray(self.action_map.masks(self._states())[0])

    def _states(self) -> States:
        return states_under(self.unwrapped)

    def _with_own_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        info.pop("action_mask", None)
        if isinstance(self.action_space, gym.spaces.Discrete):
            info["action_mask"] = self.action_masks().astype(np.int8)
        return info


class OrderUpToAction(MappedAction):
    """Action k raises the inventory position to `levels[k]`, by default k.

    A level at or below the position orders nothing, and so does the extra last action.
    """

    def __init__(self, env: Env, levels: Any = None) -> None:
        if levels is not None:  # as plain numbers, so that `spec` can be stored as JSON
            levels = [checks.whole("levels", level) for level in checks.items("levels", levels)]
        super().__init__(env, action_maps.OrderUpTo, levels=levels)


class ContinuousAction(MappedAction):
    """One number from -1 (no order) to 1 (the largest order), rounded to whole units."""

    def __init__(self, env: Env) -> None:
        super().__init__(env, action_maps.Continuous)
