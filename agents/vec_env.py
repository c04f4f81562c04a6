"""The batched environment in the form that stable-baselines3 takes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from cyclic_inv_env import CyclicInventoryVectorEnv, Problem
from cyclic_inv_env.aliases import Layer, Options, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.vector import FamilyVectorEnv
from cyclic_inv_env.wrappers.vector_access import inner_masks

Step = tuple[Array, Array, Array, list[Record]]


class BatchedVecEnv(VecEnv):
    """A `VecEnv` whose copies are rows of one object, so they share its attributes."""

    render_mode = None

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise ValueError(f"the copies share one batch, so {attr_name} cannot be set on them")

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"the copies share one batch and have no {method_name}()")
        masks = getattr(self, method_name)()
        return [masks[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class CyclicInventoryVecEnv(BatchedVecEnv):
    """`CyclicInventoryVectorEnv` as a stable-baselines3 `VecEnv`.

    Args:
        num_envs: how many copies.
        problem: the shop, unless keywords describe it.
        wrappers: from `cyclic_inv_env.wrappers.vector`, innermost first.
        full_info: False leaves only what SB3 needs in each `info`, which is much faster.
        **keywords: any of `Problem`'s, `max_episode_steps`, `random_start` and `mask_in_info`. With
            `problems`, the copies are the shops of a family.
    """

    def __init__(
        self,
        num_envs: int,
        problem: Problem | Options | None = None,
        *,
        wrappers: Sequence[Callable[[Any], Any]] = (),
        full_info: bool = True,
        **keywords: Any,
    ) -> None:
        keywords["autoreset_mode"] = AutoresetMode.SAME_STEP
        env: Layer
        if "problems" in keywords:
            if problem is not None:
                raise ValueError("problem conflicts with problems; give one shop, or a family")
            env = FamilyVectorEnv(num_envs, **keywords)
            self.problems, self.observation_names = env.problems, env.observation_names
        else:
            keywords.setdefault("mask_in_info", full_info)
            env = CyclicInventoryVectorEnv(num_envs, problem, **keywords)
            self.problem: Problem = env.problem
        for wrapper in wrappers:
            env = wrapper(env)
        self.env, self._full_info = env, full_info
        super().__init__(num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Array:
        if any(options != self._options[0] for options in self._options):
            raise ValueError("the copies share one batch, so they take the same reset options")
        observations, info = self.env.reset(seed=self._seeds[0], options=self._options[0])
        self.reset_infos = self._by_copy(info)
        self._reset_seeds()
        self._reset_options()
        return np.asarray(observations)

    def step_wait(self) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        dones = terminated | truncated
        infos = self._by_copy(info)
        final_infos = self._by_copy(info["final_info"]) if dones.any() else []
        for index in np.flatnonzero(dones):
            self.reset_infos[index] = infos[index]
            infos[index] = {
                # What wrappers add, such as episode statistics, is about the period just played.
                **{key: value for key, value in infos[index].items() if key != "action_mask"},
                **final_infos[index],
                "terminal_observation": info["final_obs"][index],
                "TimeLimit.truncated": bool(truncated[index] and not terminated[index]),
            }
        return observations, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> Array:
        return inner_masks(self.env)

    def _by_copy(self, info: Record, is_nested: bool = False) -> list[Record]:
        infos: list[Record] = [{} for _ in range(self.num_envs)]
        for key, values in info.items():
            # Episode statistics come as a nested dict, and SB3 logs them.
            is_wanted = self._full_info or is_nested or isinstance(values, dict)
            is_wanted |= key == "action_mask"  # it is there only if it was asked for
            if not is_wanted or key.startswith(("_", "final_")):
                continue
            if isinstance(values, dict):
                entries = self._by_copy(values, is_nested=True)
            else:
                entries = values.tolist() if values.ndim == 1 else values
            for index in np.flatnonzero(info.get("_" + key, [True] * self.num_envs)).tolist():
                infos[index][key] = entries[index]
        return infos
