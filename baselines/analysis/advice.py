"""What to order in one state, with the facts that a buyer would ask for."""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env.model.decisions import PlainAction
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, shop_of
from cyclic_inv_env.model.states import States, action_masks, observe

from ..exact.optimum import optimum_of
from .explanation import Option, explain

_RUNNERS_UP = 5
_MOST_COMPARED = 2_000


class Advice(NamedTuple):
    order: PlainAction
    level: int
    """The position after the order."""
    cover: float | None
    """How many periods of mean demand that is."""
    fixed_cost: float | None
    """The fixed cost is None where no regular order is possible."""
    cheaper_in: int | None
    options: list[Option]
    """The best orders, best first; and no order, where that is allowed."""


def advise(problem: Problem, state: States) -> Advice:
    model, observation = shop_of(problem), observe(shop_of(problem), state)[0]
    period, regime = int(model.period_of(state.stage[0])), int(state.regime[0])
    spread = explain(problem, observation)
    best, options = spread.optimal_order, spread.options
    if isinstance(best, int):
        allowed = np.flatnonzero(action_masks(model, state)[0])
        allowed = allowed[
            allowed
            <= max(
                model.working_range[1] - model.position(state.stocks)[0],
                best + 3 * model.packs.size,
            )
        ]
        allowed = optimum_of(model).solved_orders(state, allowed)
        nearest = allowed[np.argsort(np.abs(allowed - best))[:_MOST_COMPARED]]
        options = explain(problem, observation, np.union1d(nearest, allowed[:1])).options
    ranked = sorted(options, key=lambda one: (one.order != best, one.regret))
    shown = [one for at, one in enumerate(ranked) if at <= _RUNNERS_UP or not np.any(one.order)]
    level = int(model.position(state.stocks)[0] + np.sum(best))
    prices = np.roll(np.where(model.is_open, model.fixed_costs[:, regime], np.inf), -period)
    cheaper = np.flatnonzero(prices < prices[0])
    return Advice(
        order=best,
        level=level,
        cover=_cover(model, level, period, regime),
        fixed_cost=float(prices[0]) if model.is_open[period] else None,
        cheaper_in=int(cheaper[0]) if len(cheaper) else None,
        options=shown,
    )


def _cover(model: Shop, level: int, period: int, regime: int) -> float | None:
    sold = np.append(0, np.roll(model.mean_demand[:, regime], -period).cumsum())
    if level <= 0 or sold[-1] == 0:
        return None
    cycles, rest = divmod(level, sold[-1])
    return float(cycles * model.cycle_length + np.interp(rest, sold, np.arange(len(sold))))
