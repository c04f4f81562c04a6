"""The two tracks, what an agent is given in each, and what counts as breaking the terms."""

import ast
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Env, Layer, Record, Scorable

from .arguments import takes_any_keyword
from .entries import BUILT_IN
from .jobs import Job
from .metering import Meter
from .suites import Task
from .tasks import benchmark_on

MODEL_FREE, MODEL_GIVEN = "model-free", "model-given"
_LONGEST_USUAL_ROLLOUT = 2_048
_MOST_OVER = 0.1


def track_of(function: Callable[..., Any]) -> str:
    """An agent that takes `**keywords` is handed the problem too."""
    if takes_any_keyword(function) or "problem" in inspect.signature(function).parameters:
        return MODEL_GIVEN
    return MODEL_FREE


def terms_of_unmarked(job: Job, run: Record) -> Record:
    """The terms of a stored result that states none. Its track is read from the agent's source."""
    is_given = job.agent in BUILT_IN
    for node in ast.walk(ast.parse(job.code.source)) if job.code else ():
        if isinstance(node, ast.FunctionDef) and job.code and node.name == job.code.function:
            named = [one.arg for one in (*node.args.args, *node.args.kwonlyargs)]
            is_given = "problem" in named or node.args.kwarg is not None
    is_over = run["steps"] > job.steps + _LONGEST_USUAL_ROLLOUT and not is_given
    violations = [_overrun(run["steps"], job.steps)] if is_over else []
    return {"track": MODEL_GIVEN if is_given else MODEL_FREE, "violations": violations}


def _overrun(steps: int, budget: int) -> str:
    return f"overran its steps: took {steps:,} of {budget:,}"


class Allowance:
    """One run's environments, and the count of what the agent does."""

    def __init__(self, problem: Task, track: str, seed: int, budget: int) -> None:
        self._task = benchmark_on(problem)
        self._shops, self._keywords = self._task.twin()
        self._track, self._seed, self._budget = track, seed, budget
        self._copies_made = 0
        self.meter = Meter()

    def env(self) -> Env:
        env = gym.make(self._task.env_id, **self._keywords)
        env.reset(seed=self._seed)
        env.action_space.seed(self._seed + 1)
        return env

    def make_envs(
        self,
        copies: int,
        form: str = "gymnasium",
        *,
        wrappers: Sequence[Callable[[Layer], Layer]] = (),
        **options: Any,
    ) -> Layer:
        allowed = ("random_start", "max_episode_steps", "autoreset_mode", "mask_in_info")
        for name in options.keys() - {*allowed, "full_info"}:
            raise TypeError(f"make_envs takes no {name!r:.80}; {checks.suggestion(name, allowed)}")
        self._copies_made += checks.whole("copies", copies, 1)
        seed = self._seed + 1 + self._copies_made
        envs: Layer
        if form == "sb3":
            from ..vec_env import CyclicInventoryVecEnv

            envs = CyclicInventoryVecEnv(copies, wrappers=wrappers, **self._keywords, **options)
            envs.seed(seed)
            envs.reset()
        elif form == "gymnasium":
            envs = self._task.vector_env(copies, **self._keywords, **options)
            for wrapper in wrappers:
                envs = wrapper(envs)
            envs.reset(seed=seed)
        else:
            raise ValueError(f"form must be 'gymnasium' or 'sb3', got {form!r:.80}")
        envs.action_space.seed(seed + 1)
        return envs

    @property
    def steps(self) -> int:
        return self.meter.steps.total()

    def violations(self, policy: Scorable, reported_steps: int) -> list[str]:
        """A model-given agent's own simulations are free; a model-free one has none."""
        given = self.meter.steps[id(self._shops)]
        steps = given if self._track == MODEL_GIVEN else max(self.steps, reported_steps)
        found, batch = [], max(_rollout_of(policy), self.meter.most_copies)
        if steps > self._budget + min(batch, _MOST_OVER * self._budget):
            found.append(_overrun(steps, self._budget))
        if self.meter.has_solved:
            found.append("called the exact solver or evaluator")
        if any(map(self._task.is_held_out, self.meter.played.values())):
            found.append("played the shops that score it")
        return found


def _rollout_of(policy: Scorable) -> int:
    """stable-baselines3 only stops between rollouts, so a rollout is its batch."""
    if not hasattr(policy, "n_envs"):
        return 0
    length = getattr(policy, "n_steps", 1) * getattr(
        getattr(policy, "train_freq", None), "frequency", 1
    )
    return int(length * policy.n_envs)
