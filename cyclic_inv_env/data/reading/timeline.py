"""Which period each row belongs to, and which periods count."""

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.dates import parse_dates
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.steps import DAY, STEPS, WEEKDAYS, Step, regular_step
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded, for_each
from cyclic_inv_env.words import counted

_LONG_GAP = 14
_LONGEST_HISTORY = 1_000_000
_COUNTERS = {
    "day": "day|d|t|tag|jour|dia|día|weekday|dow|period",
    "week": "week|wk|kw|woche|semaine|semana",
    "month": "month|monat|mois|mes",
    "quarter": "quarter|quartal",
    "year": "year|jahr|année|año",
}
_DAYS_IN = {"week": (5, 7), "month": (20, 31), "quarter": (60, 92), "year": (240, 366)}
"""The fewest and the most days on which a shop is usually open."""
_PER_YEAR = {"month": 12, "quarter": 4}
_NAMED = {
    name[:3].lower(): number
    for names in (calendar.month_abbr[1:], WEEKDAYS)
    for number, name in enumerate(names, start=1)
}


@dataclass(frozen=True)
class Timeline:
    """`periods` has each row's period, from 0 to `length - 1`, or -1 outside the chosen span.

    Without it the rows are the periods, as they come. `labels` then still tells which rows name
    the same period, if the table says.
    """

    columns: list[int]
    step: Step = DAY
    periods: Array | None = None
    length: int = 0
    first_date: date | None = None
    labels: Array | None = None


def dated_timeline(
    table: Table, dates: int, options: ReadOptions, today: date | None, notes: list[str]
) -> Timeline:
    """Rows after `today` are left out, unless all are, or the options name the last date."""
    days, named_step = parse_dates(table.body[dates], options)
    begin, end = options.span
    distinct, is_future = np.unique(days), days > np.datetime64(today or date.max)
    if is_future.all():
        notes.append(f"all rows are dated in the future, from {distinct[0]} on; check the dates")
    elif is_future.any() and not end:
        notes.append(
            f"left out {counted(is_future.sum(), 'row')} dated in the future, such as row "
            f"{table.body.index[is_future][0]}; --to {distinct[-1]} would count them as sales"
        )
        distinct = np.unique(days[~is_future])
        end = distinct[-1].item()
    step = STEPS[options.step] if options.step else named_step or regular_step(distinct)
    first = distinct[0].item()
    if options.step and step.days:  # such periods begin with the first date
        periods = (days - distinct[0]).astype(int) // step.days
    else:
        periods = step.offsets(days, first)
    if step != DAY and not options.step:
        notes.append(f"the dates are one {step.name} apart, so that is a period (see --step)")

    inside = (days >= np.datetime64(begin or date.min)) & (days <= np.datetime64(end or date.max))
    if not inside.any():
        raise ValueError(
            f"no row is within --from and --to; the dates are {first} to {distinct[-1]}"
        )
    low, high = int(periods[inside].min()), int(periods[inside].max())
    if step == DAY:  # a chosen day with no row is still a day
        low = max((begin - first).days, 0) if begin else low
        high = min((end - first).days, int(periods.max())) if end else high
    longest = int(np.diff(np.unique(periods[inside]), prepend=low).max()) - 1
    if longest >= _LONG_GAP:
        notes.append(
            f"{longest} {step.name}s in a row have no row at all; check for a mistyped date"
        )
    periods = np.where(inside, periods - low, -1)
    return Timeline([dates], step, periods, high - low + 1, step.after(first, low))


