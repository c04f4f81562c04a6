"""One benchmark run as plain data, so that it can travel to any worker."""

import json
import re
from dataclasses import dataclass, field, replace

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.family.shops import Family, family_of
from cyclic_inv_env.model.own.identity import add_checksum_of_tables
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.writing import digest

from .agent_loader import AgentCode, find_class
from .arguments import may_be_converted
from .entries import BUILT_IN, UNTUNED, Entry
from .suites import Task

# Raise this when a standard agent changes, so that its older results are not resumed.
_STANDARD_REVISION = 1
_DEFAULT_OTHER_STEPS = 100_000
_FOR_ONE_SHOP = ("q-learning", "fit-and-solve")


def stored_task(task: Task) -> Record:
    """A worker rebuilds the task from this, and refuses dynamics that differ in any transition."""
    if isinstance(task, Family):
        return {"family": task.stored()}
    stored = task.to_dict()
    if task.dynamics is not None:
        add_checksum_of_tables(task, stored)
    return stored


def task_from(stored: Record) -> Task:
    return family_of(stored["family"]) if "family" in stored else Problem.from_dict(stored)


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
    agent, code = entry.agent, entry.code
    if isinstance(problem, Family) and agent in _FOR_ONE_SHOP:
        raise ValueError(f"{agent} learns one shop's table, and so is not for a family")
    if isinstance(problem, Family) and agent in BUILT_IN:
        from ..family.run import recipe_text, steps_for_family

        steps = steps_for_family(agent, steps)
        recipe = recipe_text(steps)
    elif isinstance(problem, Problem) and agent in BUILT_IN:
        from ..recipes import recipe_for

        ours = recipe_for(agent, model := model_of(problem))
        steps = steps or ours.default_steps(model) * (1 if agent == "dcl" else 2)
        recipe = ours.text(model, steps)
    elif code is None:
        recipe = "defaults" if agent in UNTUNED else f"revision {_STANDARD_REVISION}"
    else:
        recipe = code.source
    steps, dynamics = steps or _DEFAULT_OTHER_STEPS, code_of_dynamics(problem)
    return Job(
        problem_name=name,
        problem=stored_task(problem),
        agent=agent,
        seed=0,
        steps=steps,
        recipe=recipe,
        label=entry.label,
        settings=entry.settings,
        code=code,
        dynamics=dynamics,
    )


def code_of_dynamics(problem: Task) -> AgentCode | None:
    if isinstance(problem, Family) or problem.dynamics is None:
        return None
    return find_class(type(problem.dynamics))


def default_agents(problems: list[Task]) -> list[str]:
    """Our PPO and DQN, in those forms that suit every problem."""
    require_extra("train", "The agent ppo")
    from ..recipes import recipes_for

    suited = [
        {"ppo"} if isinstance(one, Family) else recipes_for(model_of(one)) for one in problems
    ]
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
