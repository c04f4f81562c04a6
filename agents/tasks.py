"""What training needs to know of one problem. A family answers the same questions for many."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Any, NamedTuple

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.scoring.measuring import measure, optimum_if_solvable, solved_states
from cyclic_inv_env.model.resolved import model_of

from .recipes import ALGORITHMS, REVISION, Learner, recipe_for
from .runs import Run, format_of

_CURVE_POINTS = 20
_MOST_WATCHED_STAGES = 5_000
_LONGEST_QUICK_CYCLE = 30_000
_STATES_PER_CURVE = 500_000  # larger problems get fewer points, so that watching stays cheap


class Untrained(NamedTuple):
    agent: Learner
    policy: Any
    settings: Record


class Task(ABC):
    run_type: type[Run] = Run

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    @abstractmethod
    def stored(self) -> object: ...

    @abstractmethod
    def steps_for(self, algo: str, steps: int | None) -> int:
        """The budget. An algorithm that does not suit the task is refused."""

    @abstractmethod
    def untrained(self, algo: str, seed: int, steps: int) -> Untrained: ...

    @abstractmethod
    def steps_per_point(self, steps: int) -> float:
        """How often the learning curve is measured."""

    @abstractmethod
    def measured(self, policy: Any) -> Record:
        """The fields of a run that say how good this policy is."""

    def on_the_curve(self, policy: Any, final: Record | None = None) -> Record:
        """The `cost` and the `gap` for the learning curve. `final` is what `measured` gave."""
        return final or self.measured(policy)

    def unmeasured(self) -> Record:
        return dict.fromkeys(("cost", "optimal_cost", "gap", "standard_error"))

    @classmethod
    @abstractmethod
    def newest_format(cls, record: Record) -> int:
        """The latest in which a run with this record can have been stored."""

    @classmethod
    @abstractmethod
    def reopened(cls, record: Record) -> Record:
        """A stored run's `problem`, a `policy` that waits for its weights, and any own fields."""


class ProblemTask(Task):
    problem: Problem

    def stored(self) -> object:
        return self.problem.to_dict()

    def steps_for(self, algo: str, steps: int | None) -> int:
        model = model_of(self.problem)
        recipe = recipe_for(algo, model)
        steps = steps or recipe.default_steps(model)
        if model.cycle_length > max(steps, _LONGEST_QUICK_CYCLE):
            raise ValueError(
                f"{steps:,} steps cannot visit the {model.cycle_length:,} periods of the cycle, "
                "and measuring the untrained ones would take minutes; raise steps or shorten the "
                "cycle"
            )
        return steps

    def untrained(self, algo: str, seed: int, steps: int) -> Untrained:
        model = model_of(self.problem)
        recipe = recipe_for(algo, model)
        scales, settings = recipe.scales.of(model, algo), recipe.settings.suited_to(model, steps)
        agent = recipe.agent(model, scales, seed, settings)
        policy = recipe.policy(self.problem, scales, agent.decider)
        return Untrained(agent, policy, {"revision": REVISION, **asdict(settings)})

    def steps_per_point(self, steps: int) -> float:
        if model_of(self.problem).stage_count > _MOST_WATCHED_STAGES:
            return steps
        states = None if optimum_if_solvable(self.problem) is None else solved_states(self.problem)
        return steps / (min(max(_STATES_PER_CURVE // states, 3), _CURVE_POINTS) if states else 3)

    def measured(self, policy: Any) -> Record:
        optimum = optimum_if_solvable(self.problem)
        return {**measure(self.problem, policy, optimum)._asdict(), "optimal_cost": optimum}

    def unmeasured(self) -> Record:
        return super().unmeasured() | {"optimal_cost": optimum_if_solvable(self.problem)}

    @classmethod
    def newest_format(cls, record: Record) -> int:
        return format_of(record.get("scales"))

    @classmethod
    def reopened(cls, record: Record) -> Record:
        if record["algo"] not in ALGORITHMS:
            raise ValueError(f"algo is {record['algo']!r}, not one of {', '.join(ALGORITHMS)}")
        problem = Problem.from_dict(record["problem"])
        recipe = recipe_for(record["algo"], model_of(problem))
        scales = recipe.scales.reopened(model_of(problem), record["scales"])
        decider = recipe.decider(model_of(problem), scales, record["settings"])
        return {"problem": problem, "policy": recipe.policy(problem, scales, decider)}
