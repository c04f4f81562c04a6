"""Buyers who order up to a forecast plus a safety stock, as a spreadsheet would."""

from collections.abc import Callable
from itertools import product

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.fitting import Fit
from cyclic_inv_env.data.ordering.replay import Buyer, period_of_day, replay
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.resolved import shop_of

Forecaster = Callable[[int, int], float]
"""A function from today and a later day to the demand that is expected on that day."""

_TUNING_DAYS, _CYCLES_AVERAGED, _SAFETY_STOCKS, _TOP_UP_POINTS = 365, 4, 81, 9


def _needs(fitted: Fit, forecaster: Forecaster, order_days: Array) -> Array:
    """For each day, the demand that is expected until the next order day's delivery."""
    needs = []
    for day in range(len(fitted.history.demand)):
        later = np.roll(order_days, -period_of_day(fitted, day) - 1)
        covered = fitted.problem.lead_time + int(later.argmax()) + 1
        needs.append(sum(forecaster(day, day + ahead) for ahead in range(covered)))
    return np.array(needs)


def tuned_buyer(fitted: Fit, forecaster: Forecaster, *, may_top_up: bool = False) -> Buyer:
    """The safety stock, and whether to order only on the cheapest days, are tuned by replay.

    One that `may_top_up` also orders on a dearer day, if the stock is below a tuned point.
    """
    model, demand = shop_of(fitted.problem), fitted.history.demand
    end = len(demand) - len(fitted.held_out)
    first = max(end - _TUNING_DAYS, min(_CYCLES_AVERAGED * model.cycle_length, end // 2))
    periods = [period_of_day(fitted, day) for day in range(len(demand))]
    is_open = model.is_open & (np.array(fitted.days) > 0)
    costs = np.where(is_open, model.fixed_costs[:, 0], np.inf)
    schedules = [is_open, costs == costs.min()]
    needs = [_needs(fitted, forecaster, order_days) for order_days in schedules]

    def buyer(schedule: int, safety: float, top_up_point: float = -np.inf) -> Buyer:
        def order(day: int, state: list[int]) -> int:
            is_low = is_open[periods[day]] and sum(state) < needs[0][day] + top_up_point
            if not (schedules[schedule][periods[day]] or is_low):
                return 0
            units = round(max(needs[schedule][day] + safety - sum(state), 0))
            down, up = valid_down(model.packs, units), valid_up(model.packs, units)
            return int(down if units - down < up - units else up)

        return order

    def cost(choice: tuple[int, float] | tuple[int, float, float]) -> float:
        return replay(fitted, buyer(*choice), first, end).mean_cost

    reach = np.nanmean(demand[:end]) + 3 * np.nanstd(demand[:end])
    reach *= np.sqrt(model.problem.lead_time + 1)
    stocks = np.unique(np.linspace(-reach / 3, reach, _SAFETY_STOCKS).round()).tolist()
    has_dear_days = bool((schedules[0] != schedules[1]).any())
    plain = min(product((0, 1) if has_dear_days else (0,), stocks), key=cost)
    if not (may_top_up and has_dear_days):
        return buyer(*plain)
    points = np.linspace(-reach / 3, reach / 3, _TOP_UP_POINTS).tolist()
    topping_up = min(product([1], stocks[::4], points), key=cost)
    return buyer(*topping_up) if cost(topping_up) < cost(plain) else buyer(*plain)


def spreadsheet_buyer(fitted: Fit) -> Buyer:
    """Its forecast is the mean of the last four days that were in the same period."""
    demand, length = fitted.history.demand, fitted.problem.cycle_length

    def moving_average(day: int, target: int) -> float:
        seen = demand[target % length : day : length]
        seen = seen[~np.isnan(seen)][-_CYCLES_AVERAGED:]
        return float(seen.mean()) if len(seen) else 0.0

    return tuned_buyer(fitted, moving_average)
