"""Checking `Problem`'s keywords against each other, and filling in the defaults."""

import re
import warnings
from collections.abc import Iterable, Mapping

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.model.demand.forms import FrozenMapping, check_demand
from cyclic_inv_env.model.description import KEYWORDS, STOCK_KEYWORDS, periods
from cyclic_inv_env.model.own.checked_process import cycle_length_of
from cyclic_inv_env.model.own.decision_process import DecisionProcess

_PROCESS_KEYWORDS = ("dynamics", "discount", "horizon", "initial_period")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ORDER_COSTS = {"regular_order_cost": 20.0, "intra_order_cost": 50.0}


def refuse_unknown_keywords(keywords: Iterable[str]) -> None:
    for name in keywords:
        if name not in KEYWORDS:
            # Python's own wording: TorchRL drops the keywords that it tries only on reading it.
            raise TypeError(
                f"Problem got an unexpected keyword argument {name!r:.80}; "
                f"{checks.suggestion(name, KEYWORDS)}"
            )


def resolve_keywords(keywords: Options) -> Record:
    """Every keyword in its stored form. Those that another one replaces are None."""
    refuse_unknown_keywords(keywords)
    given: Record = {"dynamics": _checked("dynamics", keywords)}
    if isinstance(given["dynamics"], DecisionProcess):
        _refuse_beside_a_process(keywords, type(given["dynamics"]).__name__)
        keywords = {name: value for name, value in keywords.items() if name in _PROCESS_KEYWORDS}
    given |= {name: _checked(name, keywords) for name in KEYWORDS if name != "dynamics"}
    if isinstance(given["dynamics"], DecisionProcess):
        length = cycle_length_of(given["dynamics"])
        checks.whole("initial_period", given["initial_period"], 0, length - 1)
        return given | {"cycle_length": length, "holding_cost": None, "shortage_cost": None}
    regimes = given["regimes"]
    if regimes is not None and not isinstance(regimes, Mapping):
        raise TypeError(f"regimes must be a dict with a 'transition' matrix, got {regimes!r:.80}")
    length = given["cycle_length"] = _settle_fixed_costs(given, regimes or {})
    if regimes and "demand" in regimes:
        _refuse_beside(given, ["demand"], "regimes['demand']")
    else:
        demand = {"mean": 15, "cv": 0.1} if given["demand"] is None else given["demand"]
        given["demand"] = check_demand("demand", demand, length)
    given["regimes"] = None if regimes is None else _check_regimes(regimes, length)
    checks.whole("initial_period", given["initial_period"], 0, length - 1)
    given["period_names"] = _check_names(given["period_names"], length)
    given["order_periods"] = _check_order_periods(given["order_periods"], length)
    given["express"] = _check_express(given["express"], given["lead_time"])
    if given["dynamics"] is not None:
        _refuse_beside_dynamics(keywords, given["regimes"] or {})
        _warn_of_default_fixed_costs(keywords, given)
        return given | {"holding_cost": None, "shortage_cost": None}
    _check_shelf_life(given)
    _check_stock_limits(given)
    return given


def _checked(name: str, keywords: Options) -> object:
    default, check, *_ = KEYWORDS[name]
    value = keywords.get(name, default)
    return value if check is None or value is default else check(name, value)


def _refuse_beside_a_process(keywords: Options, process: str) -> None:
    for name, value in keywords.items():
        if name not in _PROCESS_KEYWORDS and value is not None:
            raise ValueError(
                f"{name} conflicts with a DecisionProcess, beside which a problem takes only "
                f"discount, horizon and initial_period; leave it out, and write it into {process}"
            )


def replaced_keywords(dynamics: object) -> Iterable[str]:
    """The keywords that a problem with these dynamics does not take."""
    if isinstance(dynamics, DecisionProcess):
        return [name for name in KEYWORDS if name not in _PROCESS_KEYWORDS]
    return () if dynamics is None else STOCK_KEYWORDS


def _refuse_beside_dynamics(keywords: Options, regimes: Options) -> None:
    for name in STOCK_KEYWORDS:
        if keywords.get(name) is not None:
            raise ValueError(
                f"{name} conflicts with dynamics, which describe the stock themselves; "
                "leave it out, and write it into the dynamics"
            )
    if regimes.get("hidden"):
        raise ValueError("hidden regimes do not work with dynamics; leave 'hidden' out of regimes")


