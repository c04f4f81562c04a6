"""Why an order is what it is, and what a buyer should check before trusting it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.planning import Decision
from cyclic_inv_env.data.reading.steps import DAY
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.words import counted

_RECENT_DAYS, _MARKED_DAYS, _NAMED_DAYS, _MOST_NAMED = 28, 56, 365, 3
_FAR, _VERY_FAR, _FEW_UNITS, _LONGEST_COVER = 3, 10, 5, 60
_YEAR, _MANY_UNITS = 365, 1_000
_MOST_DAYS_EMPTY, _LEAST_DAYS_SOLD, _LEAST_WASTE = 3, 3, 3


class Doubt(NamedTuple):
    note: str
    mark: str = ""
    """A few words for the column `check`, if it calls for a look at today's order."""


class Shortage(NamedTuple):
    day: int
    """The first day with a shortage, counted from today."""
    units: float
    days_empty: float


@dataclass
class Batch:
    arrives: int
    expires: float
    """The first day on which it can no longer be sold."""
    units: float


@dataclass(frozen=True)
class Situation:
    problem: Problem
    history: History
    decision: Decision
    shelf: list[int]
    """The stock by age, oldest first. Without a shelf life it is one number."""
    due: list[int]

    @property
    def held(self) -> int:
        """The stock, with what arrives no later than today's order."""
        return sum(self.shelf) + sum(self.due[: self.problem.lead_time])

    def day_name(self, days_from_today: int) -> str:
        history = self.history
        if history.first_date is None:
            return f"{history.unit} {len(history.demand) + days_from_today + 1}"
        day = history.step.after(history.first_date, len(history.demand) + days_from_today)
        return f"{day:%A} {day}" if history.step == DAY else str(day)

    def played(self, days: int) -> tuple[Array, float]:
        """If the forecast comes true: each day's unmet demand, and what is left of the order."""
        life, arrival = self.problem.shelf_life or math.inf, self.problem.lead_time
        arriving = [Batch(day, day + life, units) for day, units in enumerate(self.due, start=1)]
        arriving.append(order := Batch(arrival, arrival + life, self.decision.units))
        ends = range(1, len(self.shelf) + 1) if self.problem.shelf_life else [math.inf]
        batches = [
            Batch(0, end, max(units, 0)) for end, units in zip(ends, self.shelf, strict=True)
        ]
        batches += sorted(arriving, key=lambda batch: batch.arrives)
        unmet = np.resize(self.decision.coming.means, days)
        for day, batch in product(range(days), batches):
            if batch.arrives <= day < batch.expires:
                sold = min(unmet[day], batch.units)
                batch.units, unmet[day] = batch.units - sold, unmet[day] - sold
        return unmet, order.units

    @cached_property
    def shortage(self) -> Shortage | None:
        """What the forecast leaves unmet until a later order can arrive."""
        coming = self.decision.coming
        next_order = 1 + int(np.append(coming.may_order[1:], True).argmax())
        means = coming.means[: next_order + self.problem.lead_time]
        unmet = self.played(len(means))[0]
        units = float(unmet.sum()) + max(-sum(self.shelf), 0)
        # Less than that is within the chance of any day.
        if not unmet.any() or units < max(1, np.sqrt(means.sum()) / 2):
            return None
        periods = float((unmet[means > 0] / means[means > 0]).sum())
        return Shortage(int((unmet > 0).argmax()), units, periods * self.history.step.mean_days)

    @property
    def is_dearer_than_a_shortage(self) -> bool:
        return self.problem.lost_sales and 0 < self.problem.shortage_cost <= self.problem.unit_cost


