"""The same wrappers, batched, for `gym.make_vec`."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space

from cyclic_inv_env.aliases import Action, Envs, Record, Step
from cyclic_inv_env.checks import Array
from cyclic_inv_env.wrappers import action_maps, observation_maps, vector_access
from cyclic_inv_env.wrappers.single import flat_map, wrapped_model, wrapper_map
from cyclic_inv_env.wrappers.vector_access import inner_masks, states_under

__all__ = [
    "ContinuousAction",
    "DaysOfDemandObservation",
    "FlatAction",
    "OneHotObservation",
    "OrderUpToAction",
    "ReorderPointAction",
    "ScaledObservation",
    "TabularObservation",
]


class MappedObservation(VectorWrapper):
    def __init__(self, env: Envs, kind: Any, **arguments: Any) -> None:
        model = wrapped_model(self, env, needs="observation")
        super().__init__(env)
        self.observation_map = wrapper_map(self, model, kind, arguments)
        self.single_observation_space = self.observation_map.space
        self.observation_space = batch_space(self.observation_map.space, self.num_envs)

    def reset(self, **arguments: Any) -> tuple[Array, Record]:
        observations, info = self.env.reset(**arguments)
        return self.observation_map(observations), info

    def step(self, actions: Action) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        has_ended = vector_access.holders(info, "final_obs", self.num_envs)
        for copy in np.flatnonzero(has_ended).tolist():
            last = vector_access.read(info, "final_obs", copy)
            vector_access.replace(info, "final_obs", copy, self.observation_map(last[None])[0])
        return self.observation_map(observations), rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        return inner_masks(self.env)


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


class DaysOfDemandObservation(MappedObservation):
    """See `cyclic_inv_env.wrappers.DaysOfDemandObservation`."""

    def __init__(self, env: Envs) -> None:
        super().__init__(env, observation_maps.DaysOfDemand)


class MappedAction(VectorWrapper):
    _needs_quantities = True

    def __init__(self, env: Envs, kind: Any, **arguments: Any) -> None:
        model = wrapped_model(self, env, needs="action" if self._needs_quantities else "")
        super().__init__(env)
        self._model, self.action_map = model, wrapper_map(self, model, kind, arguments)
        self.single_action_space = self.action_map.space
        self.action_space = batch_space(self.action_map.space, self.num_envs)

    def reset(self, **arguments: Any) -> tuple[Array, Record]:
        observations, info = self.env.reset(**arguments)
        return observations, self._with_own_masks(info)

    def step(self, actions: Action) -> Step:
        if np.shape(actions)[:1] != (self.num_envs,):
            raise ValueError(f"actions must hold {self.num_envs} entries, one per copy")
        *outcome, info = self.env.step(self._passed_on(actions))
        return *outcome, self._with_own_masks(info)  # type: ignore[return-value]

    def _passed_on(self, actions: Array) -> Array:
        orders = self.action_map.orders(states_under(self.unwrapped), actions)
        return np.asarray(self._model.decisions.actions(orders))

    def action_masks(self) -> Array:
        return np.asarray(self.action_map.masks(states_under(self.unwrapped)))

    def _with_own_masks(self, info: Record) -> Record:
        has_mask = vector_access.holders(info, "action_mask", self.num_envs)
        vector_access.drop(vector_access.final_info(info), "action_mask")
        vector_access.drop(info, "action_mask")
        if has_mask.any() and not isinstance(self.single_action_space, spaces.Box):
            shape = (self.num_envs, *(self.single_action_space.shape or ()), -1)
            masks = self.action_masks().view(np.int8).reshape(shape)
            vector_access.write(info, "action_mask", masks, has_mask)
        return info


class OrderUpToAction(MappedAction):
    """See `cyclic_inv_env.wrappers.OrderUpToAction`."""

    def __init__(self, env: Envs, levels: Any = None) -> None:
        super().__init__(env, action_maps.order_up_to, levels=levels)


class ContinuousAction(MappedAction):
    """See `cyclic_inv_env.wrappers.ContinuousAction`."""

    def __init__(self, env: Envs) -> None:
        super().__init__(env, action_maps.Continuous)


class ReorderPointAction(MappedAction):
    """See `cyclic_inv_env.wrappers.ReorderPointAction`."""

    def __init__(self, env: Envs, days: float = 4.0) -> None:
        super().__init__(env, action_maps.ReorderPoint, days=days)


class FlatAction(MappedAction):
    """See `cyclic_inv_env.wrappers.FlatAction`."""

    _needs_quantities = False

    def __init__(self, env: Envs) -> None:
        super().__init__(env, partial(flat_map, env))

    def _passed_on(self, actions: Array) -> Array:
        return np.asarray(self.action_map.unflattened(actions))
