"""Names for the types that libraries and users leave open."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import gymnasium as gym

Env: TypeAlias = gym.Env[Any, Any]
Wrapper: TypeAlias = gym.Wrapper[Any, Any, Any, Any]
Envs: TypeAlias = gym.vector.VectorEnv[Any, Any, Any]
Space: TypeAlias = gym.Space[Any]

Record: TypeAlias = dict[str, Any]
"""Named values of mixed types: an `info`, a set of keywords, a JSON object."""
Options: TypeAlias = Mapping[str, Any]
"""The same, to be read only."""
Step: TypeAlias = tuple[Any, Any, Any, Any, Record]
"""Observation, reward, terminated, truncated and info, of one shop or of a batch."""

# What a user brings can be of any class, from libraries that we do not import.
Layer: TypeAlias = Any
"""An environment, a wrapper or a vector of them, in Gymnasium's or stable-baselines3's form."""
Scorable: TypeAlias = Any
"""A function, a table, a torch module, a model with `predict`, or one of our policies."""
Observation: TypeAlias = Any
Action: TypeAlias = Any
"""One or a batch, in whatever space the wrappers have."""
