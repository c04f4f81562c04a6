"""An evolution strategy, which tunes many parameters at once from few simulated periods."""

from collections.abc import Callable

import numpy as np

from cyclic_inv_env.checks import Array

from .trial import Trial

_PAIRS = 8
_WEIGHTS = np.log(_PAIRS + 0.5) - np.log(np.arange(1, _PAIRS + 1))


def evolve(
    trial: Trial,
    tables_of: Callable[[Array], Array],
    start: Array,
    spreads: Array,
    blocks: int,
    pace: float,
) -> Array:
    """Each generation tries opposite changes on the same demands, and moves towards the best.

    `spreads` has the size of the changes in each generation. `tables_of` turns rows of parameters
    into general tables. The result is the mean of the last generations, which evens out noise.
    """
    rng, path = np.random.default_rng(len(spreads)), [start]
    for spread in spreads:
        changes = rng.standard_normal((_PAIRS, len(start))) * spread
        changes, first = (
            np.vstack([changes, -changes]),
            int(rng.integers(trial.blocks - blocks + 1)),
        )
        costs = [
            trial.costs(one, first, first + blocks).sum() for one in tables_of(path[-1] + changes)
        ]
        path.append(path[-1] + pace * np.average(changes[np.argsort(costs)[:_PAIRS]], 0, _WEIGHTS))
    return np.asarray(np.mean(path[-len(spreads) // 4 :], axis=0))
