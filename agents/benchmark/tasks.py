"""All that the benchmark does differently for one problem and for a family."""

from collections.abc import Callable, Iterable

from cyclic_inv_env import CyclicInventoryVectorEnv, Problem
from cyclic_inv_env.aliases import Layer, Record, Scorable
from cyclic_inv_env.baselines.exact.attainable import informed_cost
from cyclic_inv_env.baselines.exact.lower_bound import bound_in_place_of_the_optimum
from cyclic_inv_env.baselines.family.formulas import FORMULAS, reference_lines
from cyclic_inv_env.baselines.family.measuring import measure_family, watched_on
from cyclic_inv_env.baselines.heuristics.comparison import (
    compare_heuristics,
    heuristics_for,
    heuristics_record,
)
from cyclic_inv_env.baselines.scoring.measuring import bound_record, measure, optimum_if_solvable
from cyclic_inv_env.envs.ladder import DEFAULT_ID
from cyclic_inv_env.family.shops import HELD_OUT, Family, Shops, family_of
from cyclic_inv_env.family.single import FAMILY_ID
from cyclic_inv_env.family.vector import FamilyVectorEnv
from cyclic_inv_env.model.own.identity import add_checksum_of_tables
from cyclic_inv_env.model.problem import has_users_class
from cyclic_inv_env.model.resolved import model_of

from .agent_loader import AgentCode, find_class
from .entries import STANDARD
from .suites import Task

_FOR_ONE_SHOP = ("q-learning", "fit-and-solve")


class OnOneProblem:
    env_id = DEFAULT_ID
    vector_env: Callable[..., Layer] = CyclicInventoryVectorEnv

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def stored(self) -> Record:
        """A worker rebuilds the task from this, and refuses dynamics that differ anywhere."""
        stored = self._problem.to_dict()
        if has_users_class(self._problem):
            add_checksum_of_tables(self._problem, stored)
        return stored

    def code_of_dynamics(self) -> AgentCode | None:
        return find_class(type(self._problem.dynamics)) if has_users_class(self._problem) else None

    def algorithms(self) -> Iterable[str]:
        from ..recipes import recipes_for

        return recipes_for(model_of(self._problem))

    def check_agent(self, agent: str) -> None:
        """Any agent may try."""

    def standard_function(self, agent: str) -> str:
        """A standard agent's module and function in `agents.standard`."""
        return STANDARD[agent]

    def recipe(self, algo: str, steps: int | None) -> tuple[int, str]:
        """The budget of one of our agents, and the text that names it."""
        from ..recipes import recipe_for

        ours = recipe_for(algo, model := model_of(self._problem))
        steps = steps or ours.default_steps(model) * (1 if algo == "dcl" else 2)
        return steps, ours.text(model, steps)

    def warn_before_running(self) -> None:
        if model_of(self._problem).negative_ends():
            optimum_if_solvable(self._problem)  # it warns of a backlog that is cut off

    def twin(self) -> tuple[Shops, Record]:
        """A copy, and its environments' keywords. It tells them from an agent's own."""
        problem = self._problem.replace()
        return model_of(problem), {"problem": problem}

    def is_held_out(self, played: Shops) -> bool:
        return False

    def scores(self, env: Layer, policy: Scorable) -> Record:
        optimum = optimum_if_solvable(self._problem)
        return {**measure(self._problem, policy, optimum, env)._asdict(), "optimal_cost": optimum}

    def final_scores(self, env: Layer, policy: Scorable, known: Record | None = None) -> Record:
        """`known` has the scores, if they are measured already."""
        scores = known or self.scores(env, policy)
        return scores | bound_record(self._problem, scores["cost"], scores["standard_error"])

    def end_of_curve(self, final: Record) -> Record:
        return final

    def rule_names(self) -> list[str]:
        return list(heuristics_for(self._problem))

    def reference_lines(self) -> Record:
        lines: Record = {
            "optimal_cost": optimum_if_solvable(self._problem),
            "heuristics": heuristics_record(compare_heuristics(self._problem)[0]),
        }
        if not self.rule_names():
            lines["has_rules"] = False
        if (informed := informed_cost(model_of(self._problem))) is not None:
            lines["informed_cost"] = informed
        if (bound := bound_in_place_of_the_optimum(model_of(self._problem))) is not None:
            lines["lower_bound"] = bound
        return lines


class OnFamily:
    """It has the same members."""

    env_id = FAMILY_ID
    vector_env: Callable[..., Layer] = FamilyVectorEnv

    def __init__(self, family: Family) -> None:
        self._family = family

    def stored(self) -> Record:
        return {"family": self._family.stored()}

    def code_of_dynamics(self) -> AgentCode | None:
        return None

    def algorithms(self) -> Iterable[str]:
        return ["ppo"]

    def check_agent(self, agent: str) -> None:
        if agent in _FOR_ONE_SHOP:
            raise ValueError(f"{agent} learns one shop's table, and so is not for a family")

    def standard_function(self, agent: str) -> str:
        return "family:reorder_ppo" if agent == "reorder-ppo" else STANDARD[agent]

    def recipe(self, algo: str, steps: int | None) -> tuple[int, str]:
        from ..family.run import recipe_text, steps_for_family

        steps = steps_for_family(algo, steps)
        return steps, recipe_text(steps)

    def warn_before_running(self) -> None:
        """A family's shops cut off no backlog."""

    def twin(self) -> tuple[Shops, Record]:
        family = self._family.duplicate()
        return family, {"problems": family}

    def is_held_out(self, played: Shops) -> bool:
        if isinstance(played, Family) and played.split:
            return played.split in HELD_OUT
        scored = {problem for split in HELD_OUT for problem in family_of(split)}
        return not scored.isdisjoint(played if isinstance(played, Family) else [played.problem])

    def scores(self, env: Layer, policy: Scorable) -> Record:
        return measure_family(watched_on(self._family), policy, env)

    def final_scores(self, env: Layer, policy: Scorable, known: Record | None = None) -> Record:
        """The figures of `test`, and those of every split under `splits`."""
        splits = {name: measure_family(family_of(name), policy, env) for name in HELD_OUT}
        names = ("cost", "gap", "standard_error", "optimal_cost")
        return {**{name: splits["test"][name] for name in names}, "splits": splits}

    def end_of_curve(self, final: Record) -> Record:
        return dict(final["splits"]["validation"])

    def rule_names(self) -> list[str]:
        return [f"{name} on {split}" for name in FORMULAS for split in HELD_OUT]

    def reference_lines(self) -> Record:
        splits = {name: reference_lines(family_of(name)) for name in HELD_OUT}
        heuristics = {
            name: {
                **{key: scores[key] for key in ("cost", "gap")},
                "splits": {split: splits[split][name] for split in splits},
            }
            for name, scores in splits["test"].items()
        }
        return {"optimal_cost": splits["test"]["myopic"]["optimal_cost"], "heuristics": heuristics}


def benchmark_on(task: Task) -> OnOneProblem | OnFamily:
    return OnFamily(task) if isinstance(task, Family) else OnOneProblem(task)


def task_from(stored: Record) -> Task:
    return family_of(stored["family"]) if "family" in stored else Problem.from_dict(stored)
