"""Finding a user's agent, here and on a worker that does not have its file."""

import contextlib
import importlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

ARGUMENTS = ("env", "seed", "steps", "problem", "report")


def _import(name: str) -> ModuleType:
    """`name` is a module, perhaps in the working directory, or the path of a .py file."""
    folder = Path(name).resolve().parent if name.endswith(".py") else Path.cwd()
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    with contextlib.redirect_stdout(sys.stderr):
        return importlib.import_module(Path(name).stem if name.endswith(".py") else name)


def agent_source(agent: str) -> str:
    """Check that `module:function` can be called, and return the module's source."""
    module_name, _, function_name = agent.rpartition(":")
    try:
        module = _import(module_name)
    except Exception as error:
        raise ValueError(
            f"cannot import {module_name} for the agent {agent}: {type(error).__name__}: {error}"
        ) from None
    function = getattr(module, function_name, None)
    if not callable(function):
        raise ValueError(f"{module_name} has no function {function_name!r}; give module:function")
    for name, parameter in inspect.signature(function).parameters.items():
        is_required = parameter.default is parameter.empty and "VAR" not in parameter.kind.name
        if is_required and name not in ARGUMENTS:
            raise ValueError(
                f"{agent} takes {name!r}; name its arguments from {', '.join(ARGUMENTS)}"
            )
    return inspect.getsource(module)


def load_agent(agent: str, source: str) -> Callable[..., Any]:
    module_name, _, function_name = agent.rpartition(":")
    try:
        module = _import(module_name)
        is_current = inspect.getsource(module) == source
    except (ImportError, OSError, TypeError):
        is_current = False
    if not is_current:
        module = sys.modules["benchmark_agent"] = ModuleType("benchmark_agent")
        exec(compile(source, module_name, "exec"), vars(module))
    function: Callable[..., Any] = getattr(module, function_name)
    return function


def call_agent(function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """Pass only the arguments that the function names."""
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return function(**{key: arguments[key] for key in ARGUMENTS if takes_all or key in parameters})
