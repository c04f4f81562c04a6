"""A shop's states, terms and limits, in the words of someone who plays it."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env.model.packs import valid_up
from cyclic_inv_env.model.resolved import Shop
from cyclic_inv_env.model.states import States, feasible_actions
from cyclic_inv_env.words import counted

_THOUSANDS_COMMA = re.compile(r"(?<=\d),(?=\d{3}\b)")


def _due(wait: int) -> str:
    return "due next period" if wait == 1 else f"due in {wait} periods"


def _wait_of(model: Shop, name: str, prefix: str) -> int | None:
    """The n of one of our own entries, such as `due_in_n`."""
    is_ours = name in model.due_names or model.counts_waste
    if is_ours and name.startswith(prefix):
        return int(name.removeprefix(prefix))
    return None


def entry_label(model: Shop, name: str) -> str:
    """What an observation's entry is called."""
    if wait := _wait_of(model, name, "due_in_"):
        return _due(wait)
    if wait := _wait_of(model, name, "expires_in_"):
        return "expiring this period" if wait == 1 else f"good for {wait} periods"
    return model.inventory_name if name == "inventory" else name.replace("_", " ")


def state_in_words(model: Shop, observation: ArrayLike, summed_dues: Sequence[int] = ()) -> str:
    """Such as "period 0, inventory 5 (2 expiring this period), 12 due next period".

    `summed_dues` are the units within the inventory that are due in 1, 2, ... periods, if known.
    """
    state = dict(zip(model.ranges, np.ravel(observation).astype(int), strict=True))
    parts = [model.problem.period_name(int(state.pop("period")))]
    ages = []
    for name, units in state.items():
        if _wait_of(model, name, "expires_in_"):
            if units:
                ages.append(f"{units} {entry_label(model, name)}")
        elif _wait_of(model, name, "due_in_"):
            if units:
                parts.append(f"{units} {entry_label(model, name)}")
        elif name == "periods_left":
            parts.append(f"{counted(units, 'period')} left")
        else:
            parts.append(f"{name.replace('_', ' ')} {units}")
    if ages:
        parts[1] += f" ({', '.join(ages)})"
    if summed_dues:
        shelf = state["inventory"] - sum(summed_dues)
        parts[1:2] = [
            f"{shelf} on the shelf" if shelf >= 0 else f"{-shelf} owed",
            *(f"{units} {_due(wait)}" for wait, units in enumerate(summed_dues, 1) if units),
        ]
    elif model.delay:
        parts[1] += " with what is on order"
    return ", ".join(parts)


def today_in_words(model: Shop, period: int, regime: int) -> str:
    price = "No regular order today"
    if model.is_open[period]:
        price = f"An order costs {model.fixed_costs[period, regime]:g}"
    return f"{price}; mean demand is {model.mean_demand[period, regime]:.4g}."


def _arrival(lead_time: int) -> str:
    return f"after {counted(lead_time, 'period')}" if lead_time else "at once"


def terms_in_words(model: Shop) -> dict[str, str]:
    """Every cost and limit but the fixed cost of a regular order, by topic."""
    problem = model.problem
    bought = f" A unit bought costs {problem.unit_cost:g}." if problem.unit_cost else ""
    if own := model.stock_in_words():
        return {"Stock": own + bought, **_general_terms(model)}
    missed = "that is lost" if problem.lost_sales else "that is owed"
    terms = {
        "Orders": f"An order arrives {_arrival(problem.lead_time)}.{bought}",
        "Stock": (
            f"Each period, a unit left over costs {problem.holding_cost:g}, and a unit {missed} "
            f"costs {problem.shortage_cost:g}."
        ),
    }
    if problem.shelf_life:
        first = "oldest" if problem.issuing == "fifo" else "freshest"
        terms["Waste"] = (
            f"A unit lasts {counted(problem.shelf_life, 'period')}, and the {first} sell first. "
            f"One that expires costs {problem.waste_cost:g}."
        )
    if problem.express:
        terms["Express"] = express_in_words(model)
    return terms | _general_terms(model)


