"""Two perishable products, one of which can stand in for the other (Hendrix et al., 2019)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.stats import binom, poisson

from cyclic_inv_env import DecisionProcess, Problem


@cache
def sales_chances(stock_a, stock_b, mean, switching):
    """The chance of each pair of sales. A customer who finds no B may try A."""
    counts = np.arange(int(10 * mean) + 20)
    demand, chances = poisson.pmf(counts, mean), {}
    for sold_b in range(stock_b + 1):
        for_a = demand * demand[sold_b]
        if sold_b == stock_b:
            turned_away = counts[: len(counts) - stock_b]
            switchers = binom.pmf(counts[:, None], turned_away, switching) @ demand[stock_b:]
            for_a = np.convolve(demand, switchers)
        for sold_a in range(stock_a):
            chances[sold_a, sold_b] = float(for_a[sold_a])
        chances[stock_a, sold_b] = float(for_a[stock_a:].sum())
    return chances


@dataclass(frozen=True)
class Substitutes(DecisionProcess):
    """Units keep for two days, and the oldest sell first. An order arrives the next morning."""

    mean: float = 5
    switching: float = 0.5
    most: int = 10

    def state_ranges(self):
        return dict.fromkeys(["old_a", "old_b", "fresh_a", "fresh_b"], (0, self.most))

    def action_limits(self):
        return {"order_a": self.most, "order_b": self.most}

    def decide(self, state, action, period):
        return state, {"purchase": 0.5 * (action[0] + action[1])}

    def in_transit(self, state, action, period):
        return action

    def events(self, after, period):
        old_a, old_b, fresh_a, fresh_b = after
        return sales_chances(old_a + fresh_a, old_b + fresh_b, self.mean, self.switching)

    def advance(self, after, event, period):
        (old_a, old_b, fresh_a, fresh_b), (sold_a, sold_b) = after, event
        kept = fresh_a - max(sold_a - old_a, 0), fresh_b - max(sold_b - old_b, 0)
        return kept, {"revenue": -(sold_a + sold_b)}


problem = Problem(dynamics=Substitutes())
