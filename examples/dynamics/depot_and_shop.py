"""Two echelons: a depot buys, cheaply on the truck's day, and ships to a shop."""

from dataclasses import dataclass

from scipy.stats import binom

from cyclic_inv_env import DecisionProcess, Problem


@dataclass(frozen=True)
class DepotAndShop(DecisionProcess):
    shortage: float = 9
    cycle_length = 3

    def state_ranges(self):
        return {"depot": (0, 20), "shop": (0, 12)}

    def action_limits(self):
        return {"buy": 20, "ship": 12}

    def feasible(self, state, action, period):
        (depot, shop), (buy, ship) = state, action
        ship = min(ship, depot, 12 - shop)
        return min(buy, 20 - depot + ship), ship

    def decide(self, state, action, period):
        (depot, shop), (buy, ship) = state, action
        truck = 8 if period == 0 else 20
        costs = {"truck": truck if buy else 0, "van": 2 if ship else 0}
        return (depot - ship + buy, shop + ship), costs

    def events(self, after, period):
        return dict(enumerate(binom.pmf(range(9), 8, 0.4)))

    def advance(self, after, event, period):
        depot, shop = after
        left, lost = max(shop - event, 0), max(event - shop, 0)
        return (depot, left), {"holding": 0.2 * depot + left, "shortage": self.shortage * lost}


problem = Problem(dynamics=DepotAndShop())
