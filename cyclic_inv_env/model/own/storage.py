"""Dynamics as a class's name and fields. Reading them back never imports or runs a file."""

import json
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.errors import UndefinedDynamicsError

from .loading import GIVEN, plain_module_name
from .sample import Sample
from .user_class import DEFINED, UserClass, fields_of


def checked_dynamics(name: str, value: object) -> UserClass:
    """The value of the keyword, from an object or from its stored form."""
    if isinstance(value, Mapping):
        return _from_stored(value)
    if isinstance(value, type) and issubclass(value, UserClass):
        raise TypeError(f"{name} must be an object, not a class; pass {value.__name__}()")
    if not isinstance(value, UserClass):
        raise TypeError(
            f"{name} must be an instance of a subclass of Dynamics or DecisionProcess, got "
            f"{value!r:.80}"
        )
    try:  # a later change to the user's object, or to a list in it, must not reach the problem
        return deepcopy(value)
    except Exception:  # it holds a lock or a file, so a change can only be noticed and refused
        return value


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float | np.number | np.bool_)


def plain_fields(dynamics: UserClass) -> Record:
    """The fields that a copy is sure to equal."""
    return {name: value for name, value in fields_of(dynamics).items() if _is_plain(value)}


def _check_rebuilt(sample: Sample, rebuilt: UserClass) -> None:
    dynamics = sample.checked.dynamics
    if fields_of(rebuilt) != fields_of(dynamics):
        raise ValueError("they would come back changed")
    lost = [
        name
        for name, value in vars(dynamics).items()
        if _is_plain(value) and getattr(rebuilt, name, ()) != value
    ]
    is_alike = sample.is_matched_by(rebuilt)
    if lost and not (is_alike and sample.is_complete):
        raise ValueError(f"the attribute {lost[0]} is no field, and would be lost")
    if not is_alike:
        raise ValueError("built from them, it does not behave as it did when the problem was made")


def stored_form(sample: Sample) -> Record:
    """The class and the fields of the dynamics that gave these answers."""
    dynamics = sample.checked.dynamics
    kind = type(dynamics)
    try:
        fields = json.loads(json.dumps(fields_of(dynamics), default=_plain_number))
        _check_rebuilt(sample, build(kind, fields))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"the fields of {kind.__name__} cannot be stored ({error}); make it a frozen dataclass "
            "of numbers, text and tuples of those"
        ) from None
    # TOML has no null, so a field that is None by default is left out.
    omitted = [name for name, value in fields.items() if value is None is getattr(kind, name, 0)]
    fields = {name: value for name, value in fields.items() if name not in omitted}
    return {"class": kind.__name__, "module": plain_module_name(kind.__module__), "fields": fields}


def _plain_number(value: object) -> object:
    if not isinstance(value, np.generic):
        raise TypeError(f"one is a {type(value).__name__}")
    return value.item()


def _as_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_tuples(entry) for key, entry in value.items()}
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def build(kind: type[UserClass], fields: Options) -> UserClass:
    declared = getattr(kind, "__dataclass_fields__", {})
    arguments = {}
    for name, value in fields.items():
        is_list = name in declared and "list" in str(declared[name].type).lower()
        arguments[name] = value if is_list else _as_tuples(value)
    try:
        return kind(**arguments)
    except TypeError as error:
        raise ValueError(f"cannot build the dynamics {kind.__name__}: {error}") from None


def _from_stored(stored: Options) -> UserClass:
    checks.known_keys("dynamics key", stored, ["class", "module", "fields", "fingerprint"])
    name, fields = stored.get("class"), stored.get("fields", {})
    if not isinstance(name, str) or not isinstance(fields, Mapping):
        raise ValueError(
            'stored dynamics are like {"class": "RandomYield", "fields": {"chance": 0.7}}'
        )
    return build(_class_named(name, stored.get("module")), fields)


def _class_named(name: str, module: object) -> type[UserClass]:
    if name in GIVEN:
        return GIVEN[name]
    found = {
        plain_module_name(where): kind
        for (where, called), kind in DEFINED.items()
        if called == name
    }
    if isinstance(module, str) and module in found:
        return found[module]
    if not found:
        raise UndefinedDynamicsError(
            f"the problem has the dynamics {name!r:.80}, and no such class is defined; import it "
            f"first, or pass --dynamics FILE.py:{name:.80}"
        )
    if len(found) > 1:
        raise UndefinedDynamicsError(
            f"the modules {' and '.join(found)} each define the dynamics {name}; "
            "name one of them as the stored 'module', or pass --dynamics"
        )
    return next(iter(found.values()))
