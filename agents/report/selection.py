"""The user's choice of a report's agents and problems, of their order and of their names."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from cyclic_inv_env import checks
from cyclic_inv_env.words import counted

from .joining import Agent, Joined
from .naming import short_name


@dataclass(frozen=True)
class Selection:
    """The texts of the command's flags. No agent or problem means all of them."""

    agents: Sequence[str] = ()
    problems: Sequence[str] = ()
    renames: Sequence[str] = ()


def _meant_by(text: str, names: Iterable[str]) -> list[str]:
    """A name also stands for those that add settings to it, or else a budget or a folder."""
    for endings in ((" (",), (", ", " [")):
        starts = tuple(text + ending for ending in endings)
        if found := [
            one for one in names if text in (one, short_name(one)) or one.startswith(starts)
        ]:
            return found
    return []


def _chosen(kind: str, texts: Sequence[str], names: list[str]) -> list[str]:
    chosen = []
    for text in texts:
        if not (found := _meant_by(text, names)):
            hint = checks.suggestion(text, map(short_name, names))
            raise ValueError(f"--{kind} {text!r:.80} is no {kind} of this report; {hint}")
        chosen += found
    return list(dict.fromkeys(chosen or names))


def with_problems(joined: Joined, texts: Sequence[str]) -> Joined:
    ours = [agent for agent in joined.agents if not agent.source.is_published] or joined.agents
    played = {run["problem"] for agent in ours for run in agent.runs}
    names = _chosen("problem", texts, [name for name in joined.problems if name in played])
    if not texts:
        return joined
    agents = []
    for agent in joined.agents:
        if runs := [run for run in agent.runs if run["problem"] in names]:
            agents.append(replace(agent, runs=runs))
    notes = [*joined.notes, *_left_out("problem", played.difference(names))]
    problems = {name: joined.problems[name] for name in names}
    return replace(joined, problems=problems, agents=agents, notes=notes)


def with_agents(joined: Joined, texts: Sequence[str]) -> Joined:
    """A beaten setting comes only with its winner, or this would be a way to choose on `test`."""
    known = list(dict.fromkeys(agent.label for agent in joined.agents))
    labels = _chosen("agent", texts, known)
    agents = [agent for label in labels for agent in joined.agents if agent.label == label]
    for run in (run for agent in agents for run in agent.runs if "beaten_by" in run):
        if run["beaten_by"] not in labels:
            raise ValueError(
                f"{run['agent']} lost to {run['beaten_by']} on the validation shops, and only the "
                "winner is ranked on test; choose that too"
            )
    notes = [*joined.notes, *_left_out("agent", set(known).difference(labels))]
    return replace(joined, agents=agents, notes=notes)


def _left_out(kind: str, names: set[str]) -> list[str]:
    return [f"Left out {counted(len(names), kind)} that you did not choose."] if names else []


def _new_names(text: str, names: list[str]) -> dict[str, str]:
    """Labels hold equals signs too, so the one that counts is the last that follows a name."""
    for place in reversed([place for place, letter in enumerate(text) if letter == "="]):
        old, new = text[:place].strip(), text[place + 1 :].strip()
        if found := _meant_by(old, names):
            if not (new and new.isprintable()):
                raise ValueError(f"a name must be one line of text, got {new!r:.80}")
            return {one: new + short_name(one).removeprefix(short_name(old)) for one in found}
    hint = checks.suggestion(text.rpartition("=")[0] or text, map(short_name, names))
    raise ValueError(
        f"--rename takes OLD=NEW, and {text!r:.80} starts with no agent or problem of this report; "
        f"{hint}"
    )


def _renamer(names: list[str], new_names: dict[str, str]) -> Callable[[str], str]:
    taken: dict[str, str] = {}
    for name in names:
        shown = new_names.get(name, short_name(name))
        if taken.setdefault(shown, name) != name and new_names.keys() & {name, taken[shown]}:
            raise ValueError(f"{taken[shown]} and {name} would both be called {shown!r}")
    return lambda name: new_names.get(name, name)


def renamed(joined: Joined, texts: Sequence[str]) -> Joined:
    labels = list(dict.fromkeys(agent.label for agent in joined.agents))
    played = {run["problem"] for agent in joined.agents for run in agent.runs}
    problems = [name for name in joined.problems if name in played]
    new_names: dict[str, str] = {}
    for text in texts:
        new_names |= _new_names(text, [*labels, *problems])
    label_of, name_of = _renamer(labels, new_names), _renamer(problems, new_names)
    agents = []
    for agent in joined.agents:
        label = label_of(agent.label)
        runs = [run | {"agent": label, "problem": name_of(run["problem"])} for run in agent.runs]
        agents.append(Agent(label, agent.source, runs))
    return replace(
        joined, agents=agents, problems={name_of(one): joined.problems[one] for one in problems}
    )
