"""Which agents may be ranked together, and what had to be left out."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from cyclic_inv_env.aliases import Record

from ..benchmark.statistics import aggregate, summarise
from ..benchmark.terms import MODEL_GIVEN
from ..benchmark.validation import sweeps_in, validation_gaps
from .joining import Agent, join
from .naming import short_name
from .reading import Source
from .selection import Selection, renamed, with_agents, with_problems

_MOST_NAMED = 2
_UNEQUAL_SECONDS = 3
"""How many times as long one model-given agent may take as its rival, before a note says so."""


@dataclass(frozen=True)
class Ranking:
    """Agents of one track that had the same budget on each of the same problems."""

    track: str
    budgets: dict[str, int]
    """The steps that were allowed, by problem."""
    runs: list[Record]
    rows: list[Record]

    @property
    def is_of_family(self) -> bool:
        return "splits" in self.runs[0]

    @property
    def shown_rows(self) -> list[Record]:
        return [row for row in self.rows if not row.get("lost_on_validation")]

    @property
    def title(self) -> str:
        problems = f"{len(self.budgets)} problems"
        if len(self.budgets) <= _MOST_NAMED:
            problems = " and ".join(map(short_name, self.budgets))
        return f"{self.track}, {span(list(self.budgets.values()))} steps, on {problems}"


@dataclass(frozen=True)
class Report:
    problems: dict[str, Record]
    all_runs: list[Record]
    rankings: list[Ranking]
    notes: list[str]

    @property
    def runs(self) -> list[Record]:
        """Those whose final gaps are shown. On the family that is only the setting that won."""
        return [run for run in self.all_runs if "beaten_by" not in run]

    def record(self) -> Record:
        rows = [
            row | {"ranking": ranking.title, "budgets": ranking.budgets}
            for ranking in self.rankings
            for row in ranking.rows
        ]
        statistics = {"summary": summarise(self.all_runs), "aggregate": rows}
        return {**statistics, "problems": self.problems, "left_out": self.notes}


def span(values: list[float]) -> str:
    ends = (min(values), max(values))
    return " to ".join(dict.fromkeys(_in_words(one) for one in ends))


def terms_of(runs: list[Record]) -> str:
    """The track and the budget of one agent's runs."""
    return f"{runs[0]['track']}, {span([run['budget'] for run in runs])} steps"


def _in_words(number: float) -> str:
    if number >= 1e6 and number % 1e5 == 0:
        return f"{number / 1e6:,g} million"
    return f"{number:,.0f}"


def report_of(sources: list[Source], selection: Selection | None = None) -> Report:
    selection = selection or Selection()
    joined = with_problems(join(sources), selection.problems)
    joined.agents = _comparable(joined.agents, joined.notes)
    joined = renamed(with_agents(joined, selection.agents), selection.renames)
    agents, notes = joined.agents, joined.notes
    groups = defaultdict(list)
    for agent in agents:
        if finished := _finished(agent):
            budgets = {run["problem"]: run["budget"] for run in agent.runs}
            in_order = tuple((name, budgets[name]) for name in joined.problems if name in budgets)
            groups[finished[0]["track"], in_order].append(agent)
    by_track = sorted(groups.items(), key=lambda group: group[0][0])
    rankings = [
        _ranking(track, dict(budgets), rivals, notes) for (track, budgets), rivals in by_track
    ]
    runs = {
        (run["problem"], run["agent"], run["seed"]): run
        for agent in agents
        for run in _finished(agent)
    }
    used = {problem for problem, _, _ in runs}
    problems = {name: reference for name, reference in joined.problems.items() if name in used}
    notes += [note for agent in agents for note in _notes_on(agent)]
    notes += [note for name in problems for note in _notes_on_problem(name, problems[name])]
    notes += notes_on_sweeps(list(runs.values()))
    notes += [note for ranking in rankings for note in _notes_on_seconds(ranking)]
    on_the_wall = dict.fromkeys(run["agent"] for run in runs.values() if "cpu_seconds" not in run)
    if on_the_wall and any("cpu_seconds" in run for run in runs.values()):
        notes.append(
            f"Runs of {', '.join(on_the_wall)} have only the wall clock's seconds, which other "
            "work on the machine inflates. The others' seconds are those of one core."
        )
    if len(rankings) > 1:
        titles = "; ".join(ranking.title for ranking in rankings)
        notes.append(
            f"Agents in different tracks, with different budgets or on different problems are not "
            f"ranked together. There are {len(rankings)} rankings: {titles}."
        )
    return Report(problems, list(runs.values()), rankings, list(dict.fromkeys(notes)))


