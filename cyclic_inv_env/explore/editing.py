"""The shop that an address stands for: a preset, and the controls that were moved from it.

Edits are always applied to the preset afresh, so moving a control back restores the shop.
"""

import math
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

import numpy as np

from cyclic_inv_env import Problem, checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import shop_of

from .controls import (
    PRESETS,
    SLIDERS,
    STARTING,
    SWITCHES,
    highest,
    is_cheap,
    moments,
    preset,
    readings,
)

_FRESH_GOODS = {"shelf_life": 3, "waste_cost": 5}
# A shelf life needs lost sales, and excludes express orders.
_ALSO_SWITCHED = {
    ("perishes", True): {"lost_sales": True, "express": False},
    ("express", True): {"perishes": False},
    ("lost_sales", False): {"perishes": False},
}
_READING_PRECISION = 0.011
_TWO_COSTS = ("regular_order_cost", "intra_order_cost")
_WHOLE = ("cycle_length", "lead_time", "case_pack", "min_order", "shelf_life")
_LIMITS = {"stock_limit": "max_inventory", "order_limit": "max_order"}


class Shop(NamedTuple):
    preset: str
    problem: Problem
    """If there is an `error`, this is the shop without the edit that caused it."""
    is_edited: bool
    settings: Record
    """What each control shows."""
    ends: dict[str, float]
    error: str | None
    address: str
    """The same shop's address, without what is not used. So nothing comes back by itself."""
    unused: list[str]
    """Each value of the given address that the shop does not have, with the reason."""


def _parsed(address: str) -> tuple[str, dict[str, float]]:
    name, edits = STARTING, {}
    for key, text in parse_qsl(address.removeprefix("?"), keep_blank_values=True):
        if key == "preset":
            if text not in PRESETS:
                raise ValueError(f"there is no preset {text!r:.40}")
            name = text
        elif key in edits:
            raise ValueError(f"{key} is given twice")
        elif key in SWITCHES or key in SLIDERS:
            edits[key] = _number(key, text)
        else:
            hint = checks.suggestion(key, ["preset", *SLIDERS, *SWITCHES])
            raise ValueError(f"{key!r:.40} is no control; {hint}")
    return name, edits


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if name in SWITCHES and value not in (0, 1):
        raise ValueError(f"{name} must be 0 or 1, got {text!r:.40}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a number, got {text!r:.40}")
    if name in (*_WHOLE, *_LIMITS.values()) and value % 1:
        raise ValueError(f"{name} must be a whole number, got {text!r:.40}")
    return int(value) if value % 1 == 0 else value


def _is_at(name: str, value: float, reading: float) -> bool:
    """A slider moves in steps, and the step nearest to the preset's value stands for that."""
    slider = SLIDERS[name]
    steps = math.floor((max(reading, slider.low) - slider.low) / slider.step + 0.5 + 1e-9)
    return math.isclose(value, reading) or math.isclose(value, slider.low + steps * slider.step)


def shop_at(address: str, starting: Problem) -> Shop:
    try:
        name, edits = _parsed(address)
    except ValueError as mistake:
        error = f"in the address, {mistake}"
        return shop_at("", starting)._replace(is_edited=True, error=error, address=address)
    problem = base = preset(name, starting)
    usual = readings(base)
    ends = {key: highest(key, usual[key]) for key in SLIDERS}
    switches, errors, moved = _switches_after(usual, edits), [], {}
    try:
        problem = _switched(base, switches)
    except ValueError as mistake:
        errors.append(str(mistake))
    before_costs = problem
    for key in dict.fromkeys(["cycle_length", *SLIDERS]):
        if key in edits and _would_move(problem, switches, key, edits[key]):
            moved[key] = edits[key]
            try:
                _check_range(key, edits[key], ends[key])
                problem = _moved(problem, key, edits[key], before_costs)
            except (ValueError, TypeError) as mistake:
                errors.append(str(mistake))
        if key not in _TWO_COSTS:
            before_costs = problem
    kept: Record = {} if name == STARTING else {"preset": name}
    kept |= {key: int(is_on) for key, is_on in switches.items() if is_on != usual[key]}
    found = readings(problem) | switches
    return Shop(
        preset=name,
        problem=problem,
        is_edited=problem != base or bool(errors),
        settings=found | moved,
        ends=ends,
        error=next(iter(errors), None),
        address=f"?{urlencode(kept | moved)}",
        unused=[] if errors else _unused(edits, found),
    )


def _would_move(problem: Problem, switches: dict[str, bool], name: str, value: float) -> bool:
    """Whether the slider is shown, and is not at this value already."""
    switch = SLIDERS[name].switch
    if switch is not None and not switches[switch]:
        return False
    reading = readings(problem)[name]
    return reading is None or not _is_at(name, value, reading)


def _check_range(name: str, value: float, end: float) -> None:
    if not SLIDERS[name].low <= value <= end:
        raise ValueError(f"{name} must be from {SLIDERS[name].low:g} to {end:g}")


def _switches_after(usual: Record, edits: dict[str, float]) -> dict[str, bool]:
    """Of two edits that exclude each other, the later one counts."""
    switches = {name: bool(usual[name]) for name in SWITCHES}
    for key, value in edits.items():
        if key in SWITCHES:
            switch, is_on = key, bool(value)
        elif (own := SLIDERS[key].switch) and own not in edits:
            switch, is_on = own, True  # a value for a hidden slider asks for its switch
        else:
            continue
        switches |= {switch: is_on, **_ALSO_SWITCHED.get((switch, is_on), {})}
    return switches


