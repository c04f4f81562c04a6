"""One line of the order list: the quantity, the forecast and the reason."""

import warnings
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.planning import Planner, plan
from cyclic_inv_env.errors import one_line
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of

_LONGEST_GAP = 10_000


class Item(NamedTuple):
    history: History
    keywords: Record
    """The keywords of `plan`."""
    stock: Record
    """`inventory`, `ages` and `outstanding`, as far as they are given."""
    day: date | None = None
    """The day of the order, if that is not the period after the last sales."""


def until(history: History, day: date | None) -> History:
    """The history before `day`. The periods since its last sales are unknown."""
    if day is None:
        return history
    count = history.offset_of(day)
    if not 0 < count <= len(history.demand) + _LONGEST_GAP:
        raise ValueError(f"--on {day} is not after the first sales, or is far past the last")
    demand = np.append(history.demand, np.full(count, np.nan))[:count]
    return replace(
        history, demand=demand, closed=tuple(one for one in history.closed if one < count)
    )


def terms_for_goods(keywords: Record) -> Record:
    """A shelf life implies lost sales. Without one, the flags for fresh goods do not apply."""
    if keywords.get("shelf_life") is not None:
        return {"lost_sales": True, **keywords}
    return {name: one for name, one in keywords.items() if name not in ("waste_cost", "issuing")}


def _completed(problem: Problem, stock: Record, notes: list[str]) -> Record:
    """A buyer seldom knows the ages, or the day on which an order will arrive."""
    inventory, ages = stock.get("inventory"), stock.get("ages")
    due, waits = list(stock.get("outstanding") or ()), max(problem.lead_time - 1, 0)
    if inventory is None and ages is None:
        raise ValueError("the stock on hand is not given")
    if any(units < 0 for units in due):
        raise ValueError(f"the units on their way cannot be negative, got {due}")
    if problem.lost_sales and (inventory or 0) < 0:
        raise ValueError(f"the stock on hand is {inventory}, but with lost sales none can be owed")
    places = model_of(problem).layout.width - waits if problem.shelf_life else 1
    if not places:
        if inventory or any(ages or ()):
            notes.append("what is on the shelf has expired")
        return {"inventory": 0}
    if problem.shelf_life is None and ages is not None:
        inventory, ages = sum(ages) if inventory is None else inventory, None
    elif ages is None and places > 1:
        ages = [*[0] * (places - 1), inventory]
        if inventory:
            notes.append("the stock's ages are not given, so it counts as fresh")
    late, due = sum(due[waits:]), due[:waits]
    if late and due:
        due[-1] += late
        notes.append("orders due after the lead time count as due within it")
    elif late:
        inventory = None if inventory is None else inventory + late
        ages = ages and [*ages[:-1], ages[-1] + late]
        notes.append("what is on its way counts as arriving today")
    return {"inventory": inventory, "ages": ages, "outstanding": due}


def _reason(planner: Planner, history: History, held: int, order: int) -> str:
    problem, unit, means = planner.problem, history.unit, planner.forecast(history)
    period = planner.fitted.held_out_period
    if not model_of(problem).is_open[period]:
        return f"no order is possible on {problem.period_name(period)}"
    span = problem.lead_time + 1
    expected = np.resize(means, span).sum()
    when = f"this {unit}" if span == 1 else f"the next {span} {unit}s"
    facts = f"{held} in stock or on order, against a forecast of {expected:.1f} for {when}"
    if not order:
        return f"{facts}: " + (
            "enough for now" if held >= expected else "an order would not pay yet"
        )
    cover = (held + order) / means.mean()
    return f"{facts}: the order makes it {held + order}, or {cover:.1f} {unit}s of demand"


def order_line(item: Item) -> Record:
    """The figures, or the `error` that stands in their place."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            line = _line(item, notes)
        notes += [one_line(str(one.message)) for one in caught]
    except (ValueError, TypeError, RuntimeError, MemoryError) as error:
        line = {"error": one_line(str(error) or "out of memory")}
    return {**line, "notes": "; ".join(notes)}


def _line(item: Item, notes: list[str]) -> Record:
    history = until(item.history, item.day)
    if not np.nansum(history.demand):
        return {"order": 0, "cases": 0, "forecast": 0.0, "reason": "it has never sold"}
    planner = plan(history, **terms_for_goods(item.keywords))
    problem, stock = planner.problem, _completed(planner.problem, item.stock, notes)
    order = planner.order(history, **stock)
    held = sum(stock.get("ages") or [stock["inventory"]]) + sum(stock.get("outstanding", ()))
    return {
        "order": order,
        "cases": order // problem.case_pack,
        "forecast": round(float(planner.forecast(history)[0]), 2),
        "reason": _reason(planner, history, held, order),
        "shortage_cost": float(f"{problem.shortage_cost:.4g}"),
    }
