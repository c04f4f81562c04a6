"""Decision processes for the tests, and an optimum that shares no code with the package."""

import random
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import linprog

from cyclic_inv_env import DecisionProcess


@dataclass(frozen=True)
class TwoShelves(DecisionProcess):
    """Two items share a van of three units. The second item's order takes a period."""

    shortage: float = 6
    cycle_length = 2

    def state_ranges(self):
        return {"tea": (0, 4), "jam": (0, 3), "jam_due": (0, 2)}

    def initial_state(self):
        return 1, 0, 0

    def action_limits(self):
        return {"buy_tea": 3, "buy_jam": 2}

    def feasible(self, state, action, period):
        tea = min(action[0], 4 - state[0])
        return tea, min(action[1], 3 - tea)

    def decide(self, state, action, period):
        after = state[0] + action[0], min(state[1] + state[2], 3)
        return after, {"van": (1 + 2 * period) * any(action)}

    def in_transit(self, state, action, period):
        return (action[1],)

    def events(self, after, period):
        return {(0, 0): 0.2, (1, 1): 0.4, (2, 0): 0.3 - 0.1 * period, (0, 2): 0.1 + 0.1 * period}

    def advance(self, after, event, period):
        left = [max(stock - demand, 0) for stock, demand in zip(after, event, strict=True)]
        lost = sum(event) - sum(after) + sum(left)
        return left, {"holding": 0.3 * sum(left), "shortage": self.shortage * lost}


@dataclass(frozen=True)
class ManyShelves(DecisionProcess):
    """Far past the limit: with 20 items, the joint actions do not fit into 64 bits."""

    items: int = 20

    def state_ranges(self):
        return {f"stock_{item}": (0, 9) for item in range(self.items)}

    def action_limits(self):
        return {f"order_{item}": 9 for item in range(self.items)}

    def feasible(self, state, action, period):
        return tuple(min(units, 9 - stock) for stock, units in zip(state, action, strict=True))

    def decide(self, state, action, period):
        return tuple(map(sum, zip(state, action, strict=True))), {"bought": sum(action)}

    def events(self, after, period):
        return {1: 0.5, 2: 0.5}

    def advance(self, after, event, period):
        lost = sum(max(event - stock, 0) for stock in after)
        return tuple(max(stock - event, 0) for stock in after), {"shortage": 5 * lost}


@cache
def _draw(*key):
    return random.Random(repr(key)).random()


@dataclass(frozen=True)
class Scrambled(DecisionProcess):
    """Every answer is a fixed random function of its arguments."""

    seed: int = 0

    def _below(self, count, *key):
        return int(count * _draw(self.seed, *key))

    @property
    def cycle_length(self):
        return 1 + self._below(3, "cycle")

    def state_ranges(self):
        lows = [self._below(3, "low", at) for at in range(1 + self._below(3, "width"))]
        return {f"x{at}": (low, low + self._below(3, "size", at)) for at, low in enumerate(lows)}

    def _state(self, *key):
        ranges = enumerate(self.state_ranges().values())
        return tuple(low + self._below(high - low + 1, at, *key) for at, (low, high) in ranges)

    def initial_state(self):
        return self._state("start")

    def action_limits(self):
        return {f"a{at}": self._below(3, "limit", at) for at in range(1 + self._below(3, "count"))}

    def feasible(self, state, action, period):
        fallback = tuple(self.action_limits().values()) if self.seed % 2 else (0,) * len(action)
        return action if self._below(3, "feasible", state, action, period) else fallback

    def decide(self, state, action, period):
        key = state, action, period
        costs = {f"cost{self._below(3, 'name', *key)}": self._below(9, "cost", *key) - 3}
        return f"after {self._below(5, 'after', *key)}", costs

    @property
    def _first_in_transit(self):
        return self._below(len(self.state_ranges()) + 1, "split") if self.seed % 3 else None

    def in_transit(self, state, action, period):
        first = self._first_in_transit
        return () if first is None else self._state("transit", state, action, period)[first:]

    def events(self, after, period):
        weights = np.array([1 + self._below(4, "chance", after, period, 0), 0, 0])
        weights[1:] = [self._below(3, "chance", after, period, at) for at in (1, 2)]
        return dict(zip(["calm", None, (1, "storm")], weights / weights.sum(), strict=True))

    def advance(self, after, event, period):
        costs = {"cost1": 2 * _draw(self.seed, after, event, period)} if event else {}
        return self._state("next", after, event, period)[: self._first_in_transit], costs


def written_out(process):
    """The pairs of period and state, and for each its actions' costs and rows of chances."""
    entries = (range(low, high + 1) for low, high in process.state_ranges().values())
    nodes = list(product(range(process.cycle_length), product(*entries)))
    number, choices = {node: at for at, node in enumerate(nodes)}, []
    for period, state in nodes:
        choices.append({})
        for wanted in product(*(range(most + 1) for most in process.action_limits().values())):
            action = tuple(process.feasible(state, wanted, period))
            after, costs = process.decide(state, action, period)
            cost, row = sum(costs.values()), np.zeros(len(nodes))
            for event, chance in process.events(after, period).items():
                first, costs = process.advance(after, event, period)
                reached = (*first, *process.in_transit(state, action, period))
                row[number[(period + 1) % process.cycle_length, reached]] += chance
                cost += chance * sum(costs.values())
            choices[-1][wanted] = cost, row
    return nodes, choices


def brute_force_cost(problem, policy=None):
    """The optimum, or the cost of a function of state and period: by induction, or by an LP."""
    nodes, choices = written_out(problem.dynamics)
    if policy is not None:
        chosen = [tuple(policy(state, period)) for period, state in nodes]
        choices = [{one: own[one]} for own, one in zip(choices, chosen, strict=True)]
    start = nodes.index((problem.initial_period, tuple(problem.dynamics.initial_state())))
    owner = np.repeat(np.arange(len(nodes)), list(map(len, choices)))
    costs, rows = map(np.array, zip(*(one for own in choices for one in own.values()), strict=True))
    if problem.horizon:
        values = np.zeros(len(nodes))
        for _ in range(problem.horizon):
            q = costs + problem.discount * rows @ values
            values = np.array([q[owner == node].min() for node in range(len(nodes))])
        return values[start]
    own, ones = np.eye(len(nodes))[owner], np.ones(len(nodes))
    if problem.discount < 1:
        return linprog(-ones, own - problem.discount * rows, costs, bounds=(None, None)).x[start]
    # The multichain program: gains that no action raises, and biases that go with them.
    matrix = np.block([[own - rows, 0 * own], [own, own - rows]])
    limits = np.append(0 * costs, costs)
    return linprog(np.append(-ones, 0 * ones), matrix, limits, bounds=(None, None)).x[start]
