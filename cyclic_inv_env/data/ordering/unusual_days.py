"""Days whose sales say little about demand: a bulk sale, a typo, or a time with nothing to sell.

They are cleaned before smoothing, as in robust Holt-Winters (Gelper, Fried and Croux, 2010).
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.steps import Step

_WINDOW, _HIGH_QUANTILE, _FENCE = 182, 0.97, 3
_LEAST_DAYS, _LEAST_SPREAD = 5, 2
_DAYS_OF_A_RISE, _SIEVE_REACH = 3, 15
_LEAST_RUN, _BY_CHANCE = 3, 1e-3
_STOPPED_AFTER, _DEAD_AFTER = 42, 180
"""The days without a sale that end an item which used to sell often, and those that end any."""


@dataclass(frozen=True)
class Cleaned:
    demand: Array
    """A huge day is cut down to an ordinary high one, and a gap in the sales is unknown."""
    huge_days: list[int]
    rising_days: list[int]
    """Days that are as far above the rest, but count in full because such sales go on."""
    gaps: list[range]
    """The runs of days without a sale that were taken as unknown."""
    has_stopped: bool
    """Whether the last of them has lasted too long to be a stock-out or a holiday."""

    @property
    def is_as_sold(self) -> bool:
        return not (self.huge_days or self.gaps)


def cleaned(demand: Array, step: Step, sold_out: Collection[int] = ()) -> Cleaned:
    """`demand` is NaN where it is unknown. An item that is marked as `sold_out` has not stopped."""
    result, huge_days, rising_days = demand.copy(), [], []
    for day in _suspects(demand):
        if (ordinary := _ordinary_high_if_huge(demand, day)) is None:
            continue
        if _goes_on(demand, day):
            rising_days.append(day)
        else:
            result[day] = ordinary
            huge_days.append(day)
    days_per_period = step.days or 30 * step.months
    stopped_after = max(_STOPPED_AFTER / days_per_period, 4)
    dead_after = max(_DEAD_AFTER / days_per_period, 12)
    gaps, has_stopped = [], False
    for run in _runs_without_a_sale(demand):
        zeros, is_last = int((demand[run] == 0).sum()), run.stop == len(demand)
        is_gap = _is_beyond_chance(demand, run, zeros)
        idle = zeros - sum(day in run for day in sold_out)
        if is_last and idle >= (stopped_after if is_gap else dead_after):
            has_stopped = True
        elif not is_gap or (idle >= stopped_after and run.start > 0):
            continue  # a long pause that has ended, as between seasons, was no stock-out
        result[run] = np.nan
        gaps.append(run)
    return Cleaned(result, huge_days, rising_days, gaps, has_stopped)


def _suspects(demand: Array) -> list[int]:
    """A quick sieve. A huge day is over twice a level that few days pass, so few are like it."""
    padded = np.pad(demand, _SIEVE_REACH, constant_values=np.nan)
    around = sliding_window_view(padded, 2 * _SIEVE_REACH + 1)
    alike = (around >= demand[:, None] / 2).sum(axis=1)
    most_alike = (1 - _HIGH_QUANTILE) * (2 * _WINDOW + 1)
    days: list[int] = np.flatnonzero(
        (alike <= most_alike) & (demand > _FENCE * _LEAST_SPREAD)
    ).tolist()
    return days


def _ordinary_high_if_huge(demand: Array, day: int) -> float | None:
    """A day is huge if it is beyond a Tukey fence around the half years on either side.

    The fence starts from a high quantile, so peaks that recur, such as promotions, stay inside.
    """
    near = demand[max(day - _WINDOW, 0) : day + _WINDOW + 1]
    near = np.sort(near[~np.isnan(near)])
    if len(near) < _LEAST_DAYS:
        return None
    high = near[min(int(_HIGH_QUANTILE * len(near)), len(near) - 3)]
    selling = near[near > 0]
    if len(selling) >= _LEAST_DAYS:
        high = max(high, np.median(selling))  # a slow mover's high quantile is 0
    spread = max(high - np.median(near), np.sqrt(high), _LEAST_SPREAD)
    if demand[day] <= max(high + _FENCE * spread, 2 * high):
        return None
    # Until two weeks have shown the pattern, a busy Saturday would look the same.
    is_early = len(near) < 14 and demand[day] < 10 * max(high, 1)
    return None if is_early else float(max(high, 1))


def _goes_on(demand: Array, day: int) -> bool:
    """Whether sales like this day's last until now: on most days, or on its weekday."""
    least, known = demand[day] / 2, np.flatnonzero(~np.isnan(demand))
    is_alike = demand[known[-7:]] >= least
    is_recent = day >= known[-14:][0]
    is_rise = is_recent and is_alike.sum() >= _DAYS_OF_A_RISE and is_alike[-2:].any()
    weekdays = demand[day % 7 :: 7]
    latest = weekdays[~np.isnan(weekdays)][-_DAYS_OF_A_RISE:]
    return bool(is_rise or (len(latest) > 1 and (latest >= least).all()))


def _runs_without_a_sale(demand: Array) -> list[range]:
    sales = np.flatnonzero(demand > 0)
    if not len(sales):
        return []
    starts, stops = np.append(0, sales + 1), np.append(sales, len(demand))
    is_long = stops - starts >= _LEAST_RUN
    return list(map(range, starts[is_long].tolist(), stops[is_long].tolist()))


def _is_beyond_chance(demand: Array, run: range, zeros: int) -> bool:
    """Whether the run is too long for an item that sells as often as before it, or else after."""
    others = demand[max(run.start - _WINDOW, 0) : run.start]
    if not (others > 0).any():
        others = demand[run.stop : run.stop + _WINDOW]
    others = others[int((others > 0).argmax()) :]  # from its launch on
    sales, known = int((others > 0).sum()), int((others >= 0).sum())
    # This is Laplace's rule, which allows for how little a few days tell of the chance of a sale.
    misses = np.arange(zeros)
    chance = np.prod((known - sales + 1 + misses) / (known + 2 + misses))
    return zeros >= _LEAST_RUN and bool(chance < _BY_CHANCE)
