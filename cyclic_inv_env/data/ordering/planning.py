"""Ordering for a demand level that moves.

A plan solves the problem whose demand is the forecast and its errors. Fixed costs and packs do not
scale with demand, so it does that again whenever the level has moved by a tenth, and keeps the
result. Only what is left between two such levels is made up by scaling stock and order.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.baselines.heuristics.quick_policy import (
    policy_for_fill_rate,
    quick_policy,
    time_between_orders,
)
from cyclic_inv_env.baselines.policy import Policy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.fitting import Fit, fit
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.coming_days import ComingDays, coming_days
from cyclic_inv_env.data.ordering.fill_rate_feedback import demand_factor
from cyclic_inv_env.data.ordering.scaling import scaled_order
from cyclic_inv_env.data.ordering.smoothing import Forecast, forecast
from cyclic_inv_env.data.ordering.unusual_days import Cleaned, cleaned
from cyclic_inv_env.data.reading.options import READ_OPTIONS
from cyclic_inv_env.data.reading.sources import read_sales
from cyclic_inv_env.data.reading.steps import STEPS
from cyclic_inv_env.model.packs import valid_up
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import kind_of
from cyclic_inv_env.model.shop_state import shop_state
from cyclic_inv_env.model.states import States

_LEVEL_STEP, _PATTERN_STEP = 1.1, 2.0
_LEAST_MEAN, _NEGLIGIBLE = 0.01, 1e-5
_ENOUGH_DAYS = 20
"""The days after which a period's own frequencies are worth more than the errors of all periods."""
_LONGEST_SPAN, _LITTLE_WIDENING = 28, 1.5


class Outlook(NamedTuple):
    sales: Cleaned
    forecast: Forecast


class Decision(NamedTuple):
    """An order, with what it rests on."""

    units: int
    sales: Cleaned
    coming: ComingDays
    cover: float
    """The usual number of periods between two orders."""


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
        self._closed = {*history.closed, *history.closed_later}
        self._fill_rate: float | None = None
        self._policies: dict[tuple[int, ...], Policy] = {}
        self._latest: dict[bytes, Outlook] = {}

        terms = _without_orders_when_closed(terms, self._is_open)
        sales = cleaned(self._history.demand, history.step, history.sold_out)
        self._has_stopped = sales.has_stopped
        self._cover = time_between_orders(terms, float(np.nanmean(sales.demand)))
        self._span = terms.lead_time + min(round(self._cover), _LONGEST_SPAN)
        outlook = self._outlook(self._history, sales).forecast
        self._variance_law = outlook.span_variance_law()
        self._is_as_fitted = (
            outlook.is_steady
            and sales.is_as_sold
            and not history.sold_out
            and self._variance_law[0] < _LITTLE_WIDENING * outlook.variance_law()[0]
            and min(filter(None, fitted.days)) >= _ENOUGH_DAYS
        )
        self._means = self._means_of(outlook)
        if self._is_as_fitted:
            self._means = np.array(fitted.mean_demand)
        self.problem = terms if self._is_as_fitted else self._with_means(terms, self._means)
        if fill_rate is not None:
            self._aim_at(fill_rate)

    def _aim_at(self, fill_rate: float) -> None:
        policy = policy_for_fill_rate(self.problem, fill_rate)
        self._fill_rate, self.problem = fill_rate, policy.problem
        self._policies = {(0,) * (1 + self._length): policy}  # for the demand as it is now

    def __repr__(self) -> str:
        return f"<planner for about {self._means.mean():.3g} units a {self._history.unit}>"

    def forecast(self, sales_so_far: Any) -> Array:
        """The mean demand that is expected in each period of the coming cycle.

        Args:
            sales_so_far: as for `order`.

        Returns:
            One number per period, starting with the period after the last sales. It is 0 for a
            day on which the shop will be closed, and for an item that has stopped selling.
        """
        history = self._joined(sales_so_far)
        sales, outlook = self._outlook(history)
        if sales.has_stopped:
            return np.zeros(self._length)
        return self._coming(history, self._means_of(outlook), ()).means[: self._length]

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
            The number of units, which respects packs, capacities, order periods and closed days.

        Raises:
            ValueError: if the sales cannot be read, or the stock does not suit the problem.
        """
        return self._decide(sales_so_far, inventory, ages, outstanding).units

    def _decide(
        self,
        sales_so_far: Any,
        inventory: int | None,
        ages: Sequence[int] | None,
        outstanding: Sequence[int],
    ) -> Decision:
        history, model = self._joined(sales_so_far), kind_of(self.problem)
        period, (sales, outlook) = self._period_after(history), self._outlook(history)
        shelf = None if ages is None else list(ages)
        due, late = _split_by_arrival(self.problem, outstanding)
        state = shop_state(model, inventory, str(period), due, shelf)
        means = self._means_of(outlook)
        expected = self._coming(history, means, late)
        if sales.has_stopped:
            owed = max(-int(state.stocks.sum()) - sum(late), 0) if expected.may_order[0] else 0
            return Decision(int(valid_up(model.packs, owed)), sales, expected, self._cover)
        is_unmoved = abs(math.log(means.sum() / self._means.sum(), _LEVEL_STEP)) < 1
        if self._is_as_fitted and outlook.is_steady and is_unmoved:
            means = self._means
        if self._fill_rate is not None:
            lead_time = self.problem.lead_time
            means = means * demand_factor(outlook, self._variance_law, self._fill_rate, lead_time)
        coming = self._coming(history, means, late)
        if not coming.may_order[0]:
            units = 0
        elif coming.is_usual:
            units = scaled_order(self._policy_for(means), state, means)
        else:
            units = self._order_for(coming, state)
        return Decision(units, sales, expected, self._cover)

    def _coming(self, history: History, means: Array, late: Sequence[int]) -> ComingDays:
        start = self._history.offset_of(history.first_date) if history.first_date else 0
        closed = [day - start - len(history.demand) for day in self._closed]
        closed += [day - len(history.demand) for day in history.closed_later]
        period = self._period_after(history)
        return coming_days(self.problem, period, means, closed, late, self._span)

    def _order_for(self, coming: ComingDays, state: States) -> int:
        """The coming days are solved as one long cycle, which starts today."""
        if not coming.unserved[self.problem.lead_time :].any() and state.stocks.sum() >= 0:
            return 0
        means = coming.unserved if coming.unserved.any() else coming.unserved + _LEAST_MEAN
        terms = self.problem.replace(
            fixed_costs=coming.fixed_costs.tolist(),
            order_periods=np.flatnonzero(coming.may_order).tolist(),
            period_names=None,
            demand={"poisson": 1},
        )
        policy = quick_policy(self._with_means(terms, means))
        return scaled_order(policy, state._replace(stage=0 * state.stage), means)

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
            closed_later=tuple(start + day for day in sales.closed_later),
        )

    def _period_after(self, history: History) -> int:
        start = self._history.offset_of(history.first_date) if history.first_date else 0
        return (self._first_period + start + len(history.demand)) % self._length

    def _outlook(self, history: History, sales: Cleaned | None = None) -> Outlook:
        """`sales` are the history's, if it has been cleaned already."""
        if np.isnan(history.demand).all():
            raise ValueError("the sales so far have no known quantity to forecast from")
        # The forecast's days are padded with unknown ones, so that day 0 is in period 0.
        padding = (self._period_after(history) - len(history.demand)) % self._length
        is_sold_out = np.isin(np.arange(-padding, len(history.demand)), history.sold_out)
        if (key := history.demand.tobytes() + is_sold_out.tobytes()) not in self._latest:
            sales = sales or cleaned(history.demand, history.step, history.sold_out)
            demand = np.append(np.full(padding, np.nan), sales.demand)
            is_sold_out &= ~np.isnan(demand)
            smoothed = forecast(demand, is_sold_out, self._length, self._is_pooled, self._span)
            self._latest = {key: Outlook(sales, smoothed)}
        return self._latest[key]

    def _means_of(self, outlook: Forecast) -> Array:
        return np.asarray(np.maximum(outlook.coming, _LEAST_MEAN) * self._is_open)

    def _with_means(self, terms: Problem, means: Array) -> Problem:
        scale, power = self._variance_law
        return terms.replace(demand=[_demand(mean, scale * mean**power) for mean in means.tolist()])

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


