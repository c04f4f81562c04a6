"""The exact expectation of a discounted sum of the environment's rewards."""

from cyclic_inv_env.model.kinds.fast_path import DEMAND
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.progress import tracked

from ..exact.expectations import keys_of
from ..scoring.actors import Actor
from ..scoring.chain import build_chain
from ..scoring.evaluation import expected_costs, terminal_cost, total_choice_costs
from .behaviour import Behaviour

_NO_WEIGHT = 1e-18


def expected_return(behaviour: Behaviour, periods: int, discount: float) -> float:
    """It moves the distribution of the state forward, one period at a time."""
    model, keys = behaviour.model, keys_of(behaviour.model)
    (stages, mass), delay = build_chain(model, Actor(behaviour.every_choice)), keys.delay
    by_stage, cost = {}, keys.total_of(keys.startup_costs(periods, discount))
    for time in tracked(range(periods), "evaluating"):
        stage, weight = stages[time % len(stages)], discount**time
        if stage.number not in by_stage:
            ahead = expected_costs(model, stage) / model.problem.discount**delay
            stock = keys.total_of(ahead)
            if model.is_hidden:  # the reward then leaves out what a shop cannot see
                stock -= shop_of(model.problem).reward_per_demand * ahead[DEMAND]
            by_stage[stage.number] = total_choice_costs(model, stage), stock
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
