"""The one definition of a period. The single environment runs it as it is, the rest compiled."""

from collections.abc import Callable
from typing import Any

from cyclic_inv_env.model.dynamics.interface import Outcome, Vector
from cyclic_inv_env.model.supply import OrderTerms, order_costs, placed_order

Transition = Callable[..., Outcome]


def play_period(
    transition: Transition,
    parameters: Any,
    terms: OrderTerms,
    state: Vector,
    wanted: tuple[int, int],
    demand: int,
    fixed_cost: float,
    is_open: bool,
    next_state: Vector,
) -> tuple[tuple[int, int], float, float, Outcome, float]:
    """The order that is placed, its fixed and unit cost, the outcome and the whole cost."""
    position = express_position = 0
    for place in range(len(state)):
        position += state[place]
        if place <= terms.express_lead_time:
            express_position = position
    order = placed_order(terms, position, express_position, is_open, wanted)
    fixed, unit = order_costs(terms, order, fixed_cost)
    outcome = transition(state, order, demand, parameters, next_state)
    cost = fixed + unit + outcome.holding_cost + outcome.shortage_cost + outcome.waste_cost
    return order, fixed, unit, outcome, cost
