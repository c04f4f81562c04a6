"""The one definition of a period. The single environment runs it as it is, the rest compiled."""

from collections.abc import Callable
from typing import Any

from cyclic_inv_env.model.stepping import Outcome, Stepping, Vector
from cyclic_inv_env.model.supply import OrderTerms, order_costs, placed_order

Transition = Callable[..., Outcome]
Loop = Callable[..., None]


def play_period(
    transition: Transition,
    parameters: Any,
    terms: OrderTerms,
    state: Vector,
    room: int,
    wanted: tuple[int, int],
    demand: int,
    draw: float,
    fixed_cost: float,
    is_open: bool,
    next_state: Vector,
) -> tuple[tuple[int, int], float, float, Outcome, float]:
    """The order that is placed, its fixed and unit cost, the outcome and the whole cost."""
    is_plain = is_open and not terms.has_express and terms.packs.smallest == 1
    if is_plain and room - (terms.top - terms.floor) <= wanted[0] <= room:
        order = wanted  # the usual case, which spares plain Python a call
    else:
        due_later = 0
        for place in range(terms.express_lead_time + 1, len(state) if terms.has_express else 0):
            due_later += state[place]
        order = placed_order(terms, room, due_later, is_open, wanted)
    fixed, unit = order_costs(terms, order, fixed_cost)
    outcome = transition(state, order, demand, draw, parameters, next_state)
    total, (costs, _, _, _) = fixed + unit, outcome
    for cost in costs:
        total += cost
    return order, fixed, unit, outcome, total


def loop_over(stepping: Stepping, loop_for: Callable[..., Loop], *settings: object) -> Loop:
    """The loop that `loop_for` makes around a kind's functions, compiled if they allow it."""
    functions = (stepping.transition, stepping.room, stepping.position)
    if not stepping.is_compilable:
        return loop_for(*functions, *settings)
    from cyclic_inv_env.compiling import around

    return around(loop_for, *functions, *settings)
