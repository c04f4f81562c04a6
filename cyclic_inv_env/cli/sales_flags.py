"""The flags that say how to read and fit sales, for `fit` and `order`."""

from collections.abc import Callable

import click

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.cli.problem_flags import Command, given_keywords
from cyclic_inv_env.data.fitting import METHODS, TWO_FIXED_COSTS
from cyclic_inv_env.data.reading.options import CHOICES, READ_OPTIONS
from cyclic_inv_env.data.reading.steps import order_days


def _choice(name: str, text: str) -> Callable[[Command], Command]:
    return click.option(f"--{name}", type=click.Choice(CHOICES[name]), help=text)


def sales_flags(function: Command) -> Command:
    options: list[Callable[[Command], Command]] = [
        click.option("--column", metavar="NAME", help="The column of quantities."),
        click.option("--count-rows", is_flag=True, help="Each row is one unit sold."),
        click.option("--date-column", metavar="NAME", help="The column of dates."),
        click.option("--item", metavar="NAME", help="Keep only this item's rows."),
        click.option("--item-column", metavar="NAME", help="The column that names the item."),
        click.option("--all-items", is_flag=True, help="Sum all the series that are left."),
        click.option(
            "--where", metavar="COLUMN=VALUE", multiple=True, help="Keep these rows. Repeatable."
        ),
        click.option("--from", "from_date", metavar="DATE", help="The first date to use."),
        click.option("--to", "to_date", metavar="DATE", help="The last date to use."),
        click.option(
            "--closed",
            metavar="WHEN",
            multiple=True,
            help="Leave out a weekday, DATE, DATE..DATE, COLUMN=VALUE, or 'empty': days on which "
            "nothing at all sold. Repeatable.",
        ),
        click.option(
            "--fill-down",
            metavar="COLUMN",
            multiple=True,
            help="An empty cell in this column repeats the one above. Repeatable.",
        ),
        _choice("step", "How long a period is. Default: as far as the dates are apart."),
        click.option("--member", metavar="NAME", help="The file within a zip archive."),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
        click.option("--encoding", metavar="NAME", help="Such as cp1252."),
        click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024."),
        click.option("--date-format", metavar="FORMAT", help="Such as %y-%m-%d."),
        _choice("decimal", "The decimal mark."),
        _choice("negative", "Net a negative quantity against its day's sales, or count it as 0."),
        _choice("fractional", "Round each day's total."),
        _choice("missing", "Count an empty or unreadable quantity as 0, or leave its day out."),
        click.option("--regular-day", metavar="DAY", help="A weekday or a date. Default: Monday."),
        click.option(
            "--first-day", metavar="DAY", help="Without dates: the first value's weekday or period."
        ),
        click.option(
            "--order-days",
            "--order-periods",
            "order_periods",
            type=order_days,
            metavar="DAY,...",
            help="The only days with an order: weekdays, or the periods' numbers.",
        ),
        click.option(
            "--order-cost", type=float, metavar="COST", help="What an order costs, on every day."
        ),
        click.option("--pooled", is_flag=True, help="One demand distribution for all days."),
        click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True),
    ]
    for option in reversed(options):
        function = option(function)
    return function


def reading_options(flags: Record) -> Record:
    return {name: flags[name] for name in READ_OPTIONS if name in flags}


def fit_keywords(flags: Record) -> Record:
    settings = {name: flags[name] for name in ("regular_day", "first_day", "pooled", "method")}
    keywords = given_keywords(flags)
    if flags["order_cost"] is not None:
        for name in ("fixed_costs", *TWO_FIXED_COSTS):
            if name in keywords:
                flag = name.replace("_", "-")
                raise ValueError(f"--order-cost conflicts with --{flag}; give only one of them")
        keywords |= dict.fromkeys(TWO_FIXED_COSTS, flags["order_cost"])
    return settings | keywords
