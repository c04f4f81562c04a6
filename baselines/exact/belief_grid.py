"""A shop with two hidden regimes as a finite MDP, on a grid of beliefs.

A belief is the probability of regime 1, and an update mostly lands between two grid points.

- Let it jump to either, with chances that keep its mean. That is extra news about the regime, which
  can only help, so the optimum of this MDP is a lower bound (Lovejoy, 1991).
- Round it to the nearer one. That is a real policy with finitely many memories, so its exact cost
  is an upper bound.

Either way a state is a *node* and an inventory. A node is a grid point in the first case, and a
grid point with the true regime in the second.
"""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Kind

from ..belief import likelihoods, updated
from .engines.line_grid import LineGrid


class Chain(NamedTuple):
    """One period's demand. `chance` and `target` are by node, sold out or not, sales and branch."""

    stock_cost: Array
    """The expected cost by node, and by level after ordering."""
    chance: Array
    target: Array


class _LineOfNodes(LineGrid):
    """A grid whose G has a row for each node. Every node has the same fixed cost."""

    def fixed_costs(self, stage: int) -> Array:
        return super().fixed_costs(stage)[:1]


class BeliefGrid:
    def __init__(self, model: Kind, points: int) -> None:
        self.model, bounds = model, model.bounds
        # An update ends with a step of the chain, so it lies between the two rows' chances. Near
        # those ends it moves least, and so the points are closest there.
        low, high = sorted(model.transition[:, 1])
        spread = (1 - np.cos(np.linspace(0, np.pi, points))) / 2
        self.beliefs: Array = np.unique([0, 1, *(low + (high - low) * spread)])
        self.inventory = np.arange(bounds.lowest, bounds.top + 1)
        self.line = _LineOfNodes(model, bounds.floor, bounds.top, is_stored=False)

    def _levels(self, period: int) -> Array:
        """The positions after ordering. Without an order, not even the floor raises them."""
        return self.line.levels if self.model.is_open[period] else self.inventory

    def between(self, belief: Array) -> tuple[Array, Array]:
        """The grid point below, and the share of the way to the next."""
        lower = (self.beliefs.searchsorted(belief, "right") - 1).clip(0, len(self.beliefs) - 2)
        share = (belief - self.beliefs[lower]) / np.diff(self.beliefs)[lower]
        return lower, share.clip(0, 1)

    def nearest(self, belief: Array) -> Array:
        lower, share = self.between(belief)
        return np.asarray(lower + (share > 0.5))

    def by_regime(self, points: Array | slice = slice(None)) -> Array:
        return np.stack([1 - self.beliefs[points], self.beliefs[points]], axis=-1)

    def chains(self, period: int) -> tuple[Chain, Chain]:
        """The chain of the lower bound, and that of the upper one."""
        model, prior = self.model, self.by_regime()
        likelihood = likelihoods(model)[period]
        levels = self._levels(period)[:, None]
        costs = np.array([model.fast.stock_cost(one, levels) for one in model.demand[period]])
        following = updated(model, prior[:, None, None], likelihood)[..., 1]

        lower, share = self.between(following)
        chance = np.einsum("nr,ksr->nks", prior, likelihood)[..., None]
        jumps = Chain(
            prior @ costs, chance * np.stack([1 - share, share], -1), lower[..., None] + [0, 1]
        )

        steps = np.einsum("ksr,rb->rksb", likelihood, model.transition)
        target = 2 * self.nearest(following).repeat(2, axis=0)[..., None] + [0, 1]
        count = len(self.beliefs)
        return jumps, Chain(np.tile(costs, (count, 1)), np.tile(steps, (count, 1, 1, 1)), target)

    def after_ordering(self, chain: Chain, values: Array) -> Array:
        """The paper's g, from the next period's values."""
        from cyclic_inv_env.compiling import run

        from .engines.kernels import expect_over_sales

        problem, count = self.model.problem, chain.stock_cost.shape[1]
        g = chain.stock_cost + problem.unit_cost * self.inventory[-count:]
        ahead = problem.discount * values
        missing = count + self.model.largest_demand - len(self.inventory)
        if missing > 0 and not problem.lost_sales:  # demand beyond the lowest state ends there
            ahead = np.pad(ahead, [(0, 0), (missing, 0)], "edge")
        tables = (np.ascontiguousarray(ahead), chain.chance, chain.target, problem.lost_sales, g)
        run(expect_over_sales, [tables], 0)
        return np.asarray(g)

    def q_values(
        self, period: int, g: Array, nodes: Array, inventory: Array, orders: Array
    ) -> Array:
        """The Q-values of orders as they are placed."""
        problem, fixed = self.model.problem, self.model.fixed_costs[period, 0]
        level = inventory + orders - self._levels(period)[0]
        return np.asarray(fixed * (orders > 0) + g[nodes, level] - problem.unit_cost * inventory)

    def values_of(self, period: int, g: Array, orders: Array) -> Array:
        return self.q_values(period, g, np.arange(len(g))[:, None], self.inventory, orders)

    def best_values(self, stage: int, g: Array) -> Array:
        values = self.line.best_values(stage, g)
        return np.asarray(values - self.model.problem.unit_cost * self.inventory)
