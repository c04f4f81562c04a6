"""Measuring an agent does not change it, and memory in any array is noticed."""

from array import array
from collections import Counter, defaultdict
from contextlib import suppress
from copy import deepcopy
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import backtest, diagnose, evaluate, simulate
from cyclic_inv_env.baselines.offline import collect
from cyclic_inv_env.baselines.scoring.measuring import measure

SHOP = Problem(
    demand={"poisson": 2}, shortage_cost=5, lost_sales=True, max_inventory=8, fixed_costs=[2, 6]
)


def rule(seen):
    return int(6 - seen[0]) if seen[0] <= 1 else 0


class Busy:
    """It keeps every kind of memory, and acts on it if it `forgets` after so many calls."""

    def __init__(self, forgets):
        self.forgets, self.calls, self.log = forgets, 0, [1]
        self.counts, self.met = Counter(a=1), {0}
        self.table = defaultdict(partial(np.zeros, 2), {n: np.zeros(2) for n in range(900)})
        self.tensor, self.series = torch.zeros(2), pd.Series([0.0, 0.0])
        self.packed, self.rng = array("d", [0]), np.random.default_rng(0)

    def __call__(self, seen):
        self.calls += 1
        self.last = seen[0]
        self.log.append(1)
        self.counts["a"] += 1
        self.met.add(int(seen[0]))
        self.table[899][0] += 1
        self.table[-1][0] += 1
        if self.calls < 5:
            self.tensor += 1
            self.series.iloc[0] += 1
            self.packed[0] += 1
        return rule(seen) if self.calls < self.forgets else int(self.rng.integers(3))

    def facts(self):
        arrays = self.tensor.tolist(), self.series.tolist(), self.packed.tolist()
        table = len(self.table), self.table[899].tolist()
        plain = self.calls, self.log, self.counts, self.met, sorted(vars(self))
        return deepcopy((arrays, table, plain, self.rng.bit_generator.state))


@pytest.mark.parametrize("forgets", [30, np.inf])
@pytest.mark.parametrize(
    "score",
    [
        evaluate,
        diagnose,
        partial(simulate, episodes=2, periods=40),
        partial(backtest, demands=[1] * 40),
        partial(collect, episodes=2, periods=3),
    ],
)
def test_a_policy_is_left_as_it_was_even_if_it_is_refused(score, forgets):
    agent = Busy(forgets)
    before = agent.facts()
    with suppress(ValueError):
        score(SHOP, agent)
    assert agent.facts() == before


def test_the_benchmarks_report_leaves_a_closure_as_it_was():
    calls = 0

    def annealed(seen):
        nonlocal calls
        calls += 1
        return rule(seen) if calls > 20 else 0

    assert measure(SHOP.replace(horizon=5), annealed, 1.0).standard_error is not None
    assert calls == 0


class Foreign:
    """An immutable array of another library, such as JAX, whose text leaves out its middle."""

    def __init__(self, values):
        self.read = values.copy

    def __array__(self, dtype=None, copy=None):
        return self.read()

    def __repr__(self):
        return "Foreign([0, ..., 0])"


class Counting:
    def __init__(self, start, step):
        self.time, self.step = start, step

    def __call__(self, seen):
        self.time = self.step(self.time)
        return rule(seen) if np.asarray(self.time).max() < 10**6 else 0


@pytest.mark.parametrize(
    "memory",
    [
        (np.zeros((), int), lambda time: time + 1),
        (np.zeros((), int), lambda time: np.add(time, 1, out=time)),
        (np.int64(0), lambda time: np.array(time + 1)),
        (Foreign(np.zeros(2000)), lambda time: Foreign(np.asarray(time) + np.eye(1, 2000, 999)[0])),
    ],
)
def test_memory_in_any_array_is_refused_as_memory(memory):
    with pytest.raises(ValueError, match="has memory"):
        evaluate(SHOP, Counting(*memory))
