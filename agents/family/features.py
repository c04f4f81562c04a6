"""What the network sees, and what its outputs order. Both follow from the observation alone.

The inputs are ratios to the shop's rough plan, so they stay in their usual range in shops that are
unlike the training ones. The constants centre and scale each over the training distribution.
"""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array

from .plan import CHOICES, LOGISTIC_SCALE, TINY, Plan, pick, plan_of

_WIDEST = 6.0
BELOW_POINT, FIRST_OF_CHOICES = 0, 1
FIRST_FEATURE = FIRST_OF_CHOICES + 3 * CHOICES
"""The inputs before this one are for the network's last step, and not for its layers."""
FEATURES = 41


class Context(NamedTuple):
    """What does not depend on the stock. Each entry has a row for each shop and period."""

    features: Array
    """Three for each cover that can be chosen, and then those of the shop."""
    day: Array
    """The mean demand per period."""
    until_arrival: Array
    is_lost: Array
    cover: Array
    """The plan's, in periods."""
    marks: Array
    """Three stocks to measure from: the reorder point, and the demand of one period and until the
    next cheapest one."""
    spreads_of_marks: Array
    prices: Array
    """Until that cheapest period, what a standard deviation too little and a day too much cost."""
    levels: Array
    """For each cover that can be chosen, the plan's position after ordering, in units."""
    spreads_of_levels: Array

    def select(self, rows: Array) -> "Context":
        return Context(*(one.take(rows, axis=0) for one in self))


def context_of(shops: Array) -> Context:
    """`shops` has an observation for each. The row is `shop * cycle_length + period`."""
    plan = plan_of(shops)
    covers, day = plan.covers, plan.shown.day_of_demand[:, None]
    choices = plan.regret.argsort(axis=1, kind="stable")[:, :CHOICES]
    best, wait = choices[:, :1], plan.reorder_points.argmin(axis=1, keepdims=True)
    cheapest = np.roll(plan.fixed_costs, -1, axis=1).argmin(axis=1, keepdims=True)
    features = [
        pick(plan.regret, choices) / plan.rate,
        (choices - best) / (best + 1),
        _dearness(plan, choices + 1),
        np.hstack(
            [
                *_of_the_shop(plan),
                *_of_an_order(plan, best, choices[:, 1:2]),
                *_of_waiting(plan, wait, cheapest),
            ]
        ).clip(-_WIDEST, _WIDEST),
    ]
    spreads = pick(covers.spread, np.hstack([wait, 0 * wait, cheapest]))
    marks = [pick(plan.reorder_points, wait), covers.demand[:, :1], pick(covers.demand, cheapest)]
    return Context(
        features=np.hstack(features, dtype=np.float32),
        day=day[:, 0],
        until_arrival=plan.until_arrival[:, 0],
        is_lost=plan.shown.lost_sales,
        cover=best[:, 0] + 1,
        marks=np.hstack(marks),
        spreads_of_marks=spreads,
        prices=np.hstack([plan.shortage_cost * spreads[:, 2:], cheapest + 1]) / plan.rate,
        levels=day * (plan.until_arrival + pick(covers.level, choices)),
        spreads_of_levels=day * pick(covers.spread, choices),
    )


def _premium(plan: Plan) -> Array:
    """How much more the dearest order costs than the cheapest."""
    return np.asarray(np.ptp(plan.fixed_costs, axis=1, keepdims=True))


def _dearness(plan: Plan, later: Array) -> Array:
    """From 0 where the period so much later is a cheapest one, to 1 where it is a dearest."""
    costs = plan.fixed_costs
    above_least = pick(costs, later % costs.shape[1]) - costs.min(axis=1, keepdims=True)
    return np.asarray(above_least / (_premium(plan) + TINY))


