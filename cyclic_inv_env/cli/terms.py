"""The costs that a fit assumed. Sales cannot tell them, and they decide the answer."""

from collections.abc import Collection, Mapping

import click
from tabulate import tabulate

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.fitting import Fit, terms_of
from cyclic_inv_env.words import counted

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


def terms_record(fitted: Fit, replaced: Collection[str] = ()) -> Record:
    """A term that every item has `replaced` by its own is None."""
    costs = {
        name: None if name in replaced else getattr(fitted.problem, name)
        for name in terms_of(fitted.problem.to_dict())
    }
    return {"costs": costs, "defaults": [one for one in fitted.defaults if one not in replaced]}


def print_terms(
    fitted: Fit, leave_out: Collection[str] = (), own: Mapping[str, int] | None = None
) -> None:
    """`own` counts the items of a stock file that have their own figure for a term."""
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
            f"except for {counted(own[name], 'item')} of the stock file"
            if own and name in own
            else "",
        ]
        for name, value in terms_record(fitted)["costs"].items()
        if name not in leave_out
    ]
    has_defaults = any(name not in leave_out for name in fitted.defaults)
    advice = " A default is no estimate: set your own." if has_defaults else ""
    click.echo(f"\nCosts assumed.{advice}")
    click.echo(tabulate(rows, tablefmt="plain", disable_numparse=True))


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_shown, value))
    return ("yes" if value else "no") if isinstance(value, bool) else f"{value:g}"
