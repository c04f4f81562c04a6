"""The sliders and switches, as readings of a problem's keywords and as edits to them."""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env import HARD_LADDER, LADDER, Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.paper.printed import FIGURE_2
from cyclic_inv_env.baselines.paper.study import Settings
from cyclic_inv_env.envs.ladder import problem_of_id


class Slider(NamedTuple):
    label: str
    low: float
    high: float
    step: float
    switch: str | None = None
    """It shows only while this is on."""


SLIDERS = {
    "regular_order_cost": Slider("Cheap order cost K", 0, 100, 1),
    "intra_order_cost": Slider("Dear order cost L", 0, 100, 1),
    "holding_cost": Slider("Holding cost", 0.1, 10, 0.1),
    "shortage_cost": Slider("Shortage cost", 1, 100, 1),
    "unit_cost": Slider("Unit cost", 0, 10, 0.5),
    "cycle_length": Slider("Cycle length m", 1, 14, 1),
    "mean": Slider("Mean demand", 1, 40, 1),
    "cv": Slider("Demand spread (CV)", 0, 1.5, 0.05),
    "lead_time": Slider("Lead time", 0, 6, 1),
    "case_pack": Slider("Case pack", 1, 24, 1),
    "min_order": Slider("Smallest order", 0, 60, 1),
    "shelf_life": Slider("Periods until expiry", 1, 6, 1, "perishes"),
    "waste_cost": Slider("Waste cost", 0, 20, 1, "perishes"),
    "express_cost": Slider("Express order cost", 0, 100, 1, "express"),
}
SWITCHES = {"lost_sales": "Lost sales", "perishes": "Shelf life", "express": "Express orders"}
STARTING = "As started"
PRESETS = [STARTING, *(f"Figure 2{panel}" for panel in FIGURE_2), *LADDER, *HARD_LADDER]


def preset(name: str, starting: Problem) -> Problem:
    if name.startswith("Figure"):
        return Settings(inferred=True).figure_2_problem(name[-1])
    return starting if name == STARTING else problem_of_id(name)


def demand_readings(problem: Problem) -> Record:
    """The mean and the CV, averaged over the cycle of the first regime."""
    pmfs = [problem.demand_pmf(period) for period in range(min(problem.cycle_length, 400))]
    means = [pmf @ np.arange(len(pmf)) for pmf in pmfs]
    variances = [
        pmf @ (np.arange(len(pmf)) - mean) ** 2 for pmf, mean in zip(pmfs, means, strict=True)
    ]
    mean = float(np.mean(means))
    return {"mean": round(mean, 2), "cv": round(float(np.mean(variances)) ** 0.5 / (mean or 1), 2)}


def readings(keywords: Record, demand: Record) -> Record:
    """Each control's setting. A list of fixed costs shows as its first and its dearest."""
    fixed = (keywords.get("regimes") or {}).get("fixed_costs", [keywords.get("fixed_costs")])[0]
    values = {name: keywords.get(name, int(name == "case_pack")) for name in SLIDERS} | demand
    if fixed:
        values |= {
            "regular_order_cost": fixed[0],
            "intra_order_cost": max(fixed),
            "cycle_length": len(fixed),
        }
    return values | {
        "express_cost": (keywords.get("express") or {}).get("fixed_cost", 0),
        "lost_sales": keywords["lost_sales"],
        "perishes": "shelf_life" in keywords,
        "express": "express" in keywords,
    }


def edited(keywords: Record, demand: Record, name: str, value: float | bool) -> Record:
    """What no control shows is kept for as long as it still fits. `demand` is already edited."""
    now, new = readings(keywords, demand), dict(keywords)
    is_cycle = name == "cycle_length"
    if is_cycle or name in ("regular_order_cost", "intra_order_cost"):
        _drop(new, "fixed_costs")
        new |= {key: now[key] for key in ("cycle_length", "regular_order_cost", "intra_order_cost")}
    if name in demand or (is_cycle and (isinstance(new.get("demand"), list) or "regimes" in new)):
        _drop(new, "demand")
        new["demand"] = dict(demand)
    if is_cycle or name in demand:
        _drop(new, "max_inventory", "max_order")
    if is_cycle:
        _drop(new, "period_names", "initial_period")
        new |= {"order_periods": [0]} if "order_periods" in new else {}

    if name in SWITCHES:
        return _switched(new, name, bool(value), now)
    if name == "express_cost":
        new["express"] = {**new.get("express", {}), "fixed_cost": value}
    elif name not in demand:
        new[name] = value
    return new


def _drop(keywords: Record, *names: str) -> None:
    for name in names:
        keywords.pop(name, None)
    if "regimes" in keywords:
        regimes = {key: value for key, value in keywords.pop("regimes").items() if key not in names}
        keywords |= {"regimes": regimes} if len(regimes) > 1 else {}


def _switched(keywords: Record, name: str, is_on: bool, now: Record) -> Record:
    """A shelf life needs lost sales, and excludes express orders."""
    if name == ("express" if is_on else "lost_sales") or (name == "perishes" and not is_on):
        _drop(keywords, "shelf_life", "waste_cost", "issuing")
    if name == ("perishes" if is_on else "express"):
        _drop(keywords, "express")
    if name == "lost_sales":
        return keywords | {"lost_sales": is_on}
    if is_on and name == "perishes":
        return keywords | {"lost_sales": True, "shelf_life": 3, "waste_cost": 5}
    if is_on:
        express = {"fixed_cost": now["intra_order_cost"]}
        return keywords | {"express": express, "lead_time": max(now["lead_time"], 1)}
    return keywords
