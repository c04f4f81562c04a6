"""A family as something to train on, and the run that comes of it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.family.measuring import measure_family, scored_on, watched_on
from cyclic_inv_env.baselines.policy import FamilyPolicy
from cyclic_inv_env.family.shops import SPLITS, Family, family_of

from ..runs import FAMILY_FORMAT, Run
from ..tasks import ProblemTask, Task, Untrained
from .format_3 import Format3Agent
from .learning import DEFAULT_STEPS, FamilyPPO, Settings
from .network import Decider, FamilyAgent

REVISION = 2
"""Raise this when a change outside the settings alters what the agent learns."""
_STEPS_PER_CURVE_POINT = 4_000_000


@dataclass(frozen=True, eq=False)
class FamilyRun(Run):
    problem: Any = field(repr=False)
    policy: Any = field(repr=False)
    scores: Record = field(repr=False)
    """The result of `measure_family`. It is empty until the run is measured."""

    def _what_it_is_for(self) -> Record:
        family = self.problem.stored()
        version = 3 if isinstance(self.policy, Format3Agent) else FAMILY_FORMAT
        return {"format_version": version, "family": family, "scores": self.scores}

    def _can_draw_policy(self) -> bool:
        return False


def steps_for_family(algo: str, steps: int | None) -> int:
    if algo != "ppo":
        raise ValueError(f"{algo} is not for a family of shops; use ppo")
    return DEFAULT_STEPS if steps is None else steps


def recipe_text(steps: int) -> str:
    """What names the agent in the benchmark."""
    return f"revision {REVISION}: {Settings().suited_to(steps)}"


class FamilyTask(Task):
    problem: Family
    run_type = FamilyRun

    def stored(self) -> object:
        return self.problem.stored()

    def steps_for(self, algo: str, steps: int | None) -> int:
        return steps_for_family(algo, steps)

    def untrained(self, algo: str, seed: int, steps: int) -> Untrained:
        settings = Settings().suited_to(steps)
        agent = FamilyPPO(self.problem, seed, settings)
        policy = FamilyAgent(self.problem.cycle_length, agent.decider)
        return Untrained(agent, policy, {"revision": REVISION, **asdict(settings)})

    def steps_per_point(self, steps: int) -> float:
        return max(_STEPS_PER_CURVE_POINT, steps / 5)

    def measured(self, policy: Any) -> Record:
        scores = measure_family(scored_on(self.problem), policy)
        return {name: scores[name] for name in super().unmeasured()} | {"scores": scores}

    def on_the_curve(self, policy: Any, final: Record | None = None) -> Record:
        if final and watched_on(self.problem) is scored_on(self.problem):
            return final
        return measure_family(watched_on(self.problem), policy)

    def unmeasured(self) -> Record:
        return super().unmeasured() | {"scores": {}}

    @classmethod
    def newest_format(cls, record: Record) -> int:
        return FAMILY_FORMAT

    @classmethod
    def reopened(cls, record: Record) -> Record:
        stored, settings = record["family"], record["settings"]
        # Text in a list would be read as a path, and a run must not open other files.
        if not (stored in list(SPLITS) or all(isinstance(entry, dict) for entry in stored)):
            raise ValueError("its family is neither a split nor a list of problems")
        family = family_of(stored)
        shape = settings["width"], settings["depth"]
        policy: FamilyPolicy
        if record["format_version"] < FAMILY_FORMAT:
            policy = Format3Agent(family.cycle_length, *shape)
        else:
            policy = FamilyAgent(family.cycle_length, Decider(*shape))
        return {"problem": family, "policy": policy, "scores": record["scores"]}


def task_of(problem: object) -> Task:
    """A list of problems, or the name of a split, is a family."""
    return FamilyTask(family_of(problem)) if isinstance(problem, Sequence) else ProblemTask(problem)


def task_type_of(record: Record) -> type[Task]:
    return FamilyTask if "family" in record else ProblemTask
