"""Mirjalili's blood platelets, with the figures that the library mdpax gives them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from scipy.stats import multinomial, nbinom

from cyclic_inv_env import Dynamics, Problem


@dataclass(frozen=True)
class Platelets(Dynamics):
    """Units arrive with one to three days to live. With slopes, a larger order is fresher."""

    slopes: tuple[float, float] = (0.0, 0.0)
    most: int = 20

    def state_ranges(self):
        return {"two_days_left": (0, self.most), "one_day_left": (0, self.most)}

    def largest_order(self, state):
        return self.most

    def position(self, state):
        return sum(state)

    def shocks(self, state, order):
        """How many of the units have one, two and three days to live."""
        chances = softmax([0, 1.0 + self.slopes[0] * order, 0.5 + self.slopes[1] * order])
        lives = [(a, b, order - a - b) for a in range(order + 1) for b in range(order + 1 - a)]
        return dict(zip(lives, multinomial.pmf(lives, order, chances), strict=True))

    def transition(self, state, order, demand, shock):
        old, middle = min(state[1] + shock[0], self.most), min(state[0] + shock[1], self.most)
        # The oldest units go first.
        old, unmet = (old - demand, 0) if old > demand else (0, demand - old)
        middle, unmet = (middle - unmet, 0) if middle > unmet else (0, unmet - middle)
        fresh, unmet = (shock[2] - unmet, 0) if shock[2] > unmet else (0, unmet - shock[2])
        costs = {"holding": old + middle + fresh, "shortage": 20 * unmet, "waste": 5 * old}
        return (fresh, middle), costs


def daily_demand(n, mean):
    """A negative binomial, with its tail put on 20."""
    pmf = nbinom.pmf(range(20), n, n / (n + mean))
    return {"pmf": np.append(pmf, 1 - pmf.sum())}


SHAPES, MEANS = (3.5, 11.0, 7.2, 11.1, 5.9, 5.5, 2.2), (5.7, 6.9, 6.5, 6.2, 5.8, 3.3, 3.4)
problem = Problem(
    dynamics=Platelets(), fixed_costs=[10] * 7, demand=list(map(daily_demand, SHAPES, MEANS))
)
