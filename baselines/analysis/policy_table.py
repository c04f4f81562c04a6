"""The optimal policy as rules that a person can follow, and as a CSV table."""

import csv
import io
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.files import marked_for_excel, spreadsheet_text
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States, observation_ranges, observe
from cyclic_inv_env.progress import tracked

from ..exact.optimum import optimum_of
from ..heuristics.rules import Rule
from ..policy import Policy

_MOST_PLAIN_LINES = 3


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
    optimum, dynamics = optimum_of(model), model.dynamics
    grid = optimum.window.grid
    inventory = optimum.solved_inventories(max(grid.low - 1, grid.lowest), grid.high)
    found = {}
    for label, stage, regime in contexts(model):
        orders = optimum.orders(States.at(dynamics.with_inventory(inventory), stage, regime))
        regular, express = model.supply.regular(orders), model.supply.express(orders)
        lines: list[str] = []
        for verb, before, units in (("express", 0, express), ("order", express, regular)):
            target = inventory + before + units
            # If only the floor forces an order, that is no advice.
            if problem.lost_sales or target.max(where=units > 0, initial=grid.low) != grid.low:
                lines += _sentences(model.inventory_name, verb, inventory, units, target)
        found[label if label not in found else f"{label} ({stage})"] = lines or ["do not order"]
    return found


def is_intricate(problem: Problem) -> bool:
    """Whether the optimum cannot be said in a few lines a period."""
    has_scalar_state = model_of(problem).layout.has_scalar_state
    return not has_scalar_state or any(
        len(lines) > _MOST_PLAIN_LINES for lines in rules(problem).values()
    )


def rule_in_words(rule: Policy) -> dict[str, list[str]]:
    """In the form of `rules`. Neighbouring periods with the same words share an entry."""
    assert isinstance(rule, Rule)
    name, found = rule.problem.period_name, {}
    for words, run in groupby(range(rule.problem.cycle_length), rule.in_words):
        first, *later = run
        found[name(first) + (f" to {name(later[-1])}" if later else "")] = [words]
    return found


def _sentences(
    stock: str, verb: str, inventory: Array, units: Array, target: Array
) -> Iterator[str]:
    """Each covers as long a stretch as it can with one level, or with one quantity."""

    def stretch(values: Array, first: int) -> int:
        return int(
            np.argmin(np.append((values[first:] == values[first]) & (units[first:] > 0), False))
        )

    first = 0
    while (ordering := np.flatnonzero(units[first:])).size:
        first += int(ordering[0])
        by_level, by_quantity = stretch(target, first), stretch(units, first)
        low, high = inventory[first], inventory[first + max(by_level, by_quantity) - 1]
        when = f"{low} to {high}" if low < high else f"{low}"
        when = f"{high} or less" if first == 0 and (low < high or low < 0) else when
        amount = f"up to {target[first]}" if by_level >= by_quantity else f"{units[first]}"
        yield f"if {stock} is {when}, {verb} {amount}"
        first += max(by_level, by_quantity)


def policy_csv(problem: Problem) -> str:
    """One row per state, over the inventory range in which the optimal policy stays."""
    model = model_of(problem)
    tables = optimum_of(model).window
    stocks, names = tables.grid.stocks(), problem.period_names
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    named = ["period_name"] if names else []
    writer.writerow(
        [
            *observation_ranges(model),
            *["order", "express_order"][: model.supply.count],
            "order_up_to",
            *named,
        ]
    )
    for _, stage, regime in contexts(model):
        states = States.at(stocks, stage, regime)
        orders = tables.orders(stage)[regime]
        rows = np.column_stack(
            [
                observe(model, states),
                model.supply.actions(orders),
                states.position + model.supply.units(orders),
            ]
        )
        name = [spreadsheet_text(names[model.period_of(stage)])] if names else []
        writer.writerows([*row, *name] for row in rows.astype(np.int64).tolist())
    return marked_for_excel(text.getvalue())
