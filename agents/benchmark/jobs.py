"""One benchmark run as plain data, so that it can travel to any worker."""

import hashlib
import json
import re
from dataclasses import dataclass

from cyclic_inv_env import Problem, checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.model.resolved import model_of

from .outside import AgentCode, find_agent

BUILT_IN = ("ppo", "dqn")
UNTUNED = ("sb3-ppo", "sb3-dqn")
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
    code: AgentCode | None = None

    @property
    def helpers(self) -> str:
        """A digest of the modules beside a user's agent, which the result records."""
        files = self.code.files if self.code else {}
        return hashlib.sha256(json.dumps(files, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def file_name(self) -> str:
        """Any change of settings changes the name, so results are never mixed."""
        named = {name: value for name, value in vars(self).items() if name != "code"}
        settings = json.dumps(named, sort_keys=True)
        digest = hashlib.sha256(settings.encode()).hexdigest()[:16]
        label = re.sub(r"[^A-Za-z0-9]+", "-", f"{self.problem_name[-40:]} {self.agent[-40:]}")
        return f"{label.strip('-')}-{self.seed}-{digest}.json"

    def __str__(self) -> str:
        return f"{self.agent} on {self.problem_name}, seed {self.seed}"


def _recipe(agent: str) -> tuple[str, AgentCode | None]:
    if agent in (*BUILT_IN, *UNTUNED):
        require_extra("train", f"The agent {agent}")
        from ..recipes import RECIPES, REVISION

        is_ours = agent in BUILT_IN
        return f"revision {REVISION}: {RECIPES[agent].settings}" if is_ours else "defaults", None
    if ":" not in agent:
        hint = checks.suggestion(agent, [*BUILT_IN, *UNTUNED])
        raise ValueError(f"unknown agent {agent!r} (your own is module:function); {hint}")
    code = find_agent(agent)
    return code.source, code


def _default_steps(problem: Problem, agent: str) -> int:
    if agent not in BUILT_IN:
        return _DEFAULT_OTHER_STEPS
    from ..recipes import RECIPES

    return 2 * RECIPES[agent].default_steps(model_of(problem))


def make_jobs(
    problems: dict[str, Problem], agents: list[str], seeds: list[int], steps: int | None
) -> list[Job]:
    recipes = {agent: _recipe(agent) for agent in agents}
    return [
        Job(name, problem.to_dict(), agent, seed, steps or _default_steps(problem, agent), *recipe)
        for name, problem in problems.items()
        for agent, recipe in recipes.items()
        for seed in dict.fromkeys(seeds)
    ]
