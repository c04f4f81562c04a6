"""An `env.spec` that survives JSON, which is how datasets and loggers store an environment."""

import dataclasses
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from cyclic_inv_env.model.problem import KEYWORDS, Problem


class PortableSpec:
    """Gymnasium assigns `spec` with the keywords as they were typed; this keeps them as JSON."""

    problem: Problem
    _spec: EnvSpec | None = None

    spec_changes: Mapping[str, Any] = {}
    """Fields of the spec that its entry point knows better than Gymnasium."""

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            keywords = {name: self._portable(name, value) for name, value in spec.kwargs.items()}
            spec = dataclasses.replace(spec, kwargs=keywords, **self.spec_changes)
        self._spec = spec

    def _portable(self, name: str, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if name == "problem":
            return self.problem.to_dict()
        if name in KEYWORDS:
            return self.problem.to_dict().get(name)
        if isinstance(value, Enum):
            return value.value
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
