"""Giving a problem on the command line: by id, by file, or by flags named after its keywords."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import click

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.ladder import problem_of_id
from cyclic_inv_env.model.description import KEYWORDS

Command = TypeVar("Command", bound=Callable[..., Any])


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise click.BadParameter(f"not valid JSON ({error}); put it in single quotes") from None


def _numbers(text: str) -> list[float]:
    try:
        return [float(entry) for entry in text.strip("[] ").split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r:.80} is not a list of numbers like 10,40,25") from None


def _terms(text: str) -> Any:
    if text.lstrip().startswith(("{", "[")):
        return _json(text)
    try:
        return {key.strip(): float(value) for key, value in (p.split("=") for p in text.split(","))}
    except ValueError:
        raise click.BadParameter(
            f"{text!r:.80} is not like mean=15,cv=0.1 or fixed_cost=25, or JSON"
        ) from None


_FLAGS: dict[str, tuple[Any, str, str]] = {
    "cycle_length": (int, "M", "Periods in a cycle."),
    "regular_order_cost": (float, "K", "Fixed cost of an order in period 0."),
    "intra_order_cost": (float, "L", "Fixed cost of an order in other periods."),
    "fixed_costs": (_numbers, "A,B,...", "One fixed cost per period, in place of the three above."),
    "holding_cost": (float, "COST", "Per unit left at the end of a period."),
    "shortage_cost": (float, "COST", "Per unit backlogged or lost."),
    "unit_cost": (float, "COST", "Per unit ordered."),
    "demand": (_terms, "FORM", "mean=15,cv=0.1 or poisson=6, or any form as JSON."),
    "discount": (float, "FACTOR", "Per period; 1 means average cost."),
    "horizon": (int, "T", "Periods until the end."),
    "lead_time": (int, "N", "Periods until an order arrives."),
    "max_inventory": (int, "N", "Capacity on stock plus outstanding orders."),
    "max_order": (int, "N", "Capacity on one order."),
    "initial_inventory": (int, "N", "Stock at the start."),
    "initial_period": (int, "N", "Period at the start."),
    "regimes": (_json, "JSON", "Markov-modulated demand and fixed costs."),
    "period_names": (lambda text: text.split(","), "A,B,...", "Labels for the periods."),
    "order_periods": (_numbers, "J,K,...", "The periods in which a regular order is possible."),
    "express": (_terms, "TERMS", "A second supply, such as fixed_cost=25,lead_time=0, or JSON."),
    "shelf_life": (int, "N", "Periods in which a unit can be sold. Needs --lost-sales."),
    "waste_cost": (float, "COST", "Per unit that expires."),
    "issuing": (
        click.Choice(["fifo", "lifo"], False),
        "fifo|lifo",
        "Oldest or freshest sell first.",
    ),
}


def keyword_flags(*without: str) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        function = click.option(
            "--lost-sales/--backlog", default=None, help="Whether unmet demand is lost or waits."
        )(function)
        for name, (kind, metavar, text) in reversed(_FLAGS.items()):
            if name not in without:
                flag = "--" + name.replace("_", "-")
                function = click.option(flag, type=kind, metavar=metavar, help=text)(function)
        return function

    return decorate


def problem_flags(function: Command) -> Command:
    function = keyword_flags()(function)
    text = "A problem file, TOML or JSON. The flags below change it."
    function = click.option("--config", metavar="FILE", help=text)(function)
    return click.option("--env", metavar="ID", help="A registered id.")(function)


json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def given_keywords(flags: Record) -> Record:
    return {name: flags[name] for name in KEYWORDS if flags.get(name) is not None}


def problem_from_flags(flags: Record, default: Problem | None = None) -> Problem:
    if flags.get("env") and flags.get("config"):
        raise ValueError("--env conflicts with --config; give only one of them")
    changes, base = given_keywords(flags), default
    if flags.get("env"):
        base = problem_of_id(flags["env"])
    elif flags.get("config"):
        base = Problem.load(flags["config"])
    if base is None:
        return Problem(**changes)
    return base.replace(**changes) if changes else base
