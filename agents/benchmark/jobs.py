"""One benchmark run as plain data, so that it can travel to any worker."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from typing import Any

from cyclic_inv_env import Problem, checks
from cyclic_inv_env.model.problem import model_of

from ..recipes import RECIPES, REVISION
from .outside import agent_source

UNTUNED = ("sb3-ppo", "sb3-dqn")
_DEFAULT_OTHER_STEPS = 100_000


@dataclass(frozen=True)
class Job:
    problem_name: str
    problem: dict[str, Any]
    agent: str
    seed: int
    steps: int
    recipe: str
    """What decides the agent's behaviour: our settings, or the source of a user's module."""

    @property
    def file_name(self) -> str:
        """Any change of settings changes the name, so results are never mixed."""
        settings = json.dumps(asdict(self), sort_keys=True)
        digest = hashlib.sha256(settings.encode()).hexdigest()[:16]
        label = re.sub(r"[^A-Za-z0-9]+", "-", f"{self.problem_name[-40:]} {self.agent[-40:]}")
        return f"{label.strip('-')}-{self.seed}-{digest}.json"

    def __str__(self) -> str:
        return f"{self.agent} on {self.problem_name}, seed {self.seed}"


def _default_steps(problem: Problem, agent: str) -> int:
    if agent in RECIPES:
        return 2 * RECIPES[agent].default_steps(model_of(problem))
    return _DEFAULT_OTHER_STEPS


def make_jobs(
    problems: dict[str, Problem], agents: list[str], seeds: list[int], steps: int | None
) -> list[Job]:
    recipes = {}
    for agent in agents:
        if agent in RECIPES:
            recipes[agent] = f"revision {REVISION}: {RECIPES[agent].settings}"
        elif agent in UNTUNED:
            recipes[agent] = "defaults"
        elif ":" in agent:
            recipes[agent] = agent_source(agent)
        else:
            hint = checks.suggestion(agent, [*RECIPES, *UNTUNED])
            raise ValueError(f"unknown agent {agent!r} (your own is module:function); {hint}")
    return [
        Job(name, problem.to_dict(), agent, seed, steps or _default_steps(problem, agent), recipe)
        for name, problem in problems.items()
        for agent, recipe in recipes.items()
        for seed in dict.fromkeys(seeds)
    ]
