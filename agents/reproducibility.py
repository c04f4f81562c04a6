"""What a result is produced under: one core, seeded global streams, and known versions."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any, cast

import numpy as np

from cyclic_inv_env import __version__
from cyclic_inv_env.cores import one_thread


def current_versions() -> dict[str, str]:
    versions = {"cyclic-inv-env": __version__, "python": python_version()}
    for name in ("gymnasium", "numpy", "stable-baselines3", "torch"):
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


class _OnTorchImport(MetaPathFinder):
    """Seeds torch for an agent that imports it late, without loading it for those that never do.

    This hook stays because torch takes no seed from the environment, and to import it for every
    agent would cost each run seconds. It is set only in a process that serves one run.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name) if name == "torch" else None
        if spec is None:
            return None
        load = spec.loader.exec_module

        def load_and_seed(torch: Any) -> None:
            load(torch)
            torch.manual_seed(self._seed)
            torch.set_num_threads(1)
            torch.set_flush_denormal(True)

        spec.loader.exec_module = load_and_seed
        return cast(ModuleSpec, spec)


def seed_globally(seed: int) -> None:
    """Seed every global generator of a process that serves one run."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002  (for agents that draw from it)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
    else:
        sys.meta_path.insert(0, _OnTorchImport(seed))


@contextmanager
def one_core() -> Iterator[None]:
    """Small networks are fastest on one thread, and one thread gives one result per seed."""
    torch = sys.modules.get("torch")
    if torch:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)  # Adam's idle moments decay into slow subnormal numbers
    try:
        with one_thread():
            yield
    finally:
        if torch:
            torch.set_flush_denormal(False)
            torch.set_num_threads(threads)
