"""The distribution that the frozen splits were drawn from. Draw from it to tune an agent.

NumPy may change its streams, so the splits themselves are files, and never drawn again.
"""

import math
from collections.abc import Iterator

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of

DAYS = 7
SHIFTS = ("more demand", "rarer orders", "dearer shortages", "a second cheap day")


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _demand(mean: float, cv: float) -> Record:
    """The CV is raised where whole units cannot vary so little."""
    mean = round(mean, 2)
    least_cv = math.sqrt(mean % 1 * (1 - mean % 1)) / mean
    return {"mean": mean, "cv": max(round(cv, 3), math.ceil(1000 * least_cv) / 1000)}


def _keywords(rng: np.random.Generator, shift: str | None) -> Record:
    mean = _log_uniform(rng, *((20, 30) if shift == "more demand" else (2, 20)))
    factors, cv = rng.lognormal(0, 0.35, DAYS), float(rng.uniform(0.3, 0.9))
    shortage = _log_uniform(rng, *((60, 200) if shift == "dearer shortages" else (4, 60)))
    between_orders = _log_uniform(rng, *((10, 14) if shift == "rarer orders" else (1.5, 10)))
    cheap = between_orders**2 * mean / 2
    fixed_costs = [round(cheap, 2)] + [round(cheap * _log_uniform(rng, 1.1, 4), 2)] * (DAYS - 1)
    if shift == "a second cheap day":
        fixed_costs[rng.integers(1, DAYS)] = fixed_costs[0]
    is_lost = bool(rng.integers(2))
    return {
        "lost_sales": is_lost,
        "lead_time": int(rng.integers(3 if is_lost else 4)),
        "shortage_cost": round(shortage, 2),
        "fixed_costs": fixed_costs,
        "demand": [_demand(one, cv) for one in (mean * factors / factors.mean()).tolist()],
    }


def does_ordering_pay(problem: Problem) -> bool:
    """Whether some order beats never ordering, in a shop with no unit cost.

    An order does best on an empty shelf. There its u-th unit saves a lost sale, and is held in
    every period by whose end fewer than u units were asked for.
    """
    model, length = shop_of(problem), problem.cycle_length
    if not problem.lost_sales:
        return True
    units = np.arange(1, model.bounds.top + 1)
    for period in range(length):
        gain = np.full(len(units), problem.shortage_cost)
        for total in model.totals.growing((period + problem.lead_time) % length):
            still_held = 1 - total.at_least_of(units)
            gain -= problem.holding_cost * still_held
            if still_held[gain > 0].sum() < 1e-9:
                break
        if gain[gain > 0].sum() > model.fixed_costs[period, 0]:
            return True
    return False


def drawn_shops(rng: np.random.Generator, shift: str | None = None) -> Iterator[Problem]:
    """An endless stream of shops, each shifted in the named way if one is given."""
    while True:
        problem = Problem(**_keywords(rng, shift))
        if does_ordering_pay(problem):
            yield problem
