"""The sliders and switches, and what each of them reads from a problem."""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env import HARD_LADDER, LADDER, Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.paper.printed import FIGURE_2
from cyclic_inv_env.baselines.paper.study import Settings
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.ladder import problem_of_id
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.wording import express_in_words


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
    "max_inventory": Slider("Most stock", 1, 200, 1, "stock_limit"),
    "max_order": Slider("Largest order", 1, 100, 1, "order_limit"),
}
SWITCHES = {
    "lost_sales": "Lost sales",
    "perishes": "Shelf life",
    "express": "Express orders",
    "stock_limit": "Limit the stock",
    "order_limit": "Limit an order",
}
MOST_PERIODS = 14
STARTING = "As started"
PRESETS = [STARTING, *(f"Figure 2{panel}" for panel in FIGURE_2), *LADDER, *HARD_LADDER]


def preset(name: str, starting: Problem) -> Problem:
    if name.startswith("Figure"):
        return Settings(inferred=True).figure_2_problem(name[-1])
    return starting if name == STARTING else problem_of_id(name)


def is_cheap(fixed_costs: Array) -> Array:
    """K is the cost of period 0, and of the others like it. If all are alike, L is the others'."""
    alike = fixed_costs == fixed_costs[0]
    return np.arange(len(alike)) == 0 if alike.all() else np.asarray(alike)


def dear_cost(problem: Problem) -> float | None:
    """The highest fixed cost among the other periods that take an order, in the first regime."""
    model = shop_of(problem)
    costs = model.fixed_costs[:, 0]
    dear = costs[~is_cheap(costs) & model.is_open]
    return float(dear.max()) if len(dear) else None


def moments(problem: Problem) -> tuple[Array, Array]:
    """The mean and the variance of each period's demand, in the first regime."""
    model = shop_of(problem)
    return model.mean_demand[:, 0], np.array([row[0].variance for row in model.demand])


def readings(problem: Problem) -> Record:
    """Each control's setting, or None for a slider that has nothing to set."""
    means, variances = moments(problem)
    costs = shop_of(problem).fixed_costs[:, 0]
    others = costs[~is_cheap(costs)] if len(costs) > 1 else costs
    values = {name: getattr(problem, name, None) for name in SLIDERS}
    return values | {
        "regular_order_cost": float(costs[0]),
        "intra_order_cost": problem.to_dict().get("intra_order_cost", float(others.max())),
        "mean": round(float(means.mean()), 2),
        "cv": round(float(variances.mean() ** 0.5 / (means.mean() or 1)), 2),
        "waste_cost": problem.waste_cost if problem.shelf_life else None,
        "express_cost": problem.express.get("fixed_cost", 0) if problem.express else None,
        "lost_sales": problem.lost_sales,
        "perishes": problem.shelf_life is not None,
        "express": problem.express is not None,
        "stock_limit": problem.max_inventory is not None,
        "order_limit": problem.max_order is not None,
    }


def highest(name: str, reading: float | None) -> float:
    """The end of a slider, which makes room for a preset that lies beyond it."""
    slider = SLIDERS[name]
    return slider.high if reading is None or reading <= slider.high else 2 * reading


def _some(periods: list[int]) -> str:
    shown, rest = periods[:MOST_PERIODS], periods[MOST_PERIODS:]
    return ", ".join(map(str, shown)) + (f" and {len(rest):,} more" if rest else "")


def unshown(problem: Problem) -> str:
    """What the problem has that the controls do not show, in sentences."""
    model, (means, _), notes = shop_of(problem), moments(problem), []
    costs = model.fixed_costs[:, 0]
    cheap = np.flatnonzero(is_cheap(costs)).tolist()
    if len(cheap) > 1:
        notes.append(f"K is the cost in periods {_some(cheap)}.")
    if np.ptp(np.append(costs[~is_cheap(costs)], costs[-1])):
        notes.append("The dear periods differ. L is the dearest, and scales them all.")
    if not model.is_open.all():
        periods = _some(np.flatnonzero(model.is_open).tolist())
        notes.append(f"The only periods with a regular order are: {periods}.")
    if dear_cost(problem) is None:
        notes.append("No dear period takes an order, so L changes nothing.")
    if np.ptp(means):
        notes.append("Demand differs by period, and the sliders scale that pattern.")
    if problem.regimes:
        notes.append("The sliders for K, L and demand set regime 0. The others stay as they are.")
    if problem.express:
        notes.append(express_in_words(model))
    if problem.shelf_life and problem.issuing == "lifo":
        notes.append("The freshest units sell first.")
    if problem.initial_inventory:
        notes.append(f"The shop starts with a stock of {problem.initial_inventory}.")
    if problem.horizon:
        notes.append(f"The shop ends after {problem.horizon} periods.")
    if problem.discount < 1:
        notes.append(f"Costs are discounted by {problem.discount:g} a period.")
    return " ".join(notes)
