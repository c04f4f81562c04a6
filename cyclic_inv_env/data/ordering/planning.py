"""Ordering for a demand level that moves.

A plan solves the problem whose demand is the forecast and its errors. Fixed costs and packs do not
scale with demand, so it does that again whenever the level has moved by a tenth, and keeps the
result. Only what is left between two such levels is made up by scaling stock and order.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.baselines.heuristics.quick_policy import implied_shortage_cost, quick_policy
from cyclic_inv_env.baselines.policy import Policy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.fitting import Fit, fit
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.smoothing import Forecast, forecast
from cyclic_inv_env.data.reading.options import READ_OPTIONS
from cyclic_inv_env.data.reading.sources import read_sales
from cyclic_inv_env.data.reading.steps import STEPS
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.shop_state import shop_state
from cyclic_inv_env.model.states import States

_LEVEL_STEP, _PATTERN_STEP = 1.1, 2.0
_LEAST_MEAN = 0.01
_ENOUGH_DAYS = 20
"""The days after which a period's own frequencies are worth more than the errors of all periods."""


class Planner:
    """The result of `plan`.

    Attributes:
        problem: the costs and terms, with the demand that was forecast at the end of the sales.
        fitted: what `fit` makes of the same sales and keywords.
    """

    def __init__(
        self, fitted: Fit, reading: dict[str, Any], is_pooled: bool, fill_rate: float | None
    ) -> None:
        self.fitted, self._reading, self._is_pooled = fitted, reading, is_pooled
        history, terms = fitted.history, fitted.problem
        used = len(history.demand) - len(fitted.held_out)
        self._history = replace(history, demand=history.demand[:used])
        self._length, self._first_period = terms.cycle_length, fitted.held_out_period - used
        self._is_open = np.array(fitted.days) > 0
        self._policies: dict[tuple[int, ...], Policy] = {}
        self._latest: dict[bytes, Forecast] = {}

        outlook = self._forecast(self._history)
        self._variance_law = outlook.variance_law(terms.lead_time)
        self._is_as_fitted = (
            outlook.is_steady
            and not history.sold_out
            and min(filter(None, fitted.days)) >= _ENOUGH_DAYS
        )
        self._means = self._means_of(outlook)
        if self._is_as_fitted:
            self._means = np.array(fitted.mean_demand)
        self.problem = terms if self._is_as_fitted else self._with_means(terms, self._means)
        if fill_rate is not None:
            cost = implied_shortage_cost(self.problem, fill_rate)
            self.problem = self.problem.replace(shortage_cost=cost)

    def __repr__(self) -> str:
        return f"<planner for about {self._means.mean():.3g} units a {self._history.unit}>"

    def forecast(self, sales_so_far: Any) -> Array:
        """The mean demand that is expected in each period of the coming cycle.

        Args:
            sales_so_far: as for `order`.

        Returns:
            One number per period, starting with the period after the last sales.
        """
        history = self._joined(sales_so_far)
        return np.roll(self._means_of(self._forecast(history)), -self._period_after(history))

    def order(
        self,
        sales_so_far: Any,
        inventory: int | None = None,
        ages: Sequence[int] | None = None,
        outstanding: Sequence[int] = (),
    ) -> int:
        """What to order in the period after the last one in `sales_so_far`.

        Args:
            sales_so_far: sales in the form that `plan` was given, a `History`, or an array with
                one number per period. Without dates they start where the planned sales did.
            inventory: the units on the shelf, with today's delivery. Negative if they are owed.
            ages: with a shelf life, the shelf by age, oldest first, in place of `inventory`.
            outstanding: the units that are due in the next period, in the one after, and so on.

        Returns:
            The number of units, which respects packs, capacities and order periods.

        Raises:
            ValueError: if the sales cannot be read, or the stock does not suit the problem.
        """
        history, model = self._joined(sales_so_far), model_of(self.problem)
        period, outlook = self._period_after(history), self._forecast(history)
        shelf = None if ages is None else list(ages)
        state = shop_state(model, inventory, str(period), list(outstanding), shelf)
        means = self._means_of(outlook)
        is_unmoved = abs(math.log(means.sum() / self._means.sum(), _LEVEL_STEP)) < 1
        if self._is_as_fitted and outlook.is_steady and is_unmoved:
            means = self._means
        return _scaled_order(self._policy_for(means), state, means)

    def _read(self, sales: Any) -> History:
        if isinstance(sales, History):
            return sales
        return _bare_history(sales) if _is_bare(sales) else read_sales(sales, **self._reading)

    def _joined(self, sales_so_far: Any) -> History:
        """The history from the first planned day on. The planned sales fill earlier days."""
        planned, sales = self._history, self._read(sales_so_far)
        if sales.first_date is None or planned.first_date is None:
            return replace(sales, first_date=planned.first_date, step=planned.step)
        if sales.step != planned.step:
            raise ValueError(f"the plan counts {planned.unit}s, and these sales {sales.unit}s")
        start = planned.offset_of(sales.first_date)
        if start <= 0:
            return sales
        before = np.append(planned.demand, np.full(start, np.nan))[:start]
        earlier = [day for day in planned.sold_out if day < start]
        return replace(
            planned,
            demand=np.append(before, sales.demand),
            sold_out=(*earlier, *(start + day for day in sales.sold_out)),
        )

    def _period_after(self, history: History) -> int:
        start = self._history.offset_of(history.first_date) if history.first_date else 0
        return (self._first_period + start + len(history.demand)) % self._length

    def _forecast(self, history: History) -> Forecast:
        """Padded with unknown days, so that day 0 is in period 0."""
        padding = (self._period_after(history) - len(history.demand)) % self._length
        demand = np.append(np.full(padding, np.nan), history.demand)
        is_sold_out = np.isin(np.arange(len(demand)) - padding, history.sold_out)
        if np.isnan(demand).all():
            raise ValueError("the sales so far have no known quantity to forecast from")
        is_sold_out &= ~np.isnan(demand)
        if (key := demand.tobytes() + is_sold_out.tobytes()) not in self._latest:
            self._latest = {key: forecast(demand, is_sold_out, self._length, self._is_pooled)}
        return self._latest[key]

    def _means_of(self, outlook: Forecast) -> Array:
        return np.asarray(np.maximum(outlook.coming, _LEAST_MEAN) * self._is_open)

    def _with_means(self, terms: Problem, means: Array) -> Problem:
        scale, power = self._variance_law
        # No whole-number demand varies less than one that is only rounded up or down.
        variances = np.maximum(scale * means**power, means % 1 * (1 - means % 1) + 1e-6)
        return terms.replace(
            demand=[
                {"mean": mean, "cv": math.sqrt(variance) / mean} if mean else {"pmf": [1.0]}
                for mean, variance in zip(means.tolist(), variances.tolist(), strict=True)
            ]
        )

    def _policy_for(self, means: Array) -> Policy:
        """The policy of the nearest demand on a fixed grid, so that earlier calls do not matter."""
        level = round(math.log(means.sum() / self._means.sum(), _LEVEL_STEP))
        planned = self._means * _LEVEL_STEP**level
        slack = planned.mean() / 8
        steps = np.rint(np.emath.logn(_PATTERN_STEP, (means + slack) / (planned + slack)))
        key = (level, *steps.astype(int).tolist())
        if key not in self._policies:
            moved = np.maximum((planned + slack) * _PATTERN_STEP**steps - slack, _LEAST_MEAN)
            problem = (
                self._with_means(self.problem, moved * self._is_open) if any(key) else self.problem
            )
            self._policies[key] = quick_policy(problem)
        return self._policies[key]


