"""Fitting a problem's demand to a history."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.options import READ_OPTIONS
from cyclic_inv_env.data.sources import read_sales
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.model import problem_text
from cyclic_inv_env.model.distribution import check_largest_demand
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.writing import write_atomically

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
METHODS = ("empirical", "moments")


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`. Lists have one entry per period, from the regular order period.

    Attributes:
        days: how many days each period's demand was fitted to.
        held_out: the demand of the last days, which the fit did not use.
        held_out_period: the period of the first of them, for `backtest`.
    """

    problem: Problem = field(repr=False)
    history: History
    mean_demand: list[float]
    cv: list[float]
    days: list[int]
    held_out: Array = field(repr=False)
    held_out_period: int

    def describe(self) -> list[str]:
        """What was read, in a few lines."""
        history = self.history
        source = f"column {history.column!r}" if history.column else "one unit per row"
        span = f"{history.first_date} to {history.last_date}" if history.first_date else "no dates"
        lines = [
            f"read {history.rows:,} rows ({source}): {len(history.demand):,} days, {span}",
            f"{history.days_filled:,} day(s) had no row and count as zero demand",
            *history.notes,
        ]
        if len(self.held_out):
            lines.append(f"the last {len(self.held_out):,} days are held out of the fit")
        return lines

    def save(self, path: PathLike) -> None:
        """Write a problem file. TOML gets comments on the data and on each setting."""
        if str(path).lower().endswith(".json"):
            self.problem.save(path)
            return
        by_period = zip(self.mean_demand, self.cv, self.days, strict=True)
        notes = [
            f"{self.problem.period_name(period)}: mean {mean:.4f}, cv {cv:.4f}, from {days} days"
            for period, (mean, cv, days) in enumerate(by_period)
        ]
        heading = [
            "An inventory problem fitted to sales. Edit the costs to suit.",
            *self.describe(),
        ]
        if not isinstance(self.problem.demand, tuple):
            heading.append(f"demand is pooled over all days: {notes[0].partition(': ')[2]}")
            notes = []
        write_atomically(path, problem_text.to_toml(self.problem.to_dict(), heading, notes))


def fit(
    sales: Any,
    *,
    cycle_length: int | None = None,
    regular_day: str | date | None = None,
    first_day: str | int | None = None,
    pooled: bool = False,
    method: str = "empirical",
    holdout: int = 0,
    **keywords: Any,
) -> Fit:
    """Fit demand for each period of the cycle.

    Args:
        sales: a `History`, or anything that `read_sales` takes.
        cycle_length: in days. Default 7, or the length of `fixed_costs`.
        regular_day: a weekday, or one date, on which the regular order is placed. The default is
            Monday for whole weeks, and otherwise the first day of the data.
        first_day: for data without dates, the weekday or the period of its first value.
        pooled: one demand distribution for all periods.
        method: "empirical" keeps the observed frequencies; "moments" keeps mean and CV.
        holdout: leave this many days at the end out of the fit, for a backtest.
        keywords: options of `read_sales`, and costs or other keywords of `Problem`.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; {checks.suggestion(method, METHODS)}")
    options = {name: keywords.pop(name) for name in READ_OPTIONS if name in keywords}
    for name in {"demand", "regimes"} & set(keywords):
        raise ValueError(f"{name} conflicts with fitting the demand; leave it out")
    if isinstance(sales, History) and options:
        raise ValueError(f"{next(iter(options))} applies to reading, and this History is read")
    if cycle_length is None and keywords.get("fixed_costs") is not None:
        cycle_length = len(checks.items("fixed_costs", keywords["fixed_costs"]))
    length = checks.whole("cycle_length", 7 if cycle_length is None else cycle_length, 1)
    history = sales if isinstance(sales, History) else read_sales(sales, **options)

    first_period, weekday = _align(history, length, regular_day, first_day)
    used = len(history.demand) - checks.whole("holdout", holdout, 0, len(history.demand) - 1)
    demand, periods = history.demand[:used], (first_period + np.arange(used)) % length
    is_known = ~np.isnan(demand)
    groups = [demand[is_known & (pooled or periods == period)] for period in range(length)]
    if min(map(len, groups)) == 0:
        raise ValueError(
            f"{is_known.sum()} day(s) leave a period of the {length}-day cycle with no data; "
            "give a longer history, or pass --pooled"
        )
    check_largest_demand(demand[is_known].max())
    if demand[is_known].max() == 0:
        raise ValueError("demand is zero on every day; is this the right --column or --item?")

    means = [float(group.mean()) for group in groups]
    cvs = [float(group.std() / (group.mean() or 1)) for group in groups]
    forms: list[Record] = [
        {"pmf": np.bincount(group.astype(int)) / len(group)}
        if method == "empirical"
        else {"mean": mean, "cv": cv}
        for group, mean, cv in zip(groups, means, cvs, strict=True)
    ]
    keywords.setdefault("period_names", _names(length, weekday))
    problem = Problem(cycle_length=length, demand=forms[0] if pooled else forms, **keywords)
    held_out = history.demand[used:]
    return Fit(
        problem,
        history,
        means,
        cvs,
        list(map(len, groups)),
        held_out,
        (first_period + used) % length,
    )


def _weekday(name: str, text: Any) -> int:
    found = [i for i, day in enumerate(WEEKDAYS) if day.lower().startswith(str(text).lower())]
    if len(found) != 1:
        raise ValueError(
            f"{name} {text!r:.80} is no weekday; {checks.suggestion(str(text), WEEKDAYS)}"
        )
    return found[0]


def _align(
    history: History, length: int, regular_day: Any, first_day: Any
) -> tuple[int, int | None]:
    """The period of the history's first day, and the weekday of period 0 if there is one."""
    start = history.first_date
    if start is not None and first_day is not None:
        raise ValueError("--first-day is for data without dates, and this has dates; leave it out")
    if str(regular_day)[:1].isdigit():
        if start is None:
            raise ValueError("a date as --regular-day needs data with dates; use --first-day")
        try:
            anchor = date.fromisoformat(str(regular_day)[:10])
        except ValueError:
            raise ValueError(f"--regular-day {regular_day!r} is no weekday or ISO date") from None
        return (start - anchor).days % length, anchor.weekday()

    regular = None if regular_day is None else _weekday("--regular-day", regular_day)
    if start is None and (first_day is None or str(first_day).isdigit()):
        if regular is not None and first_day is None:
            raise ValueError("the data has no dates; say which weekday is first with --first-day")
        return checks.whole("first_day", int(first_day or 0), 0, length - 1), regular
    first = _weekday("--first-day", first_day) if start is None else start.weekday()
    if regular is None:
        regular = 0 if length % 7 == 0 else first
    return -((regular - first) % 7) % length, regular


def _names(length: int, weekday: int | None) -> list[str] | None:
    if weekday is None or length % 7:
        return None
    days = [WEEKDAYS[(weekday + period) % 7] for period in range(length)]
    return days if length == 7 else [f"{day} {index // 7 + 1}" for index, day in enumerate(days)]
