"""The exact expectation of a discounted sum of the environment's rewards."""

import numpy as np

from cyclic_inv_env.model.dynamics.fast_path import COSTS, DEMAND
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.progress import tracked

from ..scoring.actors import Actor
from ..scoring.chain import build_chain
from ..scoring.evaluation import expected_costs, terminal_cost
from .behaviour import Behaviour

_NO_WEIGHT = 1e-18


def _before_any_arrival(model: Model, periods: int, discount: float) -> float:
    """The stock costs that no order can change, in a shop with backlog."""
    start, cost = np.array([[model.problem.initial_inventory]]), 0.0
    for time in range(min(model.layout.delay, periods)):
        demand = model.demand_over(time + 1)[model.problem.initial_period][0]
        cost += discount**time * model.fast.stock_cost(demand, start)[0]
    return cost


def expected_return(behaviour: Behaviour, periods: int, discount: float) -> float:
    """It moves the distribution of the state forward, one period at a time."""
    model, problem, delay = behaviour.model, behaviour.model.problem, behaviour.model.layout.delay
    stages, mass = build_chain(model, Actor(behaviour.every_choice))
    by_stage, cost = {}, _before_any_arrival(model, periods, discount)
    for time in tracked(range(periods), "evaluating"):
        stage, weight = stages[time % len(stages)], discount**time
        if stage.number not in by_stage:
            fixed_cost = model.fixed_costs[
                model.period_of(stage.number), stage.states.regime[stage.row]
            ]
            ahead = expected_costs(model, stage) / problem.discount**delay
            stock = ahead[COSTS].sum(axis=0) - model.reward_per_demand * ahead[DEMAND]
            by_stage[stage.number] = np.add(*model.supply.costs(stage.order, fixed_cost)), stock
        (paid, stock), after = by_stage[stage.number], stage.place_orders(mass)
        cost += weight * (stage.choice_mass(mass) @ paid)
        if time + delay < periods:
            cost += weight * discount**delay * (after @ stock)
        if stage.move is None:
            cost += weight * terminal_cost(model, stage, mass)
        if stage.move is None or weight < _NO_WEIGHT:
            break
        mass = stage.move.forward(after)
    return -float(cost)
