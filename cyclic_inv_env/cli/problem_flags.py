"""Giving a problem on the command line: by id, by file, or by flags named after its keywords."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import click

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.ladder import problem_of_id
from cyclic_inv_env.model.description import KEYWORDS
from cyclic_inv_env.model.own.loading import given_class
from cyclic_inv_env.model.own.storage import build
from cyclic_inv_env.model.own.user_class import UserClass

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


def _dynamics_class(text: str) -> type[UserClass]:
    """The class stays known until the command ends, for whatever stored problem it opens."""
    context = click.get_current_context()
    try:
        return context.with_resource(given_class(text))
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


_PARSERS: dict[str, Any] = {
    "N": int,
    "COST": float,
    "FACTOR": float,
    "A,B,...": _numbers,
    "NAME,...": lambda text: text.split(","),
    "TERMS": _terms,
    "JSON": _json,
    "FILE.py:CLASS": _dynamics_class,
    "fifo|lifo": click.Choice(["fifo", "lifo"], False),
}


def keyword_flags(*without: str) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        for name, keyword in reversed(KEYWORDS.items()):
            flag = "--" + name.replace("_", "-")
            if name == "lost_sales":
                flag += "/--backlog"
            text = f"{keyword.meaning[0].upper()}{keyword.meaning[1:]}."
            settings: Record = {"type": _PARSERS.get(keyword.form), "metavar": keyword.form or None}
            if name not in without:
                function = click.option(flag, default=None, help=text, **settings)(function)
        return function

    return decorate


def problem_flags(function: Command) -> Command:
    function = keyword_flags()(function)
    text = "A problem file, TOML or JSON. The flags below change it."
    function = click.option("--config", metavar="FILE", help=text)(function)
    return click.option("--env", metavar="ID", help="A registered id.")(function)


def _units(text: str) -> list[int]:
    try:
        return [int(entry) for entry in text.strip("[] ").split(",") if entry.strip()]
    except ValueError:
        raise click.BadParameter(f"{text!r:.80} is not a list of units like 0,12") from None


def stock_flags(function: Command) -> Command:
    options = [
        click.option(
            "--inventory",
            type=int,
            help="Units on the shelf, with today's delivery. Negative if owed.",
        ),
        click.option(
            "--outstanding",
            type=_units,
            metavar="A,B,...",
            help="Units on their way: due in the next period, in the one after, and so on.",
        ),
        click.option(
            "--ages",
            type=_units,
            metavar="A,B,...",
            help="The shelf by age, oldest first: what expires after this period, the next, ...",
        ),
    ]
    for option in reversed(options):
        function = option(function)
    return function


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
    if kind := changes.pop("dynamics", None):
        stored = None if base is None else base.dynamics
        if stored is None:
            changes["dynamics"] = build(kind, {})
        elif type(stored) is not kind:
            raise ValueError(
                f"the problem has the dynamics {type(stored).__name__}, but --dynamics names "
                f"{kind.__name__}"
            )
    if base is None:
        return Problem(**changes)
    return base.replace(**changes) if changes else base
