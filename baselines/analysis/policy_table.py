"""The optimal policy as rules that a person can follow, and as a CSV table."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.files import spreadsheet_text
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States, observation_ranges, observe
from cyclic_inv_env.progress import tracked

from ..exact.optimum import optimum_of


def contexts(model: Model) -> Iterator[tuple[str, int, int]]:
    """A label, the stage and the regime of each line that a policy has."""
    problem = model.problem
    for stage in tracked(range(model.stage_count), "listing the policy"):
        for regime in range(model.regime_count):
            label = problem.period_name(model.period_of(stage))
            if problem.horizon is not None:
                label += f", {problem.horizon - stage} left"
            yield label + (f", regime {regime}" if problem.regimes else ""), stage, regime


def rules(problem: Problem) -> dict[str, list[str]]:
    """For each period, its rules in words. A stock that no rule names orders nothing."""
    model = model_of(problem)
    optimum, kind = optimum_of(model), model.kind
    grid = optimum.window.grid
    inventory = np.arange(max(grid.low - 1, grid.lowest), grid.high + 1)
    found = {}
    for label, stage, regime in contexts(model):
        orders = optimum.orders(States.at(kind.with_inventory(inventory), stage, regime))
        highest = (orders + inventory).max(where=orders > 0, initial=grid.low)
        if kind.owes_shortages and highest == grid.low:
            orders = 0 * orders  # only the floor forces an order, and that is no advice
        lines = list(_sentences(model, kind.inventory_name, inventory, orders))
        found[label if label not in found else f"{label} ({stage})"] = lines or ["do not order"]
    return found


def _sentences(model: Model, stock: str, inventory: Array, orders: Array) -> Iterator[str]:
    is_full = orders >= (model.problem.max_order or np.inf)
    target = np.where(is_full, np.inf, np.where(orders > 0, inventory + orders, -np.inf))
    for rows in np.split(np.arange(len(orders)), np.flatnonzero(target[1:] != target[:-1]) + 1):
        first, low, high = rows[0], inventory[rows[0]], inventory[rows[-1]]
        if orders[first] > 0:
            when = f"{high} or less" if first == 0 else f"{low} to {high}" if low < high else low
            full = f"order {model.problem.max_order}"
            yield f"if {stock} is {when}, " + (
                full if is_full[first] else f"order up to {target[first]:.0f}"
            )


def policy_csv(problem: Problem) -> str:
    """One row per state, over the inventory range in which the optimal policy stays."""
    model = model_of(problem)
    tables = optimum_of(model).window
    stocks, names = tables.grid.stocks(), problem.period_names
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    named = ["period_name"] if names else []
    writer.writerow([*observation_ranges(model), "order", "order_up_to", *named])
    for _, stage, regime in contexts(model):
        states = States.at(stocks, stage, regime)
        orders = tables.orders(stage)[regime]
        rows = np.column_stack([observe(model, states), orders, states.position + orders])
        name = [spreadsheet_text(names[model.period_of(stage)])] if names else []
        writer.writerows([*row, *name] for row in rows.astype(np.int64).tolist())
    return text.getvalue()
