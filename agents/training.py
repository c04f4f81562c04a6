"""Training, from a problem to a measured run. The solver watches and never steers."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial

from cyclic_inv_env import ConvergenceError, Problem, checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.folders import ClaimedFolder, claimed
from cyclic_inv_env.interrupts import sigterm_as_ctrl_c, uninterrupted
from cyclic_inv_env.progress import Progress

from .family.run import task_of
from .reproducibility import current_versions, one_core
from .run_folder import check_free, replace_run
from .runs import CurvePoint, Run
from .stopwatch import Stopwatch
from .tasks import Task


def train(
    problem: Problem | Sequence[Problem] | str,
    algo: str = "ppo",
    *,
    seed: int = 0,
    steps: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Train an agent on one core, and measure its final policy.

    Ctrl-C or SIGTERM ends training early and keeps what was learned.

    Args:
        problem: the shop. For one network that serves a family of shops, it is "train" or a
            list of problems.
        algo: "ppo", "dqn" or "dcl". With hidden regimes it is "ppo", "ppo-stacked" or
            "ppo-recurrent".
        seed: it fixes the run.
        steps: rounded up to whole rollouts. The default takes a few minutes at most.
        out: a folder to save the run in.
        overwrite: whether to replace a run that is in `out`.
        progress: whether to show a progress bar.

    Returns:
        The run, with its policy, cost and gap.

    Raises:
        ValueError: if `algo` does not suit the problem, or `out` is taken.
        ConvergenceError: if training diverges.

    Examples:
        >>> train(Problem(), "ppo", steps=20_000).gap < 0.2
        True
    """
    seed = checks.whole("seed", seed, 0)
    steps = None if steps is None else checks.whole("steps", steps, 1)
    task = task_of(problem)
    steps = task.steps_for(algo, steps)
    with ExitStack() as stack:
        folder = None if out is None else stack.enter_context(claimed(out))
        if folder is not None:
            check_free(folder, overwrite)
            task.stored()  # dynamics that cannot be stored are refused before the work
        with sigterm_as_ctrl_c(), one_core():
            return _measured_and_stored(task, learn(task, algo, seed, steps, progress), folder)


def _measured_and_stored(task: Task, run: Run, folder: ClaimedFolder | None) -> Run:
    try:
        if folder is not None:  # measuring can take long, and a scheduler does not wait
            with uninterrupted() as requests:
                replace_run(folder, replace(run, interrupted=True)._files())
            if requests:
                raise KeyboardInterrupt
        final = task.measured(run.policy)
        watched = task.on_the_curve(run.policy, final)
        last = CurvePoint(run.steps, watched["cost"], watched["gap"])
        run = replace(run, **final, curve=[*run.curve, last])
    except KeyboardInterrupt:
        run = replace(run, interrupted=True)
    with uninterrupted() as requests:
        if folder is not None:
            with Progress("saving"):
                replace_run(folder, run._files())
    return replace(run, interrupted=True) if requests else run


def learn(task: Task, algo: str, seed: int, steps: int, progress: bool) -> Run:
    """A run that is not yet measured."""
    unmeasured, every, core = task.unmeasured(), task.steps_per_point(steps), Stopwatch()
    with Progress("building the agent"):
        agent, policy, settings = task.untrained(algo, seed, steps)
    bar = Progress(algo, " steps", steps)
    watcher = _Watcher(partial(task.on_the_curve, policy), steps, every, bar, core)
    started, interrupted = time.perf_counter(), False
    with bar if progress else nullcontext():
        try:
            agent.run(steps, watcher.watch)
        except KeyboardInterrupt:
            interrupted = True
    if not all(weights.isfinite().all() for weights in agent.decider.parameters()):
        raise ConvergenceError("training diverged; state the costs in a larger unit of money")
    return task.run_type(
        problem=task.problem,
        policy=policy,
        algo=algo,
        seed=seed,
        steps=agent.num_timesteps,
        seconds=time.perf_counter() - started,
        cpu_seconds=core.seconds,
        interrupted=interrupted,
        curve=[point for point in watcher.curve if point.steps < agent.num_timesteps],
        settings={"steps": steps, **settings},
        versions=current_versions(),
        **unmeasured,
    )


class _Watcher:
    """Moves the progress bar and records the learning curve."""

    def __init__(
        self,
        measure: Callable[[], Record],
        steps: int,
        every: float,
        bar: Progress,
        core: Stopwatch,
    ) -> None:
        self._measure, self._bar, self._core = measure, bar, core
        self._steps, self._every = steps, every
        self.curve: list[CurvePoint] = []

    def watch(self, steps: int) -> None:
        self._bar.advance(steps - self._bar.done)
        if (len(self.curve) + 1) * self._every <= steps < self._steps:
            with self._core.paused():
                scores = self._measure()
            self.curve.append(CurvePoint(steps, scores["cost"], scores["gap"]))
            if scores["gap"] is None:
                self._bar.advance(0, cost=f"{scores['cost']:.4f}")
            else:
                self._bar.advance(0, gap=f"{scores['gap']:.3%}")
