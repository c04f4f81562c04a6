"""Finding a user's agent and the modules beside it, and loading exactly those.

Only a run's own process loads an agent, so two agents never meet.
"""

import ast
import builtins
import importlib
import importlib.util
import inspect
import io
import pickle
import site
import sys
import sysconfig
import tokenize
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    SourceFileLoader,
)
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from cyclic_inv_env.writing import digest

_ALIAS = "_agents_own_"


@dataclass(frozen=True)
class AgentCode:
    """`files` holds by relative path the source of the module, and of its imports from `folder`.

    It is empty for a module that is installed, and for a function that travels `pickled`.
    """

    module: str
    function: str
    folder: str
    source: str
    files: dict[str, str]
    pickled: bytes | None = None


@cache
def _library_folders() -> list[Path]:
    installed = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    installed += [*site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in installed]


def is_installed(path: Path) -> bool:
    return any(map(path.is_relative_to, _library_folders()))


def _read(path: Path) -> str:
    with tokenize.open(path) as file:
        text = file.read()
    return text if text.endswith("\n") or not text else text + "\n"


def _files_of(folder: Path, module: str) -> Iterator[Path]:
    """The files in `folder` that importing `module` would run."""
    for part in module.split("."):
        folder /= part
        yield from (p for p in (folder / "__init__.py", Path(f"{folder}.py")) if p.is_file())


def _imports(source: str, package: tuple[str, ...]) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) + 1 - node.level] if node.level else ()
            base = [*parents, *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)


def _gather(folder: Path, waiting: list[Path]) -> dict[str, str]:
    files: dict[str, str] = {}
    for path in waiting:
        relative = path.relative_to(folder)
        if relative.as_posix() not in files and relative.parts[0] != "cyclic_inv_env":
            source = files[relative.as_posix()] = _read(path)
            with suppress(SyntaxError):  # importing it will say so, if it comes to that
                for module in _imports(source, relative.parts[:-1]):
                    waiting.extend(_files_of(folder, module))
    return files


def find_agent(agent: str) -> AgentCode:
    """`module:function` or `file.py:function`. None of its code runs."""
    name, _, function = agent.rpartition(":")
    is_file = name.endswith(".py")
    file = Path(name).resolve()
    folder, module = (file.parent, file.stem) if is_file else (Path.cwd(), name)
    try:
        local = [file] if is_file else list(_files_of(folder, module))
        if local and (is_file or module.split(".")[-1] in (local[-1].stem, local[-1].parent.name)):
            return AgentCode(
                module, function, str(folder), _read(local[-1]), _gather(folder, local)
            )
        spec = importlib.util.find_spec(module)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"No module named {module!r}")
        return AgentCode(module, function, str(folder), _read(Path(spec.origin)), {})
    except (ImportError, OSError, SyntaxError, ValueError) as error:
        raise _import_error(agent, error) from None


def find_class(kind: type) -> AgentCode:
    """The code of a class, whose `module` is its file's path from the folder above its package."""
    module = sys.modules.get(kind.__module__)
    file = getattr(module, "__file__", None)
    if file is None or kind.__qualname__ != kind.__name__:
        raise ValueError(
            f"each run has a process of its own, so the dynamics {kind.__name__} must be defined "
            "at the top level of a file"
        )
    path, package = Path(file).resolve(), getattr(module, "__package__", None) or ""
    root = path.parents[len(package.split(".")) if package else 0]
    relative = path.relative_to(root)
    # The neighbours of an installed package are libraries, which do not travel.
    files = {relative.as_posix(): _read(path)}
    if not is_installed(path):
        files = _gather(root, [path, *(_files_of(root, package) if package else ())])
    return AgentCode(
        relative.with_suffix("").as_posix(), kind.__name__, str(root), _read(path), files
    )


def pickled_agent(function: Callable[..., Any], name: str) -> AgentCode:
    """A function that the caller holds, as one from a notebook, with the values that it uses."""
    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        raise ValueError(
            f"each run has a process of its own, and the agent {name} cannot be sent there: {error}"
        ) from None
    module = str(getattr(function, "__module__", None))
    return AgentCode(module, name, str(Path.cwd()), digest(pickled), {}, pickled)


