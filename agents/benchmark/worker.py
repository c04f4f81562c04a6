"""Running one job. It reads no file of the benchmark's and writes none."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import gymnasium as gym
import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Action, Layer, Record, Wrapper
from cyclic_inv_env.baselines.scoring.measuring import measure, optimum_if_solvable
from cyclic_inv_env.envs.ladder import DEFAULT_ID

from ..conditions import current_versions, one_core, seed_globally
from .jobs import BUILT_IN, Job
from .outside import call_agent


class StepCounter(Wrapper):
    count = 0

    def step(self, action: Action) -> Any:
        self.count += 1
        return self.env.step(action)


def load_libraries(job: Job) -> None:
    if job.code is None:
        import_module("stable_baselines3")


def run_job(job: Job, function: Callable[..., Any] | None) -> Record:
    problem = Problem.from_dict(job.problem)
    if job.agent in BUILT_IN:
        from ..runs import summary
        from ..training import train

        run = train(problem, job.agent, seed=job.seed, steps=job.steps)
        if run.interrupted:
            raise InterruptedError("the run was stopped by a signal")
        result = {**summary(run), "curve": [list(point) for point in run.curve]}
        del result["algo"], result["interrupted"]
    else:
        with one_core():
            result = _run_function(function or partial(_untuned, job.agent), problem, job)
        result["helpers"] = job.helpers
    identity = {"problem": job.problem_name, "agent": job.agent, "seed": job.seed}
    return {**identity, **result, "keywords": job.problem, "versions": current_versions()}


def _run_function(agent: Callable[..., Any], problem: Problem, job: Job) -> Record:
    # Libraries seed copy i with seed + i, so neighbouring seeds would share streams.
    seed = int(np.random.SeedSequence(job.seed).generate_state(1)[0] >> 1)
    seed_globally(seed)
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


def _untuned(name: str, env: Layer, seed: int, steps: int, report: Callable[..., None]) -> Any:
    """stable-baselines3 as it comes, on natural observations, quantities and rewards."""
    from stable_baselines3 import DQN, PPO
    from stable_baselines3.common.logger import Logger

    agent = (PPO if name == "sb3-ppo" else DQN)("MlpPolicy", env, seed=seed, device="cpu")
    agent.set_logger(Logger(None, []))
    every = max(steps // 10, 1)

    def watch(*_: Any) -> bool:
        if agent.num_timesteps % every == 0 and agent.num_timesteps <= steps:
            report(agent.num_timesteps, agent)
        return True

    return agent.learn(steps, watch)
