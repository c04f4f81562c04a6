"""What a report calls a problem."""

import re

from cyclic_inv_env.aliases import Record

_UNNAMED = re.compile(r"custom( \d+)?")
_LONGEST_DIFFERENCE = 40


def short_name(problem: str) -> str:
    """Our ids without what they share. Any other name stays whole."""
    if problem.startswith("CyclicInventory") and problem.endswith("-v0"):
        return problem.removeprefix("CyclicInventory").removesuffix("-v0") or "default"
    return problem


def _dynamics_in(keywords: Record) -> Record:
    dynamics = keywords.get("dynamics")
    return dynamics if isinstance(dynamics, dict) else {}


def _own_name(name: str, keywords: Record) -> str:
    """The benchmark stores a problem that came without a name as "custom"."""
    dynamics = _dynamics_in(keywords)
    if not (dynamics and _UNNAMED.fullmatch(name)):
        return name
    return str(dynamics.get("class", "SharedTruck"))


def _parameters(keywords: Record) -> Record:
    """The keywords and the fields of the dynamics, side by side."""
    dynamics = _dynamics_in(keywords)
    own = dynamics.get("fields", {}) if "class" in dynamics else dynamics
    shared = {key: keywords[key] for key in keywords if key not in ("dynamics", "format_version")}
    return shared | own


def _difference(keywords: Record, namesakes: list[Record]) -> str:
    """The parameters that tell a problem from others, or else the module of its class."""
    ours, others = _parameters(keywords), [_parameters(one) for one in namesakes]
    different = [
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in ours.items()
        if any(other.get(key) != value for other in others)
    ]
    if different and all(other.keys() == ours.keys() for other in others):
        return ", ".join(different)
    modules = {_dynamics_in(one).get("module") for one in namesakes}
    return "" if len(modules) < 2 or None in modules else str(keywords["dynamics"]["module"])


def distinct_names(problems: list[tuple[str, Record]]) -> list[str]:
    """A name for each stored name with its keywords.

    Namesakes are told apart by their parameters or their modules, or else by a number.
    """
    own_names = [_own_name(name, keywords) for name, keywords in problems]
    names: list[str] = []
    for name, (_, ours) in zip(own_names, problems, strict=True):
        namesakes = [
            one[1] for other, one in zip(own_names, problems, strict=True) if other == name
        ]
        if 0 < len(difference := _difference(ours, namesakes)) <= _LONGEST_DIFFERENCE:
            name = f"{name} ({difference})"
        candidate, number = name, 1
        while candidate in names:
            number += 1
            candidate = f"{name} ({number})"
        names.append(candidate)
    return names