def _switched(base: Problem, switches: dict[str, bool]) -> Problem:
    """What the preset has keeps the preset's terms, however often it was switched."""
    model = shop_of(base)
    changes: Record = {"lost_sales": switches["lost_sales"]}
    if not switches["perishes"]:
        changes["shelf_life"] = None
    elif base.shelf_life is None:
        changes |= _FRESH_GOODS
    if not switches["express"]:
        changes["express"] = None
    elif base.express is None:
        changes["express"] = {"fixed_cost": model.dearest_order}
        changes["lead_time"] = max(base.lead_time, 1)
    for switch, keyword in _LIMITS.items():
        if not switches[switch]:
            changes[keyword] = None
        elif getattr(base, keyword) is None:
            changes[keyword] = max(min(model.working_range[1], int(SLIDERS[keyword].high)), 1)
    return base.replace(**changes)


def _unused(edits: dict[str, float], found: Record) -> list[str]:
    reasons = []
    for key, value in edits.items():
        if key in SWITCHES:
            if found[key] != bool(value):
                reasons.append(f"{key}={value:g}, which a later value rules out")
        elif (switch := SLIDERS[key].switch) and not found[switch]:
            reasons.append(f"{key}={value:g}, since “{SWITCHES[switch]}” is off")
        elif abs(found[key] - value) > _READING_PRECISION:
            reasons.append(f"{key}={value:g}, which becomes {found[key]:g} in this shop")
    return reasons


def _moved(problem: Problem, name: str, value: Any, before_costs: Problem) -> Problem:
    """Which periods are cheap is read from `before_costs`, since K may have been moved to L."""
    if name == "cycle_length":
        return _with_cycle(problem, value)
    if name in _TWO_COSTS:
        return _with_fixed_cost(
            problem, name, value, is_cheap(shop_of(before_costs).fixed_costs[:, 0])
        )
    if name in ("mean", "cv"):
        return _with_demand(problem, name, value)
    if name == "express_cost":
        return problem.replace(express={**(problem.express or {}), "fixed_cost": value})
    return problem.replace(**{name: value})


def _in_first_regime(problem: Problem, name: str, value: object) -> Problem:
    regimes = problem.to_dict().get("regimes", {})
    if name in regimes:
        return problem.replace(regimes=regimes | {name: [value, *regimes[name][1:]]})
    return problem.replace(**{name: value})


def _with_fixed_cost(problem: Problem, name: str, value: float, cheap: Array) -> Problem:
    if name in problem.to_dict():
        return problem.replace(**{name: value})
    costs = shop_of(problem).fixed_costs[:, 0].copy()
    dearest = costs[~cheap].max(initial=0)
    if name == "regular_order_cost":
        costs[cheap] = value
    elif dearest:
        costs[~cheap] = (value * (costs[~cheap] / dearest)).round(10)
    else:
        costs[~cheap] = value
    return _in_first_regime(problem, "fixed_costs", costs.tolist())


def _with_demand(problem: Problem, name: str, value: float) -> Problem:
    """Each period keeps its share of the mean, and its spread relative to the others'."""
    means, variances = moments(problem)
    cvs = np.sqrt(variances) / np.where(means > 0, means, 1)
    if name == "mean":
        means = value * means / means.mean() if means.any() else means + value
    elif variances.any():
        cvs = value * cvs * means.mean() / np.sqrt(variances.mean())
    else:
        cvs = cvs + value
    forms = []
    for mean, cv in zip(means.round(6).tolist(), cvs.round(6).tolist(), strict=True):
        # Whole units vary at least as much as rounding makes them.
        least = math.ceil(1e6 * math.sqrt(mean % 1 * (1 - mean % 1)) / (mean or 1)) / 1e6
        forms.append({"mean": mean, "cv": max(cv, least)} if mean else {"pmf": [1.0]})
    is_alike = all(form == forms[0] for form in forms)
    return _in_first_regime(problem, "demand", forms[0] if is_alike else forms)


def _with_cycle(problem: Problem, length: int) -> Problem:
    """Periods are cut from the end. New ones are dear, and repeat the pattern of demand."""

    def costs(old: list[float]) -> list[float]:
        return [*old, *[max(old)] * length][:length]

    def demand(old: Any) -> Any:
        return (old * length)[:length] if isinstance(old, list) else old

    keywords: Record = problem.to_dict() | {"cycle_length": length}
    keywords["initial_period"] = min(problem.initial_period, length - 1)
    regimes = keywords.get("regimes", {})
    for name, resized in (("fixed_costs", costs), ("demand", demand)):
        if name in keywords:
            keywords[name] = resized(keywords[name])
        if name in regimes:
            regimes[name] = [resized(one) for one in regimes[name]]
    if names := keywords.get("period_names"):
        keywords["period_names"] = [*names, *(f"period {j}" for j in range(len(names), length))]
        del keywords["period_names"][length:]
    if periods := keywords.get("order_periods"):
        keywords["order_periods"] = [period for period in periods if period < length] or [0]
    return Problem.from_dict(keywords)