def _general_terms(model: Shop) -> dict[str, str]:
    problem, terms = model.problem, {"Limits": _limits_in_words(model)}
    if problem.regimes:
        terms["Regimes"] = f"The shop moves at random between {model.regime_count} regimes."
    if problem.discount < 1:
        terms["Discount"] = (
            f"In the totals, each period counts {problem.discount:g} times as much as the one "
            "before it."
        )
    if problem.horizon is not None:
        terms["The end"] = f"The shop closes after {counted(problem.horizon, 'period')}."
        if problem.unit_cost:
            terms["The end"] += (
                f" It then gets {problem.unit_cost:g} back for each unit that is left or on "
                "order, and pays that for each unit that it owes."
            )
    return terms


def express_in_words(model: Shop) -> str:
    terms = model.supply.terms
    text = (
        f"An express order arrives {_arrival(terms.express_lead_time)}. It costs "
        f"{terms.express_fixed_cost:g}, plus {terms.express_unit_cost:g} a unit"
    )
    if terms.premium:
        text += f", plus {terms.premium:g} for each unit beyond {terms.base_capacity}"
    return f"{text}."


def _limits_in_words(model: Shop) -> str:
    packs, limits = model.packs, []
    if packs.size > 1:
        limits.append(f"An order is a multiple of {packs.size}.")
    if packs.smallest > packs.size:
        limits.append(f"An order is at least {packs.smallest}.")
    limits.append(f"An order is at most {model.bounds.max_order}.")
    if not model.stock_in_words():
        limits.append(f"Stock and orders together are at most {model.bounds.top}.")
    return " ".join(limits)


def typed_order(model: Shop, typed: str) -> list[int]:
    """The numbers in it, at most one for each supply."""
    words = re.split(r"\s*[,+]\s*|\s+", _THOUSANDS_COMMA.sub("", typed.strip()))
    count = model.supply.count
    # In "1 000", the zeros are no express order.
    are_numbers = all(re.fullmatch(r"(?!0\d\d)-?\d{1,9}", word) for word in words)
    if not are_numbers or len(words) > count:
        raise ValueError(f"Please type {'a whole number' if count == 1 else 'two whole numbers'}.")
    return [int(word) for word in words]


def _placed(model: Shop, state: States, units: Sequence[int]) -> list[int]:
    supply = model.supply
    code = supply.code(units if supply.count > 1 else units[0])
    placed = supply.capped(feasible_actions(model, state, np.array([code])))
    return [int(supply.regular(placed)[0]), int(supply.express(placed)[0])][: supply.count]


def forced_order(model: Shop, state: States) -> str | None:
    """A sentence, if the backlog is so deep that the shop must order."""
    least = _placed(model, state, [0] * model.supply.count)
    if not any(least):
        return None
    kind = " by express" if model.supply.count > 1 else ""
    return (
        f"The backlog may not stay below {model.bounds.floor}, so order at least {least[-1]}{kind}."
    )


def refusal(model: Shop, state: States, units: Sequence[int]) -> str | None:
    """Why this order, with a number for each supply, would not be placed as it is."""
    packs, most, regular = model.packs, model.bounds.max_order, units[0]
    room = int(model.rooms(state.stocks)[0])
    if min(units) < 0:
        return "An order cannot be negative."
    if regular and not model.is_open[model.period_of(state.stage)[0]]:
        return "No regular order is possible in this period."
    if valid_up(packs, regular) != regular:
        if regular < packs.smallest and packs.smallest > packs.size:
            return f"The smallest order is {packs.smallest}."
        return f"An order must be a multiple of {packs.size}, the size of a pack."
    if max(units) <= most and _placed(model, state, units) == list(units):
        return None
    if sum(units) > room:
        return f"There is room for only {max(room, 0)} more, up to the limit of {model.bounds.top}."
    if max(units) > most:
        return f"The largest order is {most}."
    return forced_order(model, state)