def _is_bare(sales: Any) -> bool:
    return isinstance(sales, list | tuple | np.ndarray) and np.asarray(sales).dtype.kind in "iuf"


def _bare_history(sales: Any) -> History:
    """NaN stands for an unknown day, as in a `History`."""
    given = np.asarray(sales, float)
    known = read_sales(np.where(np.isnan(given), 0, given))
    return replace(known, demand=np.where(np.isnan(given), np.nan, known.demand))


def _scaled_order(policy: Policy, state: States, means: Array) -> int:
    """Stock counts by the demand until the order arrives, and the order by the demand after."""
    model, problem, period = policy.model, policy.problem, int(state.stage[0])
    solved, packs = model.mean_demand[:, 0], model.packs

    def ratio(first: int, count: int) -> float:
        periods, slack = (first + np.arange(count)) % len(means), solved.mean() / 8
        return float((means[periods] + slack).sum() / (solved[periods] + slack).sum())

    stocks = np.rint(state.stocks / ratio(period, max(problem.lead_time, 1))).astype(np.int64)
    stocks = stocks if model.useful_cap is None else np.minimum(stocks, model.useful_cap)
    if not model.is_open[period] or stocks.sum() > model.bounds.top:
        return 0
    units = int(policy.orders_in(state._replace(stocks=stocks))[0])
    covered = np.clip(units // solved.mean(), 1, problem.shelf_life or len(means))
    wanted = units * ratio(period + problem.lead_time, int(covered))
    order = valid_up(packs, max(round(wanted / packs.size), units > 0) * packs.size)
    room = (
        math.inf
        if problem.max_inventory is None
        else problem.max_inventory - model_of(problem).position(state.stocks)[0]
    )
    return int(valid_down(packs, max(min(order, room, problem.max_order or order), 0)))


def plan(sales: Any, *, fill_rate: float | None = None, **keywords: Any) -> Planner:
    """Prepare to order an item whose demand may drift.

    Args:
        sales: a `History`, or anything that `read_sales` takes.
        fill_rate: the share of demand to meet from stock, in place of a `shortage_cost`. The
            cost that it implies is in the planner's `problem`.
        **keywords: those of `fit`. With `sold_out=COLUMN`, the days that this column marks count
            as a demand of at least their sales.

    Returns:
        A planner, whose `order` method gives each day's order.

    Raises:
        ValueError: if the sales cannot be fitted, or with `express` or a `horizon`.

    Examples:
        >>> planner = plan([18, 22, 20, 19, 21, 20, 20] * 8, fixed_costs=[0] * 7)
        >>> planner.order([18, 22, 20, 19, 21, 20, 20] * 8, inventory=50)
        0
    """
    for name in ("express", "horizon"):
        if keywords.get(name) is not None:
            raise ValueError(f"a plan places one order a period, with no end; leave out {name}")
    check_fill_rate(fill_rate, keywords.get("shortage_cost"))
    reading = {name: keywords[name] for name in READ_OPTIONS if name in keywords}
    terms = {name: value for name, value in keywords.items() if name not in reading}
    history = sales if isinstance(sales, History) and not reading else read_sales(sales, **reading)
    fitted = fit_however_short(history, terms)
    model_of(fitted.problem).refuse_own_dynamics("the planner")
    reading = {**reading, "step": reading.get("step") or _known_step(history), "to_date": None}
    return Planner(fitted, reading, bool(terms.get("pooled")), fill_rate)


def check_fill_rate(fill_rate: float | None, shortage_cost: float | None) -> None:
    if fill_rate is not None and not 0 < checks.real("fill_rate", fill_rate) < 1:
        raise ValueError(f"fill_rate must be between 0 and 1, such as 0.97; got {fill_rate:g}")
    if fill_rate is not None and shortage_cost is not None:
        raise ValueError("--fill-rate stands in for --shortage-cost; give only one of them")


def _known_step(history: History) -> str | None:
    """A few later rows would be too few to show it."""
    return history.unit if history.unit in STEPS else None


def fit_however_short(history: History, terms: dict[str, Any]) -> Fit:
    """Fit a history. Where a period of the cycle has no data yet, all periods share theirs."""
    try:
        return fit(history, **terms)
    except ValueError:
        return fit(history, **{**terms, "pooled": True})
