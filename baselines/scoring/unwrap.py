"""Looking through an environment's wrappers. Unknown ones are refused, never guessed at.

Classes are matched by name, so that stable-baselines3 and torch need not be imported, and
exactly, since a subclass may change anything.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from cyclic_inv_env import CyclicInventoryEnv, CyclicInventoryVectorEnv, Problem
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.shared import observation_space
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.problem import model_of
from cyclic_inv_env.model.states import States, observe
from cyclic_inv_env.wrappers.action_maps import ActionMap, Quantity

# They change neither what the agent sees nor what its actions do. Costs are always the problem's.
_TRANSPARENT = {
    "gymnasium": (
        "TimeLimit OrderEnforcing PassiveEnvChecker RecordEpisodeStatistics RecordVideo "
        "RenderCollection HumanRendering Autoreset TransformReward ClipReward NormalizeReward "
        "DictInfoToList"
    ),
    "stable_baselines3": "Monitor VecMonitor VecCheckNan VecVideoRecorder",
    "cyclic_inv_env": "RegretInfo VectorRegretInfo CyclicInventoryVecEnv StepCounter",
}


@dataclass
class View:
    """How an agent outside the wrappers sees and acts on the problem."""

    model: Model
    observation_space: gym.Space[Any]
    actions: ActionMap
    observation_maps: list[Callable[[Array], Array]] = field(default_factory=list)
    is_normalized: bool = False
    unseen_masks: str = ""

    def observe(self, states: States) -> Array:
        seen = observe(self.model, states)
        for transform in self.observation_maps:
            seen = transform(seen)
        return seen


def class_names(value: Any) -> list[str]:
    return [f"{kind.__module__}.{kind.__name__}" for kind in type(value).__mro__]


def view_of(env: Any) -> View:
    if type(env) in (Problem, CyclicInventoryEnv, CyclicInventoryVectorEnv):
        model = model_of(env if isinstance(env, Problem) else env.problem)
        if "natural_spaces" not in model.cache:  # building spaces is slow beside a small evaluation
            model.cache["natural_spaces"] = observation_space(model), Quantity(model)
        return View(model, *model.cache["natural_spaces"])

    package, name = type(env).__module__.partition(".")[0], type(env).__name__
    if (package, name) in (("stable_baselines3", "DummyVecEnv"), ("gymnasium", "SyncVectorEnv")):
        views = [view_of(copy) for copy in env.envs]
        if any(view.model.problem != views[0].model.problem for view in views):
            raise ValueError(f"the copies in this {name} have different problems; pass one copy")
        return views[0]
    inner = vars(env).get("venv", vars(env).get("env")) if hasattr(env, "__dict__") else None
    if inner is None:
        hint = "one copy of the environment" if "Vec" in name else "a Problem or its environment"
        raise TypeError(f"cannot see inside a {name}; pass {hint}")

    view = view_of(inner)
    if package == "cyclic_inv_env" and "observation_map" in vars(env):
        view.observation_maps.append(env.observation_map)
        view.observation_space = env.observation_map.space
    elif package == "cyclic_inv_env" and "action_map" in vars(env):
        view.actions = env.action_map
    elif (package, name) == ("stable_baselines3", "VecNormalize"):
        view.observation_maps.append(env.normalize_obs)
        view.is_normalized = True
    elif (package, name) == ("sb3_contrib", "ActionMasker"):
        view.unseen_masks = name
    elif name not in _TRANSPARENT.get(package, "").split():
        raise ValueError(
            f"cannot see through the wrapper {name}; pass the environment without it and a "
            "function that does its work, or measure with RegretInfo"
        )
    return view
