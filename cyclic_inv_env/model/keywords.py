"""Checking `Problem`'s keywords, alone and against each other, and filling in the defaults."""

import re
from collections.abc import Mapping

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.demand import FrozenMapping, check_demand

MAX_PERIODS = 100_000
MAX_LEAD_TIME = 1_000
MAX_SHELF_LIFE = 365
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ORDER_COSTS = {"regular_order_cost": 20.0, "intra_order_cost": 50.0}


def resolve_keywords(given: Options) -> Record:
    """Every keyword in its stored form. Those that another one replaces are None."""
    regimes = given["regimes"]
    if regimes is not None and not isinstance(regimes, Mapping):
        raise TypeError(f"regimes must be a dict with a 'transition' matrix, got {regimes!r:.80}")
    resolved = _fixed_cost_keywords(given, regimes or {})
    length = resolved["cycle_length"]

    if regimes and "demand" in regimes:
        _refuse_beside(given, ["demand"], "regimes['demand']")
        resolved["demand"] = None
    else:
        demand = {"mean": 15, "cv": 0.1} if given["demand"] is None else given["demand"]
        resolved["demand"] = check_demand("demand", demand, length)
    resolved["regimes"] = None if regimes is None else _check_regimes(regimes, length)

    for name in ("holding_cost", "shortage_cost", "unit_cost", "discount"):
        resolved[name] = checks.real(name, given[name])
    if not 0 < resolved["discount"] <= 1:
        raise ValueError(f"discount must be above 0 and at most 1, got {resolved['discount']:g}")
    for name, least in (("horizon", 1), ("max_inventory", 0), ("max_order", 1)):
        resolved[name] = None if given[name] is None else checks.whole(name, given[name], least)
    resolved["lead_time"] = checks.whole("lead_time", given["lead_time"], 0)
    _check_periods("lead_time", resolved["lead_time"], MAX_LEAD_TIME)
    resolved["lost_sales"] = checks.flag("lost_sales", given["lost_sales"])
    resolved["initial_period"] = checks.whole(
        "initial_period", given["initial_period"], 0, length - 1
    )
    resolved["initial_inventory"] = checks.whole("initial_inventory", given["initial_inventory"])
    resolved["period_names"] = _check_names(given["period_names"], length)
    _check_periods("horizon", resolved["horizon"] or 1)
    resolved["order_periods"] = _check_order_periods(given["order_periods"], length)
    resolved["express"] = _check_express(given["express"], resolved["lead_time"])
    resolved |= _check_shelf_life(given)
    _check_stock_limits(resolved)
    return resolved


def _refuse_beside(given: Options, names: list[str], replacement: str) -> None:
    for name in names:
        if given[name] is not None:
            raise ValueError(f"{name} conflicts with {replacement}; give only one of them")


def _check_periods(name: str, periods: int, limit: int = MAX_PERIODS) -> None:
    if periods > limit:
        raise TooLargeError(f"{name} is {periods:,}, past the limit of {limit:,}; shorten it")


def _fixed_cost_keywords(given: Options, regimes: Options) -> Record:
    resolved: Record = dict.fromkeys([*_ORDER_COSTS, "fixed_costs"])
    listed = None
    if "fixed_costs" in regimes:
        _refuse_beside(given, list(resolved), "regimes['fixed_costs']")
        first = checks.items("regimes fixed_costs", regimes["fixed_costs"])[0]
        listed = checks.reals("regimes fixed_costs[0]", first)
    elif given["fixed_costs"] is not None:
        _refuse_beside(given, list(_ORDER_COSTS), "fixed_costs")
        listed = resolved["fixed_costs"] = checks.reals("fixed_costs", given["fixed_costs"])
    else:
        for name, default in _ORDER_COSTS.items():
            resolved[name] = default if given[name] is None else checks.real(name, given[name])

    length = len(listed) if listed else 3
    if given["cycle_length"] is not None:
        length = checks.whole("cycle_length", given["cycle_length"], 1)
    if listed and len(listed) != length:
        raise ValueError(
            f"cycle_length is {length} but fixed_costs has {len(listed)} entries; "
            "leave cycle_length out"
        )
    _check_periods("cycle_length", length)
    return {**resolved, "cycle_length": length}


