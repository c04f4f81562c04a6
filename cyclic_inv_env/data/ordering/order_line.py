"""One line of the order list: the quantity, the forecast and the reason."""

import warnings
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.planning import check_fill_rate, plan
from cyclic_inv_env.data.ordering.reasons import Doubt, Situation, doubts, reason
from cyclic_inv_env.errors import one_line
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.words import counted

_LONGEST_GAP, _SMALL_MISCOUNT = 10_000, 10


class Item(NamedTuple):
    history: History
    keywords: Record
    """The keywords of `plan`."""
    stock: Record
    """`inventory`, `ages`, `outstanding` and `reserved`, as far as they are given."""
    day: date | None = None
    """The day of the order, if that is not the period after the last sales."""


def until(history: History, day: date | None) -> History:
    """The history before `day`, or before the next open day. The periods between are unknown."""
    closed, count = (*history.closed, *history.closed_later), len(history.demand)
    if day is None:
        while count in history.closed_later:
            count += 1
    else:
        count = history.offset_of(day)
        if not 0 < count <= len(history.demand) + _LONGEST_GAP:
            raise ValueError(f"--on {day} is not after the first sales, or is far past the last")
    return replace(
        history,
        demand=np.append(history.demand, np.full(count, np.nan))[:count],
        closed=tuple(one for one in closed if one < count),
        closed_later=tuple(one for one in closed if one >= count),
        sold_out=tuple(one for one in history.sold_out if one < count),
    )


def terms_for_goods(keywords: Record) -> Record:
    """A shelf life implies lost sales. Without one, the flags for fresh goods do not apply."""
    if keywords.get("shelf_life") is not None:
        return {"lost_sales": True, **keywords}
    return {name: one for name, one in keywords.items() if name not in ("waste_cost", "issuing")}


def _shelf(problem: Problem, stock: Record, mean: float, notes: list[str]) -> list[int]:
    """The stock by age, or one number without a shelf life. A buyer seldom knows the ages."""
    inventory, ages = stock.get("inventory"), stock.get("ages")
    if inventory is None and ages is None:
        raise ValueError("the stock on hand is not given")
    if inventory is None:
        inventory = sum(ages or ())
    if problem.lost_sales and inventory < 0:
        if -inventory > max(_SMALL_MISCOUNT, mean):
            raise ValueError(
                f"the stock on hand is {inventory}, but with lost sales none can be owed; count it"
            )
        notes.append(f"the stock on hand is {inventory}, which counts as an empty shelf")
        inventory, ages = 0, None
    if problem.shelf_life is None:
        return [inventory]
    places = model_of(problem).width - max(problem.lead_time - 1, 0)
    if not places:
        if inventory:
            notes.append("what is on the shelf has expired")
        return []
    if ages is None:
        if inventory and places > 1:
            notes.append("the stock's ages are not given, so it counts as fresh")
        return [*[0] * (places - 1), inventory]
    if sum(ages) != inventory:
        raise ValueError(f"the stock by age adds up to {sum(ages)}, but {inventory} are on hand")
    return list(ages)


def _set_aside(reserved: int, problem: Problem, shelf: list[int], due: list[int]) -> list[Doubt]:
    """Take reserved units off the oldest stock, and then off what is on its way."""
    if reserved < 0:
        raise ValueError(f"the reserved units cannot be negative, got {reserved}")
    found = [Doubt(f"set aside {counted(reserved, 'reserved unit')}")] if reserved else []
    if not problem.lost_sales:  # what the shelf lacks is owed
        shelf[0] -= reserved
        return found
    for batches in (shelf, due):
        for place, units in enumerate(batches):
            taken = min(max(units, 0), reserved)  # a negative count is refused later
            batches[place] -= taken
            reserved -= taken
    if reserved:
        note = f"stock and deliveries lack {reserved:,} of them, which you must add to the order"
        found.append(Doubt(note, "reserved"))
    return found


def _for_the_planner(problem: Problem, shelf: list[int], due: list[int]) -> Record:
    """With lost sales the state has no place for what arrives together with today's order.

    It counts as arriving a day sooner.
    """
    shelf, due, same_day = list(shelf), list(due), problem.lead_time - 1
    if problem.lost_sales and shelf and 0 <= same_day < len(due):
        if same_day:
            due[same_day - 1] += due[same_day]
        else:
            shelf[-1] += due[same_day]
        due[same_day] = 0
    ages = shelf if problem.shelf_life and shelf else None
    return {"inventory": sum(shelf), "ages": ages, "outstanding": due}


def order_line(item: Item) -> Record:
    """The figures, or the `error` that stands in their place."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            line = _line(item, notes)
        notes += [one_line(str(one.message)) for one in caught]
    except (ValueError, TypeError, RuntimeError, MemoryError) as error:
        line = {"error": one_line(str(error) or "out of memory")}
    return {"check": "", **line, "notes": "; ".join(notes)}


def _line(item: Item, notes: list[str]) -> Record:
    history = until(item.history, item.day)
    if not np.nansum(history.demand):
        return {"order": 0, "cases": 0, "forecast": 0.0, "reason": "it has never sold"}
    due = list(item.stock.get("outstanding") or ())
    if any(units < 0 for units in due):
        raise ValueError(f"the units on their way cannot be negative, got {due}")
    terms = terms_for_goods(item.keywords)
    fill_rate = terms.pop("fill_rate", None)
    check_fill_rate(fill_rate, terms.get("shortage_cost"))
    planner = plan(history, **terms)
    has_stopped = planner._has_stopped
    if fill_rate is not None and not has_stopped:  # it need not be within reach then
        planner._aim_at(fill_rate)
    problem, forecast = planner.problem, planner.forecast(history)
    shelf = _shelf(problem, item.stock, float(forecast.mean()), notes)
    found = _set_aside(item.stock.get("reserved") or 0, problem, shelf, due)
    decision = planner._decide(history, **_for_the_planner(problem, shelf, due))
    situation = Situation(problem, history, decision, shelf, due)
    found += doubts(situation)
    notes += [doubt.note for doubt in found]
    return {
        "order": decision.units,
        "cases": decision.units // problem.case_pack,
        "forecast": round(float(forecast[0]), 2),
        "reason": reason(situation),
        "shortage_cost": None if has_stopped else float(f"{problem.shortage_cost:.4g}"),
        "check": "; ".join(dict.fromkeys(doubt.mark for doubt in found if doubt.mark)),
    }
