"""The one definition of a period, for plain numbers and for arrays alike."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.model import Model


class Arithmetic(NamedTuple):
    """The two operations that plain numbers and arrays do not share."""

    clip: Callable[[Any, Any, Any], Any]
    positive_part: Callable[[Any], Any]


# These spellings are several times faster than `min`, `max` and `np.clip`.
SCALARS = Arithmetic(
    lambda value, low, high: low if value < low else high if value > high else value,
    lambda value: value if value > 0 else 0,
)
ARRAYS = Arithmetic(
    lambda value, low, high: np.maximum(np.minimum(value, high), low),
    lambda value: (value + np.abs(value)) >> 1,
)
COST_NAMES = ("fixed_cost", "unit_cost", "holding_cost", "shortage_cost")


def allowed_order(model: Model, position: Any, wanted: Any, using: Arithmetic = ARRAYS) -> Any:
    """The order that is placed: cut at the top, and raised at the backlog floor."""
    bounds = model.bounds
    return using.clip(wanted, bounds.floor - position, bounds.top - position)


def play_period(
    model: Model,
    stock: Any,
    pipeline: list[Any],
    order: Any,
    demand: Any,
    fixed_cost: Any,
    using: Arithmetic,
) -> tuple[Any, list[Any], Any, tuple[Any, Any, Any, Any]]:
    """Place the order, receive the oldest one, meet demand and pay.

    `pipeline` holds the last `lead_time` orders, oldest first. Returns the new stock, the new
    pipeline, the units that left the inventory position, and the costs in `COST_NAMES`' order.
    """
    problem = model.problem
    arrival = order
    if pipeline:
        arrival, *pipeline = *pipeline, order
    net = stock + arrival - demand
    left = using.positive_part(net)
    short = left - net
    costs = (
        fixed_cost * (order > 0),
        problem.unit_cost * order,
        problem.holding_cost * left,
        problem.shortage_cost * short,
    )
    if problem.lost_sales:
        return left, pipeline, demand - short, costs
    return net, pipeline, demand, costs


def terminal_cost(model: Model, position: Any) -> Any:
    """The paper's terminal value, as seen from the last period: one discount step away."""
    return 0.0 - model.problem.discount * model.problem.unit_cost * position


def order_masks(model: Model, position: Array) -> Array:
    """For each position, the actions that are placed unchanged.

    Where the floor lifts every order above `max_order`, the largest action stands for them all.
    """
    bounds = model.bounds
    orders = np.arange(bounds.max_order + 1)
    least = np.minimum(bounds.floor - position, bounds.max_order)
    masks: Array = (orders >= least[:, None]) & (orders <= (bounds.top - position)[:, None])
    return masks
