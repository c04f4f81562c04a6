"""Training on a family, and the run that comes of it. The solver watches and never steers."""

import time
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from cyclic_inv_env import ConvergenceError
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.family.measuring import measure_family, scored_on
from cyclic_inv_env.family.shops import SPLITS, Family, family_of
from cyclic_inv_env.progress import Progress

from ..reproducibility import current_versions
from ..runs import CurvePoint, Run
from ..stopwatch import Stopwatch
from .learning import DEFAULT_STEPS, Decider, FamilyAgent, FamilyPPO, Settings

FAMILY_FORMAT = 3
REVISION = 1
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
        return {"format_version": FAMILY_FORMAT, "family": family, "scores": self.scores}

    def _measured(self) -> Run:
        scores = measure_family(scored_on(self.problem), self.policy)
        figures = {name: scores[name] for name in ("cost", "optimal_cost", "gap", "standard_error")}
        last = CurvePoint(self.steps, scores["cost"], scores["gap"])
        return replace(self, **figures, scores=scores, curve=[*self.curve, last])

    def _can_draw_policy(self) -> bool:
        return False


def untrained_for_family(record: Record) -> tuple[Family, FamilyAgent]:
    stored, settings = record["family"], record["settings"]
    # Text in a list would be read as a path, and a run must not open other files.
    if not (stored in list(SPLITS) or all(isinstance(entry, dict) for entry in stored)):
        raise ValueError("its family is neither a split nor a list of problems")
    family = family_of(stored)
    decider = Decider(family.cycle_length, settings["width"], settings["depth"])
    return family, FamilyAgent(family.cycle_length, decider)


def steps_for_family(algo: str, steps: int | None) -> int:
    if algo != "ppo":
        raise ValueError(f"{algo} is not for a family of shops; use ppo")
    return DEFAULT_STEPS if steps is None else steps


def recipe_text(steps: int) -> str:
    """What names the agent in the benchmark."""
    return f"revision {REVISION}: {Settings().suited_to(steps)}"


def learn_family(family: Family, seed: int, steps: int, progress: bool) -> Run:
    """A run that is not yet measured."""
    started, interrupted, settings = time.perf_counter(), False, Settings().suited_to(steps)
    core = Stopwatch()
    agent = FamilyPPO(family, seed, settings)
    policy, bar = FamilyAgent(family.cycle_length, agent.decider), Progress("ppo", " steps", steps)
    curve: list[CurvePoint] = []

    def watch(done: int) -> None:
        bar.advance(done - bar.done)
        if (len(curve) + 1) * max(_STEPS_PER_CURVE_POINT, steps / 5) <= done < steps:
            with core.paused():
                scores = measure_family(scored_on(family), policy)
            curve.append(CurvePoint(done, scores["cost"], scores["gap"]))
            bar.advance(0, gap=f"{scores['gap']:.3%}")

    with bar if progress else nullcontext():
        try:
            agent.run(steps, watch)
        except KeyboardInterrupt:
            interrupted = True
    if not all(weights.isfinite().all() for weights in agent.decider.parameters()):
        raise ConvergenceError("training diverged; state the costs in a larger unit of money")
    return FamilyRun(
        problem=family,
        policy=policy,
        algo="ppo",
        seed=seed,
        steps=agent.num_timesteps,
        seconds=time.perf_counter() - started,
        cpu_seconds=core.seconds,
        interrupted=interrupted,
        cost=None,
        optimal_cost=None,
        gap=None,
        standard_error=None,
        curve=curve,
        settings={"steps": steps, "revision": REVISION, **asdict(settings)},
        versions=current_versions(),
        scores={},
    )
