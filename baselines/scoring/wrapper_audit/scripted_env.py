"""Cores that are told their state and their random numbers, and report what wrappers do."""

from collections.abc import Callable
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Action, Env, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.shops import Family
from cyclic_inv_env.family.single import FamilyEnv
from cyclic_inv_env.model.states import State, States


class Period(NamedTuple):
    state: State
    wanted: int
    cost: float
    is_last: bool


class Script:
    """How a scripted environment is steered, and what it has to tell."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.uniform: Callable[[], float] = rng.random
        """The source of demands and regimes. The wrappers' own draws do not touch it."""
        self.target: State | None = None
        """The state in which the next reset or step lands, whatever would have happened."""
        self.stays_open = False
        """Whether a reset leaves the shop as it is."""
        self.periods: list[Period] = []
        self.left_in: State | None = None
        self.is_altered = False
        """Whether a wrapper has set the state or the demands."""


class ScriptedEnv(CyclicInventoryEnv):
    @cached_property
    def script(self) -> Script:
        """The harness sets this on its cores. A spare one that a wrapper holds plays freely."""
        return Script(self.np_random)

    def _prepare_model(self) -> None:
        """The scorer makes hundreds of copies, and checking a user's class for each is slow."""

    def reset(
        self, *, seed: int | None = None, options: Record | None = None
    ) -> tuple[Array, Record]:
        script = self.script
        script.is_altered |= bool(options and options.get("demands") is not None)
        if script.target is not None:
            self._begin(script.target)
        elif script.stays_open and self._replay is None:
            self._is_running = True
        else:
            self._drawing_from(script.rng, partial(super().reset, options=options))
        script.left_in = self.state
        return self._observe(), {"action_mask": self._mask()}

    def step(self, action: Action) -> tuple[Array, float, bool, bool, Record]:
        script, state = self.script, self.state
        script.is_altered |= state != script.left_in
        observation, reward, terminated, truncated, info = self._drawing_from(
            SimpleNamespace(random=script.uniform), partial(super().step, action)
        )
        script.periods.append(
            Period(state, self._model.decisions.code(action), self._simulator.cost, terminated)
        )
        if script.target is not None and not terminated:
            self._place(script.target)
            observation, info["action_mask"] = self._observe(), self._mask()
        script.left_in = self.state
        return observation, reward, terminated, truncated, info

    def _drawing_from(self, source: Any, work: Callable[[], Any]) -> Any:
        own, self._np_random = self._np_random, source
        try:
            return work()
        finally:
            self._np_random = own


class ScriptedFamilyEnv(FamilyEnv, ScriptedEnv):
    pass


def keep_to(layers: list[Any], family: Family, index: int) -> None:
    """Let a copy of a family's environment play only this shop."""
    for layer in layers:
        if isinstance(layer, FamilyEnv | ScriptedVectorEnv):
            layer.problems = family
        if isinstance(layer, FamilyEnv):
            layer.only_shop = index
            layer.enter(index)


class ScriptedVectorEnv(SyncVectorEnv):
    """Stands in for the batched core."""

    def __init__(
        self,
        shops: Problem | Family,
        count: int,
        random_start: bool,
        limit: int,
        mode: AutoresetMode,
    ) -> None:
        kind: Any = ScriptedFamilyEnv if isinstance(shops, Family) else ScriptedEnv

        def make() -> Env:
            return gym.wrappers.TimeLimit(kind(shops, random_start=random_start), limit)

        super().__init__([make] * count, autoreset_mode=mode)
        if isinstance(shops, Family):
            self.problems, self.observation_names = shops, tuple(shops.ranges)
        else:
            self.problem = shops

    def current_states(self) -> States:
        return States.joined(self.call("current_states"))

    def action_masks(self) -> Array:
        return np.stack(self.call("action_masks"))
