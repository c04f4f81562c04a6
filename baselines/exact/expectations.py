"""What a period is expected to cost, given the stock that its demand will meet.

With backlog and a lead time, an order is charged the holding and shortage cost of the period in
which it arrives: that cost depends on the position after ordering and on nothing else.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.distribution import ZERO, Distribution
from cyclic_inv_env.model.dynamics import allowed_order
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.states import States


def delay(model: Model) -> int:
    """Periods between a decision and the stock cost that it is charged."""
    return 0 if model.problem.lost_sales else model.problem.lead_time


def is_charged(model: Model, stage: int) -> bool:
    horizon = model.problem.horizon
    return horizon is None or stage + delay(model) < horizon


def stock_outlook(model: Model, period: int, regime: int, level: Array, wait: int) -> Array:
    """Holding cost, shortage cost, unmet demand and demand of the period `wait` from now.

    Shape (4, levels), discounted to now, if nothing more arrives in between.
    """
    total, before = (model.demand_over(count)[period][regime] for count in (wait + 1, wait))
    return _outlook(model, before, total, level, wait)


def _outlook(
    model: Model, before: Distribution, total: Distribution, level: Array, wait: int
) -> Array:
    problem = model.problem
    short = total.short(level)
    outlook = np.empty((4, len(level)))
    outlook[0] = problem.holding_cost * total.left_over(level)
    outlook[1] = problem.shortage_cost * short
    outlook[2] = short - before.short(level)
    outlook[3] = total.mean - before.mean
    return outlook * problem.discount**wait


def startup_outlook(model: Model) -> Array:
    """`stock_outlook` summed over the first periods, which no order can reach in time."""
    problem = model.problem
    level = np.array([problem.initial_inventory])
    total = np.zeros(4)
    if not model.is_average:
        before, waits = ZERO, range(min(delay(model), problem.horizon or delay(model)))
        for wait, law in zip(waits, model.totals.growing(problem.initial_period), strict=False):
            total += _outlook(model, before, law, level, wait)[:, 0]
            before = law
    return total


def expected_outflow(model: Model, period: int, regime: int, on_hand: Array) -> Array:
    """The units expected to leave the inventory position in one period."""
    law = model.demand[period][regime]
    if model.problem.lost_sales:
        return law.mean - law.short(on_hand)
    return np.full(len(on_hand), law.mean)


def period_cost(model: Model, stage: int, regime: int, level: Array) -> Array:
    """The part of the paper's g that does not look ahead, for a position equal to `level`."""
    problem, period = model.problem, model.period_of(stage)
    cost = (1 - problem.discount) * problem.unit_cost * level
    if problem.unit_cost:
        cost += (
            problem.discount * problem.unit_cost * expected_outflow(model, period, regime, level)
        )
    if is_charged(model, stage):
        law = model.demand_over(delay(model) + 1)[period][regime]
        at_arrival = problem.holding_cost * law.left_over(level)
        at_arrival += problem.shortage_cost * law.short(level)
        cost += problem.discount ** delay(model) * at_arrival
    return cost


def immediate_costs(model: Model, states: States, wanted: Array) -> Array:
    """The expected cost charged to each order, with no terminal value."""
    orders = allowed_order(model, states.position, wanted)
    period = model.period_of(states.stage)
    cost = model.fixed_costs[period, states.regime] * (orders > 0)
    cost += model.problem.unit_cost * orders
    level = states.stocks[:, 0] + (0 if model.has_pipeline else orders)
    for stage, regime, rows in by_context(model, states):
        if is_charged(model, stage):
            outlook = stock_outlook(
                model, model.period_of(stage), regime, level[rows], delay(model)
            )
            cost[rows] += outlook[0] + outlook[1]
    return np.asarray(cost)


def by_context(model: Model, states: States) -> list[tuple[int, int, Array]]:
    """Each stage and regime that occurs, with its rows."""
    groups = rows_by_value(states.stage * model.regime_count + states.regime)
    return [(*divmod(context, model.regime_count), rows) for context, rows in groups]
