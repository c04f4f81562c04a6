"""Training, from a problem to a measured run. The solver watches and never steers."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, replace
from functools import partial

from cyclic_inv_env import ConvergenceError, Problem, checks
from cyclic_inv_env.baselines.scoring.measuring import measure, optimum_if_solvable, solved_states
from cyclic_inv_env.family.shops import family_of
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.folders import ClaimedFolder, claimed
from cyclic_inv_env.interrupts import sigterm_as_ctrl_c, uninterrupted
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.progress import Progress

from .family.run import FamilyRun, learn_family, steps_for_family
from .recipes import REVISION, TrainedPolicy, recipe_for
from .reproducibility import current_versions, one_core
from .run_folder import check_free, replace_run
from .runs import CurvePoint, Run
from .stopwatch import Stopwatch

_CURVE_POINTS = 20
_MOST_WATCHED_STAGES = 5_000
_LONGEST_QUICK_CYCLE = 30_000
_STATES_PER_CURVE = 500_000  # larger problems get fewer points, so that watching stays cheap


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
    to_stored: Callable[[], object]
    if isinstance(problem, Sequence):
        family = family_of(problem)
        learn = partial(learn_family, family, seed, steps_for_family(algo, steps))
        to_stored = family.stored
    else:
        learn = partial(_learn, problem, algo, seed, _steps_for(problem, algo, steps))
        to_stored = problem.to_dict
    with ExitStack() as stack:
        folder = None if out is None else stack.enter_context(claimed(out))
        if folder is not None:
            check_free(folder, overwrite)
            to_stored()  # dynamics that cannot be stored are refused before the work
        with sigterm_as_ctrl_c(), one_core():
            return _measured_and_stored(learn(progress), folder)


def _steps_for(problem: Problem, algo: str, steps: int | None) -> int:
    model = model_of(problem)
    recipe = recipe_for(algo, model)
    steps = steps or recipe.default_steps(model)
    if problem.cycle_length > max(steps, _LONGEST_QUICK_CYCLE):
        raise ValueError(
            f"{steps:,} steps cannot visit the {problem.cycle_length:,} periods of the cycle, and "
            "measuring the untrained ones would take minutes; raise steps or shorten the cycle"
        )
    return steps


def _measured_and_stored(run: Run, folder: ClaimedFolder | None) -> Run:
    try:
        if folder is not None:  # measuring can take long, and a scheduler does not wait
            with uninterrupted() as requests:
                replace_run(folder, replace(run, interrupted=True)._files())
            if requests:
                raise KeyboardInterrupt
        run = run._measured() if isinstance(run, FamilyRun) else _measured(run)
    except KeyboardInterrupt:
        run = replace(run, interrupted=True)
    with uninterrupted() as requests:
        if folder is not None:
            with Progress("saving"):
                replace_run(folder, run._files())
    return replace(run, interrupted=True) if requests else run


def _measured(run: Run) -> Run:
    final = measure(run.problem, run.policy, run.optimal_cost)
    last = CurvePoint(run.steps, final.cost, final.gap)
    return replace(run, **final._asdict(), curve=[*run.curve, last])


def _learn(problem: Problem, algo: str, seed: int, steps: int, progress: bool) -> Run:
    """A run that is not yet measured."""
    model = model_of(problem)
    recipe = recipe_for(algo, model)
    optimum, core = optimum_if_solvable(problem), Stopwatch()
    scales, settings = recipe.scales.of(model, algo), recipe.settings.suited_to(model, steps)
    with Progress("building the agent"):
        agent = recipe.agent(model, scales, seed, settings)
    policy = recipe.policy(problem, scales, agent.decider)
    started, interrupted = time.perf_counter(), False
    bar = Progress(algo, " steps", steps)
    with bar if progress else nullcontext():
        watcher = _Watcher(policy, optimum, steps, bar, core)
        try:
            agent.run(steps, watcher.watch)
        except KeyboardInterrupt:
            interrupted = True
    if not all(weights.isfinite().all() for weights in agent.decider.parameters()):
        raise ConvergenceError("training diverged; state the costs in a larger unit of money")
    return Run(
        problem=problem,
        policy=policy,
        algo=algo,
        seed=seed,
        steps=agent.num_timesteps,
        seconds=time.perf_counter() - started,
        cpu_seconds=core.seconds,
        interrupted=interrupted,
        cost=None,
        optimal_cost=optimum,
        gap=None,
        standard_error=None,
        curve=[point for point in watcher.curve if point.steps < agent.num_timesteps],
        settings={"steps": steps, "revision": REVISION, **asdict(settings)},
        versions=current_versions(),
    )


class _Watcher:
    """Moves the progress bar and records the learning curve."""

    def __init__(
        self,
        policy: TrainedPolicy,
        optimum: float | None,
        steps: int,
        bar: Progress,
        core: Stopwatch,
    ) -> None:
        self._policy, self._optimum, self._bar, self._core = policy, optimum, bar, core
        states = None if optimum is None else solved_states(policy.problem)
        points = min(max(_STATES_PER_CURVE // states, 3), _CURVE_POINTS) if states else 3
        if model_of(policy.problem).stage_count > _MOST_WATCHED_STAGES:
            points = 1
        self._steps, self._every = steps, steps / points
        self.curve: list[CurvePoint] = []

    def watch(self, steps: int) -> None:
        self._bar.advance(steps - self._bar.done)
        if (len(self.curve) + 1) * self._every <= steps < self._steps:
            with self._core.paused():
                cost, gap, _ = measure(self._policy.problem, self._policy, self._optimum)
            self.curve.append(CurvePoint(steps, cost, gap))
            if gap is None:
                self._bar.advance(0, cost=f"{cost:.4f}")
            else:
                self._bar.advance(0, gap=f"{gap:.3%}")
