"""Random yield: some of the units that are ordered turn out to be bad.

cyclic-inv solve --dynamics random_yield.py:RandomYield --fixed-costs 2,8,8 --demand poisson=4
"""

from dataclasses import dataclass

from scipy.stats import binom

from cyclic_inv_env import Dynamics, Problem


@dataclass(frozen=True)
class RandomYield(Dynamics):
    """Each unit that is ordered is good with this chance. Unmet demand is lost."""

    chance: float = 0.7

    def state_ranges(self):
        return {"inventory": (0, 40)}

    def largest_order(self, state):
        return 40 - state[0]

    def shocks(self, state, order):
        return dict(enumerate(binom.pmf(range(order + 1), order, self.chance)))

    def transition(self, state, order, demand, shock):
        net = state[0] + shock - demand
        return (max(net, 0),), {"holding": max(net, 0), "shortage": 9 * max(-net, 0)}


problem = Problem(dynamics=RandomYield(), fixed_costs=[2, 8, 8], demand={"poisson": 4})
