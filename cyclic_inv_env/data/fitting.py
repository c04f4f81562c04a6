"""Fitting a problem's demand to a history."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.reading.options import READ_OPTIONS
from cyclic_inv_env.data.reading.sources import read_sales
from cyclic_inv_env.data.reading.steps import DAY, WEEKDAYS, weekday_named
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.model import problem_text
from cyclic_inv_env.model.demand.distribution import check_largest_demand
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.words import counted
from cyclic_inv_env.writing import write_atomically

METHODS = ("empirical", "moments")
TWO_FIXED_COSTS = ["regular_order_cost", "intra_order_cost"]


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`. Lists have one entry per period, from the regular order period.

    Attributes:
        problem: the shop, with the fitted demand.
        history: the sales, as they were read.
        mean_demand: of each period.
        cv: each period's standard deviation over its mean.
        days: how many days each period's demand was fitted to.
        held_out: the demand of the last days, which the fit did not use.
        held_out_period: the period of the first of them, for `backtest`.
        defaults: the costs and terms that were not given.
    """

    problem: Problem = field(repr=False)
    history: History
    mean_demand: list[float]
    cv: list[float]
    days: list[int]
    held_out: Array = field(repr=False)
    held_out_period: int
    defaults: tuple[str, ...] = ()

    def describe(self) -> list[str]:
        """What was read, in a few lines.

        Returns:
            The lines, without line breaks.
        """
        history, unit = self.history, self.history.unit
        lines = [
            reading_summary(history),
            f"{counted(history.days_filled, unit)} had no row, which counts as zero demand",
            *history.notes,
        ]
        if len(self.held_out):
            lines.append(f"the last {len(self.held_out):,} {unit}s are held out of the fit")
        return lines

    def save(self, path: PathLike) -> None:
        """Write a problem file. TOML gets comments on the data and on each setting.

        Args:
            path: JSON if it ends in .json, and otherwise TOML.

        Raises:
            OSError: if it cannot be written.
        """
        if str(path).lower().endswith(".json"):
            self.problem.save(path)
        else:
            write_atomically(path, commented_toml(self))


def reading_summary(history: History) -> str:
    source = f"column {history.column!r}" if history.column else "one unit per row"
    span = f"{history.first_date} to {history.last_date}" if history.first_date else "no dates"
    rows = counted(history.rows, "row")
    return f"read {rows} ({source}): {counted(len(history.demand), history.unit)}, {span}"


def commented_toml(fitted: Fit, *title: str) -> str:
    unit = fitted.history.unit
    by_period = zip(fitted.mean_demand, fitted.cv, fitted.days, strict=True)
    notes = [
        f"{fitted.problem.period_name(period)}: mean {mean:.4f}, cv {cv:.4f}, from {days} {unit}s"
        for period, (mean, cv, days) in enumerate(by_period)
    ]
    heading = [
        "An inventory problem fitted to sales. Edit the costs to suit.",
        *title,
        *fitted.describe(),
        f"a period is one {unit}; only defaults: {', '.join(fitted.defaults) or 'none'}",
    ]
    if not isinstance(fitted.problem.demand, tuple):
        heading.append(f"demand is pooled over all {unit}s: {notes[0].partition(': ')[2]}")
        notes = []
    return problem_text.to_toml(fitted.problem.to_dict(), heading, notes)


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
        cycle_length: in the history's periods. Default: the length of `fixed_costs`, or 7 days.
        regular_day: a weekday, or one date, on which the regular order is placed. The default is
            Monday for whole weeks, and otherwise the first day of the data.
        first_day: for data without dates, the weekday or the period of its first value.
        pooled: one demand distribution for all periods.
        method: "empirical" keeps the observed frequencies; "moments" keeps mean and CV.
        holdout: leave this many days at the end out of the fit, for a backtest.
        **keywords: options of `read_sales`, and costs or other keywords of `Problem`.
            `order_periods` may name weekdays.

    Returns:
        The problem, with each period's figures and an account of what was read.

    Raises:
        ValueError: if the sales cannot be read, or leave a period without data.

    Examples:
        >>> fit([4, 6, 5, 7], cycle_length=2).mean_demand
        [4.5, 6.5]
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
    history = sales if isinstance(sales, History) else read_sales(sales, **options)
    unit = history.unit
    if cycle_length is None and history.step != DAY:
        raise ValueError(
            f"each row is a {unit}, so the cycle cannot be a week of days; say how many {unit}s "
            "lie between cheap orders with --cycle-length, or pass --step day if rows are days"
        )
    length = checks.whole("cycle_length", 7 if cycle_length is None else cycle_length, 1)

    first_period, weekday = _align(history, length, regular_day, first_day)
    used = len(history.demand) - checks.whole("holdout", holdout, 0, len(history.demand) - 1)
    demand, periods = history.demand[:used], (first_period + np.arange(used)) % length
    is_known = ~np.isnan(demand)
    groups = [demand[is_known & (pooled or periods == period)] for period in range(length)]
    is_closed = np.isin(np.arange(used), history.closed)
    never_open = [j for j in set(periods[is_closed].tolist()) if is_closed[periods == j].all()]
    if not is_known.any() or any(len(groups[j]) == 0 for j in {*range(length)} - {*never_open}):
        raise ValueError(
            f"with {counted(is_known.sum(), unit)}, a period of the {length}-{unit} cycle "
            f"has no data; "
            "give a longer history, or pass --pooled"
        )
    check_largest_demand(demand[is_known].max())
    if demand[is_known].max() == 0:
        raise ValueError(f"demand is zero on every {unit}; is this the right --column or --item?")
    counts = [0 if j in never_open else len(group) for j, group in enumerate(groups)]
    groups = [np.zeros(1) if j in never_open else group for j, group in enumerate(groups)]

    means = [float(group.mean()) for group in groups]
    cvs = [float(group.std() / (group.mean() or 1)) for group in groups]
    forms: list[Record] = [
        {"pmf": np.bincount(group.astype(int)) / len(group)}
        if method == "empirical" or mean == 0
        else {"mean": mean, "cv": cv}
        for group, mean, cv in zip(groups, means, cvs, strict=True)
    ]
    defaults = tuple(name for name in terms_of(keywords) if keywords.get(name) is None)
    by_unit = [f"{unit} {period + 1}" for period in range(length)]
    keywords.setdefault("period_names", _names(length, weekday) if history.step == DAY else by_unit)
    if keywords.get("order_periods") is not None:
        weekly = weekday if history.step == DAY else None
        keywords["order_periods"] = _order_periods(keywords["order_periods"], length, weekly)
    is_one_distribution = pooled and not never_open
    problem = Problem(
        cycle_length=length, demand=forms[0] if is_one_distribution else forms, **keywords
    )
    held_out, held_out_period = history.demand[used:].copy(), (first_period + used) % length
    held_out[[index - used for index in history.closed if index >= used]] = 0
    return Fit(problem, history, means, cvs, counts, held_out, held_out_period, defaults)


