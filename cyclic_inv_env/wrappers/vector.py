"""The same wrappers, batched, for `gym.make_vec`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from cyclic_inv_env.checks import Array
from cyclic_inv_env.wrappers import action_maps, observation_maps
from cyclic_inv_env.wrappers.single import wrapped_model

__all__ = [
    "ContinuousAction",
    "OneHotObservation",
    "OrderUpToAction",
    "ScaledObservation",
    "TabularObservation",
]

Envs = VectorEnv[Any, Any, Any]
Step = tuple[Any, Any, Any, Any, dict[str, Any]]


class MappedObservation(VectorWrapper):
    def __init__(self, env: Envs, kind: Any, **arguments: Any) -> None:
        model = wrapped_model(self, env, needs="observation")
        super().__init__(env)
        self.observation_map = kind(model, **arguments)
        self.single_observation_space = self.observation_map.space
        self.observation_space = batch_space(self.observation_map.space, self.num_envs)

    def reset(self, **arguments: Any) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(**arguments)
        return self.observation_map(observations), info

    def step(self, actions: Any) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        for index in np.flatnonzero(info.get("_final_obs", [])):
            info["final_obs"][index] = self.observation_map(info["final_obs"][index][None])[0]
        return self.observation_map(observations), rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        return inner_masks(self.env)


def inner_masks(env: Any) -> Array:
    """Vector wrappers forward no attributes, so look for the nearest one that has masks."""
    while not hasattr(env, "action_masks"):
        env = env.env
    return np.asarray(env.action_masks())


class ScaledObservation(MappedObservation):
    """See `cyclic_inv_env.wrappers.ScaledObservation`."""

    def __init__(self, env: Envs) -> None:
        super().__init__(env, observation_maps.Scaled)


class OneHotObservation(MappedObservation):
    """See `cyclic_inv_env.wrappers.OneHotObservation`."""

    def __init__(self, env: Envs, inventory: bool = False) -> None:
        super().__init__(env, observation_maps.OneHot, inventory=inventory)


class TabularObservation(MappedObservation):
    """See `cyclic_inv_env.wrappers.TabularObservation`."""

    def __init__(self, env: Envs) -> None:
        super().__init__(env, observation_maps.Tabular)


class MappedAction(VectorWrapper):
    def __init__(self, env: Envs, kind: Any, **arguments: Any) -> None:
        model = wrapped_model(self, env, needs="action")
        super().__init__(env)
        self.action_map = kind(model, **arguments)
        self.single_action_space = self.action_map.space
        self.action_space = batch_space(self.action_map.space, self.num_envs)
        core: Any = self.unwrapped
        self._batch = core._batch

    def reset(self, **arguments: Any) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(**arguments)
        return observations, self._with_own_masks(info)

    def step(self, actions: Any) -> Step:
        if np.shape(actions)[:1] != (self.num_envs,):
            raise ValueError(f"actions must hold {self.num_envs} entries, one per copy")
        *outcome, info = self.env.step(self.action_map.orders(self._batch.position, actions))
        return *outcome, self._with_own_masks(info)  # type: ignore[return-value]

    def action_masks(self) -> Array:
        return np.asarray(self.action_map.masks(self._batch.position))

    def _with_own_masks(self, info: dict[str, Any]) -> dict[str, Any]:
        stale = [info.get("final_info", {})]
        if not isinstance(self.single_action_space, spaces.Discrete):
            stale.append(info)
        elif "action_mask" in info:
            info["action_mask"] = self.action_masks().view(np.int8)
        for entries in stale:
            entries.pop("action_mask", None)
            entries.pop("_action_mask", None)
        return info


class OrderUpToAction(MappedAction):
    """See `cyclic_inv_env.wrappers.OrderUpToAction`."""

    def __init__(self, env: Envs, levels: Any = None) -> None:
        super().__init__(env, action_maps.OrderUpTo, levels=levels)


class ContinuousAction(MappedAction):
    """See `cyclic_inv_env.wrappers.ContinuousAction`."""

    def __init__(self, env: Envs) -> None:
        super().__init__(env, action_maps.Continuous)
