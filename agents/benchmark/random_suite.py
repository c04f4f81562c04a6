"""Problems drawn from a seed, so that nobody can tune to them."""

from collections.abc import Callable

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record

Rng = np.random.Generator
_EACH_KIND = 2


def _between(rng: Rng, low: float, high: float) -> float:
    """Evenly on a log scale, and to three digits, so that a problem reads well."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def _shop(rng: Rng, most_demand: float, longest_cycle: int) -> Record:
    """Sizes are drawn within limits that keep each kind's exact solution to seconds."""
    length, mean = int(rng.integers(2, longest_cycle + 1)), _between(rng, 2, most_demand)
    cheap = _between(rng, 0.4 * mean, 2.5 * mean)
    swing, cv = rng.choice([1, 1.4]), _between(rng, 0.45, 0.75)
    return {
        "fixed_costs": [cheap] + [_between(rng, 1.3 * cheap, 4 * cheap)] * (length - 1),
        "shortage_cost": _between(rng, 6, 25),
        "demand": [
            {"mean": _between(rng, mean / swing, mean * swing), "cv": cv} for _ in range(length)
        ],
    }


def _backlog(rng: Rng) -> Record:
    return {**_shop(rng, 20, 7), "lead_time": int(rng.integers(3))}


def _regimes(rng: Rng) -> Record:
    shop, (calm, busy) = _shop(rng, 8, 5), (_between(rng, 0.05, 0.3) for _ in range(2))
    quiet = shop.pop("demand")[0]
    regimes = {
        "transition": [[1 - calm, calm], [busy, 1 - busy]],
        "demand": [quiet, {**quiet, "mean": _between(rng, 2 * quiet["mean"], 3 * quiet["mean"])}],
    }
    return {**shop, "regimes": regimes}


def _lost_sales(rng: Rng) -> Record:
    return {**_shop(rng, 20, 7), "lost_sales": True}


def _pipeline(rng: Rng) -> Record:
    return {**_shop(rng, 5, 4), "lost_sales": True, "lead_time": int(rng.integers(2, 4))}


def _express(rng: Rng) -> Record:
    shop = _shop(rng, 3.5, 4)
    express = {"fixed_cost": shop["fixed_costs"][-1], "unit_cost": _between(rng, 0.5, 3)}
    return {**shop, "lead_time": 2, "express": express, "lost_sales": bool(rng.integers(2))}


def _shelf_life(rng: Rng) -> Record:
    goods = {"shelf_life": int(rng.integers(2, 4)), "issuing": str(rng.choice(["fifo", "lifo"]))}
    costs = {"waste_cost": _between(rng, 2, 10), "holding_cost": _between(rng, 0.1, 0.5)}
    return {**_shop(rng, 4.5, 4), **goods, **costs, "lost_sales": True, "lead_time": 1}


_KINDS: dict[str, Callable[[Rng], Record]] = {
    "backlog": _backlog,
    "regimes": _regimes,
    "lost-sales": _lost_sales,
    "pipeline": _pipeline,
    "express": _express,
    "shelf-life": _shelf_life,
}


def random_suite(seed: int) -> dict[str, Problem]:
    return {
        f"random-{seed}-{kind}-{number}": Problem(**draw(np.random.default_rng([seed, at, number])))
        for at, (kind, draw) in enumerate(_KINDS.items())
        for number in range(1, _EACH_KIND + 1)
    }
