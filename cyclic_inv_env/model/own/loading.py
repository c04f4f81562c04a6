"""Running the file that a user names with `--dynamics`. Nothing that is stored ever leads here."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from .dynamics import Dynamics

GIVEN: dict[str, type[Dynamics]] = {}
"""The class that this command was given. It goes before any other of its name."""
_ALIAS = "_dynamics_in_"


def plain_module_name(module: str) -> str:
    return module.removeprefix(_ALIAS).replace("__mp_main__", "__main__")


@contextmanager
def given_class(reference: str) -> Iterator[type[Dynamics]]:
    """The class that `FILE.py:CLASS` names."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise ValueError(f"--dynamics takes FILE.py:CLASS, got {reference!r:.80}")
    kind = getattr(_run(Path(file)), name, None)
    if not (isinstance(kind, type) and issubclass(kind, Dynamics)):
        raise ValueError(f"{file} has no subclass of Dynamics named {name!r:.80}")
    GIVEN[kind.__name__] = kind
    try:
        yield kind
    finally:
        GIVEN.pop(kind.__name__, None)


def _run(file: Path) -> ModuleType:
    """The file's folder comes last on the path, so it hides nothing from any library."""
    source, path = file.read_bytes(), file.resolve()
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    name = path.stem
    if not name.isidentifier() or _file_of(name) != str(path):
        name = _ALIAS + name
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, path, "exec"), vars(module))  # cached bytecode could be stale
    except Exception as error:
        del sys.modules[name]
        raise ValueError(f"cannot run {file}: {type(error).__name__}: {error}") from None
    return module


def _file_of(name: str) -> str | None:
    """The file that importing this name would give."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(name)
    return None if spec is None else spec.origin
