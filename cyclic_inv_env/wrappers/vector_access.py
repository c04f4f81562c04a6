"""Reading any Gymnasium vector of our environments: batched, sync or async, in either info form."""

from typing import Any

import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv

from cyclic_inv_env.aliases import Layer, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.shops import Family, Shops
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States

Info = Record | list[Record]
"""One dict of arrays, or after `DictInfoToList` one dict per copy."""


def shops_under(env: Layer) -> Shops | None:
    """The shop or the family that a single or vector environment plays, if it is one of ours."""
    core = env.unwrapped
    played = [getattr(core, "problems", getattr(core, "problem", None))]
    if isinstance(core, SyncVectorEnv | AsyncVectorEnv):
        is_ours = all(core.call("has_wrapper_attr", "current_states"))
        name = "problems" if all(core.call("has_wrapper_attr", "only_shop")) else "problem"
        played = list(core.get_attr(name)) if is_ours else [None]
    first = played[0]
    if any(other != first for other in played):
        raise ValueError("the copies have different problems; wrap each copy by itself")
    if isinstance(first, Problem):
        return model_of(first)
    return first if isinstance(first, Family) else None


def model_under(env: Layer, what: str) -> Model | None:
    """The same, for something that needs one problem."""
    if isinstance(played := shops_under(env), Family):
        raise ValueError(f"{what} needs one problem, and this is a family")
    return played


def states_under(core: Layer) -> States:
    is_batched = not isinstance(core, SyncVectorEnv | AsyncVectorEnv)
    return States.joined([core.current_states()] if is_batched else core.call("current_states"))


def periods_under(core: Layer) -> Array:
    """How many periods each copy has played. A batch has one number for all."""
    is_batched = not isinstance(core, SyncVectorEnv | AsyncVectorEnv)
    return np.array(core.periods_played if is_batched else core.call("periods_played"))


def inner_masks(env: Layer) -> Array:
    """Vector wrappers forward no attributes, so look for the nearest one that has masks."""
    while not hasattr(env, "action_masks"):
        if isinstance(env, SyncVectorEnv | AsyncVectorEnv):
            return np.stack(env.call("action_masks"))
        env = env.env
    return np.asarray(env.action_masks())


def final_info(info: Info) -> Info:
    """The last step of the copies that were reset in the same step."""
    if isinstance(info, list):
        return [entries.get("final_info", {}) for entries in info]
    final: Info = info.get("final_info", {})
    return final


def holders(info: Info, key: str, count: int) -> Array:
    """Marks the copies for which `info` has `key`."""
    if isinstance(info, list):
        return np.array([key in entries for entries in info])
    return np.asarray(info["_" + key]) if key in info else np.zeros(count, bool)


def read(info: Info, key: str, copy: int) -> Any:
    return info[copy][key] if isinstance(info, list) else info[key][copy]


def read_many(info: Info, key: str, where: Array) -> Array:
    if isinstance(info, list):
        return np.array([info[copy][key] for copy in np.flatnonzero(where)])
    return np.asarray(info[key][where])


def replace(info: Info, key: str, copy: int, value: object) -> None:
    if isinstance(info, list):
        info[copy][key] = value
    else:
        info[key][copy] = value


def write(info: Info, key: str, values: Array, where: Array) -> None:
    """`values` has a row for every copy, and holds for those marked in `where`."""
    if isinstance(info, list):
        for copy in np.flatnonzero(where):
            info[copy][key] = values[copy]
    else:
        info[key], info["_" + key] = values, where.copy()


def drop(info: Info, key: str) -> None:
    for entries in info if isinstance(info, list) else [info]:
        entries.pop(key, None)
        entries.pop("_" + key, None)
