"""Goods that keep: the period that backlog and lost sales share, with one supply or two."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.stepping import Outcome, Stepping, Vector

from .fast_path import ExpectedPeriod, FastPath

Parameters = tuple[float, float, int, int, bool]


def stepping_of(problem: Description) -> Stepping:
    lead_times = problem.lead_time, problem.express["lead_time"] if problem.express else 0
    costs = problem.holding_cost, problem.shortage_cost
    return Stepping(transition, (*costs, *lead_times, problem.lost_sales))


def transition(
    state: Vector,
    order: tuple[int, int],
    demand: int,
    draw: float,
    parameters: Parameters,
    next_state: Vector,
) -> Outcome:
    holding_cost, shortage_cost, lead_time, express_lead_time, is_lost = parameters
    regular, express = order
    on_hand = state[0] + regular * (lead_time == 0) + express * (express_lead_time == 0)
    net = on_hand - demand
    left = net if net > 0 else 0
    stock = left if is_lost else net

    last = len(state) - 1
    if last:
        for place in range(last):
            next_state[place] = state[place + 1]
    next_state[last] = regular if lead_time else 0
    if express_lead_time:
        next_state[express_lead_time - 1] += express
    next_state[0] += stock
    short = left - net
    unmet = short if short < demand else demand
    return (holding_cost * left, shortage_cost * short), stock, unmet, 0


class DurableFastPath(FastPath):
    transition = staticmethod(transition)

    def __init__(self, problem: Description) -> None:
        self.problem, self.backorders = problem, not problem.lost_sales

    def after_demand(self, on_hand: Array, demand: Array) -> Array:
        left = on_hand - demand[:, None]
        return left if self.backorders else np.maximum(left, 0)

    def expected_costs(
        self, before: Distribution, total: Distribution, on_hand: Array
    ) -> ExpectedPeriod:
        level = on_hand[:, 0]
        short = total.short(level)
        holding = self.problem.holding_cost * total.left_over(level)
        return ExpectedPeriod(
            costs=np.array([holding, self.problem.shortage_cost * short]),
            unmet=short - before.short(level),
            demand=np.full(len(level), total.mean - before.mean),
        )

    def stock_cost(self, total: Distribution, on_hand: Array) -> Array:
        problem = self.problem
        return total.stock_cost(on_hand[:, 0], problem.holding_cost, problem.shortage_cost)

    def outflow(self, demand: Distribution, on_hand: Array) -> Array:
        if self.backorders:
            return np.full(len(on_hand), demand.mean)
        return np.asarray(demand.mean - demand.short(on_hand[:, 0]))
