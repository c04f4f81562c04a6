"""The agents that take part in a benchmark, each with its settings and its label."""

import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import require_extra

from .agent_loader import AgentCode, find_agent, pickled_agent
from .arguments import ARGUMENTS

BUILT_IN = ("ppo", "dqn", "dcl", "ppo-stacked", "ppo-recurrent")
STANDARD = {
    "mlp-ppo": "mlp:mlp_ppo",
    "mlp-dqn": "mlp:mlp_dqn",
    "reorder-ppo": "mlp:reorder_ppo",
    "q-learning": "q_learning:q_learning",
    "fit-and-solve": "fit_and_solve:fit_and_solve",
    "sb3-ppo": "mlp:untuned_ppo",
    "sb3-dqn": "mlp:untuned_dqn",
}
"""Each one's function in `agents.standard`."""
REFERENCE_LINES = ("fit-and-solve",)
UNTUNED = ("sb3-ppo", "sb3-dqn")

Agent = str | Callable[..., Any]
"""One of our names, `module:function`, `file.py:function`, or the function itself."""


@dataclass(frozen=True)
class Entry:
    agent: str
    label: str
    code: AgentCode | None = None
    """It is None for our own agents."""
    settings: Record = field(default_factory=dict)


def _name_of(agent: Agent) -> str:
    if isinstance(agent, str):
        return agent
    if not callable(agent):
        raise TypeError(f"an agent must be a name or a function, got {agent!r:.80}")
    function = getattr(agent, "func", agent)  # functools.partial has no name of its own
    return f"{function.__module__}:{getattr(function, '__name__', type(function).__name__)}"


def _code_of(agent: Agent) -> AgentCode | None:
    if not isinstance(agent, str):
        return pickled_agent(agent, _name_of(agent).partition(":")[2])
    if agent in BUILT_IN or STANDARD.get(agent, "").startswith("mlp:"):
        require_extra("train", f"The agent {agent}")
    if agent in (*BUILT_IN, *STANDARD):
        return None
    if ":" not in agent:
        hint = checks.suggestion(agent, [*BUILT_IN, *STANDARD])
        raise ValueError(f"unknown agent {agent!r} (your own is module:function); {hint}")
    return find_agent(agent)


def _check_label(label: object, agent: str) -> None:
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise ValueError(f"a label must be one line of text, got {label!r:.80}")
    if label != agent and label in (*BUILT_IN, *STANDARD):
        raise ValueError(f"the label {label!r} is the name of one of our agents; choose another")


def _combinations(settings: Mapping[str, object]) -> list[Record]:
    """A list, a tuple, a range or an array is swept. Any other value is passed as it is."""
    choices = {}
    for name, given in settings.items():
        if name in ARGUMENTS:
            raise ValueError(f"the benchmark passes {name} itself, so it cannot be a setting")
        if isinstance(given, np.ndarray | np.generic):
            given = given.tolist()
        values = list(given) if isinstance(given, list | tuple | range) else [given]
        if not values:
            raise ValueError(f"the setting {name} has no value")
        choices[name] = [_storable(name, value) for value in values]
    return [dict(zip(choices, one, strict=True)) for one in itertools.product(*choices.values())]


def _storable(name: str, value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    try:
        json.dumps(value)
    except (TypeError, ValueError):
        raise TypeError(
            f"settings are stored with the results, so {name} must hold numbers, text or lists "
            f"of them, got {value!r:.80}"
        ) from None
    return value


def _labelled(label: str, settings: Record) -> str:
    if not settings:
        return label
    values = ", ".join(f"{name}={value}" for name, value in settings.items())
    return f"{label} ({values})"


def entries_for(
    agents: Sequence[tuple[str | None, Agent]], settings: Mapping[str, object]
) -> list[Entry]:
    """Each agent comes with its label, or with None. Only the user's own get the settings."""
    entries: dict[str, Entry] = {}
    for label, agent in agents:
        name, code = _name_of(agent), _code_of(agent)
        if label is None:
            label = name if code is None or code.pickled is None else code.function
        else:
            _check_label(label, name)
        for values in _combinations(settings) if code else [{}]:
            entry = Entry(name, _labelled(label, values), code, values)
            if entries.setdefault(entry.label, entry) != entry:
                raise ValueError(f"two agents are called {entry.label!r}; label each of them")
    if settings and not any(entry.code for entry in entries.values()):
        raise ValueError("settings go to a function of your own; add one with --agent")
    labels: dict[str, str] = {}
    for entry in entries.values():
        same = json.dumps([entry.agent, entry.code and entry.code.source, entry.settings])
        if labels.setdefault(same, entry.label) != entry.label:
            raise ValueError(f"{labels[same]!r} and {entry.label!r} are the same agent")
    return list(entries.values())
