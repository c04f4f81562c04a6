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
from cyclic_inv_env.model.resolved import model_of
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
            Period(state, self._model.supply.code(action), self._cost, terminated)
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


class ScriptedVectorEnv(SyncVectorEnv):
    """Stands in for the batched core."""

    def __init__(
        self, problem: Problem, count: int, random_start: bool, limit: int, mode: AutoresetMode
    ) -> None:
        def make() -> Env:
            return gym.wrappers.TimeLimit(ScriptedEnv(problem, random_start=random_start), limit)

        super().__init__([make] * count, autoreset_mode=mode)
        self.problem = problem

    def current_states(self) -> States:
        return States.of(model_of(self.problem), self.get_attr("state"))

    def action_masks(self) -> Array:
        return np.stack(self.call("action_masks"))
