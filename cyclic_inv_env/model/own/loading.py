"""Running the file that a user names with `--dynamics`. Nothing that is stored ever leads here."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from .user_class import UserClass

GIVEN: dict[str, type[UserClass]] = {}
"""The class that this command was given. It goes before any other of its name."""
_ALIAS = "_dynamics_in_"


def plain_module_name(module: str) -> str:
    return module.removeprefix(_ALIAS).replace("__mp_main__", "__main__")


@contextmanager
def given_class(reference: str, root: Path | None = None) -> Iterator[type[UserClass]]:
    """The class that `FILE.py:CLASS` names. `root` is the folder that holds its package."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise ValueError(f"--dynamics takes FILE.py:CLASS, got {reference!r:.80}")
    kind = getattr(_run(Path(file), root), name, None)
    if not (isinstance(kind, type) and issubclass(kind, UserClass)):
        raise ValueError(
            f"{file} has no subclass of Dynamics or DecisionProcess named {name!r:.80}"
        )
    GIVEN[kind.__name__] = kind
    try:
        yield kind
    finally:
        GIVEN.pop(kind.__name__, None)


def _above_packages(folder: Path) -> Path:
    while (folder / "__init__.py").is_file() and folder.name.isidentifier():
        folder = folder.parent
    return folder


def _run(file: Path, root: Path | None) -> ModuleType:
    """The file's folders come last on the path, so they hide nothing from any library."""
    source, path = file.read_bytes(), file.resolve()
    root = _above_packages(path.parent) if root is None else root.resolve()
    for folder in (root, path.parent):
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    package, name = ".".join(path.parent.relative_to(root).parts), path.stem
    if package and name.isidentifier():
        name = f"{package}.{name}"
        with suppress(Exception):  # if the file needs its package, its own import says why not
            importlib.import_module(package)
    elif not name.isidentifier() or _file_of(name) != str(path):
        name = _ALIAS + name
    module = sys.modules[name] = ModuleType(name)
    module.__file__, module.__package__ = str(path), package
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