def _check_regimes(regimes: Options, length: int) -> FrozenMapping:
    checks.known_keys("regimes key", regimes, ["transition", "demand", "fixed_costs"])
    if "transition" not in regimes:
        raise ValueError("regimes needs a 'transition' matrix, such as [[0.9, 0.1], [0.3, 0.7]]")
    count = len(checks.items("regimes transition", regimes["transition"]))
    check_entry = {
        "transition": lambda name, row: checks.probabilities(name, row, count, "regime"),
        "demand": lambda name, demand: check_demand(name, demand, length),
        "fixed_costs": lambda name, row: checks.reals(name, row, length, "period of the cycle"),
    }
    checked = {}
    for key, value in regimes.items():
        entries = checks.items(f"regimes {key}", value, count, "regime")
        checked[key] = tuple(
            check_entry[key](f"regimes {key}[{index}]", entry)  # type: ignore[no-untyped-call]
            for index, entry in enumerate(entries)
        )
    return FrozenMapping(checked)


def _check_names(names: object, length: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    entries = checks.items("period_names", names, length, "period of the cycle")
    if not all(isinstance(name, str) and not _CONTROL.search(name) for name in entries):
        raise TypeError(f"period_names must be text on one line, got {entries!r:.80}")
    return tuple(str(name) for name in entries)


def _check_order_periods(periods: object, length: int) -> tuple[int, ...] | None:
    if periods is None:
        return None
    entries = checks.items("order_periods", periods)
    distinct = {checks.whole("order_periods", entry, 0, length - 1) for entry in entries}
    if len(distinct) < len(entries):
        raise ValueError("order_periods names a period twice; list the periods, such as [0, 3]")
    return None if len(distinct) == length else tuple(sorted(distinct))


def _check_express(express: object, lead_time: int) -> FrozenMapping | None:
    if express is None:
        return None
    if not isinstance(express, Mapping):
        raise TypeError(f"express must be a dict such as {{'fixed_cost': 25}}, got {express!r:.80}")
    defaults = {"lead_time": 0, "fixed_cost": 0, "base_capacity": 0, "premium": 0}
    checks.known_keys("express key", express, [*defaults, "unit_cost"])
    terms: dict[str, float] = {}
    for key, value in {**defaults, **express}.items():
        name, is_whole = f"express {key}", key in ("lead_time", "base_capacity")
        terms[key] = checks.whole(name, value, 0) if is_whole else checks.real(name, value)
    if terms["lead_time"] > lead_time:
        raise ValueError(
            f"express lead_time {terms['lead_time']} is slower than the regular lead_time "
            f"{lead_time}; it must be at most that"
        )
    return FrozenMapping(terms)


def _check_shelf_life(given: Mapping[str, object]) -> dict[str, object]:
    life, issuing = given["shelf_life"], given["issuing"]
    waste_cost = checks.real("waste_cost", given["waste_cost"])
    if not isinstance(issuing, str) or issuing.lower() not in ("fifo", "lifo"):
        raise ValueError(f"issuing must be 'fifo' or 'lifo', got {issuing!r:.80}")
    if life is None:
        if waste_cost or issuing.lower() != "fifo":
            raise ValueError(f"{'waste_cost' if waste_cost else 'issuing'} needs a shelf_life")
    else:
        life = checks.whole("shelf_life", life, 1)
        _check_periods("shelf_life", life, MAX_SHELF_LIFE)
        if not given["lost_sales"]:
            raise ValueError("shelf_life needs lost_sales; set that too")
        if given["express"] is not None:
            raise ValueError("shelf_life together with express is not supported; leave one out")
    return {"shelf_life": life, "waste_cost": waste_cost, "issuing": issuing.lower()}


def _check_stock_limits(resolved: Options) -> None:
    start, capacity = resolved["initial_inventory"], resolved["max_inventory"]
    if resolved["holding_cost"] == 0 and capacity is None and resolved["shelf_life"] is None:
        raise ValueError(
            "with holding_cost 0 more stock is never worse, so no optimum is bounded; "
            "set max_inventory or a positive holding_cost"
        )
    if capacity is not None and start > capacity:
        raise ValueError(f"initial_inventory {start} is above max_inventory {capacity}; lower it")
    if resolved["lost_sales"] and start < 0:
        raise ValueError(f"with lost_sales, initial_inventory must be at least 0, got {start}")
