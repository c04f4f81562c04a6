"""What a period is expected to cost, given the stocks that its demand will meet."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.distribution import ZERO
from cyclic_inv_env.model.kinds.interface import Outlook
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, allowed_orders

from .keys import keys_of

COSTS = slice(0, 3)
"""The rows of an outlook that are money."""


def is_charged(model: Model, stage: int) -> bool:
    horizon = model.problem.horizon
    return horizon is None or stage + model.kind.delay < horizon


def stock_outlook(model: Model, period: int, regime: int, exposed: Array) -> Array:
    """The rows of `Outlook` for the period that a decision is charged, discounted to now."""
    wait = model.kind.delay
    before, total = (model.demand_over(count)[period][regime] for count in (wait, wait + 1))
    return np.multiply(model.kind.outlook(before, total, exposed), model.problem.discount**wait)


def startup_outlook(model: Model) -> Array:
    """`stock_outlook` summed over the first periods, which no order can reach in time."""
    problem, total = model.problem, np.zeros(len(Outlook._fields))
    if not model.is_average:
        before, stock = ZERO, np.array([[problem.initial_inventory]])
        waits = range(min(model.kind.delay, problem.horizon or model.kind.delay))
        for wait, law in zip(waits, model.totals.growing(problem.initial_period), strict=False):
            total += np.ravel(model.kind.outlook(before, law, stock)) * problem.discount**wait
            before = law
    return total


def period_cost(model: Model, stage: int, regime: int, exposed: Array) -> Array:
    """The part of the paper's g that does not look ahead, with nothing riding."""
    problem, kind, period = model.problem, model.kind, model.period_of(stage)
    cost = np.zeros(len(exposed))
    if problem.unit_cost:
        outflow = kind.outflow(model.demand[period][regime], exposed)
        cost += (1 - problem.discount) * exposed.sum(axis=1) + problem.discount * outflow
        cost *= problem.unit_cost
    if is_charged(model, stage):
        law = model.demand_over(kind.delay + 1)[period][regime]
        cost += problem.discount**kind.delay * kind.stock_cost(law, exposed)
    return cost


def order_costs(model: Model, states: States, orders: Array) -> tuple[Array, Array]:
    """The fixed and the unit cost."""
    return model.supply.costs(
        orders, model.fixed_costs[model.period_of(states.stage), states.regime]
    )


def immediate_costs(model: Model, states: States, wanted: Array) -> Array:
    """The expected cost charged to each order, with no terminal value."""
    orders, keys = allowed_orders(model, states, wanted), keys_of(model)
    cost = np.add(*order_costs(model, states, orders), dtype=float)
    exposed = keys.exposed(keys.after_order(keys.encode(states.stocks), orders))
    for stage, regime, rows in by_context(model, states):
        if is_charged(model, stage):
            outlook = stock_outlook(model, model.period_of(stage), regime, exposed[rows])
            cost[rows] += outlook[COSTS].sum(axis=0)
    return np.asarray(cost)


def by_context(model: Model, states: States) -> list[tuple[int, int, Array]]:
    """Each stage and regime that occurs, with its rows."""
    groups = rows_by_value(states.stage * model.regime_count + states.regime)
    return [(*divmod(context, model.regime_count), rows) for context, rows in groups]
