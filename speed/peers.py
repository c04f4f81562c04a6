"""This package beside other libraries doing the same work. Answers are compared first."""

import math
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from scipy import sparse
from timing import MOST_REPEATS, Work, seconds, side_by_side

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate, solve

ID = "CyclicInventory-v0"
# Enough turns that both sides meet the machine at its fastest.
_ROUNDS = 20


class Comparison(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float


def _agree(ours: float, theirs: float, tolerance: float = 1e-7) -> None:
    if not math.isclose(ours, theirs, rel_tol=tolerance):
        raise SystemExit(f"the answers differ: ours is {ours}, the peer's {theirs}")


def _stepping(env: Any, choices: int, steps: int) -> Work:
    is_vector = isinstance(env, gym.vector.VectorEnv)
    actions = np.random.default_rng(0).integers(
        choices, size=(steps, env.num_envs) if is_vector else steps
    )
    played = list(actions) if is_vector else actions.tolist()
    env.reset(seed=0)

    def work() -> None:
        for action in played:
            _, _, terminated, truncated, _ = env.step(action)
            if not is_vector and (terminated or truncated):
                env.reset()

    return work


def environments() -> Iterator[Comparison]:
    frozen_lake = _stepping(gym.make("FrozenLake-v1"), 4, 1000)
    times = side_by_side(_stepping(gym.make(ID), 31, 1000), frozen_lake, rounds=_ROUNDS)
    yield Comparison("`step` through `gym.make`", "FrozenLake-v1", *(t / 1000 for t in times))
    cart_pole = _stepping(gym.make_vec("CartPole-v1", 4096), 2, 1000)
    for label, keywords in (("", {}), (", `mask_in_info=False`", {"mask_in_info": False})):
        ours = _stepping(gym.make_vec(ID, 4096, **keywords), 31, 1000)
        times = side_by_side(ours, cart_pole, rounds=_ROUNDS)
        yield Comparison(
            f"vector `step`, 4,096 envs{label}", "CartPole-v1", *(t / 1000 for t in times)
        )
    family = _stepping(gym.make_vec("CyclicInventoryFamily-v0", 4096), 31, 1000)
    times = side_by_side(family, cart_pole, rounds=_ROUNDS)
    yield Comparison("the family's vector `step`", "CartPole-v1", *(t / 1000 for t in times))


def _discrete_dp(problem: Problem) -> tuple[Any, int]:
    """QuantEcon's model over only the inventories that the optimal policy reaches."""
    from quantecon.markov import DiscreteDP

    best, pmf = solve(problem), problem.demand_pmf()
    reached = evaluate(problem, best.policy).observations
    levels = reached[:, 0] + best.policy(reached)
    low, top = int(reached[:, 0].min()), int(levels.max())
    floor, size, length = int(levels.min()), top - low + 1, problem.cycle_length
    demands = np.flatnonzero(pmf)
    stock, level = np.triu_indices(size)
    stock, level = stock[level + low >= floor], level[level + low >= floor]
    left = np.arange(low, top + 1)[:, None] - demands
    stock_cost = (
        np.maximum(problem.holding_cost * left, -problem.shortage_cost * left) @ pmf[demands]
    )
    rewards, rows = [], []
    for period in range(length):
        fixed = problem.intra_order_cost if period else problem.regular_order_cost
        rewards.append(-stock_cost[level] - (level > stock) * fixed)
        columns = (period + 1) % length * size + (left - low).clip(0)
        places = (np.repeat(np.arange(size), len(demands)), columns.ravel())
        by_level = sparse.csr_matrix((np.tile(pmf[demands], size), places), (size, length * size))
        rows.append(by_level[level])
    states = np.concatenate([stock + period * size for period in range(length)])
    arrays = (np.concatenate(rewards), sparse.vstack(rows, format="csr"))
    return DiscreteDP(*arrays, problem.discount, states, np.tile(level, length)), -low


def solvers() -> Iterator[Comparison]:
    cases: list[tuple[str, dict[str, Any]]] = [
        ("defaults", {}),
        (
            "m = 10, K = 750, L = 1275",
            {"cycle_length": 10, "regular_order_cost": 750, "intra_order_cost": 1275},
        ),
        (
            "m = 7, K = 200, L = 500, mean 30, CV 0.3",
            {
                "cycle_length": 7,
                "regular_order_cost": 200,
                "intra_order_cost": 500,
                "demand": {"mean": 30, "cv": 0.3},
            },
        ),
    ]
    for label, keywords in cases:
        problem = Problem(discount=0.99, **keywords)
        model, start = _discrete_dp(problem)
        _agree(solve(problem).cost, -model.solve("policy_iteration").v[start])
        times = side_by_side(_fresh_solve(problem), model.policy_iteration, rounds=_ROUNDS)
        yield Comparison(f"`solve`, discount 0.99, {label}", "QuantEcon", *times)

    if find_spec("stockpyl") is None:
        print("stockpyl is not installed, so its row is left out: see docs/speed.md")
        return
    from stockpyl.ss import s_s_discrete_exact

    problem = Problem(fixed_costs=[64], shortage_cost=9, demand={"poisson": 50})
    _agree(solve(problem).cost, s_s_discrete_exact(1, 9, 64, True, 50)[2])
    times = side_by_side(
        _fresh_solve(problem), lambda: s_s_discrete_exact(1, 9, 64, True, 50), rounds=_ROUNDS
    )
    yield Comparison("`solve`, m = 1, K = 64, Poisson 50", "stockpyl", *times)


def _fresh_solve(problem: Problem) -> Work:
    """Each call solves an unused copy. As for the peers, building the problem is not timed."""
    copies = [problem.replace() for _ in range(MOST_REPEATS * _ROUNDS + 1)]
    return lambda: solve(copies.pop())


def evaluation() -> Iterator[Comparison]:
    from stable_baselines3 import PPO
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import VecNormalize

    from cyclic_inv_env.agents import CyclicInventoryVecEnv
    from cyclic_inv_env.wrappers import OneHotObservation, OrderUpToAction, vector

    layers = [lambda env: vector.OrderUpToAction(env, range(60)), vector.OneHotObservation]
    batch = CyclicInventoryVecEnv(
        256, wrappers=layers, full_info=False, random_start=True, max_episode_steps=100
    )
    settings: dict[str, Any] = {"n_steps": 32, "batch_size": 1024, "gamma": 0.95, "gae_lambda": 0.6}
    model = PPO(
        "MlpPolicy", VecNormalize(batch, norm_obs=False), learning_rate=3e-3, seed=0, **settings
    ).learn(300_000)
    env: Any = Monitor(
        OneHotObservation(OrderUpToAction(gym.make(ID, max_episode_steps=999), range(60)))
    )
    exact, totals = evaluate(env, model), []
    env.reset(seed=0)

    def simulate() -> None:
        while len(totals) < 20 or 1.96 * np.std(totals, ddof=1) / len(
            totals
        ) ** 0.5 > 0.001 * -np.mean(totals):
            totals.extend(evaluate_policy(model, env, 5, return_episode_rewards=True)[0])  # type: ignore[arg-type]

    theirs = seconds(simulate)
    _agree(exact.cost, -float(np.mean(totals)) / 999, tolerance=0.003)
    ours = side_by_side(lambda: evaluate(env, model))[0]
    label = f"`evaluate` of an SB3 network with a gap of {exact.gap:.2%}"
    yield Comparison(label, f"`evaluate_policy`, {999 * len(totals):,} steps", ours, theirs)
