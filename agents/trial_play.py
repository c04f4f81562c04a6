"""Where sensible play goes in a user's own dynamics, found by simulating simple rules.

Their ranges may be far wider than any good policy needs, so they cannot set an agent's scale.
Nothing here solves anything.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.shop_batch import ShopBatch
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.resolved import Shop
from cyclic_inv_env.model.states import States

_LEVEL_RATIO = 1.4
_REORDER_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
_COPIES_A_RULE, _PERIODS = 8, 300
_BEST_RULES, _EXPLORING_COPIES = 4, 128
_LEVEL_SPREAD, _SKIPPED_ORDERS = 3.0, 0.1
_MOST_DOUBLINGS, _STILL_GROWING = 5, 1.5
_RARE = 1e-3


class Rules(NamedTuple):
    """Each copy orders up to its level when its position is at most its reorder point."""

    reorder_points: Array
    levels: Array


class Period(NamedTuple):
    stocks: Array
    orders: Array
    costs: Array


class TrialPlay(NamedTuple):
    stocks: Array
    """A row for each visit of the best rules, and of some that order more or less than those."""
    lowest_position: int
    highest_level: int
    mean_cost: float
    cost_spread: float
    between_orders: float
    """These three are the best rule's, per period."""


def _play(
    model: Shop, rules: Rules, rng: np.random.Generator, skipped: float = 0.0
) -> Iterator[Period]:
    """Endless play from the initial stocks. The share `skipped` of the orders is left out."""
    count = len(rules.levels)
    batch, ended = ShopBatch(model, count), np.ones(count, bool)
    while True:
        if starting := int(ended.sum()):
            stocks = model.stocks_at_start().repeat(starting, axis=0)
            stage = rng.integers(model.stage_count, size=starting)
            regime = rng.integers(model.regime_count, size=starting)
            batch.place(States(stocks, stage, regime), ended)
        stocks, before = batch.states().stocks, batch.position
        is_due = (before <= rules.reorder_points) & (rng.random(count) >= skipped)
        wanted = model.supply.rounded_up(np.where(is_due, rules.levels - before, 0))
        costs, details = batch.step(np.minimum(wanted, model.supply.largest), rng)
        ended = batch.terminated()
        # As in training, the unit cost is charged when the stock leaves.
        costs = costs - model.problem.unit_cost * (batch.position * ~ended - before)
        yield Period(stocks, details["order"], costs)


def _candidates(model: Shop) -> Rules:
    top, powers = max(model.bounds.top, 1), _LEVEL_RATIO ** np.arange(60)
    levels = np.unique(np.minimum(np.rint(powers), top))
    pairs = [
        (min(share * level, level - 1), level) for level in levels for share in _REORDER_SHARES
    ]
    return Rules(*np.unique(np.array([(-1, 0), *pairs], np.int64), axis=0).T)


def _until_nothing_is_new(periods: Iterator[Period]) -> Array:
    """The stocks that are visited. A slow entry, such as the day of the year, needs long play."""
    visited = [period.stocks for period in islice(periods, _PERIODS // 2)]
    for _ in range(_MOST_DOUBLINGS):
        spans = np.ptp(np.vstack(visited), axis=0) + 1
        visited += [period.stocks for period in islice(periods, len(visited))]
        if (np.ptp(np.vstack(visited), axis=0) + 1 < _STILL_GROWING * spans).all():
            break
    return np.vstack(visited)


@cached_per_problem
def trial_play(model: Shop) -> TrialPlay:
    rng, candidates = np.random.default_rng(0), _candidates(model)
    copies = Rules(*(one.repeat(_COPIES_A_RULE) for one in candidates))
    played = list(islice(_play(model, copies, rng), _PERIODS))
    by_rule = (_PERIODS, len(candidates.levels), _COPIES_A_RULE)
    costs = np.reshape([period.costs for period in played], by_rule)
    orders = np.reshape([period.orders for period in played], by_rule)
    best = np.argsort(costs.mean(axis=(0, 2)), kind="stable")[:_BEST_RULES]

    chosen = np.resize(best, _EXPLORING_COPIES)
    factors = _LEVEL_SPREAD ** rng.triangular(-1, 0, 1, _EXPLORING_COPIES)
    levels = np.ceil(factors * candidates.levels[chosen]).astype(np.int64)
    varied = Rules(np.minimum(factors * candidates.reorder_points[chosen], levels - 1), levels)
    visited = _until_nothing_is_new(_play(model, varied, rng, _SKIPPED_ORDERS))
    return TrialPlay(
        stocks=visited,
        lowest_position=int(np.quantile(model.position(visited), _RARE, method="lower")),
        highest_level=int(_LEVEL_SPREAD * candidates.levels[best].max()),
        mean_cost=float(costs[:, best[0]].mean()),
        cost_spread=float(costs[:, best[0]].std()),
        between_orders=1 / max(float((orders[:, best[0]] > 0).mean()), 1 / _PERIODS),
    )