def _finished(agent: Agent) -> list[Record]:
    return [run for run in agent.runs if "error" not in run]


def _comparable(agents: list[Agent], notes: list[str]) -> list[Agent]:
    """The user's agents, and ours on each set of problems that one of the user's ran on."""
    own = [agent for agent in agents if not agent.source.is_published]
    if not own:
        return agents
    problem_sets = dict.fromkeys(frozenset(run["problem"] for run in one.runs) for one in own)
    published = [agent for agent in agents if agent.source.is_published]
    parts = []
    for agent in published:
        covered = {run["problem"] for run in agent.runs}
        for shared in dict.fromkeys(problems & covered for problems in problem_sets):
            if runs := [run for run in agent.runs if run["problem"] in shared]:
                parts.append(Agent(agent.label, agent.source, runs))
    if published and not parts:
        notes.append("Left out all published runs, since none is on one of your problems.")
    elif published:
        notes.append("Left out the published runs on problems that your agents did not run on.")
    return [*own, *parts]


def _ranking(track: str, budgets: dict[str, int], rivals: list[Agent], notes: list[str]) -> Ranking:
    runs = [run for agent in rivals for run in _with_equal_seeds(agent, notes)]
    failures = [run for agent in rivals for run in agent.runs if "error" in run]
    return Ranking(track, budgets, runs, aggregate(runs, failures))


def _with_equal_seeds(agent: Agent, notes: list[str]) -> list[Record]:
    """The ranking pools an agent's gaps, so a problem with more seeds would weigh more."""
    finished = sorted(_finished(agent), key=lambda run: run["seed"])
    fewest = min(Counter(run["problem"] for run in finished).values())
    taken: Counter[str] = Counter()
    runs = []
    for run in finished:
        taken[run["problem"]] += 1
        if taken[run["problem"]] <= fewest:
            runs.append(run)
    if len(runs) < len(finished):
        notes.append(
            f"{agent.label} has more seeds on some problems than on others. The ranking takes the "
            f"first {fewest} on each, and leaves out {len(finished) - len(runs)} of its runs."
        )
    return runs


def _notes_on(agent: Agent) -> list[str]:
    notes = []
    if errors := [run["error"] for run in agent.runs if "error" in run]:
        notes.append(
            f"{agent.label} is not ranked, since {len(errors)} of its runs failed: {errors[0]}"
        )
    if violations := [one for run in _finished(agent) for one in run["violations"]]:
        notes.append(f"{agent.label} is not ranked, since it {violations[0]}.")
    if any(run.get("is_budget_inferred") for run in agent.runs):
        notes.append(f"The runs of {agent.label} state no budget, so it is read from their steps.")
    return notes


def notes_on_sweeps(runs: list[Record]) -> list[str]:
    notes = []
    for sweep in sweeps_in(runs):
        if unknown := [label for label, own in sweep.items() if not validation_gaps(own)]:
            effect = "so they cannot win"
            if len(unknown) == len(sweep):
                effect = "so each is ranked, and to report the best of them is to tune on test"
            notes.append(
                f"{'; '.join(unknown)}: these settings have no validation gaps, {effect}. "
                "Run the benchmark again with --fresh to add those."
            )
    return notes


def _notes_on_seconds(ranking: Ranking) -> list[str]:
    """Steps do not count what a model-given agent works out by itself."""
    seconds = {row["agent"]: max(row["seconds"], 1) for row in ranking.rows if row["rank"]}
    if ranking.track != MODEL_GIVEN or not seconds:
        return []
    slowest, quickest = max(seconds, key=seconds.__getitem__), min(seconds, key=seconds.__getitem__)
    if (times := seconds[slowest] / seconds[quickest]) < _UNEQUAL_SECONDS:
        return []
    return [
        f"{slowest} and {quickest} are ranked at equal steps, but the first took {times:.0f} times "
        "as many seconds. A model-given agent's own simulations count as no steps."
    ]


def _notes_on_problem(name: str, reference: Record) -> list[str]:
    if reference["optimal_cost"] is None:
        return [f"{name} has no known optimum and so no gaps. The ranking leaves it out."]
    if not reference["heuristics"] and reference.get("has_rules", True):
        return [f"No simple rules are stored for {name}. Run the benchmark again to add them."]
    return []
