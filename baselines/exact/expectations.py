"""What a period is expected to cost, given the stocks that its demand will meet."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.demand.distribution import ZERO
from cyclic_inv_env.model.dynamics.fast_path import COSTS
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, allowed_orders

from .fast_keys import is_charged, keys_of


def startup_costs(model: Model) -> Array:
    """A stacked `ExpectedPeriod`, summed over the first periods, which no order can reach."""
    problem, total = model.problem, np.zeros(len(model.dynamics.cost_names) + 2)
    if not model.is_average:
        before, stock = ZERO, np.array([[problem.initial_inventory]])
        waits = range(min(model.layout.delay, problem.horizon or model.layout.delay))
        for wait, distribution in zip(
            waits, model.totals.growing(problem.initial_period), strict=False
        ):
            expected = model.fast.expected_costs(before, distribution, stock)
            total += problem.discount**wait * expected.stacked().ravel()
            before = distribution
    return total


def period_cost(model: Model, stage: int, regime: int, on_hand: Array) -> Array:
    """The part of the paper's g that does not look ahead, with nothing in transit."""
    problem, fast, period = model.problem, model.fast, model.period_of(stage)
    cost = np.zeros(len(on_hand))
    if problem.unit_cost:
        outflow = fast.outflow(model.demand[period][regime], on_hand)
        cost += (1 - problem.discount) * on_hand.sum(axis=1) + problem.discount * outflow
        cost *= problem.unit_cost
    if is_charged(model, stage):
        distribution = model.demand_over(model.layout.delay + 1)[period][regime]
        cost += problem.discount**model.layout.delay * fast.stock_cost(distribution, on_hand)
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
    post_decision = keys.after_order(keys.encode(states.stocks), orders)
    for stage, regime, rows in by_context(model, states):
        cost[rows] += keys.expected_costs(stage, regime, post_decision[rows])[COSTS].sum(axis=0)
    return np.asarray(cost)


def by_context(model: Model, states: States) -> list[tuple[int, int, Array]]:
    """Each stage and regime that occurs, with its rows."""
    groups = rows_by_value(states.stage * model.regime_count + states.regime)
    return [(*divmod(context, model.regime_count), rows) for context, rows in groups]
