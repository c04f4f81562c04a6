"""Replaying held-out days for those who order by the sales so far: the planner, and its rivals.

The environment cannot do that, since its bounds are made for the fitted demand and not for a level
that has moved.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cyclic_inv_env.baselines.scoring.backtest import Backtest
from cyclic_inv_env.data.fitting import Fit
from cyclic_inv_env.data.ordering.planning import Planner
from cyclic_inv_env.model.period import play_period
from cyclic_inv_env.model.resolved import kind_of

Buyer = Callable[[int, list[int]], int]
"""A function from a day of the history, and the state on its morning, to the order."""

_WARM_UP = 28


def period_of_day(fitted: Fit, day: int) -> int:
    first_held_out = len(fitted.history.demand) - len(fitted.held_out)
    return (fitted.held_out_period + day - first_held_out) % fitted.problem.cycle_length


def replay(fitted: Fit, buyer: Buyer, first: int, end: int) -> Backtest:
    """Replay the days from `first` to before `end`, after earlier ones that settle the shop."""
    problem, model = fitted.problem, kind_of(fitted.problem)
    demands = np.nan_to_num(fitted.history.demand).astype(int)
    top = 2**60 if problem.max_inventory is None else problem.max_inventory
    terms = model.supply.terms._replace(floor=-(2**60), top=top)
    state, rows = model.state_at_start(), []
    start = first if problem.initial_inventory else max(first - _WARM_UP - problem.lead_time, 1)
    for day in range(min(start, first), end):
        period, next_state = period_of_day(fitted, day), list(state)
        wanted = buyer(day, state)
        order, fixed_cost, unit_cost, outcome, _ = play_period(
            model.stepping.transition,
            model.stepping.parameters,
            terms,
            state,
            top - sum(state),
            (min(wanted, problem.max_order or wanted), 0),
            int(demands[day]),
            0.0,
            model.fixed_costs[period, 0],
            model.is_open[period],
            next_state,
        )
        rows.append((period, order[0], fixed_cost, unit_cost, *outcome))
        state = next_state
    periods, orders, fixed, unit, named, stocks, unmet, waste = map(
        np.array, zip(*rows[first - end :], strict=True)
    )
    parts = {"fixed": fixed, "unit": unit, **dict(zip(model.cost_names, named.T, strict=True))}
    costs, demands = np.sum(list(parts.values()), axis=0), demands[first:end]
    return Backtest(
        float(costs.mean()),
        {name: float(part.mean()) for name, part in parts.items()},
        float(1 - unmet.sum() / max(demands.sum(), 1)),
        *(periods, demands, orders, stocks, costs, waste),
    )


def on_held_out_days(fitted: Fit, buyer: Buyer) -> Backtest:
    end = len(fitted.history.demand)
    return replay(fitted, buyer, end - len(fitted.held_out), end)


def following(planner: Planner) -> Buyer:
    history, problem = planner.fitted.history, planner.problem

    def order(day: int, state: list[int]) -> int:
        so_far = replace(history, demand=history.demand[:day])
        on_shelf = len(state) - max(problem.lead_time - 1, 0)
        shelf, due = state[:on_shelf], state[on_shelf:]
        if np.isnan(so_far.demand).all():
            return 0
        return planner.order(so_far, sum(shelf), shelf if problem.shelf_life else None, due)

    return order
