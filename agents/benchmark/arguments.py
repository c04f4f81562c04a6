"""What an agent's function is called with: the benchmark's arguments, and the user's settings."""

import inspect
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
            _as_declared(parameters[name], value)
        elif not takes_any_keyword(function):
            hint = checks.suggestion(name, own) if own else "give the function such a parameter"
            raise ValueError(f"{agent} takes no setting {name!r:.80}; {hint}")
    for name in own:
        if parameters[name].default is inspect.Parameter.empty and name not in settings:
            raise ValueError(
                f"{agent} takes {name!r:.80}; name its arguments from {', '.join(ARGUMENTS)}, "
                f"or give this one a value with --set {name}=VALUE"
            )


def _as_declared(parameter: inspect.Parameter, value: object) -> object:
    """The text "false" counts as true in Python, so a flag gets a real truth value."""
    is_flag = isinstance(parameter.default, bool) or parameter.annotation in (bool, "bool")
    if not is_flag or not isinstance(value, str):
        return value
    if value.lower() not in _TRUTH_VALUES:
        raise ValueError(f"{parameter.name} must be true or false, got {value!r:.80}")
    return _TRUTH_VALUES[value.lower()]


def call_agent(function: Callable[..., Any], arguments: Record, settings: Record) -> Any:
    """Pass only the arguments that the function names, and every setting."""
    parameters = _keyword_parameters(function)
    passed = {
        name: arguments[name]
        for name in ARGUMENTS
        if name in parameters or takes_any_keyword(function)
    }
    for name, value in settings.items():
        passed[name] = _as_declared(parameters[name], value) if name in parameters else value
    return function(**passed)