def terms_of(keywords: Record) -> list[str]:
    """The keywords that sales cannot tell, and that decide the answer."""
    fixed = ["fixed_costs"] if keywords.get("fixed_costs") is not None else TWO_FIXED_COSTS
    waste = ["waste_cost"] if keywords.get("shelf_life") is not None else []
    return [*fixed, "holding_cost", "shortage_cost", "unit_cost", *waste, "lead_time", "lost_sales"]


def _align(
    history: History, length: int, regular_day: Any, first_day: Any
) -> tuple[int, int | None]:
    """The period of the history's first day, and the weekday of period 0 if there is one."""
    start = history.first_date
    if start is not None and first_day is not None:
        raise ValueError("--first-day is for data without dates, and this has dates; leave it out")
    is_weekday = [
        one is not None and not str(one)[:1].isdigit() for one in (regular_day, first_day)
    ]
    if history.step != DAY and any(is_weekday):
        raise ValueError(
            f"each row is a {history.unit}, so no weekday applies; "
            "give a date as --regular-day, or a number as --first-day"
        )
    if str(regular_day)[:1].isdigit():
        if start is None:
            raise ValueError("a date as --regular-day needs data with dates; use --first-day")
        try:
            anchor = date.fromisoformat(str(regular_day)[:10])
        except ValueError:
            raise ValueError(f"--regular-day {regular_day!r} is no weekday or ISO date") from None
        return -history.offset_of(anchor) % length, anchor.weekday()
    if history.step != DAY:
        return checks.whole("first_day", int(first_day or 0), 0, length - 1), None

    regular = None if regular_day is None else weekday_named("--regular-day", regular_day)
    if start is None and (first_day is None or str(first_day).isdigit()):
        if regular is not None and first_day is None:
            raise ValueError("the data has no dates; say which weekday is first with --first-day")
        return checks.whole("first_day", int(first_day or 0), 0, length - 1), regular
    first = weekday_named("--first-day", first_day) if start is None else start.weekday()
    if regular is None:
        regular = 0 if length % 7 == 0 else first
    return -((regular - first) % 7) % length, regular


def _order_periods(given: Any, length: int, weekday: int | None) -> list[Any]:
    """Weekdays become the periods that fall on them. `weekday` is that of period 0."""
    periods = []
    for entry in checks.items("order_periods", given):
        if not isinstance(entry, str):
            periods.append(entry)
        elif weekday is None or length % 7:
            raise ValueError(
                f"the order day {entry!r:.80} needs dated days and a cycle of whole weeks; "
                "give the periods' numbers instead"
            )
        else:
            periods += range((weekday_named("the order day", entry) - weekday) % 7, length, 7)
    return periods


def _names(length: int, weekday: int | None) -> list[str] | None:
    if weekday is None or length % 7:
        return None
    days = [WEEKDAYS[(weekday + period) % 7] for period in range(length)]
    return days if length == 7 else [f"{day} {index // 7 + 1}" for index, day in enumerate(days)]
