"""What an agent's function is called with: the benchmark's arguments, and the user's settings."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record

ARGUMENTS = ("env", "seed", "steps", "problem", "report", "make_envs")
_TRUTH_VALUES = {"true": True, "false": False}


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def _keyword_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def check_arguments(agent: str, function: Callable[..., Any], settings: Record) -> None:
    parameters = _keyword_parameters(function)
    own = [name for name in parameters if name not in ARGUMENTS]
    for name, value in settings.items():
        if name in parameters:
            _as_declared(name, parameters[name], value)
        elif not takes_any_keyword(function):
            hint = checks.suggestion(name, own) if own else "give the function such a parameter"
            raise ValueError(f"{agent} takes no setting {name!r:.80}; {hint}")
    for name in own:
        if parameters[name].default is inspect.Parameter.empty and name not in settings:
            raise ValueError(
                f"{agent} takes {name!r:.80}; name its arguments from {', '.join(ARGUMENTS)}, "
                f"or give this one a value with --set {name}=VALUE"
            )


def _declared_types(parameter: inspect.Parameter | None) -> set[str]:
    """The names in its annotation, which may itself be a text, and the type of its default."""
    if parameter is None:
        return set()
    names = set()
    if parameter.annotation is not parameter.empty:
        names.update(re.findall(r"\w+", inspect.formatannotation(parameter.annotation)))
    if parameter.default is not parameter.empty:
        names.add("None" if parameter.default is None else type(parameter.default).__name__)
    if "Optional" in names:
        names.add("None")
    return names - {"Optional", "Union", "typing"}


def _as_declared(name: str, parameter: inspect.Parameter | None, value: object) -> object:
    """A setting in the type that the function expects. Any text, even "false", counts as true."""
    types = _declared_types(parameter)
    is_annotated = parameter is not None and parameter.annotation is not parameter.empty
    wanted = types - {"None"}
    if isinstance(value, float) and wanted == {"int"} and value.is_integer():
        return int(value)
    if not isinstance(value, str):
        return value
    takes_text = bool(types & {"str", "Literal"})
    if "None" in types and (value == "None" or (value.lower() == "none" and not takes_text)):
        return None
    if value.lower() in _TRUTH_VALUES and ("bool" in types or not takes_text):
        return _TRUTH_VALUES[value.lower()]
    if wanted == {"bool"}:
        raise ValueError(f"{name} must be true or false, got {value!r:.80}")
    if is_annotated and wanted and wanted <= {"int", "float", "bool"}:
        raise ValueError(f"{name} must be a number, got {value!r:.80}")
    return value


def may_be_converted(settings: Record) -> bool:
    """Whether a setting is a text that may stand for a truth value or for None."""
    return any(
        str(one).lower() in (*_TRUTH_VALUES, "none")
        for one in settings.values()
        if isinstance(one, str)
    )


def call_agent(function: Callable[..., Any], arguments: Record, settings: Record) -> Any:
    """Pass only the arguments that the function names, and every setting."""
    parameters = _keyword_parameters(function)
    passed = {
        name: arguments[name]
        for name in ARGUMENTS
        if name in parameters or takes_any_keyword(function)
    }
    for name, value in settings.items():
        passed[name] = _as_declared(name, parameters.get(name), value)
    return function(**passed)
