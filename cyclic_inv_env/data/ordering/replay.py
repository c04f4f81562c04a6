"""Replaying held-out days for those who order by the sales so far: the planner, and its rival.

The environment cannot do that, since its bounds are made for the fitted demand and not for a level
that has moved.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from cyclic_inv_env.baselines.scoring.backtest import Backtest
from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.fitting import Fit
from cyclic_inv_env.data.ordering.planning import Planner
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.period import play_period
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import initial_stocks

Buyer = Callable[[int, list[int]], int]
"""A function from a day of the history, and the state on its morning, to the order."""

_WARM_UP, _TUNING_DAYS, _CYCLES_AVERAGED, _SAFETY_STOCKS = 28, 365, 4, 81


def _period(fitted: Fit, day: int) -> int:
    first_held_out = len(fitted.history.demand) - len(fitted.held_out)
    return (fitted.held_out_period + day - first_held_out) % fitted.problem.cycle_length


def replay(fitted: Fit, buyer: Buyer, first: int, end: int) -> Backtest:
    """Replay the days from `first` to before `end`, after earlier ones that settle the shop."""
    problem, model = fitted.problem, model_of(fitted.problem)
    demands, dynamics = np.nan_to_num(fitted.history.demand).astype(int), model.dynamics
    top = 2**60 if problem.max_inventory is None else problem.max_inventory
    terms = model.supply.terms._replace(floor=-(2**60), top=top)
    state, rows = initial_stocks(model), []
    start = first if problem.initial_inventory else max(first - _WARM_UP - problem.lead_time, 1)
    for day in range(min(start, first), end):
        period, next_state = _period(fitted, day), list(state)
        wanted = buyer(day, state)
        order, fixed_cost, unit_cost, outcome, _ = play_period(
            dynamics.stepping.transition,
            dynamics.stepping.parameters,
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
    parts = {"fixed": fixed, "unit": unit, **dict(zip(dynamics.cost_names, named.T, strict=True))}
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


def _moving_average(demand: Array, length: int, day: int, target: int) -> float:
    """The mean of the last four days before `day` that were in the same period as `target`."""
    seen = demand[target % length : day : length]
    seen = seen[~np.isnan(seen)][-_CYCLES_AVERAGED:]
    return float(seen.mean()) if len(seen) else 0.0


def spreadsheet_buyer(fitted: Fit) -> Buyer:
    """Orders up to the moving averages of the days to cover, plus a safety stock.

    That stock, and whether to order only on the cheapest days, is tuned on the fitted days.
    """
    model, demand = model_of(fitted.problem), fitted.history.demand
    length, end = model.cycle_length, len(demand) - len(fitted.held_out)
    costs = np.where(model.is_open, model.fixed_costs[:, 0], np.inf)

    def levels(order_days: tuple[bool, ...]) -> Array:
        found = np.full(len(demand), -np.inf)
        for day in range(len(demand)):
            if (ahead := np.roll(order_days, -_period(fitted, day)).tolist())[0]:
                covered = model.problem.lead_time + [*ahead[1:], True].index(True) + 1
                found[day] = sum(
                    _moving_average(demand, length, day, day + later) for later in range(covered)
                )
        return found

    def buyer(level: Array, safety: float) -> Buyer:
        def order(day: int, state: list[int]) -> int:
            units = round(max(level[day] + safety - sum(state), 0))
            down, up = valid_down(model.packs, units), valid_up(model.packs, units)
            return int(down if units - down < up - units else up)

        return order

    schedules = [levels(days) for days in {tuple(model.is_open), tuple(costs == costs.min())}]
    reach = np.nanmean(demand[:end]) + 3 * np.nanstd(demand[:end])
    reach *= np.sqrt(model.problem.lead_time + 1)
    stocks = np.unique(np.linspace(-reach / 3, reach, _SAFETY_STOCKS).round())
    first = max(end - _TUNING_DAYS, min(_CYCLES_AVERAGED * length, end // 2))
    candidates = [buyer(*choice) for choice in product(schedules, stocks)]
    return min(candidates, key=lambda one: replay(fitted, one, first, end).mean_cost)