def reason(situation: Situation) -> str:
    problem, decision, unit = situation.problem, situation.decision, situation.history.unit
    means, held, order = decision.coming.means, situation.held, decision.units
    if decision.sales.has_stopped:
        return (
            f"it has stopped selling, and {order} are owed" if order else "it has stopped selling"
        )
    if decision.coming.is_closed[0]:
        return f"the shop is closed on {situation.day_name(0)}"
    if not decision.coming.may_order[0]:
        return f"no order is possible on {situation.day_name(0)}"
    span = problem.lead_time + 1
    when = f"this {unit}" if span == 1 else f"the next {span} {unit}s"
    facts = (
        f"{held} in stock or on order, against a forecast of {means[:span].sum():.1f} for {when}"
    )
    if late := sum(situation.due[problem.lead_time :]):
        facts += f", and {late} due later"
    if not order:
        return f"{facts}: {_why_not(situation)}"
    cover = (held + order) / means[means > 0].mean() if means.any() else 0
    return f"{facts}: the order makes it {held + order}, or {cover:.1f} {unit}s of demand"


def _why_not(situation: Situation) -> str:
    problem, coming, shortage = situation.problem, situation.decision.coming, situation.shortage
    smallest, arrival = shop_of(problem).packs.smallest, problem.lead_time
    if problem.max_order == 0:
        return "max_order is 0"
    if problem.max_inventory is not None and problem.max_inventory - situation.held < smallest:
        return (
            f"max_inventory is {problem.max_inventory}, which leaves no room for the smallest "
            f"order of {smallest}"
        )
    if situation.is_dearer_than_a_shortage:
        return f"no order pays, since {_unit_cost_against_shortage(problem)}"
    if coming.is_closed[arrival : arrival + (problem.shelf_life or 1)].all():
        return "the shop is closed when it would arrive"
    order = f"the smallest order of {smallest}" if smallest > 1 else "an order"
    does_not_pay = f"at these costs {order} would not pay yet"
    if shortage is None:
        is_low = situation.held < coming.means[: arrival + 1].sum()
        return does_not_pay if is_low else "enough for now"
    runs_out = f"the stock will likely run out on {situation.day_name(shortage.day)}"
    if shortage.day < arrival and any(situation.due[shortage.day :]):
        return f"{runs_out}, before any order can arrive; after that, enough is on its way"
    return f"{runs_out}, but {does_not_pay}"


def _unit_cost_against_shortage(problem: Problem) -> str:
    return (
        f"the unit cost of {problem.unit_cost:g} is not below the shortage cost of "
        f"{problem.shortage_cost:g}"
    )


def doubts(situation: Situation) -> list[Doubt]:
    found = [*_huge_days(situation), *_sudden_rise(situation), *_gaps(situation)]
    order, shortage = situation.decision.units, situation.shortage
    if situation.decision.sales.has_stopped:
        return found
    if situation.is_dearer_than_a_shortage:
        note = (
            f"{_unit_cost_against_shortage(situation.problem)}, so buying never pays; beside a "
            "unit cost, the shortage cost is the selling price and not the margin"
        )
        found.append(Doubt(note, "unit cost"))
    if shortage is not None:
        note = (
            f"about {counted(round(shortage.units), 'unit')} will be short before a later order "
            f"can arrive, from {situation.day_name(shortage.day)} on"
        )
        is_long = round(shortage.days_empty, 1) > _MOST_DAYS_EMPTY
        found.append(Doubt(note, "stock-out" if is_long or not order else ""))
    return [*found, *_waste(situation), *_few_sales(situation), *_far_from_sales(situation)]


def _if_ordered(situation: Situation, mark: str) -> str:
    """That demand may be lower than the forecast changes nothing where the order is 0 anyway."""
    return mark if situation.decision.units else ""


def _waste(situation: Situation) -> list[Doubt]:
    problem, order = situation.problem, situation.decision.units
    if not (problem.shelf_life and order):
        return []
    left = situation.played(problem.lead_time + problem.shelf_life)[1]
    if left <= order / 2 or round(left) < _LEAST_WASTE:
        return []
    return [Doubt(f"about {left:,.0f} of the {order:,} ordered will expire unsold", "will expire")]


def _few_sales(situation: Situation) -> list[Doubt]:
    history = situation.history
    if (selling := int((history.demand > 0).sum())) >= _LEAST_DAYS_SOLD:
        return []
    note = f"the forecast rests on only {counted(selling, history.unit)} with a sale"
    return [Doubt(note, _if_ordered(situation, "few sales"))]