def _demand(mean: float, variance: float) -> dict[str, Any]:
    if not mean:
        return {"pmf": [1.0]}
    if variance > mean + mean**2:
        # The two-moment fit would mix two geometric demands, whose tail is longer than real ones.
        from scipy import stats  # it is slow to import

        size, chance = mean**2 / (variance - mean), mean / variance
        units = np.arange(stats.nbinom.isf(_NEGLIGIBLE * min(mean, 1), size, chance) + 1)
        pmf = stats.nbinom.pmf(units, size, chance)
        return {"pmf": (pmf / pmf.sum()).tolist()}
    # No whole-number demand varies less than one that is only rounded up or down.
    least = mean % 1 * (1 - mean % 1) + 1e-6
    return {"mean": mean, "cv": math.sqrt(max(variance, least)) / mean}


def _without_orders_when_closed(terms: Problem, is_open: Array) -> Problem:
    may_order = kind_of(terms).is_open & is_open
    if not may_order.any():
        raise ValueError("the shop is closed on every day on which it may order")
    if (may_order == kind_of(terms).is_open).all():
        return terms
    return terms.replace(order_periods=np.flatnonzero(may_order).tolist())


def _split_by_arrival(problem: Problem, outstanding: Sequence[int]) -> tuple[list[int], list[int]]:
    """What is due before today's order, from tomorrow on, and the rest by days from today."""
    due = [checks.whole("--outstanding", units, 0, 10**12) for units in outstanding]
    count = max(problem.lead_time - 1, 0) if problem.lost_sales else problem.lead_time
    return due[:count], [0] * (count + 1) + due[count:]


def _is_bare(sales: Any) -> bool:
    return isinstance(sales, list | tuple | np.ndarray) and np.asarray(sales).dtype.kind in "iuf"


def _bare_history(sales: Any) -> History:
    """NaN stands for an unknown day, as in a `History`."""
    given = np.asarray(sales, float)
    known = read_sales(np.where(np.isnan(given), 0, given))
    return replace(known, demand=np.where(np.isnan(given), np.nan, known.demand))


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
    fitted = _fit_despite_huge_days(history, terms)
    kind_of(fitted.problem, "the planner")
    reading = {**reading, "step": reading.get("step") or _known_step(history), "to_date": None}
    return Planner(fitted, reading, bool(terms.get("pooled")), fill_rate)


def _fit_despite_huge_days(history: History, terms: dict[str, Any]) -> Fit:
    """A typo can be too large for any distribution, such as a barcode in place of a quantity."""
    try:
        return fit_however_short(history, terms)
    except ValueError:
        sales, demand = cleaned(history.demand, history.step), history.demand.copy()
        demand[sales.huge_days] = sales.demand[sales.huge_days].round()
        return replace(fit_however_short(replace(history, demand=demand), terms), history=history)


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
