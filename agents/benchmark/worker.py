"""Running one job. It reads no file of the benchmark's and writes none."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Record, Scorable
from cyclic_inv_env.baselines.scoring.actors import with_environment

from ..reproducibility import current_versions, one_core, seed_globally
from ..stopwatch import Stopwatch, cpu_seconds_with_children
from .arguments import call_agent
from .entries import BUILT_IN, STANDARD
from .jobs import Job
from .suites import Task
from .tasks import benchmark_on, task_from
from .terms import MODEL_GIVEN, Allowance, track_of


def _standard(place: str) -> Callable[..., Any]:
    module, _, name = place.partition(":")
    function: Callable[..., Any] = getattr(import_module(f"..standard.{module}", __package__), name)
    return function


def load_libraries(job: Job) -> None:
    if job.agent in BUILT_IN:
        import_module("stable_baselines3")
    elif job.code is None:
        _standard(STANDARD[job.agent])


def run_job(job: Job, function: Callable[..., Any] | None) -> Record:
    problem = task_from(job.problem)
    if job.agent in BUILT_IN:
        result = _run_recipe(problem, job)
    else:
        function = function or _standard(benchmark_on(problem).standard_function(job.agent))
        with one_core():
            result = _run_function(function, problem, job)
        result["helpers"] = job.helpers
    return {**job.identity, **result, "keywords": job.problem, "versions": current_versions()}


def _run_recipe(problem: Task, job: Job) -> Record:
    from ..runs import summary
    from ..training import train

    allowance = Allowance(problem, MODEL_GIVEN, job.seed, job.steps)
    with allowance.meter.running():
        run = train(problem, job.agent, seed=job.seed, steps=job.steps)
    if run.interrupted:
        raise InterruptedError("the run was stopped by a signal")
    result = {**summary(run), "curve": [list(point) for point in run.curve]}
    del result["algo"], result["interrupted"]
    with one_core():
        result = result | benchmark_on(problem).final_scores(None, run.policy, known=result)
    return {**result, "track": MODEL_GIVEN, "violations": allowance.violations(run.policy, 0)}


def _run_function(agent: Callable[..., Any], problem: Task, job: Job) -> Record:
    # Libraries seed copy i with seed + i, so neighbouring seeds would share streams.
    seed = int(np.random.SeedSequence(job.seed).generate_state(1)[0] >> 1)
    seed_globally(seed)
    track, task = track_of(agent), benchmark_on(problem)
    allowance = Allowance(problem, track, seed, job.steps)
    env = allowance.env()
    curve: list[list[Any]] = []
    wall, core = Stopwatch(time.perf_counter), Stopwatch(cpu_seconds_with_children)

    def report(steps: int, result: Scorable) -> None:
        with wall.paused(), core.paused():
            scores = task.scores(*with_environment(env, result))
        curve.append([int(steps), scores["cost"], scores["gap"]])

    given = {"env": env, "make_envs": allowance.make_envs, "problem": problem, "report": report}
    with allowance.meter.running():
        result = call_agent(agent, {**given, "seed": seed, "steps": job.steps}, job.settings)
    times = {"seconds": wall.seconds, "cpu_seconds": core.seconds}
    reported = max((point[0] for point in curve), default=0)
    violations = allowance.violations(with_environment(env, result)[1], reported)
    steps, final = (
        max(allowance.steps, reported),
        task.final_scores(*with_environment(env, result)),
    )
    if final["optimal_cost"] is not None and final["gap"] is None:
        violations.append("saw the hidden regime")
    terms = {"track": track, "violations": violations}
    last = task.end_of_curve(final)
    curve = [point for point in curve if point[0] < steps] + [[steps, last["cost"], last["gap"]]]
    return {"steps": steps, **times, **final, "curve": curve, **terms}
