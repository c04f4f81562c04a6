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
    due_later = 0
    if terms.has_express:
        for place in range(terms.express_lead_time + 1, len(state)):
            due_later += state[place]
    order = placed_order(terms, terms.top - sum(state), due_later, is_open, wanted)
    fixed, unit = order_costs(terms, order, fixed_cost)
    outcome = transition(state, order, demand, parameters, next_state)
    holding, shortage, _, _, _, waste = outcome
    return order, fixed, unit, outcome, fixed + unit + holding + shortage + waste
