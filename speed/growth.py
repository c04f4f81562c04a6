"""How time and memory grow with a problem's size, and how slow mixing changes the time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
from timing import Work, peak_bytes, seconds, shown, side_by_side

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate, solve
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.model.resolved import model_of

Keywords = dict[str, Any]


def _solving(keywords: Keywords) -> Work:
    return lambda: solve(Problem(**keywords))


def _evaluating(keywords: Keywords) -> Work:
    problem = Problem(**keywords)
    return partial(evaluate, problem, solve(problem).policy)


def _creating(keywords: Keywords) -> Work:
    return lambda: gym.make("CyclicInventory-v0", **keywords).reset()


def _with_mean(mean: float) -> Keywords:
    return {"cycle_length": 7, "demand": {"mean": mean, "cv": 0.3}}


def tenfold() -> Iterator[list[str]]:
    pairs = {
        "mean 100 to 1,000": (_with_mean(100), _with_mean(1000)),
        "mean 1,000 to 10,000": (_with_mean(1000), _with_mean(10_000)),
        "cycle 36 to 360": ({"cycle_length": 36}, {"cycle_length": 360}),
        "horizon 100 to 1,000": ({"horizon": 100}, {"horizon": 1000}),
    }
    tasks: tuple[Callable[[Keywords], Work], ...] = (_solving, _evaluating, _creating)
    for label, sizes in pairs.items():
        row = [label]
        for task in tasks:
            small, large = map(task, sizes)
            before, after = side_by_side(small, large, rounds=3)
            row.append(f"{after / before:.1f}, {peak_bytes(large) / peak_bytes(small):.1f}")
        yield row


def large() -> Iterator[list[str]]:
    zipkin = {"fixed_costs": [0], "lost_sales": True, "lead_time": 4, "shortage_cost": 39}
    cases: dict[str, Keywords] = {
        "m = 7, mean 10,000, CV 0.3": _with_mean(10_000),
        "m = 365": {"cycle_length": 365},
        "discount 0.9": {"discount": 0.9},
        "discount 0.9999": {"discount": 0.9999},
        "lost sales, lead time 4, shortage 39, Poisson 5": {**zipkin, "demand": {"poisson": 5}},
        "the same with geometric demand": {**zipkin, "demand": {"mean": 5, "cv": 1.2**0.5}},
    }
    for label, keywords in cases.items():
        work = _solving(keywords)
        once = seconds(work)
        best = once if once > 1 else side_by_side(work, rounds=2)[0]
        yield [label, shown(best), f"{peak_bytes(work) / 1e6:,.1f} MB"]


def _states_solved(problem: Problem) -> int:
    return optimum_of(model_of(problem)).window.grid.size * problem.cycle_length


def slow_mixing() -> Iterator[list[str]]:
    """The timings of slow-mixing problems, each beside a well-mixing one of about its size."""
    cases: dict[str, tuple[Keywords, Keywords]] = {
        "Poisson 0.02, K = 200, L = 500": (
            {"regular_order_cost": 200, "intra_order_cost": 500, "demand": {"poisson": 0.02}},
            {"demand": {"poisson": 2}},
        ),
        "constant 15, an order every 40 periods": (
            {
                "regular_order_cost": 12_000,
                "intra_order_cost": 12_000,
                "demand": {"mean": 15, "cv": 0},
            },
            {
                "regular_order_cost": 200,
                "intra_order_cost": 500,
                "demand": {"mean": 150, "cv": 0.3},
            },
        ),
    }
    for label, pair in cases.items():
        states = [_states_solved(Problem(**keywords)) for keywords in pair]
        slow, quick = side_by_side(*map(_solving, pair))
        twin = f"{shown(quick)} ({states[1]:,} states)"
        yield [label, f"{shown(slow)} ({states[0]:,} states)", twin, f"{slow / quick:.1f}"]
