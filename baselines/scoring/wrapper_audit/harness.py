"""One way to play on a copy, whether it is a single environment or a vector of either kind."""

import sys
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv

from cyclic_inv_env.aliases import Action, Layer, Observation, Space
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.states import State
from cyclic_inv_env.wrappers.vector_access import inner_masks

from . import memory, streams
from .layers import Core, is_a, is_known, layers_of
from .scripted_env import Script, ScriptedEnv


class Outcome(NamedTuple):
    """Each has one entry per lane."""

    observations: list[Observation]
    terminated: Array
    ended: Array


def stacked(values: Sequence[Any] | Array) -> Any:
    """Observations or actions as one batch, keeping any Dict or Tuple structure outermost."""
    if isinstance(values, np.ndarray):
        return values
    if isinstance(values[0], Mapping):
        return {key: stacked([value[key] for value in values]) for key in values[0]}
    if isinstance(values[0], tuple):
        return tuple(stacked(column) for column in zip(*values, strict=True))
    return np.stack([np.asarray(value) for value in values])


def _row(batch: Any, lane: int) -> Any:
    if isinstance(batch, Mapping):
        return {key: _row(value, lane) for key, value in batch.items()}
    return tuple(_row(part, lane) for part in batch) if isinstance(batch, tuple) else batch[lane]


def _detached(observation: Observation) -> Any:
    """A wrapper may write every observation into the same buffer."""
    return observation.copy() if isinstance(observation, np.ndarray) else deepcopy(observation)


class EnvHarness:
    """A *lane* is one of the environment's copies, with a scripted environment at its core."""

    def __init__(self, env: Layer, rng: np.random.Generator) -> None:
        self.env = env
        self.layers = layers_of(env)
        self.cores = [layer for layer in self.layers if isinstance(layer, ScriptedEnv)]
        self._is_gym_vector = isinstance(env, VectorEnv)
        self._is_sb3_vector = is_a(env, "stable_baselines3", "VecEnv")
        prefix = "single_" if self._is_gym_vector else ""
        self.observation_space: Space = getattr(env, prefix + "observation_space")
        self.action_space: Space = getattr(env, prefix + "action_space")
        self.unknown = [layer for layer in self.layers if not is_known(layer)]
        self._spaces = [
            value
            for layer in self.layers
            for value in vars(layer).values()
            if isinstance(value, spaces.Space)
        ]
        for core in self.cores:
            core.script = Script(rng.spawn(1)[0])
            core.np_random = rng.spawn(1)[0]
        for space in self._spaces:
            space.seed(int(rng.integers(2**31)))

    def slots(self) -> list[memory.Slot]:
        """Everything that the unknown layers can remember."""
        return memory.slots(self.unknown, beyond=self.layers)

    def streams(self) -> list[Any]:
        """Every random stream of their own that the layers can draw from."""
        found = self.slots() + memory.slots(self._spaces)
        own = [slot.value for slot in found if streams.is_stream(slot.value)]
        return own + [core.np_random for core in self.cores]

    def lift_time_limits(self) -> None:
        for layer in self.layers:
            if is_a(layer, "gymnasium", "TimeLimit"):
                layer._max_episode_steps = sys.maxsize

    def aim(self, states: Sequence[State] | None) -> None:
        """Make the next reset or step land in `states`, which are repeated to fill the lanes."""
        for lane, core in enumerate(self.cores):
            core.script.target = None if states is None else states[lane % len(states)]

    def reset(self) -> list[Any]:
        seen = self.env.reset() if self._is_sb3_vector else self.env.reset()[0]
        self.refuse_swapped_cores()
        return self._by_lane(seen)

    def refuse_swapped_cores(self) -> None:
        if not self.unknown:
            return
        if [layer for layer in layers_of(self.env) if isinstance(layer, Core)] != self.cores:
            names = " or ".join(dict.fromkeys(type(layer).__name__ for layer in self.unknown))
            raise ValueError(
                f"{names} swaps the environment that it wraps, so there is no one problem to "
                "score; score the environment of each problem without that wrapper"
            )

    def step(self, actions: Sequence[Action]) -> Outcome:
        if self._is_sb3_vector:
            seen, _, ended, infos = self.env.step(stacked(actions))
            terminated = ended & ~np.array([bool(one.get("TimeLimit.truncated")) for one in infos])
        else:
            action = stacked(actions) if self._is_gym_vector else actions[0]
            seen, _, terminated, truncated, _ = self.env.step(action)
            ended = terminated | truncated
        self.refuse_swapped_cores()
        return Outcome(self._by_lane(seen), np.atleast_1d(terminated), np.atleast_1d(ended))

    def step_alone(self, action: Action) -> tuple[Observation, bool]:
        """The first lane's next observation, and whether its episode ended. The others copy it."""
        if self._is_gym_vector or self._is_sb3_vector:
            outcome = self.step([action] * len(self.cores))
            seen = self.restart(outcome) if outcome.ended.any() else outcome.observations
            return seen[0], bool(outcome.ended[0])
        seen, _, terminated, truncated, _ = self.env.step(action)
        return (self.reset()[0], True) if terminated or truncated else (_detached(seen), False)

    def restart(self, outcome: Outcome) -> list[Any]:
        """The observations once the lanes that ended have begun again."""
        if self._is_sb3_vector:
            return outcome.observations
        if not self._is_gym_vector:
            return self.reset()
        if self.env.metadata["autoreset_mode"] == AutoresetMode.DISABLED:
            return self._by_lane(self.env.reset(options={"reset_mask": outcome.ended})[0])
        return outcome.observations

    @property
    def restarts_on_next_step(self) -> bool:
        metadata = self.env.metadata if self._is_gym_vector else {}
        return metadata.get("autoreset_mode") == AutoresetMode.NEXT_STEP

    def masks(self) -> Array:
        if self._is_sb3_vector:
            return np.stack(self.env.env_method("action_masks"))
        if self._is_gym_vector:
            return np.array(inner_masks(self.env))
        return np.array([self.env.get_wrapper_attr("action_masks")()])

    def _by_lane(self, seen: Observation) -> list[Any]:
        seen = _detached(seen)
        is_vector = self._is_gym_vector or self._is_sb3_vector
        return [_row(seen, lane) for lane in range(len(self.cores))] if is_vector else [seen]
