"""An order and a price. Revenue is a negative cost, so the optimal cost is minus the profit."""

from dataclasses import dataclass

from scipy.stats import binom

from cyclic_inv_env import DecisionProcess, Problem


@dataclass(frozen=True)
class Pricing(DecisionProcess):
    """Each of ten customers buys one unit, with a chance that falls with the price."""

    prices: tuple[float, ...] = (6, 8, 10, 12)
    chances: tuple[float, ...] = (0.6, 0.45, 0.3, 0.15)
    shelf: int = 25
    cycle_length = 3

    def state_ranges(self):
        return {"stock": (0, self.shelf)}

    def action_limits(self):
        return {"order": self.shelf, "price_level": len(self.prices) - 1}

    def feasible(self, state, action, period):
        return min(action[0], self.shelf - state[0]), action[1]

    def decide(self, state, action, period):
        order, level = action
        fixed = 4 if period == 0 else 12
        return (state[0] + order, level), {"fixed": fixed if order else 0, "unit": 4 * order}

    def events(self, after, period):
        return dict(enumerate(binom.pmf(range(11), 10, self.chances[after[1]])))

    def advance(self, after, event, period):
        stock, level = after
        sold = min(stock, event)
        return (stock - sold,), {
            "revenue": -self.prices[level] * sold,
            "holding": 0.4 * (stock - sold),
        }


problem = Problem(dynamics=Pricing())