def _in_periods(history: History, days: int) -> int:
    return max(days // (history.step.days or 30 * history.step.months), 4)


def _huge_days(situation: Situation) -> list[Doubt]:
    history, sales, found = situation.history, situation.decision.sales, []
    for day in sales.huge_days[-_MOST_NAMED:]:
        ago = len(history.demand) - day
        if ago <= _in_periods(history, _NAMED_DAYS):
            note = (
                f"the sales of {history.demand[day]:,.0f} on {situation.day_name(-ago)} are far "
                f"above the rest, and count as {sales.demand[day]:,.0f}"
            )
            is_recent = ago <= _in_periods(history, _MARKED_DAYS)
            found.append(Doubt(note, "huge day" if is_recent else ""))
    return found


def _sudden_rise(situation: Situation) -> list[Doubt]:
    history, days = situation.history, situation.decision.sales.rising_days
    if not days:
        return []
    note = (
        f"the sales of {history.demand[days[0]]:,.0f} on "
        f"{situation.day_name(days[0] - len(history.demand))} are far above the rest, but such "
        "sales have gone on, so they count as a true rise"
    )
    return [Doubt(note, _if_ordered(situation, "sudden rise"))]


def _gaps(situation: Situation) -> list[Doubt]:
    history, sales = situation.history, situation.decision.sales
    if not sales.gaps or sales.gaps[-1].start == 0:
        return []
    gap, today = sales.gaps[-1], len(history.demand)
    quiet = (
        f"nothing was sold in the {counted(len(gap), history.unit)} from "
        f"{situation.day_name(gap.start - today)}"
    )
    if sales.has_stopped:
        way = "if it was only out of stock, mark those days with --sold-out"
        return [Doubt(f"{quiet}, so the item counts as dropped; {way}")]
    taken = f"{quiet}, which counts as out of stock or closed, and not as less demand"
    if gap.stop == today:
        note = f"{taken}; if the item was dropped, order nothing"
        return [Doubt(note, _if_ordered(situation, "no recent sales"))]
    return [Doubt(taken)] if today - gap.stop < _in_periods(history, _RECENT_DAYS) else []


def _far_from_sales(situation: Situation) -> list[Doubt]:
    """The last check, which trusts neither the forecast nor the solver."""
    history, decision = situation.history, situation.decision
    known = decision.sales.demand[~np.isnan(decision.sales.demand)]
    days = _in_periods(history, _RECENT_DAYS)
    # A slow mover needs a longer look to show its rate.
    days = max(days, int(np.searchsorted(known[::-1].cumsum(), _FEW_UNITS)) + 1)
    recent, is_open = float(known[-days:].mean()), ~decision.coming.is_closed
    sales = f"recent sales of {recent:.3g} a {history.unit}"
    # A date or a barcode in the stock file would otherwise stop the orders for good.
    stock = sum(situation.shelf) + sum(situation.due)
    if stock > max(recent * _in_periods(history, _YEAR), _MANY_UNITS):
        note = f"the {stock:,} in stock or on order would last for over a year at {sales}"
        return [Doubt(note, "large stock")]
    cover = min(decision.cover, _in_periods(history, _LONGEST_COVER))
    span = math.ceil(situation.problem.lead_time + cover)
    # An item with promotions may well sell that much again.
    peak = np.convolve(known[-_in_periods(history, _NAMED_DAYS) :], np.ones(span)).max()
    usual = max(_FAR * recent * span, min(peak, _VERY_FAR * recent * span))
    if decision.units > usual + _FEW_UNITS:
        return [Doubt(f"the order is large for {sales}", "large order")]
    expected = float(decision.coming.means[is_open].mean()) if is_open.any() else recent
    if abs(expected - recent) * days > _FEW_UNITS and not 0.5 <= expected / recent <= 2:
        is_at_stake = decision.units or (expected < recent and situation.held < recent * span)
        note = f"the forecast of {expected:.3g} is far from {sales}"
        return [Doubt(note, "far from sales" if is_at_stake else "")]
    return []
