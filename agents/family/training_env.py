"""The shops as the agent trains on them: each copy keeps its shop, and never starts again."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.batch import FamilyBatch
from cyclic_inv_env.family.shops import Family
from cyclic_inv_env.family.vector import initial_states
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.progress import tracked

from ..vec_env import BatchedVecEnv, Step
from . import features

_RARE = 1e-6
_MEMORY = 300
"""The periods over which a copy's mean cost is taken."""
_STRATA = 3


class ExpectedStockCosts:
    """A period's expected holding and shortage cost, which is less noisy than the drawn one.

    With backlog it is that of the period in which today's order arrives, by the position after
    ordering. With lost sales it is today's, by the stock on hand.
    """

    def __init__(self, family: Family) -> None:
        self._family, parts = family, []
        for problem in tracked(family, "preparing the costs", " shops"):
            model = shop_of(problem)
            for (total,) in model.demand_over(model.delay + 1):
                levels = np.arange(total.quantile(1 - _RARE) + 1)
                parts.append(total.stock_cost(levels, problem.holding_cost, problem.shortage_cost))
        self._costs = np.concatenate(parts).astype(np.float32)
        self._highest = np.array([len(part) - 1 for part in parts])
        self._first = np.cumsum(self._highest + 1) - self._highest - 1

    def at(self, rows: Array, level: Array, terms: Array) -> Array:
        """A row is `shop * cycle_length + period`. Beyond the table the cost is linear."""
        inside = level.clip(0, self._highest[rows])
        slope = np.where(level < 0, -terms["shortage_cost"], terms["holding_cost"])
        return np.asarray(self._costs[self._first[rows] + inside] + slope * (level - inside))


class FamilyTrainingEnv(BatchedVecEnv):
    """A reward is the cost's shortfall from the copy's recent mean cost, as a share of that mean.

    So every shop counts alike, as it does in the mean gap. The reward also takes back the luck of
    the demand: it replaces the critic's value of the next state by its mean over several demands.
    That term is 0 on average, so it changes no policy's rank.
    """

    def __init__(
        self,
        family: Family,
        copies: int,
        rng: np.random.Generator,
        value_of: Callable[[Array], Array],
    ) -> None:
        self._value_of = value_of
        count, length = copies * math.ceil(len(family) / copies), family.cycle_length
        self._family, self._rng, shops = family, rng, np.arange(count) % len(family)
        self._batch = FamilyBatch(family, count)
        starts = initial_states(family, shops)._replace(stage=rng.integers(length, size=count))
        self._batch.place(starts, np.ones(count, bool))
        self._terms, self._stock_costs = (
            family.tables.terms[starts.shop],
            ExpectedStockCosts(family),
        )
        self._meets_demand = (self._terms["is_lost"] == 0) | (self._terms["lead_time"] == 0)
        observations = family.tables.observations[family.rows(range(len(family)))]
        self._contexts = features.context_of(observations)
        self._no_infos: list[Record] = [{} for _ in range(count)]
        self._periods, width = 0, self._observe().shape[1]
        guess = self._terms["holding_cost"] * self._context.day * (self._context.cover + 2)
        self._mean_cost = np.maximum(guess + self._terms["unit_cost"] * self._context.day, _RARE)
        super().__init__(
            count,
            spaces.Box(-np.inf, np.inf, (width,), np.float32),
            spaces.Box(-100, 100, (3,), np.float32),
        )

    def _observe(self) -> Array:
        states = self._batch.states()
        self._rows = (
            states.shop - self._family.first_row
        ) * self._family.cycle_length + states.stage
        self._context, (self._inventory, self._due) = (
            self._contexts.select(self._rows),
            states.stocks.T,
        )
        return features.inputs(self._context, self._inventory, self._due)

    def reset(self) -> Array:
        return self._observe()

    def step_wait(self) -> Step:
        position, most = self._inventory + self._due, self._family.bounds.max_order
        wanted = features.orders(self._context, position, self._actions, most)
        uniforms = self._rng.random(self.num_envs)
        twins = [copy(self._batch) for _ in range(1, _STRATA)]
        for number, twin in enumerate(twins, 1):
            twin.play(wanted, (uniforms + number / _STRATA) % 1)
        _, details = self._batch.play(wanted, uniforms)
        level = self._inventory + details["order"] * self._meets_demand
        cost = details["fixed_cost"] + details["unit_cost"]
        cost += self._stock_costs.at(self._rows, level, self._terms)
        rewards = 1 - cost / self._mean_cost
        self._periods += 1
        self._mean_cost += (cost - self._mean_cost) / min(self._periods + 30, _MEMORY)
        self._mean_cost = np.maximum(self._mean_cost, _RARE)
        dones = np.zeros(self.num_envs, bool)
        seen = self._observe()
        others = [features.inputs(self._context, *twin.states().stocks.T) for twin in twins]
        values = [self._value_of(inputs) for inputs in (seen, *others)]
        rewards += np.mean(values, axis=0) - values[0]
        return seen, rewards.astype(np.float32), dones, self._no_infos