def undated_timeline(table: Table, options: ReadOptions, series: Array) -> Timeline:
    """The timeline from columns such as `week`, or `year` and `month`, judged on one series."""
    if any(options.span):
        raise ValueError("--from and --to need dates, and none were found; see --date-column")
    found = {
        unit: [one for one in table.named(pattern) if table.names[one] != options.column]
        for unit, pattern in _COUNTERS.items()
    }
    if table.was_wide:
        found = {table.names[-2]: [len(table.names) - 2]}
    columns = [index for indices in found.values() for index in indices]
    if not columns or len(table.names) == 1:
        return Timeline([], STEPS[options.step or "day"])
    labels = table.body.groupby(columns, sort=False).ngroup().to_numpy()
    finest = next(unit for unit in found if found[unit])
    changes = np.diff(pd.factorize(labels[series])[0])
    # Lines in no order go back to an earlier period as often as on to a later one.
    is_in_turn = (changes > 0).sum() >= 2 * (changes < 0).sum()
    is_one_each = is_in_turn and (changes == 0).sum() < 0.1 * len(series)
    if finest != "day" and not (is_one_each or options.all_items):
        unit = options.step or finest
        if is_in_turn and not options.step:
            unit = _unit_of_shared(table.listed(columns), finest, changes)
        if unit != finest:
            return Timeline(columns, STEPS[unit], labels=labels)
    step = STEPS[options.step or finest]
    # A year, a month and a weekday name several days.
    names_one_period = found.get("week") or not table.named("weekday|dow|day[ _]of[ _]week")
    if found.get("year") and len(columns) > 1 and names_one_period:
        periods = _periods_across_years(table, found)
        return Timeline(columns, step, periods, int(periods.max()) + 1)
    numbers = loose_numbers(table.body[columns[0]].str.replace(r"^\D+", "", regex=True))
    counts = len(columns) == 1 and (numbers % 1 == 0).all() and np.ptp(numbers) < _LONGEST_HISTORY
    is_ordered = (np.diff(numbers[series]) >= 0).all() or (np.diff(numbers[series]) <= 0).all()
    # Weekdays and days of the month come round again; a count of periods does not.
    is_round = not is_ordered and numbers.max() <= {"day": 31, "week": 53}.get(finest, 12)
    if table.was_wide or (counts and not is_round):
        if numbers.min() > 190_000:  # 202452 is followed by 202501
            numbers = pd.factorize(numbers, sort=True)[0]
        periods = (numbers - numbers.min()).astype(int)
        return Timeline(columns, step, periods, int(periods.max()) + 1)
    if options.all_items and is_in_turn and (finest != "day" or len(columns) > 1):
        return Timeline(columns, step, labels, int(labels.max()) + 1)
    if not is_one_each:
        raise ValueError(
            f"several rows share a {finest} in {table.listed(columns)}, and the order of those "
            f"{finest}s is unclear; add a column of dates, or number them on and sort the rows"
        )
    return Timeline(columns, step, labels=labels)


def _unit_of_shared(names: str, unit: str, changes: Array) -> str:
    """Rows that name the same week are its days if each week has about as many, or else lines."""
    rows_each = np.diff([-1, *np.flatnonzero(changes), len(changes)])
    fewest, most = _DAYS_IN[unit]
    if rows_each.max() > most:
        return unit
    if len(rows_each) > 2 and rows_each[1:-1].min() >= fewest:  # the ends may be cut short
        return "day"
    raise ValueError(
        f"several rows share a {unit} in {names}; pass --step {unit} to add them up, "
        "or --step day if each is a day"
    )


def _periods_across_years(table: Table, found: dict[str, list[int]]) -> Array:
    """The periods that a year and finer columns name, in whatever order the rows come."""
    parts = {}
    for unit in reversed([unit for unit in found if found[unit]]):
        cells = table.body[found[unit][0]]
        numbers = loose_numbers(cells.str.replace(r"^\D+", "", regex=True))
        named = for_each(cells, lambda cell: _NAMED.get(folded(cell)[:3], np.nan), float)
        numbers = np.where(np.isnan(numbers), named, numbers)
        if (is_bad := ~(np.abs(numbers) < _LONGEST_HISTORY)).any():
            row = int(is_bad.argmax())
            raise ValueError(
                f"row {cells.index[row]}: the {unit} {cells.iloc[row]!r:.40} is no number, so the "
                "rows cannot be put in order; write it as one, or add a column of dates"
            )
        parts[unit] = numbers.astype(int)
    finest = list(parts)[-1]
    if finest in _PER_YEAR:
        periods = _PER_YEAR[finest] * parts["year"] + parts[finest]
        return np.asarray(periods - periods.min())
    return np.unique(np.column_stack(list(parts.values())), axis=0, return_inverse=True)[1].ravel()
