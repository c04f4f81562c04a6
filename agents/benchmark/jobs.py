"""One benchmark run as plain data, so that it can travel to any worker."""

import json
import re
from dataclasses import dataclass, field, replace

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.writing import digest

from .agent_loader import AgentCode
from .arguments import may_be_converted
from .entries import BUILT_IN, STANDARD, UNTUNED, Entry
from .suites import Task
from .tasks import benchmark_on

# Raise this when a standard agent changes, so that its older results are not resumed.
_STANDARD_REVISION = 1
_DEFAULT_OTHER_STEPS = 100_000


@dataclass(frozen=True)
class Job:
    problem_name: str
    problem: Record
    agent: str
    seed: int
    steps: int
    recipe: str
    """What decides the agent's behaviour: our settings, or the source of a user's module."""
    label: str
    settings: Record = field(default_factory=dict)
    code: AgentCode | None = None
    dynamics: AgentCode | None = None
    """The file of the problem's own dynamics, with the modules beside it that it imports."""

    @property
    def helpers(self) -> str:
        """A digest of the modules beside a user's agent, which the result records."""
        files = self.code.files if self.code else {}
        return digest(json.dumps(files, sort_keys=True).encode())[:16]

    @property
    def identity(self) -> Record:
        """What tells this run from others in a result."""
        identity: Record = {
            "problem": self.problem_name,
            "agent": self.label,
            "seed": self.seed,
            "budget": self.steps,
            "function": self.agent,
            "settings": self.settings,
        }
        if self.agent not in BUILT_IN:  # whose recipes differ from problem to problem
            identity["source"] = digest((self.recipe + self.helpers).encode())[:16]
        return identity

    @property
    def file_name(self) -> str:
        """Any change but that of the label changes the name, so results are never mixed."""
        names = ("problem_name", "problem", "agent", "seed", "steps", "recipe")
        named = {name: getattr(self, name) for name in names}
        if self.settings:
            named["settings"] = self.settings
        if may_be_converted(self.settings):  # a run without this mark may have had the text itself
            named["converted"] = True
        if self.dynamics is not None:
            named["dynamics"] = self.dynamics.files
        ending = digest(json.dumps(named, sort_keys=True).encode())[:16]
        start = re.sub(r"[^A-Za-z0-9]+", "-", f"{self.problem_name[-40:]} {self.agent[-40:]}")
        return f"{start.strip('-')}-{self.seed}-{ending}.json"

    def __str__(self) -> str:
        return f"{self.label} on {self.problem_name}, seed {self.seed}"


def _job(name: str, problem: Task, entry: Entry, steps: int | None) -> Job:
    agent, code, task = entry.agent, entry.code, benchmark_on(problem)
    task.check_agent(agent)
    if agent in BUILT_IN:
        steps, recipe = task.recipe(agent, steps)
    elif code is None:
        recipe = "defaults" if agent in UNTUNED else f"revision {_STANDARD_REVISION}"
        if task.standard_function(agent) != STANDARD[agent]:
            recipe += f" of {task.standard_function(agent)}"
    else:
        recipe = code.source
    steps, dynamics = steps or _DEFAULT_OTHER_STEPS, task.code_of_dynamics()
    return Job(
        problem_name=name,
        problem=task.stored(),
        agent=agent,
        seed=0,
        steps=steps,
        recipe=recipe,
        label=entry.label,
        settings=entry.settings,
        code=code,
        dynamics=dynamics,
    )


def default_agents(problems: list[Task]) -> list[str]:
    """Our PPO and DQN, in those forms that suit every problem."""
    require_extra("train", "The agent ppo")
    suited = [benchmark_on(one).algorithms() for one in problems]
    return [name for name in BUILT_IN if name != "dcl" and all(name in one for one in suited)]


def make_jobs(
    problems: dict[str, Task], entries: list[Entry], seeds: list[int], steps: int | None
) -> list[Job]:
    return [
        replace(_job(name, problem, entry, steps), seed=seed)
        for name, problem in problems.items()
        for entry in entries
        for seed in dict.fromkeys(seeds)
    ]