def _of_the_shop(plan: Plan) -> list[Array]:
    shown, covers = plan.shown, plan.covers
    day, lead_time = shown.day_of_demand[:, None], shown.lead_time[:, None]
    economic_cover = np.sqrt(2 * plan.fixed_costs.min(axis=1, keepdims=True))
    return [
        2 * shown.lost_sales[:, None] - 1,
        lead_time - 1.25,
        1.5 * (np.log(day) - 1.85).clip(-2, 1.2),  # it only says how coarse whole units are
        1.3 * (np.log(plan.shortage_cost) - 2.8),
        np.log(plan.shortage_cost / plan.rate),
        1.5 * (np.log(plan.rate) - 2),
        2 * (np.log1p(economic_cover) - 1.6),
        np.log1p(4 * _premium(plan) / plan.rate) - 2,
        2 * _dearness(plan, np.zeros(day.shape, np.int64)) - 1.5,
        2 * np.tanh(plan.dearer_tomorrow / plan.rate),
        2 * (plan.until_arrival - lead_time),
        2 * (shown.from_today(shown.mean_demand)[:, :1] / day - 1),
        2 * (np.diff(covers.demand[:, :2], prepend=0) - 1),
        2 * covers.spread[:, :1] - 1.8,
    ]


def _of_an_order(plan: Plan, best: Array, second_best: Array) -> list[Array]:
    """The two are columns of the plan's covers."""
    covers, periods = plan.covers, best + 1
    spread, by_period = pick(covers.spread, best), np.diff(covers.demand, prepend=0)
    return [
        1.5 * np.log(periods) - 2,
        np.log(plan.shortage_cost / periods) - 1,
        1.5 * np.log1p(4 * _premium(plan) / (plan.shortage_cost * spread)) - 1.5,
        3 * spread / np.sqrt(periods + plan.shown.lead_time[:, None]) - 1.8,
        4 * (pick(covers.demand, best) / periods - 1),
        2 * (pick(by_period, np.hstack([best, best + 1])) - 1),
        2 * _dearness(plan, periods) - 1,
        2 * np.tanh(pick(plan.regret, second_best) / plan.rate) - 1,
    ]


def _of_waiting(plan: Plan, wait: Array, cheapest: Array) -> list[Array]:
    """The covers that set the reorder point, and that end in the next cheapest period."""
    covers, point = plan.covers, pick(plan.reorder_points, wait)
    ends = np.hstack([wait, 0 * wait])
    return [
        1.5 * np.log(wait + 1) - 1,
        2 * np.tanh((point - pick(covers.demand, ends)) / pick(covers.spread, ends) / 2),
        2 * _dearness(plan, wait + 1) - 1,
        2 * np.tanh(pick(plan.regret, wait) / plan.rate) - 1,
        2 * np.log(cheapest + 1) - 2,
        4 * (pick(covers.demand, cheapest) / (cheapest + 1) - 1),
    ]


def inputs(context: Context, inventory: Array, due: Array) -> Array:
    """The first entry says by how many standard deviations the stock is below the plan's point."""
    spare = (inventory + due - context.until_arrival * context.day) / context.day
    above = (spare[:, None] - context.marks) / context.spreads_of_marks
    above_cheapest, (too_little, too_much) = above[:, 2], context.prices.T
    short = np.logaddexp(0, -above_cheapest / LOGISTIC_SCALE)
    of_stock = [
        *(2 * np.tanh(above.T / 2)),
        (above_cheapest / 2).clip(-3, 3),
        np.log1p(too_little * short) - 1,
        (too_much * (spare - context.marks[:, 2]) / 2).clip(-3, 3),
        (2 * spare / (context.cover + 1) - 1).clip(-3, 3),
        context.is_lost * (np.minimum(inventory / context.day, 4) - 2),
        context.is_lost * spare.clip(-3, 0),
        np.minimum(due / context.day / 2, 2),
    ]
    parts = [-above[:, :1], context.features, np.array(of_stock, np.float32).T]
    return np.concatenate(parts, axis=1, dtype=np.float32)


def orders(context: Context, position: Array, actions: Array, most: int) -> Array:
    """An action says whether to order, for which cover, and how far above the plan's level."""
    is_order, choice, above = actions.T
    chosen = np.arange(len(actions)), choice.astype(np.int64)
    level = context.levels[chosen] + context.spreads_of_levels[chosen] * above
    return np.asarray(np.rint((level - position).clip(0, most)) * (is_order > 0), np.int64)
