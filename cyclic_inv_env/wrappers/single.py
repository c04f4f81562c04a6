"""Wrappers for one environment."""

from functools import partial
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Action, Env, Layer, Record, Step, Wrapper
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.spaces import box_of
from cyclic_inv_env.family.shops import Shops
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.decisions import by_decision
from cyclic_inv_env.model.resolved import Model, shop_of
from cyclic_inv_env.model.states import States
from cyclic_inv_env.wrappers import action_maps, observation_maps
from cyclic_inv_env.wrappers.family_maps import map_for
from cyclic_inv_env.wrappers.vector_access import shops_under, states_under

_FOR_SHOPS = (action_maps.order_up_to, action_maps.ReorderPoint, observation_maps.DaysOfDemand)


def wrapped_model(wrapper: object, env: Layer, *, needs: str) -> Shops:
    """The shops under `env`, whose "observation" or "action" space must still be its own."""
    name = type(wrapper).__name__
    is_vector = isinstance(wrapper, gym.vector.VectorEnv)
    if is_vector != isinstance(env, gym.vector.VectorEnv):
        raise TypeError(f"{name} got the wrong kind of environment; use its single or vector twin")
    model = shops_under(env)
    if model is None:
        raise TypeError(f"{name} wraps a CyclicInventory environment, got {env.unwrapped}")
    own = box_of(model.ranges)
    expected = own if needs == "observation" else model.decisions.space()
    if needs and getattr(env, f"{'single_' if is_vector else ''}{needs}_space") != expected:
        raise ValueError(f"{name} needs the environment's own {needs}s; put it further inside")
    return model


def wrapper_map(wrapper: object, played: Shops, kind: Any, arguments: Record) -> Any:
    if kind in _FOR_SHOPS and not played.has_position:
        shop_of(cast(Model, played).problem, type(wrapper).__name__)
    return map_for(played, kind, **arguments)


class MappedObservation(gym.ObservationWrapper[Any, Any, Array], RecordConstructorArgs):
    def __init__(self, env: Env, kind: Any, **arguments: Any) -> None:
        RecordConstructorArgs.__init__(self, **arguments)
        gym.ObservationWrapper.__init__(self, env)
        model = wrapped_model(self, env, needs="observation")
        self.observation_map = wrapper_map(self, model, kind, arguments)
        self.observation_space = self.observation_map.space

    def observation(self, observation: Array) -> Any:
        return self.observation_map(np.asarray(observation)[None])[0]


class ScaledObservation(MappedObservation):
    """Every entry scaled from its range to [-1, 1].

    A family always has the ranges of the frozen splits, so a shop beyond them lies outside [-1, 1].

    Args:
        env: an inventory environment.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env, observation_maps.Scaled)


class OneHotObservation(MappedObservation):
    """Period and regime one-hot, and the inventory too if asked; the other entries scaled.

    Args:
        env: an inventory environment.
        inventory: whether the inventory is one-hot too.
    """

    def __init__(self, env: Env, inventory: bool = False) -> None:
        super().__init__(env, observation_maps.OneHot, inventory=bool(inventory))


class TabularObservation(MappedObservation):
    """One whole number per state. The inventory varies fastest.

    Args:
        env: an inventory environment.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env, observation_maps.Tabular)

    def observation(self, observation: Array) -> int:
        return int(super().observation(observation))


