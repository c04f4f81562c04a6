"""Trucks: an order also pays for each truck that it needs.

cyclic-inv solve --dynamics trucks.py:Trucks --fixed-costs 2,8,8 --demand poisson=4
"""

import math
from dataclasses import dataclass

from cyclic_inv_env import Dynamics, Problem


@dataclass(frozen=True)
class Trucks(Dynamics):
    """A truck holds `load` units, and costs `price` even if not full. Unmet demand is lost."""

    load: int = 5
    price: float = 4.0

    def state_ranges(self):
        return {"inventory": (0, 40)}

    def largest_order(self, state):
        return 40 - state[0]

    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        costs = {"holding": max(net, 0), "shortage": 9 * max(-net, 0)}
        return (max(net, 0),), {**costs, "trucks": self.price * math.ceil(order / self.load)}


problem = Problem(dynamics=Trucks(), fixed_costs=[2, 8, 8], demand={"poisson": 4})
