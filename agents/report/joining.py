"""Runs from several sources as one set, in which a name means one problem or one agent."""

import json
from collections import defaultdict
from dataclasses import dataclass, field

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.literature import with_published
from cyclic_inv_env.model.own.identity import is_same_stored_problem

from ..benchmark.validation import beaten_settings, marked
from .naming import distinct_names
from .reading import Source

_SAME_COST = 1e-9


@dataclass
class Agent:
    """The runs of one version of one agent, with at most one for a problem, budget and seed."""

    label: str
    source: Source
    runs: list[Record]


@dataclass
class Joined:
    problems: dict[str, Record] = field(default_factory=dict)
    agents: list[Agent] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def join(sources: list[Source]) -> Joined:
    joined = Joined()
    references = [reference for source in sources for reference in source.references]
    problems: list[tuple[str, Record]] = []
    places = [[_place_of(run, problems, references) for run in one.runs] for one in sources]
    names = distinct_names([(name, reference["keywords"]) for name, reference in problems])
    joined.problems = {name: one for name, (_, one) in zip(names, problems, strict=True)}
    for source, own_places in zip(sources, places, strict=True):
        by_label = defaultdict(list)
        for run, place in zip(source.runs, own_places, strict=True):
            by_label[run["agent"]].append(run | {"problem": names[place]})
        for label, runs in by_label.items():
            current = _latest_version(runs, f"{label} in {source.name}", joined.notes)
            _add(joined, Agent(label, source, current))
    joined.agents = [part for agent in joined.agents for part in _by_budget(agent)]
    _tell_apart(joined)
    joined.agents = [part for agent in joined.agents for part in _family_apart(agent)]
    _choose_settings(joined)
    return joined


def _is_same_problem(one: Record, other: Record) -> bool:
    """Own dynamics are known by their fingerprint, or in results without one by their optimum."""
    if "dynamics" not in one["keywords"]:
        return bool(one["keywords"] == other["keywords"])
    if not is_same_stored_problem(one["keywords"], other["keywords"]):
        return False
    costs = one.get("optimal_cost"), other.get("optimal_cost")
    if costs[0] is None or costs[1] is None:
        return True
    return bool(abs(costs[0] - costs[1]) <= 1e-6 * abs(costs[0]))


def _place_of(run: Record, problems: list[tuple[str, Record]], references: list[Record]) -> int:
    """Where the run's problem is in `problems`. It is added with its name if it is new."""
    for place, (_, known) in enumerate(problems):
        if _is_same_problem(run, known):
            return place
    bare = {"keywords": run["keywords"], "optimal_cost": run.get("optimal_cost"), "heuristics": {}}
    reference = next((one for one in references if _is_same_problem(run, one)), bare)
    problems.append((run["problem"], with_published(reference)))
    return len(problems) - 1


def _is_same_version(one: Record, other: Record) -> bool:
    """What only one of the two records is taken to be equal."""
    if json.dumps(one["settings"], sort_keys=True) != json.dumps(other["settings"], sort_keys=True):
        return False
    if one["function"].rpartition(":")[2] != other["function"].rpartition(":")[2]:
        return False
    if any(one[key] != other[key] for key in ("source", "helpers") if key in one and key in other):
        return False
    files, others = one.get("imported", {}), other.get("imported", {})
    return all(files[name] == others[name] for name in files.keys() & others.keys())


def _slot(run: Record) -> tuple[str, int, int]:
    return run["problem"], run["budget"], run["seed"]


def _latest_version(runs: list[Record], whose: str, notes: list[str]) -> list[Record]:
    kept: dict[tuple[str, int, int], Record] = {}
    outdated = 0
    for run in runs:
        if all(_is_same_version(run, later) for later in kept.values()):
            kept.setdefault(_slot(run), run)
        else:
            outdated += 1
    if outdated:
        notes.append(f"Left out {outdated} of the runs of {whose}, which an earlier version made.")
    return list(kept.values())


def _is_repeat(one: Record, other: Record) -> bool:
    """Whether two runs of one slot could be the same run."""
    if "error" in one or "error" in other:
        return True
    return bool(abs(one["cost"] - other["cost"]) <= _SAME_COST * abs(one["cost"]))


def _add(joined: Joined, agent: Agent) -> None:
    """An agent's seeds may lie in several folders. They are pooled if nothing tells them apart."""
    for known in joined.agents:
        if known.label != agent.label or known.source.is_published or agent.source.is_published:
            continue
        slots = {_slot(run): run for run in known.runs}
        is_same_code = all(_is_same_version(run, known.runs[0]) for run in agent.runs)
        if is_same_code and all(_is_repeat(run, slots.get(_slot(run), run)) for run in agent.runs):
            for run in agent.runs:
                if _slot(run) not in slots or "error" in slots[_slot(run)]:
                    slots[_slot(run)] = run
            known.runs = list(slots.values())
            return
    joined.agents.append(agent)


def _by_budget(agent: Agent) -> list[Agent]:
    """Default budgets differ between problems. Two budgets on one problem make two agents."""
    pairs = {(run["problem"], run["budget"]) for run in agent.runs}
    if len(pairs) == len({problem for problem, _ in pairs}):
        return [agent]
    parts = []
    for budget in sorted({budget for _, budget in pairs}):
        runs = [run for run in agent.runs if run["budget"] == budget]
        parts.append(Agent(f"{agent.label}, {budget:,} steps", agent.source, runs))
    return parts


def _clashes(one: Agent, other: Agent) -> bool:
    """No two of our own files have one agent on one problem."""
    are_ours = one.source.is_published and other.source.is_published
    return one is not other and one.label == other.label and not are_ours


def _tell_apart(joined: Joined) -> None:
    """Different agents with one label get the name of their source. Ours give way first."""
    renamed = []
    for agent in joined.agents:
        namesakes = [other for other in joined.agents if _clashes(agent, other)]
        if namesakes and agent.source.is_published:
            renamed.append(agent)
        elif any(not other.source.is_published for other in namesakes):
            renamed.append(agent)
            joined.notes.append(
                f"{agent.label} differs between the folders, in its code or its results, so each "
                "folder's runs count as an agent."
            )
    for agent in renamed:
        agent.label = f"{agent.label} [{agent.source.name}]"
    for agent in joined.agents:
        agent.runs = [run | {"agent": agent.label} for run in agent.runs]


def _family_apart(agent: Agent) -> list[Agent]:
    """The family is a suite by itself, so its gaps are never pooled with those of one shop."""
    parts = defaultdict(list)
    for run in agent.runs:
        parts["family" in run["keywords"]].append(run)
    return [Agent(agent.label, agent.source, runs) for runs in parts.values()]


def _choose_settings(joined: Joined) -> None:
    runs = [run for agent in joined.agents for run in agent.runs]
    beaten = beaten_settings(runs, [run for run in runs if "error" in run])
    for agent in joined.agents:
        agent.runs = marked(agent.runs, beaten)
