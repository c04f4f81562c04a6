"""An evolution strategy, which tunes many parameters at once from few simulated periods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Shop

from .general_rule import NEUTRAL, general_table
from .trial import Trial

_PAIRS = 8
_WEIGHTS = np.log(_PAIRS + 0.5) - np.log(np.arange(1, _PAIRS + 1))
_LEAST_CHANGE = 0.4  # of a step; a smaller one would mostly be rounded away


class Schedule(NamedTuple):
    changes: Array
    """The size of the changes in each generation, in standard deviations of demand."""
    blocks: int
    """The number of blocks that each candidate plays."""
    pace: float
    """The share of the way towards the best candidates that a generation moves."""


QUICK = Schedule(np.geomspace(0.7, 0.25, 24), 1, 0.8)
BROAD = Schedule(np.geomspace(0.8, 0.3, 24), 2, 1.0)
FINE = Schedule(np.geomspace(0.4, 0.12, 48), 6, 0.5)


def demand_spread(model: Shop) -> float:
    return float(np.mean([demand.variance for demand in model.distinct_demands]) ** 0.5)


def evolved(
    costs_of: Callable[[Array, np.random.Generator], list[float]],
    start: Array,
    sizes: Array,
    pace: float,
) -> Array:
    """Each generation tries opposite changes on the same demands, and moves towards the best.

    The result is the mean of the last generations, which evens out noise.
    """
    rng, path = np.random.default_rng(len(sizes)), [start]
    for size in sizes:
        changes = rng.standard_normal((_PAIRS, len(start))) * size
        changes = np.vstack([changes, -changes])
        best = np.argsort(costs_of(path[-1] + changes, rng))[:_PAIRS]
        path.append(path[-1] + pace * np.average(changes[best], 0, _WEIGHTS))
    return np.asarray(np.mean(path[-len(sizes) // 4 :], axis=0))


def evolve(
    model: Shop, trial: Trial, roles: list[str], grain: int, start: Array, schedule: Schedule
) -> Array:
    """`start` has a row of `roles` for each period, or period and regime, in 1 / `grain` units."""
    (sizes, blocks, pace), columns = schedule, [list(NEUTRAL).index(role) for role in roles]
    spread = max(demand_spread(model), model.mean_demand.mean() / 4, model.packs.smallest / 4)
    low, high = grain * (model.bounds.floor - 1), grain * model.bounds.top
    tables = np.repeat(general_table(model)[None], 2 * _PAIRS, axis=0)

    def costs_of(points: Array, rng: np.random.Generator) -> list[float]:
        values = points.clip(low, high).round() / grain
        tables[..., columns] = values.reshape(len(tables), model.cycle_length, -1, len(roles))
        first = int(rng.integers(trial.blocks - blocks + 1))
        return [trial.costs(table, first, first + blocks).sum() for table in tables]

    steps = np.maximum(sizes * grain * spread, _LEAST_CHANGE)
    end = evolved(costs_of, start, steps, pace).clip(low, high).round().astype(int)
    if roles == ["s", "S"]:  # any s from S on means the same: always order
        end[::2] = np.minimum(end[::2], end[1::2] - 1)
    return np.asarray(end)
