"""Spoilage: a share of what is left goes bad overnight, whatever its age.

cyclic-inv solve --dynamics spoilage.py:Spoilage --fixed-costs 2,8,8 --demand poisson=4
"""

from dataclasses import dataclass

from cyclic_inv_env import Dynamics, Problem


@dataclass(frozen=True)
class Spoilage(Dynamics):
    """This share of what is left spoils, rounded down. Unmet demand is lost."""

    share: float = 0.25

    def state_ranges(self):
        return {"inventory": (0, 40)}

    def largest_order(self, state):
        return 40 - state[0]

    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        spoiled = int(self.share * max(net, 0))
        kept = max(net, 0) - spoiled
        return (kept,), {"holding": kept, "shortage": 9 * max(-net, 0), "waste": 2 * spoiled}


problem = Problem(dynamics=Spoilage(), fixed_costs=[2, 8, 8], demand={"poisson": 4})
