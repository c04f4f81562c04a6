"""The two tracks, what an agent is given in each, and what counts as breaking the terms."""

import ast
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym

from cyclic_inv_env import CyclicInventoryVectorEnv, checks
from cyclic_inv_env.aliases import Env, Layer, Record, Scorable
from cyclic_inv_env.envs.ladder import DEFAULT_ID
from cyclic_inv_env.family.shops import Family, Shops, family_of
from cyclic_inv_env.family.single import FAMILY_ID
from cyclic_inv_env.family.vector import FamilyVectorEnv
from cyclic_inv_env.model.resolved import model_of

from .arguments import takes_any_keyword
from .entries import BUILT_IN
from .jobs import Job
from .metering import Meter
from .suites import Task

MODEL_FREE, MODEL_GIVEN = "model-free", "model-given"
SCORED_SPLITS = ("test", "shifted")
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
        # A copy tells these environments from those that a model-given agent builds itself.
        self._shops: Shops
        self._vector_env: Callable[..., Layer]
        if isinstance(problem, Family):
            self._shops = problem.duplicate()
            self._id, self._vector_env = FAMILY_ID, FamilyVectorEnv
            self._keywords: Record = {"problems": self._shops}
        else:
            self._keywords = {"problem": problem.replace()}
            self._id, self._vector_env = DEFAULT_ID, CyclicInventoryVectorEnv
            self._shops = model_of(self._keywords["problem"])
        self._track, self._seed, self._budget = track, seed, budget
        self._copies_made = 0
        self.meter = Meter()

    def env(self) -> Env:
        env = gym.make(self._id, **self._keywords)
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
            envs = self._vector_env(copies, **self._keywords, **options)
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
        if isinstance(self._shops, Family) and any(map(_is_scored, self.meter.played.values())):
            found.append("played the shops that score it")
        return found


def _is_scored(played: Shops) -> bool:
    if isinstance(played, Family) and played.split:
        return played.split in SCORED_SPLITS
    scored = {problem for split in SCORED_SPLITS for problem in family_of(split)}
    return not scored.isdisjoint(played if isinstance(played, Family) else [played.problem])


def _rollout_of(policy: Scorable) -> int:
    """stable-baselines3 only stops between rollouts, so a rollout is its batch."""
    if not hasattr(policy, "n_envs"):
        return 0
    length = getattr(policy, "n_steps", 1) * getattr(
        getattr(policy, "train_freq", None), "frequency", 1
    )
    return int(length * policy.n_envs)
