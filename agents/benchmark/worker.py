"""Running one job. It reads no file of the benchmark's and writes none."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines.scoring.measuring import measure, optimum_if_solvable
from cyclic_inv_env.envs.ladder import DEFAULT_ID

from ..recipes import RECIPES
from ..runs import current_versions, summary
from ..training import one_core, train
from .jobs import UNTUNED, Job
from .outside import call_agent, load_agent

# Agents draw from process-wide random streams, so two in one process would disturb each other.
_ONE_AT_A_TIME = threading.Lock()


class StepCounter(gym.Wrapper[Any, Any, Any, Any]):
    count = 0

    def step(self, action: Any) -> Any:
        self.count += 1
        return self.env.step(action)


def run_job(job: Job) -> dict[str, Any]:
    problem = Problem.from_dict(job.problem)
    with _ONE_AT_A_TIME, contextlib.redirect_stdout(sys.stderr):
        if job.agent in RECIPES:
            run = train(problem, job.agent, seed=job.seed, steps=job.steps)
            if run.interrupted:
                raise KeyboardInterrupt
            result = {**summary(run), "curve": [list(point) for point in run.curve]}
            del result["algo"], result["interrupted"]
        else:
            is_untuned = job.agent in UNTUNED
            agent = (
                partial(_untuned, job.agent) if is_untuned else load_agent(job.agent, job.recipe)
            )
            with one_core():
                result = _run_function(agent, problem, job)
    identity = {"problem": job.problem_name, "agent": job.agent, "seed": job.seed}
    return {**identity, **result, "keywords": job.problem, "versions": current_versions()}


def _run_function(agent: Callable[..., Any], problem: Problem, job: Job) -> dict[str, Any]:
    # Libraries seed copy i with seed + i, so neighbouring seeds would share streams.
    seed = int(np.random.SeedSequence(job.seed).generate_state(1)[0] >> 1)
    set_random_seed(seed)
    env = StepCounter(gym.make(DEFAULT_ID, problem=problem))
    env.reset(seed=seed)
    env.action_space.seed(seed + 1)
    optimum, curve = optimum_if_solvable(problem), []

    def measured(result: Any) -> Any:
        is_pair = isinstance(result, tuple) and len(result) == 2 and hasattr(result[0], "step")
        seen, policy = result if is_pair else (env, result)
        return measure(problem, policy, optimum, seen)

    def report(steps: int, result: Any) -> None:
        curve.append([int(steps), *measured(result)[:2]])

    started = time.perf_counter()
    arguments = {"env": env, "seed": seed, "steps": job.steps, "problem": problem, "report": report}
    result = call_agent(agent, arguments)
    seconds, final = time.perf_counter() - started, measured(result)
    steps = max([env.count, *(point[0] for point in curve)])
    curve = [point for point in curve if point[0] < steps] + [[steps, final.cost, final.gap]]
    timing = {"steps": steps, "seconds": seconds}
    return {**timing, **final._asdict(), "optimal_cost": optimum, "curve": curve}


def _untuned(name: str, env: Any, seed: int, steps: int, report: Callable[..., None]) -> Any:
    """stable-baselines3 as it comes, on natural observations, quantities and rewards."""
    agent = (PPO if name == "sb3-ppo" else DQN)("MlpPolicy", env, seed=seed, device="cpu")
    agent.set_logger(Logger(None, []))
    every = max(steps // 10, 1)

    def watch(*_: Any) -> bool:
        if agent.num_timesteps % every == 0 and agent.num_timesteps <= steps:
            report(agent.num_timesteps, agent)
        return True

    return agent.learn(steps, watch)
