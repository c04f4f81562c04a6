"""The layers of an environment, and which of them we know.

Classes are matched by name, so that stable-baselines3 and torch need not be imported. A known
layer has a batched shortcut. Any other, a subclass included, is run as it is on a copy.
"""

from functools import lru_cache
from typing import cast

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.envs.episodes import BatchedEnv
from cyclic_inv_env.envs.specs import PortableSpec

Core = CyclicInventoryEnv | BatchedEnv

_KNOWN = {
    "gymnasium": (
        "TimeLimit OrderEnforcing PassiveEnvChecker RecordEpisodeStatistics RecordVideo "
        "RenderCollection HumanRendering Autoreset TransformReward ClipReward NormalizeReward "
        "DictInfoToList SyncVectorEnv"
    ),
    "stable_baselines3": "Monitor VecMonitor VecCheckNan VecVideoRecorder VecNormalize DummyVecEnv",
    "minari": "DataCollector",
}
_BEHAVIOUR = frozenset({"reset", "step", "step_wait", "observation", "action", "action_masks"})


def package_of(kind: object) -> str:
    return str(getattr(kind, "__module__", "")).partition(".")[0]


def is_a(value: object, package: str, *names: str) -> bool:
    """`isinstance`, for classes of a package that may not be installed."""
    return _inherits(type(value), package, names)  # type: ignore[arg-type]


@lru_cache(maxsize=1024)
def _inherits(own: type, package: str, names: tuple[str, ...]) -> bool:
    return any(kind.__name__ in names and package_of(kind) == package for kind in own.__mro__)


def is_remote(layer: Layer) -> bool:
    return is_a(layer, "stable_baselines3", "SubprocVecEnv") or is_a(
        layer, "gymnasium", "AsyncVectorEnv"
    )


def is_known(layer: Layer) -> bool:
    package = package_of(type(layer))
    is_listed = type(layer).__name__ in _KNOWN.get(package, "").split()
    return (is_listed or package == "cyclic_inv_env") and _BEHAVIOUR.isdisjoint(vars(layer))


def inside(layer: Layer) -> list[Layer]:
    """What a layer wraps: one environment, several copies, or for a core nothing."""
    if isinstance(layer, Core) or is_remote(layer):
        return []
    own = getattr(layer, "__dict__", {})
    if isinstance(own.get("envs"), list):
        return list(own["envs"])
    inner = own.get("venv", own.get("env"))
    if inner is None:
        raise TypeError(
            f"cannot see inside a {type(layer).__name__}; pass a Problem, or its Gymnasium or "
            "stable-baselines3 environment"
        )
    return [inner]


def layers_of(env: Layer) -> list[Layer]:
    """Every layer, from the outside in, one copy after another."""
    return [env, *(layer for inner in inside(env) for layer in layers_of(inner))]


def paths_of(env: Layer) -> list[list[Layer]]:
    """The layers from `env` down to each core."""
    return [[env, *path] for inner in inside(env) for path in paths_of(inner)] or [[env]]


def problem_in(layers: list[Layer]) -> Problem:
    first, *others = (
        cast(PortableSpec, layer)._only_problem() for layer in layers if isinstance(layer, Core)
    )
    if any(other != first for other in others):
        raise ValueError("the copies in this environment have different problems; pass one copy")
    return first


def time_limit(layers: list[Layer]) -> int | None:
    limits = [
        layer._max_episode_steps for layer in layers if is_a(layer, "gymnasium", "TimeLimit")
    ] + [layer.step_limit for layer in layers if isinstance(layer, BatchedEnv)]
    return min(limits, default=None)


def normalizers(layers: list[Layer]) -> list[Layer]:
    """The layers that scale observations by statistics gathered in training."""
    return [
        layer
        for layer in layers
        if is_a(layer, "gymnasium", "NormalizeObservation")
        or (is_a(layer, "stable_baselines3", "VecNormalize") and layer.norm_obs)
    ]
