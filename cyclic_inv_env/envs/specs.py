"""An `env.spec` that survives JSON, which is how datasets and loggers store an environment."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from cyclic_inv_env.envs.time_limit import DefaultLimit
from cyclic_inv_env.model.description import KEYWORDS
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import State

Visit = AbstractContextManager[Callable[[State], None]]


class PortableSpec:
    """Gymnasium assigns `spec` with the keywords as they were typed; this keeps them as JSON."""

    _problem: Problem
    _spec: EnvSpec | None = None

    @property
    def problem(self) -> Problem:
        """It cannot be changed, since the spaces and every wrapper depend on it."""
        return self._problem

    @problem.setter
    def problem(self, problem: Problem) -> None:
        if hasattr(self, "action_space") and problem != self._problem:
            raise AttributeError(
                "an environment keeps its problem; make a new one with gym.make(id, problem=...)"
            )
        self._problem = problem

    @property
    def _played(self) -> Any:
        """The model, or in a family's environment the family."""
        return model_of(self._problem)

    def _only_problem(self) -> Problem:
        """The problem of every episode."""
        return self._problem

    def visiting(self) -> Visit:
        raise NotImplementedError

    def _visit(self, problem: Problem, family: Any, shop: int) -> Visit | None:
        """`visiting`, if this environment plays the problem, perhaps as that shop of a family."""
        return self.visiting() if self._problem == problem else None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else self._portable_spec(spec)

    def _portable_spec(self, spec: EnvSpec) -> EnvSpec:
        keywords = {name: self._portable(name, value) for name, value in spec.kwargs.items()}
        return dataclasses.replace(spec, kwargs=keywords, additional_wrappers=())

    def _portable(self, name: str, value: object) -> Any:
        if isinstance(value, DefaultLimit):
            return -1 if self.problem.horizon else int(value)
        if value is None or type(value) in (bool, int, float, str):
            return value
        if name == "problem" or name in KEYWORDS:
            try:
                stored = self.problem.to_dict()
            except ValueError:  # dynamics that cannot be stored can still be played
                return value
            return stored if name == "problem" else stored.get(name, getattr(self.problem, name))
        if isinstance(value, Enum):
            return value.value
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
