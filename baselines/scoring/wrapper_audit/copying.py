"""A copy of an environment that shares no state with it, writes no file and draws nothing.

`copy.deepcopy` will not do: it shares closures, fails on open files and on subprocesses, and
cuts `VecNormalize` off from what it wraps.
"""

import gc
import io
import pickle
import sys
import threading
from functools import partial, reduce
from types import ModuleType
from typing import Any

import cloudpickle
import gymnasium as gym
from gymnasium.vector import SyncVectorEnv, VectorEnv

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Layer, Record
from cyclic_inv_env.envs.episodes import BatchedEnv
from cyclic_inv_env.family.shops import Family
from cyclic_inv_env.family.single import FamilyEnv
from cyclic_inv_env.model.kinds import Kind
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.sampling import Sampler

from ...exact.plain_optimum import Optimum
from ...exact.solution import Solution
from .layers import inside, is_a, is_known, is_remote, layers_of
from .scripted_env import ScriptedEnv, ScriptedFamilyEnv, ScriptedVectorEnv, keep_to

IMMUTABLE = (ModuleType, Problem, Family, Model, Kind, Sampler, Solution, Optimum)
_RECORDERS = {
    "RecordVideo",
    "HumanRendering",
    "RenderCollection",
    "VecVideoRecorder",
    "DataCollector",
}
_WRITERS = {"writer", "SummaryWriter", "ResultsWriter", "Renderer", "tqdm", "Thread"}
_LOCKS = {"lock", "RLock"}
_SCRIPTED: dict[type, type] = {CyclicInventoryEnv: ScriptedEnv, FamilyEnv: ScriptedFamilyEnv}
_COURIER = "_cyclic_inv_courier"


class Sink:
    """Stands in for a file or a logger, and accepts anything."""

    def __getattr__(self, name: str) -> "Sink":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *arguments: object, **keywords: object) -> None:
        pass


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, shared: list[Any] | None) -> None:
        """`shared` collects what a copy in the same process need not duplicate."""
        super().__init__(file)
        self._shared = shared

    def persistent_id(self, value: Any) -> Any:
        if self._shared is None:
            is_in_script = isinstance(value, type) and value.__module__ == "__main__"
            return value.__qualname__ if is_in_script and "<" not in value.__qualname__ else None
        if not isinstance(value, (type, *IMMUTABLE)):
            return None
        self._shared.append(value)
        return len(self._shared) - 1

    def reducer_override(self, value: object) -> Any:
        name = type(value).__name__
        if isinstance(value, io.IOBase) or name in _WRITERS:
            return Sink, ()
        if name in _LOCKS:
            return _new_lock, ()
        if isinstance(value, gym.Env | VectorEnv) or is_a(value, "stable_baselines3", "VecEnv"):
            return _reduce_layer(value)
        return super().reducer_override(value)


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: list[Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self._shared = shared

    def persistent_load(self, key: Any) -> Any:
        if isinstance(key, str):
            return reduce(getattr, key.split("."), sys.modules["__main__"])
        return self._shared[key]


def _pack(env: Layer, shared: list[Any] | None) -> bytes:
    file = io.BytesIO()
    try:
        _Packer(file, shared).dump(env)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"scoring runs on a copy of the environment, and this one cannot be copied ({error}); "
            "pass it without the wrapper that holds that object"
        ) from None
    return file.getvalue()


class Original:
    """An environment as it is now, from which copies are made. Their cores are scripted."""

    def __init__(self, env: Layer, shop: tuple[Family, int] | None = None) -> None:
        """The copies of a family's environment play only this `shop`, if one is given."""
        self._shop = shop
        self._shared: list[Any] = []
        self._packed = _pack(env, self._shared)

    def copy(self) -> Any:
        env = _Unpacker(self._packed, self._shared).load()
        if self._shop is not None:
            keep_to(layers_of(env), *self._shop)
        return env


def _new_lock() -> Any:
    return threading.RLock()


def _same(value: object) -> Any:
    return value


def _blank(kind: type) -> Any:
    if issubclass(kind, CyclicInventoryEnv) and not issubclass(kind, ScriptedEnv):
        # Beneath a user's subclass, so that its own `step` runs as a wrapper's would.
        kind = _SCRIPTED.get(kind) or type(kind.__name__, (kind, ScriptedEnv), {})
    return object.__new__(kind)


def _fill(layer: Layer, attributes: Record) -> None:
    layer.__dict__.update(attributes)
    if "render_mode" in attributes:
        layer.__dict__["render_mode"] = None
    if is_a(layer, "stable_baselines3", "VecNormalize"):
        layer.training = False
    if is_a(layer, "stable_baselines3", "Monitor"):
        layer.allow_early_resets = True


def _reduce_layer(layer: Layer) -> tuple[Any, ...]:
    if type(layer).__name__ in _RECORDERS and is_known(layer):
        return _same, tuple(inside(layer))
    if is_remote(layer):
        mode = layer.metadata["autoreset_mode"] if isinstance(layer, VectorEnv) else None
        return _side_by_side, (_fetch(layer), mode)
    if isinstance(layer, BatchedEnv):
        if not is_known(layer):
            raise TypeError(
                f"cannot see inside a {type(layer).__name__}; put its changes into a wrapper"
            )
        settings = (layer.num_envs, layer.random_start, layer.step_limit)
        shops = vars(layer).get("problems") or vars(layer)["_problem"]
        return ScriptedVectorEnv, (shops, *settings, layer.metadata["autoreset_mode"])
    kind = CyclicInventoryEnv if type(layer) is ScriptedEnv else type(layer)
    attributes = {name: value for name, value in vars(layer).items() if name != "env_fns"}
    if "class_attributes" in attributes:  # stable-baselines3 reads only the names
        attributes["class_attributes"] = dict.fromkeys(attributes["class_attributes"])
    return _blank, (kind,), attributes, None, None, _fill


def _side_by_side(packed: list[bytes], autoreset_mode: Any) -> Any:
    makers = [partial(_same, _Unpacker(one, []).load()) for one in packed]
    if autoreset_mode is not None:
        return SyncVectorEnv(makers, autoreset_mode=autoreset_mode)
    return sys.modules["stable_baselines3.common.vec_env"].DummyVecEnv(makers)


def _fetch(remote: Layer) -> list[bytes]:
    """Workers only call their environment's attributes, so lend them one that packs it."""
    call = remote.call if hasattr(type(remote), "call") else remote.env_method
    if remote.closed:
        raise ValueError(f"this {type(remote).__name__} is closed; pass a new environment")
    hashes = call("__hash__")
    remote.set_attr(_COURIER, _pack_in_worker)
    packed = call(_COURIER, hashes)
    for one in packed:
        if isinstance(one, str):
            raise ValueError(one)
    return list(packed)


def _pack_in_worker(hashes: list[int]) -> bytes | str:
    """Any exception would kill the worker, so one comes back as text."""
    try:
        envs = [one for one in gc.get_objects() if issubclass(type(one), gym.Env)]
        cores = [one.unwrapped for one in envs if vars(one).pop(_COURIER, None)]
        # Another worker's hash may be that of an inner layer here.
        candidates = [one for one in envs if hash(one) in hashes and one.unwrapped in cores]
        outermost = max(candidates, key=lambda one: len(layers_of(one)))
        return _pack(outermost, None)
    except Exception as error:
        return str(error) or "cannot copy the environment out of its subprocess; pass one copy"
