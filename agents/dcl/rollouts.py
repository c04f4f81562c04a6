"""Comparing orders by playing on from them, all on the same demands."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import cast

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.shop_batch import ShopBatch
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import States

_SHOPS_AT_ONCE = 16_000
_SLOT_BITS = 21


class Remembered:
    """A policy behind a hash table, since rollouts meet the same states again and again."""

    def __init__(self, model: Kind, decide: Callable[[States], Array]) -> None:
        self._decide = decide
        odd = np.random.default_rng(0).integers(2**62, size=model.width + 2) * 2 + 1
        self._multipliers: list[np.int64] = list(odd)
        self._keys = np.full(2**_SLOT_BITS, -1, np.int64)
        self._orders = np.zeros(2**_SLOT_BITS, model.supply.code_type)

    def __call__(self, batch: ShopBatch) -> Array:
        keys = batch.stage * self._multipliers[0]
        parts = list(batch.stocks())
        if batch.model.regime_count > 1:
            parts.append(batch.regime)
        for part, multiplier in zip(parts, self._multipliers[1:], strict=False):
            keys += part * multiplier
        slots = (keys.view(np.uint64) >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        orders = self._orders.take(slots)
        missed = np.flatnonzero(self._keys.take(slots) != keys)
        if len(missed):
            _, first, which = np.unique(keys[missed], return_index=True, return_inverse=True)
            orders[missed] = self._decide(batch.states().select(missed[first]))[which]
            self._keys[slots[missed]], self._orders[slots[missed]] = keys[missed], orders[missed]
        return orders


def rollout_costs(
    model: Kind,
    policy: Remembered,
    states: States,
    orders: Array,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    """The mean cost of each of a state's orders, followed by `policy`.

    `orders` has a row per state. `shape` is the number of rollouts and their length.
    """
    size = max(_SHOPS_AT_ONCE // (orders.shape[1] * shape[0]), 1)
    parts = [slice(start, start + size) for start in range(0, len(orders), size)]
    return np.vstack(
        [_costs(model, policy, states.select(one), orders[one], shape, rng) for one in parts]
    )


def _costs(
    model: Kind,
    policy: Remembered,
    states: States,
    orders: Array,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    (count, choices), (rollouts, length), problem = orders.shape, shape, model.problem
    rows = np.tile(np.repeat(np.arange(count), rollouts), choices)
    batch = ShopBatch(model, len(rows))
    batch.place(states.select(rows), np.ones(len(rows), bool))
    shared = SimpleNamespace(random=lambda _: np.tile(rng.random(count * rollouts), choices))
    wanted = np.repeat(orders.T.ravel(), rollouts).astype(model.supply.code_type)
    totals, is_running = np.zeros(len(rows)), np.ones(len(rows), bool)
    for period in range(length):
        costs = batch.step(policy(batch) if period else wanted, cast(np.random.Generator, shared))[
            0
        ]
        if problem.horizon is not None:
            costs *= is_running
            is_running &= ~batch.terminated()
        totals += costs if problem.discount == 1 else problem.discount**period * costs
    # What is left when a rollout stops has been paid for, and is still worth that.
    totals -= problem.discount**length * problem.unit_cost * batch.position * is_running
    return np.asarray(totals.reshape(choices, count, rollouts).mean(axis=2).T)
