"""Training, from a problem to a measured run. The solver watches and never steers."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from cyclic_inv_env import Problem, checks
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.scoring.measuring import measure, optimum_if_solvable
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.model.problem import model_of

from .learned_policy import LearnedPolicy
from .recipes import RECIPES
from .runs import CurvePoint, Run, check_free, current_versions
from .scales import Scales

_CURVE_POINTS = 20
_STATES_PER_CURVE = 500_000  # larger problems get fewer points, so that watching stays cheap


def train(
    problem: Problem,
    algo: str = "ppo",
    *,
    seed: int = 0,
    steps: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Train "ppo" or "dqn" on one core, and measure the final policy.

    `steps` is rounded up to whole rollouts; the default takes up to a minute. `out` is a folder
    to save the run in. Ctrl-C ends training early and keeps what was learned.
    """
    model = model_of(problem)
    if algo not in RECIPES:
        raise ValueError(f"unknown algo {algo!r}; {checks.suggestion(str(algo), RECIPES)}")
    recipe, seed = RECIPES[algo], checks.whole("seed", seed, 0)
    steps = recipe.default_steps(model) if steps is None else checks.whole("steps", steps, 1)
    if out is not None:
        _check_writable(Path(out), overwrite)

    with one_core():
        optimum, scales = optimum_if_solvable(problem), Scales.of(model)
        agent = recipe.agent(model, scales, seed, recipe.settings)
        agent.set_logger(Logger(None, []))
        policy = LearnedPolicy(problem, scales, agent.decider)
        started, interrupted = time.perf_counter(), False
        with tqdm(
            total=steps,
            desc=algo,
            unit=" steps",
            unit_scale=True,
            disable=not progress,
            mininterval=0.5,
        ) as bar:
            watcher = _Watcher(policy, optimum, steps, bar)
            try:
                agent.learn(steps, watcher, log_interval=None)
            except KeyboardInterrupt:
                interrupted = True
        seconds = time.perf_counter() - started
        final = measure(problem, policy, optimum)

    earlier = [point for point in watcher.curve if point.steps < agent.num_timesteps]
    run = Run(
        problem=problem,
        policy=policy,
        algo=algo,
        seed=seed,
        steps=agent.num_timesteps,
        seconds=seconds,
        interrupted=interrupted,
        optimal_cost=optimum,
        **final._asdict(),
        curve=[*earlier, CurvePoint(agent.num_timesteps, final.cost, final.gap)],
        settings={"steps": steps, **asdict(recipe.settings)},
        versions=current_versions(),
    )
    if out is not None:
        run.save(out, overwrite=overwrite)
    return run


def _check_writable(folder: Path, overwrite: bool) -> None:
    check_free(folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=folder).close()


@contextmanager
def one_core() -> Iterator[None]:
    """Small networks are fastest on one thread, and one thread gives one result per seed."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Adam's idle moments decay into slow subnormal numbers
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)


class _Watcher(BaseCallback):
    """Moves the progress bar and records the learning curve."""

    def __init__(self, policy: LearnedPolicy, optimum: float | None, steps: int, bar: "tqdm[Any]"):
        super().__init__()
        self._policy, self._optimum, self._bar = policy, optimum, bar
        points = 3
        if optimum is not None:
            tables = solve(policy.problem)._window
            states = len(tables.g) * len(tables.g[0]) * len(tables.grid.keys) + 200 * len(tables.g)
            points = min(max(_STATES_PER_CURVE // states, 3), _CURVE_POINTS)
        self._every = steps / points
        self.curve: list[CurvePoint] = []

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps = self.model.num_timesteps
        self._bar.update(steps - self._bar.n)
        if steps >= (len(self.curve) + 1) * self._every:
            cost, gap, _ = measure(self._policy.problem, self._policy, self._optimum)
            self.curve.append(CurvePoint(steps, cost, gap))
            self._bar.set_postfix_str(f"cost {cost:.4f}" if gap is None else f"gap {gap:.3%}")

    def _on_training_end(self) -> None:
        self._bar.update(self._bar.total - self._bar.n if self._bar.total else 0)
