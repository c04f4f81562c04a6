"""The costs that a fit assumed. Sales cannot tell them, and they decide the answer."""

from collections.abc import Collection

import click
from tabulate import tabulate

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.fitting import Fit, terms_of

_MEANINGS = {
    "regular_order_cost": "per order in the cheap period, {cheap}",
    "intra_order_cost": "per order in any other {unit}",
    "fixed_costs": "per order, by {unit}",
    "holding_cost": "per unit in stock, per {unit}",
    "shortage_cost": "per unit {missed}",
    "unit_cost": "per unit bought",
    "waste_cost": "per unit that expires",
    "lead_time": "{unit}s until an order arrives",
    "lost_sales": "unmet demand {fate}",
}


def terms_record(fitted: Fit) -> Record:
    keywords = fitted.problem.to_dict()
    costs = {name: getattr(fitted.problem, name) for name in terms_of(keywords)}
    return {"costs": costs, "defaults": fitted.defaults}


def print_terms(fitted: Fit, leave_out: Collection[str] = ()) -> None:
    problem, unit = fitted.problem, fitted.history.unit
    words = {"unit": unit, "cheap": problem.period_name(0)}
    words |= {"missed": f"owed, per {unit}", "fate": "waits"}
    words |= {"missed": "lost", "fate": "is lost"} if problem.lost_sales else {}
    rows = [
        [
            "--" + name.replace("_", "-"),
            _shown(value),
            _MEANINGS[name].format(**words),
            "(default)" if name in fitted.defaults else "",
        ]
        for name, value in terms_record(fitted)["costs"].items()
        if name not in leave_out
    ]
    click.echo(
        "\nCosts assumed." + (" A default is no estimate: set your own." if fitted.defaults else "")
    )
    click.echo(tabulate(rows, tablefmt="plain", disable_numparse=True))


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_shown, value))
    return ("yes" if value else "no") if isinstance(value, bool) else f"{value:g}"