class DaysOfDemandObservation(MappedObservation):
    """The observation in terms that mean the same in every shop.

    A *day of demand* is the shop's mean demand per period. For one shop, every entry that counts
    units is divided by it, and the others stay. For a family, the entries are the inventory and the
    order that is due, in days of demand; `lost_sales` and `lead_time`; and the logarithms of the
    mean demand, and of one plus the shortage and the unit cost in periods of holding. Then three
    tables follow, which each start with today: the economic order quantity at each period's fixed
    cost, the mean demand, and its standard deviation, all in days of demand.

    Args:
        env: an inventory environment, or that of a family.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env, observation_maps.DaysOfDemand)


class MappedAction(Wrapper, RecordConstructorArgs):
    _needs_quantities = True

    def __init__(self, env: Env, kind: Any, **arguments: Any) -> None:
        RecordConstructorArgs.__init__(self, **arguments)
        gym.Wrapper.__init__(self, env)
        model = wrapped_model(self, env, needs="action" if self._needs_quantities else "")
        self._model, self.action_map = model, wrapper_map(self, model, kind, arguments)
        self.action_space = self.action_map.space

    def reset(
        self, *, seed: int | None = None, options: Record | None = None
    ) -> tuple[Any, Record]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, self._with_own_mask(info)

    def step(self, action: Action) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(self._passed_on(action))
        return observation, reward, terminated, truncated, self._with_own_mask(info)

    def _passed_on(self, action: Units) -> Units:
        return self._model.decisions.actions(
            int(self.action_map.orders(self._states(), [action])[0])
        )

    def action_masks(self) -> Array:
        return np.asarray(self.action_map.masks(self._states())[0])

    def _states(self) -> States:
        return states_under(self.unwrapped)

    def _with_own_mask(self, info: Record) -> Record:
        info.pop("action_mask", None)
        if isinstance(self.action_space, gym.spaces.Discrete):
            info["action_mask"] = self.action_masks().astype(np.int8)
        elif isinstance(self.action_space, gym.spaces.MultiDiscrete):
            info["action_mask"] = by_decision(
                self.action_space.nvec, self.action_masks().astype(np.int8)
            )
        return info


class OrderUpToAction(MappedAction):
    """Action k raises the inventory position to `levels[k]`, by default k.

    A level at or below the position orders nothing, and so does the extra last action. With
    `express` the action is a pair: the express level is for the stock and what arrives no later.
    `levels="working"` stops where good policies do, by a rule that solves nothing.

    Args:
        env: an inventory environment.
        levels: a list of levels, "working", or None for every level from 0.
    """

    def __init__(self, env: Env, levels: Any = None) -> None:
        is_working = isinstance(levels, str) and levels == "working"
        if not (levels is None or is_working):  # as plain numbers, so that `spec` fits JSON
            levels = [checks.whole("levels", level) for level in checks.items("levels", levels)]
        super().__init__(env, action_maps.order_up_to, levels=levels)


class ContinuousAction(MappedAction):
    """One number from -1 (no order) to 1 (the largest) for each supply, rounded to whole units.

    Args:
        env: an inventory environment.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env, action_maps.Continuous)


class ReorderPointAction(MappedAction):
    """A reorder point s and a level S, as two numbers from -1 to 1, in days of mean demand.

    If the inventory position is at most s, the shop orders up to S, and otherwise nothing. With
    the lead time L, the action (a, b) gives s = L + 1 + days / 2 * sinh(2.5 a) and
    S = (L + days) * 10**b. With `express`, a second pair does the same for that supply.

    Args:
        env: an inventory environment, or that of a family.
        days: the cover beyond the lead time that the action 0 stands for.
    """

    def __init__(self, env: Env, days: float = 4.0) -> None:
        super().__init__(env, action_maps.ReorderPoint, days=checks.real("days", days))


def flat_map(env: object, model: Shops) -> action_maps.Flat:
    """The flat map over the nearest of our action wrappers, or over the environment's actions."""
    layer, inner = env, None
    while layer is not None and inner is None:
        layer, inner = vars(layer).get("env"), vars(layer).get("action_map")
    inner = inner or map_for(model, action_maps.Quantity)
    if inner.space != getattr(env, "single_action_space", getattr(env, "action_space", None)):
        raise ValueError("FlatAction needs the package's own actions; put it further inside")
    return action_maps.Flat(inner)


class FlatAction(MappedAction):
    """`[regular, express]` as one `Discrete` action, for DQN and tables. Express varies fastest.

    It also goes around `OrderUpToAction`, and changes nothing where there is one supply.

    Args:
        env: an inventory environment.
    """

    _needs_quantities = False

    def __init__(self, env: Env) -> None:
        super().__init__(env, partial(flat_map, env))

    def _passed_on(self, action: Units) -> Units:
        return self.action_map.unflattened([action])[0]