def _import_error(agent: str, error: BaseException) -> ValueError:
    return ValueError(f"cannot import the agent {agent}: {type(error).__name__}: {error}")


def folder_with(code: AgentCode, scratch: Path) -> Path:
    """The agent's own folder if it holds this very code, as a worker's disk may not."""
    with suppress(OSError, SyntaxError, ValueError):
        if all(_read(Path(code.folder, name)) == text for name, text in code.files.items()):
            return Path(code.folder)
    for name, text in code.files.items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        declared = tokenize.detect_encoding(io.BytesIO(text.encode()).readline)[0]
        (scratch / name).write_bytes(text.encode(declared))
    return scratch


class _Neighbours:
    """The agent's folder comes last on the path, so it hides nothing from any library.

    A module in it whose name is taken is loaded under another, and given to the agent's own
    code alone, whose modules get an `__import__` of their own. What it lacks, it takes from the
    module whose name it shares.
    """

    def __init__(self, folder: Path, files: list[str]) -> None:
        self._folder = folder
        self._names = {name.partition("/")[0].removesuffix(".py") for name in files}
        self._taken = {name for name in self._names if self._is_taken(name)}
        sys.path.append(str(folder))
        own_builtins = {**vars(builtins), "__import__": self._importing}

        class Loader(SourceFileLoader):
            def exec_module(self, module: ModuleType) -> None:
                vars(module)["__builtins__"] = own_builtins
                super().exec_module(module)

        self._loader = Loader
        loaders: Any = [(ExtensionFileLoader, EXTENSION_SUFFIXES), (Loader, [".py"])]
        for path in {str(folder / parent) for name in files for parent in Path(name).parents}:
            if self._taken:
                sys.path_importer_cache[path] = FileFinder(path, *loaders)

    def _is_taken(self, name: str) -> bool:
        if "." in name or name in sys.modules:
            return True
        spec = importlib.util.find_spec(name)
        return (
            spec is not None and spec.origin is not None and Path(spec.origin) != self._file(name)
        )

    def _file(self, name: str) -> Path:
        package = self._folder / name / "__init__.py"
        return package if package.is_file() else self._folder / f"{name}.py"

    def own_name(self, module: str) -> str:
        top = module if module in self._names else module.partition(".")[0]
        if top not in self._taken or not self._file(top).is_file():
            return module
        alias = _ALIAS + top.replace(".", "_")
        if alias not in sys.modules:
            file = str(self._file(top))
            spec: Any = importlib.util.spec_from_file_location(
                alias, file, loader=self._loader(alias, file)
            )
            loaded = sys.modules[alias] = importlib.util.module_from_spec(spec)
            if top in sys.stdlib_module_names:
                vars(loaded)["__getattr__"] = lambda name: getattr(__import__(top), name)
            spec.loader.exec_module(loaded)
        return alias + module.removeprefix(top)

    def _importing(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        asker = str((globals or {}).get("__name__")).partition(".")[0]
        is_agents = asker.startswith(_ALIAS) or asker in self._names - self._taken
        if is_agents and level == 0 and asker != _ALIAS + name:
            name = self.own_name(name)
        return __import__(name, globals, locals, fromlist, level)


def load_agent(agent: str, code: AgentCode, scratch: Path) -> Callable[..., Any]:
    if code.pickled is not None:
        unpickled: Callable[..., Any] = pickle.loads(code.pickled)
        return unpickled
    neighbours = _Neighbours(folder_with(code, scratch), list(code.files))
    try:
        module = importlib.import_module(neighbours.own_name(code.module))
        if not code.files and inspect.getsource(module) != code.source:
            raise ImportError("another version of it is installed here")
    except Exception as error:
        raise _import_error(agent, error) from None
    function: Callable[..., Any] | None = getattr(module, code.function, None)
    if not callable(function):
        raise ValueError(f"{code.module} has no function {code.function!r}; give module:function")
    return function
