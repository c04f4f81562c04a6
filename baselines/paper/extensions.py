"""The paper's open questions, and its truck with goods that expire, computed."""

from itertools import product

import numpy as np
from tabulate import tabulate

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.rendering import PALETTE
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States
from cyclic_inv_env.progress import tracked
from cyclic_inv_env.writing import ReportFolder

from ..exact.optimum import optimum_of
from ..family.evaluation import evaluate
from ..figures import saved_axes
from ..solving import solve
from . import printed

REGULAR_COSTS = (10, 20)
RATIOS, CVS = tuple(printed.TABLE_2["L/K"]), tuple(printed.TABLE_2["cv"])
LEAD_TIME = 2
BASE_CAPACITIES, PREMIUM = (0, 5, 10, 20), 2
SHELF_LIVES = (None, 6, 5, 4, 3, 2)
GROCER: Record = {
    "cycle_length": 7,
    "intra_order_cost": 8,
    "demand": {"poisson": 1.5},
    "holding_cost": 0.1,
    "shortage_cost": 9,
    "lost_sales": True,
}
TRUCK_COST, WASTE_COST = 1, 2


def order_area_count(problem: Problem) -> int:
    """Separate stretches of inventory that order in period 0, with nothing else due."""
    model = shop_of(problem)
    inventory = model.inventories(model.working_range[0] - 1, model.working_range[1])
    orders = optimum_of(model).orders(States.at(model.with_inventory(inventory), 0, 0))
    return int(np.count_nonzero(np.diff((orders > 0) * 1, prepend=0) == 1))


def _study(name: str, lead_time: int, variants: dict[int, Record]) -> list[Record]:
    """Each variant of the dear order beside the paper's own, which comes first."""
    rows = []
    for K, ratio, cv in tracked(list(product(REGULAR_COSTS, RATIOS, CVS)), name, " problems"):
        demand = {"mean": 15, "cv": cv}
        papers = Problem(fixed_costs=[K, K * ratio, K * ratio], demand=demand, lead_time=lead_time)
        for value, terms in variants.items():
            problem = papers.replace(order_periods=[0], express={"fixed_cost": K * ratio, **terms})
            cost = solve(problem).cost
            outcome = {"cost": cost, "change": cost / solve(papers).cost - 1}
            setting = {"K": K, "L/K": ratio, "cv": cv, name: value}
            rows.append({**setting, **outcome, "areas": order_area_count(problem)})
    return rows


def _shelf_life() -> list[Record]:
    rows = []
    for life in tracked(SHELF_LIVES, "shelf life", " problems"):
        goods: Record = {"shelf_life": life, "waste_cost": WASTE_COST} if life else {}
        costs = (TRUCK_COST, GROCER["intra_order_cost"])
        problems = [Problem(**GROCER, **goods, regular_order_cost=K) for K in costs]
        truck, none = (evaluate(problem, solve(problem).policy) for problem in problems)
        waste = [one.components.get("waste", 0) / WASTE_COST for one in (truck, none)]
        rows.append(
            {
                "shelf_life": life,
                "cost": truck.cost,
                "cost_without_truck": none.cost,
                "saving": 1 - truck.cost / none.cost,
                "waste": waste[0],
                "waste_without_truck": waste[1],
            }
        )
    return rows


def extensions() -> dict[str, list[Record]]:
    faster = {gain: {"lead_time": LEAD_TIME - gain} for gain in range(LEAD_TIME + 1)}
    capacities = {units: {"base_capacity": units, "premium": PREMIUM} for units in BASE_CAPACITIES}
    return {
        "faster": _study("periods_faster", LEAD_TIME, faster),
        "base_capacity": _study("base_capacity", 0, capacities),
        "shelf_life": _shelf_life(),
    }


def _select(rows: list[Record], wanted: Record) -> list[Record]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def _values(rows: list[Record], key: str) -> list[float]:
    return list(dict.fromkeys(row[key] for row in rows))


def _summary(rows: list[Record], key: str) -> str:
    body = []
    for value in _values(rows, key):
        group = _select(rows, {key: value})
        changes = [
            [round(row["change"], 8) + 0.0 for row in _select(group, {"cv": cv})] for cv in CVS
        ]
        several = sum(row["areas"] > 1 for row in group)
        ranges = [f"{min(one):+.2%} to {max(one):+.2%}" for one in changes]
        body.append([value, *ranges, f"{several} of {len(group)}"])
    headers = [key.replace("_", " "), *(f"cost, CV {cv}" for cv in CVS), "several order areas"]
    return tabulate(body, headers, "github", disable_numparse=True)


def tables(results: dict[str, list[Record]]) -> dict[str, str]:
    shelf = [
        [row["shelf_life"] or "none", *list(row.values())[1:]] for row in results["shelf_life"]
    ]
    headers = [
        "shelf life",
        "cost",
        "without the truck",
        "saving",
        "waste a day",
        "without the truck",
    ]
    return {
        "A faster dear order": _summary(results["faster"], "periods_faster"),
        "A base capacity": _summary(results["base_capacity"], "base_capacity"),
        "The weekly truck and shelf life": tabulate(
            shelf, headers, "github", floatfmt=["", ".3f", ".3f", ".1%", ".3f", ".3f"]
        ),
    }


def draw_extensions(results: dict[str, list[Record]], folder: ReportFolder) -> None:
    for name, key in (("faster", "periods_faster"), ("base_capacity", "base_capacity")):
        rows, file = results[name], f"{name.replace('_', '-')}.png"
        with saved_axes(file, 1, len(CVS), (11, 3.6), folder.write) as axes:
            for ax, cv in zip(axes, CVS, strict=True):
                for colour, value in zip(PALETTE, _values(rows, key), strict=False):
                    for K, style in zip(REGULAR_COSTS, ("o-", "s--"), strict=True):
                        line = _select(rows, {key: value, "cv": cv, "K": K})
                        changes = [100 * row["change"] for row in line]
                        label = f"{key.replace('_', ' ')} {value}, K = {K}"
                        ax.plot(RATIOS, changes, style, color=colour, label=label, markersize=4)
                ax.set(title=f"CV {cv}", xlabel="L / K", ylabel="change in optimal cost (%)")
            axes[-1].legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    rows = results["shelf_life"][::-1]
    lives = [str(row["shelf_life"] or "none") for row in rows]
    with saved_axes("shelf-life.png", 1, 2, (9, 3.6), folder.write) as axes:
        for ax, (key, label) in zip(
            axes, (("cost", "cost a day"), ("waste", "units wasted a day")), strict=True
        ):
            for colour, suffix in zip(PALETTE, ("", "_without_truck"), strict=False):
                name = "without the truck" if suffix else "with the cheap weekly truck"
                ax.plot(lives, [row[key + suffix] for row in rows], "o-", color=colour, label=name)
            ax.set(xlabel="shelf life (days)", ylabel=label, ylim=(0, None))
            ax.legend()
