"""How long a row's period is: a day, a week, a month, or another regular step."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_LEAST_DATES, _LEAST_DATES_FOR_AN_ODD_STEP = 3, 6


class Step(NamedTuple):
    """A step is so many days, or so many months."""

    days: int = 0
    months: int = 0

    @property
    def name(self) -> str:
        odd = f"{self.months}-month period" if self.months else f"{self.days}-day period"
        return next((name for name, step in STEPS.items() if step == self), odd)

    @property
    def mean_days(self) -> float:
        return self.days or 30.44 * self.months

    def offsets(self, days: Array, first: date) -> Array:
        """The dates in steps from `first`. One that a holiday moved counts for the nearest step."""
        if self.months:
            months = days.astype("datetime64[M]") - np.datetime64(first, "M")
            return np.asarray(months.astype(int) // self.months)
        return np.asarray(((days - np.datetime64(first)).astype(int) + self.days // 2) // self.days)

    def after(self, first: date, count: int) -> date:
        year, month = divmod(first.year * 12 + first.month - 1 + count * self.months, 12)
        last = calendar.monthrange(year, month + 1)[1]
        is_month_end = self.months and first.day == calendar.monthrange(first.year, first.month)[1]
        day = last if is_month_end else min(first.day, last)
        return date(year, month + 1, day) + timedelta(count * self.days)


DAY = Step(days=1)
STEPS = {
    "day": DAY,
    "week": Step(days=7),
    "month": Step(months=1),
    "quarter": Step(months=3),
    "year": Step(months=12),
}


def regular_step(distinct: Array) -> Step:
    """The step of ascending dates. Most must be one step apart, and nearly all a whole number."""
    gaps = np.diff(distinct).astype(int)
    if len(distinct) < _LEAST_DATES or (gaps == 1).mean() > 0.1:
        return DAY
    usual = int(np.quantile(gaps, 0.4, method="lower"))
    months = round(usual / 30.4)
    for step in (Step(months=months), Step(days=usual)):
        length = step.mean_days
        is_known = step in STEPS.values() or len(distinct) >= _LEAST_DATES_FOR_AN_ODD_STEP
        if not (length and is_known) or (step.months and (gaps == 28 * months).all()):
            continue
        errors = np.abs(gaps - length * np.maximum(np.rint(gaps / length), 1))
        offsets = step.offsets(distinct, distinct[0].item())
        is_regular = (errors <= (3 if step.months else 0)).mean() >= 0.8
        if is_regular and (np.diff(offsets) == 0).mean() <= (0 if step.months else 0.05):
            return step
    return DAY


def weekday_named(flag: str, text: object) -> int:
    found = [i for i, day in enumerate(WEEKDAYS) if day.lower().startswith(str(text).lower())]
    if len(found) != 1:
        hint = checks.suggestion(str(text), WEEKDAYS)
        raise ValueError(f"{flag} {text!r:.80} is no weekday; {hint}")
    return found[0]


def unit_of(period_names: Sequence[str] | None) -> str:
    """What a problem calls its period, going by the names that `fit` gives."""
    pattern = r"(week|month|quarter|year|\d+-(?:day|month) period) \d+"
    found = {
        match and match[1] for name in period_names or () for match in [re.fullmatch(pattern, name)]
    }
    return str(found.pop() or "period") if len(found) == 1 else "period"


def order_days(text: str) -> list[float | str]:
    """A list such as "monday, thursday" or "0,3". A number is a period of the cycle."""
    days: list[float | str] = []
    for part in re.split(r"[\s,;|/+&]+", text.strip("[] ")):
        try:
            days.append(float(part))
        except ValueError:
            days.append(WEEKDAYS[weekday_named("the order day", part.rstrip("."))])
    return days
