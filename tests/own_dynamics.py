"""Models of a user's own, and a solver for them that shares nothing with the package."""

import runpy
from dataclasses import dataclass
from itertools import product

import numpy as np
from places import ROOT
from scipy.optimize import linprog

from cyclic_inv_env import Dynamics

EXAMPLES = {
    path.stem: runpy.run_path(str(path), run_name=f"example_{path.stem}")
    for path in (ROOT / "examples" / "dynamics").glob("*.py")
}


@dataclass(frozen=True)
class Strikes(Dynamics):
    """Backlog, a lead time of one, sales that earn money, and a supplier who may be on strike."""

    starts: float = 0.2

    def state_ranges(self):
        return {"net": (-3, 6), "on_strike": (0, 1), "due": (0, 3)}

    def largest_order(self, state):
        return 0 if state[1] else min(3, 6 - state[0] - state[2])

    def position(self, state):
        return state[0] + state[2]

    def shocks(self, state, order):
        return (
            {"calm": 0.5, "strike": 0.5}
            if state[1]
            else {"calm": 1 - self.starts, "strike": self.starts}
        )

    def transition(self, state, order, demand, shock):
        net = min(state[0] + state[2], 6) - demand
        costs = {"holding": max(net, 0), "shortage": 4 * max(-net, 0), "revenue": -demand}
        if net < -3:
            costs["turned_away"] = 10 * (-3 - net)
        return [max(net, -3), shock == "strike", order], costs


@dataclass(frozen=True)
class Shelf(Dynamics):
    """Lost sales on a shelf of 20."""

    penalty: float = 9

    def state_ranges(self):
        return {"inventory": (0, 20)}

    def largest_order(self, state):
        return 20 - state[0]

    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        return (max(net, 0),), {"holding": max(net, 0), "shortage": self.penalty * max(-net, 0)}


SHOP = {"fixed_costs": [2, 8, 8], "demand": {"poisson": 4}}
SHELF_OPTIMUM = 7.6370119  # in SHOP, by an independent dynamic program


@dataclass(frozen=True)
class Disruptions(Dynamics):
    """Snyder and Shen's supply disruptions, in units of 2,000. The backlog is cut at `floor`."""

    floor: int
    top: int = 15

    def state_ranges(self):
        return {"inventory": (self.floor, self.top), "is_down": (0, 1)}

    def largest_order(self, state):
        return 0 if state[1] else self.top - state[0]

    def shocks(self, state, order):
        return {0: 0.25, 1: 0.75} if state[1] else {0: 0.96, 1: 0.04}

    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        costs = {"holding": 0.25 * max(net, 0), "shortage": 3 * max(-net, 0)}
        return (max(net, self.floor), shock), costs


ONE_A_PERIOD = {"fixed_costs": [0], "demand": {"pmf": [0, 1]}}


class Licence(Dynamics):
    """A first order of 3 or more costs much, and makes all later shortages cheaper for ever."""

    def state_ranges(self):
        return {"inventory": (0, 4), "licensed": (0, 1)}

    def largest_order(self, state):
        return 4 - state[0]

    def transition(self, state, order, demand, shock):
        net, licensed = state[0] + order - demand, int(state[1] or order >= 3)
        costs = {"stock": max(net, 0) + (9 - state[1]) * max(-net, 0)}
        return (max(net, 0), licensed), {**costs, "licence": 500 * (licensed - state[1])}


class WearingMachine(Dynamics):
    """The first entry is no stock. Each order may wear the machine, which then makes fewer."""

    def state_ranges(self):
        return {"wear": (0, 2), "stock": (0, 6)}

    def largest_order(self, state):
        return min(6 - state[1], 6 - 2 * state[0])

    def position(self, state):
        return state[1]

    def shocks(self, state, order):
        return {state[0]: 0.5, (state[0] + 1) % 3: 0.5} if order else {state[0]: 1}

    def transition(self, state, order, demand, shock):
        net = state[1] + order - demand
        return (shock, max(net, 0)), {"holding": max(net, 0), "shortage": 7 * max(-net, 0)}


def optimal_cost(problem):
    """Backward induction, or the linear programs of Puterman (1994), over every transition."""
    dynamics, length = problem.dynamics, problem.cycle_length
    chain = np.array(problem.regimes["transition"] if problem.regimes else [[1.0]])
    stocks = list(
        product(*(range(low, high + 1) for low, high in dynamics.state_ranges().values()))
    )
    states = {
        state: at for at, state in enumerate(product(stocks, range(length), range(len(chain))))
    }
    owners, costs, moves = [], [], []
    for stock, period, regime in states:
        most = min(max(dynamics.largest_order(stock), 0), problem.max_order or 99)
        is_open = period in (problem.order_periods or [period])
        for order in range(0, most * is_open + 1, problem.case_pack):
            cost = problem.fixed_costs[period] * (order > 0) + problem.unit_cost * order
            row = np.zeros(len(states))
            for (shock, p), (demand, q) in product(
                dynamics.shocks(stock, order).items(), enumerate(problem.demand_pmf(period, regime))
            ):
                following, named = dynamics.transition(stock, order, demand, shock)
                cost += p * q * sum(named.values())
                first = states[tuple(following), (period + 1) % length, 0]
                row[first : first + len(chain)] += p * q * chain[regime]
            owners.append(states[stock, period, regime]), costs.append(cost), moves.append(row)
    start = states[
        (problem.initial_inventory, *[0] * (len(stocks[0]) - 1)), problem.initial_period, 0
    ]
    moves, own = np.array(moves), np.eye(len(states))[owners]
    if problem.horizon:
        values = np.array([-problem.unit_cost * dynamics.position(state[0]) for state in states])
        for _ in range(problem.horizon):
            q, values = costs + problem.discount * moves @ values, np.full(len(states), np.inf)
            np.minimum.at(values, owners, q)
        return values[start]
    leaving, goal = own - problem.discount * moves, -np.eye(len(states))[start]
    if problem.discount < 1:
        return -linprog(goal, leaving, costs, bounds=(None, None)).fun
    program = np.block([[leaving, 0 * own], [own, leaving]])
    limits = np.append(np.zeros(len(costs)), costs)
    return -linprog(np.append(goal, 0 * goal), program, limits, bounds=(None, None)).fun