def _warn_of_default_fixed_costs(keywords: Options, given: Options) -> None:
    """Someone who writes a model's costs may not expect the problem to add its own."""
    if given["regular_order_cost"] is None or any(
        keywords.get(name) is not None for name in _ORDER_COSTS
    ):
        return
    length = given["cycle_length"]
    costs = {1: "20", 2: "20 and 50", 3: "20, 50 and 50"}.get(
        length, "20, and then 50 in each period"
    )
    warnings.warn(
        f"fixed_costs is left out beside dynamics, so the paper's apply: an order costs {costs}. "
        "Pass fixed_costs=[0] if an order has no fixed cost",
        stacklevel=4,
    )


def _refuse_beside(given: Options, names: list[str], replacement: str) -> None:
    for name in names:
        if given[name] is not None:
            raise ValueError(f"{name} conflicts with {replacement}; give only one of them")


def _settle_fixed_costs(given: Record, regimes: Options) -> int:
    """Fills in K and L unless a list replaces them, and returns the cycle's length."""
    listed = given["fixed_costs"]
    if "fixed_costs" in regimes:
        _refuse_beside(given, [*_ORDER_COSTS, "fixed_costs"], "regimes['fixed_costs']")
        first = checks.items("regimes fixed_costs", regimes["fixed_costs"])[0]
        listed = checks.reals("regimes fixed_costs[0]", first)
    if listed is None:
        given |= {name: cost for name, cost in _ORDER_COSTS.items() if given[name] is None}
        return int(given["cycle_length"] or 3)
    _refuse_beside(given, list(_ORDER_COSTS), "fixed_costs")
    if given["cycle_length"] not in (None, len(listed)):
        raise ValueError(
            f"cycle_length is {given['cycle_length']} but fixed_costs has {len(listed)} entries; "
            "leave cycle_length out"
        )
    return periods("cycle_length", len(listed))


def _check_regimes(regimes: Options, length: int) -> FrozenMapping:
    checks.known_keys("regimes key", regimes, ["transition", "demand", "fixed_costs", "hidden"])
    regimes = dict(regimes)
    is_hidden = checks.flag("regimes hidden", regimes.pop("hidden", False))
    if is_hidden and "fixed_costs" in regimes:
        raise ValueError("fixed_costs by regime would give a hidden regime away; leave them out")
    if is_hidden and "demand" not in regimes:
        raise ValueError("hidden regimes need a 'demand' for each regime, or they change nothing")
    if "transition" not in regimes:
        raise ValueError("regimes needs a 'transition' matrix, such as [[0.9, 0.1], [0.3, 0.7]]")
    count = len(checks.items("regimes transition", regimes["transition"]))
    check_entry = {
        "transition": lambda name, row: checks.probabilities(name, row, count, "regime"),
        "demand": lambda name, demand: check_demand(name, demand, length),
        "fixed_costs": lambda name, row: checks.reals(name, row, length, "period of the cycle"),
    }
    checked: Record = {"hidden": True} if is_hidden else {}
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


def _check_order_periods(given: object, length: int) -> tuple[int, ...] | None:
    if given is None:
        return None
    entries = checks.items("order_periods", given)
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


def _check_shelf_life(given: Options) -> None:
    if given["shelf_life"] is None:
        if given["waste_cost"] or given["issuing"] != "fifo":
            name = "waste_cost" if given["waste_cost"] else "issuing"
            raise ValueError(f"{name} needs a shelf_life")
    elif not given["lost_sales"]:
        raise ValueError("shelf_life needs lost_sales; set that too")
    elif given["express"] is not None:
        raise ValueError("shelf_life together with express is not supported; leave one out")


def _check_stock_limits(resolved: Options) -> None:
    start, capacity = resolved["initial_inventory"], resolved["max_inventory"]
    if resolved["holding_cost"] == 0 and capacity is None and resolved["shelf_life"] is None:
        raise ValueError(
            "with holding_cost 0 more stock is never worse, so no optimum is bounded; "
            "set max_inventory or a positive holding_cost"
        )
    if capacity is not None and start > capacity:
        raise ValueError(
            f"initial_inventory {start} is above max_inventory {capacity}; "
            "lower it, or raise the limit"
        )
    if resolved["lost_sales"] and start < 0:
        raise ValueError(f"with lost_sales, initial_inventory must be at least 0, got {start}")
