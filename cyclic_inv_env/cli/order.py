"""`cyclic-inv order`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag, keyword_flags, stock_flags
from cyclic_inv_env.cli.sales_flags import fit_keywords, reading_options, sales_flags
from cyclic_inv_env.cli.terms import print_terms, terms_record
from cyclic_inv_env.data import Fit, History
from cyclic_inv_env.data.fitting import reading_summary
from cyclic_inv_env.data.ordering.list_file import COLUMNS, Lines, check_target, write_list
from cyclic_inv_env.data.ordering.order_line import Item, order_line, terms_for_goods, until
from cyclic_inv_env.data.ordering.planning import check_fill_rate, fit_however_short
from cyclic_inv_env.data.reading.options import ReadOptions, iso_date
from cyclic_inv_env.data.reading.sources import open_ledger
from cyclic_inv_env.data.reading.steps import DAY, WEEKDAYS
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.words import counted

_STOCK_FLAGS = ("inventory", "ages", "outstanding")
_MOST_SHOWN, _ENOUGH_SALES = 20, 200


class Result(NamedTuple):
    names: list[str]
    """The columns that name an item."""
    lines: Lines
    history: History | None
    """That of any one item."""
    notes: list[str]
    own_terms: Mapping[str, int]
    """How many items have a figure of their own for each flag."""
    replaced: set[str]
    """The flags for which all of them have."""
    columns: Sequence[str] = COLUMNS
    suppliers: Sequence[Record] = ()


def _refuse_a_problem(_: object, __: object, value: str | None) -> None:
    if value is not None:
        raise ValueError(
            "order plans each item by itself from its sales, and takes no SharedTruck or other "
            "problem; for one of those, use explain"
        )


@click.command("order")
@click.argument("sales", type=click.Path(exists=True, dir_okay=False))
@click.option(
    "--each",
    metavar="COLUMN",
    multiple=True,
    help="The column that names the item, in both files. Repeat it for items in several shops.",
)
@click.option(
    "--stock", type=click.Path(exists=True, dir_okay=False), help="A file with a row per item."
)
@click.option(
    "--stock-column",
    metavar="MEANING=COLUMN",
    multiple=True,
    help="What a column of the stock file holds, as in on_hand=Qty or ignore=Cost. Repeatable.",
)
@click.option("--out", metavar="FILE", help="Write the order list to this .xlsx or .csv file.")
@click.option("--overwrite", is_flag=True, help="Replace a file at --out that is no order list.")
@stock_flags
@click.option("--on", metavar="DATE", help="The order's date. Default: the next open day.")
@click.option("--fill-rate", type=float, help="Such as 0.97, in place of --shortage-cost.")
@click.option(
    "--sold-out", metavar="COLUMN", help="It marks the days that sold out. Or COLUMN=VALUE."
)
@click.option("--env", "--config", hidden=True, expose_value=False, callback=_refuse_a_problem)
@sales_flags
@keyword_flags(
    *("demand", "regimes", "dynamics", "express", "horizon"),
    *("initial_inventory", "initial_period", "order_periods"),
)
@json_flag
def command(sales: str, out: str | None, as_json: bool, **flags: Any) -> int:
    """Say what to order today, for one item or for a whole stock file."""
    _check_flags(flags)
    if out:
        check_target(Path(out), [sales, flags["stock"]], flags["overwrite"])
    day = None if flags["on"] is None else iso_date("--on", flags["on"])
    keywords = fit_keywords(flags) | {"fill_rate": flags["fill_rate"]}
    read_and_order = _for_each if flags["each"] else _for_one
    result = read_and_order(sales, flags, keywords, day)
    names, lines, history, notes, own, replaced, columns, suppliers = result
    assumed = history and _assumed(history, keywords)
    order_day = _order_day(until(history, day)) if history else None
    if stale := history and _staleness(history, order_day):
        click.echo(f"warning: {stale}", err=True)
    if out:
        write_list(Path(out), names, columns, lines)
    failures = [(key, line["error"]) for key, line in lines if "error" in line]
    if as_json:
        records = [{**dict(zip(names, key, strict=True)), **line} for key, line in lines]
        record: Record = {"date": order_day and str(order_day), "is_stale": bool(stale), "out": out}
        record["marked"] = sum(bool(line.get("check")) for _, line in lines)
        record |= {"suppliers": suppliers} if suppliers else {}
        record |= terms_record(assumed, replaced) if assumed else {}
        output.print_json(
            {**record, **({"lines": records} if names else lines[0][1]), "read": notes}
        )
    else:
        click.echo("\n".join(notes) + "\n")
        _print_lines(result, order_day, out, flags["fill_rate"])
        if assumed:
            implied = {"shortage_cost"} if flags["fill_rate"] is not None else set()
            print_terms(assumed, replaced | implied, own)
    failed = [f"no order for {', '.join(key)!r:.80}: {error}" for key, error in failures]
    output.print_failures(failed, "the list")
    return 1 if failures else 0


def _check_flags(flags: Record) -> None:
    given = [name for name in _STOCK_FLAGS if flags[name] is not None]
    if bool(flags["each"]) != bool(flags["stock"]):
        raise ValueError("a list needs both --each, the column that names the item, and --stock")
    if flags["stock_column"] and not flags["stock"]:
        raise ValueError("--stock-column is for the file that --stock names")
    if flags["stock"] and given:
        raise ValueError(f"--{given[0]} is for one item; with --stock, that file says it")
    if not flags["stock"] and not {"inventory", "ages"} & set(given):
        raise ValueError("say what is on the shelf with --inventory, or give --each and --stock")
    if not flags["stock"] and flags["waste_cost"] and flags["shelf_life"] is None:
        raise ValueError("--waste-cost needs a --shelf-life")
    check_fill_rate(flags["fill_rate"], flags["shortage_cost"])


def _for_one(sales: str, flags: Record, keywords: Record, day: date | None) -> Result:
    with open_ledger(sales, reading_options(flags), today=date.today()) as ledger:
        history = ledger.history()
    line = order_line(Item(history, keywords, {name: flags[name] for name in _STOCK_FLAGS}, day))
    if "error" in line:
        raise ValueError(line["error"])
    notes = [reading_summary(history), *history.notes, *_idle_weekdays([history])]
    return Result([], [((), line)], history, notes, {}, set())


def _for_each(sales: str, flags: Record, keywords: Record, day: date | None) -> Result:
    require_extra("data", "Reading a stock file")
    from cyclic_inv_env.data.ordering.order_list import order_list, own_terms
    from cyclic_inv_env.data.ordering.stock import Stock
    from cyclic_inv_env.data.ordering.suppliers import buyers_list

    reading = reading_options(flags)
    each = flags["each"]
    stock = Stock(Path(flags["stock"]), each, ReadOptions(**reading), flags["stock_column"])
    from_stock = {"items": stock.items, "shop": stock.shop}
    with open_ledger(sales, reading, stock.key_columns, today=date.today(), **from_stock) as ledger:
        histories = ledger.each_history()
    if stock.shop and any(len(key) > len(each) for key in histories):
        stock.key_columns.append(stock.shop)
        stock.notes.append(
            f"an item has a row for each {stock.shop!r}, and so gets a line for each"
        )
    read = [one for one in histories.values() if isinstance(one, History)]
    rows = stock.rows(read[0].step if read else DAY)
    notes = [f"{Path(flags['stock']).name}: {note}" for note in stock.notes]
    by_key = {key: one.notes for key, one in histories.items() if isinstance(one, History)}
    shared = set.intersection(*map(set, by_key.values())) if read else set()
    if read:  # a mistake in the flags would fail every item, so it stops the command instead
        _assumed(until(read[0], day), keywords)
        span = f"{read[0].first_date} to {read[0].last_date}" if read[0].first_date else "no dates"
        source = f"column {read[0].column!r}" if read[0].column else "one unit per row"
        notes += [
            f"read the sales of {counted(len(histories), 'item')} ({source}), {span}",
            *sorted(shared),
        ]
        notes += _idle_weekdays(read)
    lines = order_list(histories, rows, keywords, day)
    for key, line in lines:
        own = [note for note in by_key.get(key, ()) if note not in shared]
        line["notes"] = "; ".join(filter(None, [line.get("notes"), *own]))
    counts = own_terms(rows)
    replaced = {name for name, count in counts.items() if count == len(rows)}
    columns, lines, suppliers = buyers_list(lines, rows, keywords.get("unit_cost"))
    history = read[0] if read else None
    return Result(stock.key_columns, lines, history, notes, counts, replaced, columns, suppliers)


def _idle_weekdays(histories: list[History]) -> list[str]:
    """A plan counts on an order on every day that is not named as closed."""
    first = histories[0]
    if first.first_date is None or first.step != DAY or len(first.demand) < 14:
        return []
    weekdays = (first.first_date.weekday() + np.arange(len(first.demand))) % 7
    sold = np.bincount(weekdays, sum(np.nan_to_num(one.demand) for one in histories), 7)
    open_days = np.bincount(weekdays, ~np.isnan(first.demand), 7)
    return [
        f"nothing is ever sold on {name}; if the shop is closed then, add --closed {name.lower()}, "
        "or the plan counts on an order that day"
        for name, units, days in zip(WEEKDAYS, sold, open_days, strict=True)
        if days and not units and sold.sum() >= _ENOUGH_SALES
    ]


def _assumed(history: History, keywords: Record) -> Fit:
    """The flags alone, on a made-up steady demand."""
    terms = terms_for_goods({name: one for name, one in keywords.items() if name != "fill_rate"})
    return fit_however_short(
        replace(history, demand=np.ones(len(history.demand)), closed=()), terms
    )


def _order_day(history: History) -> date | None:
    return history.first_date and history.step.after(history.first_date, len(history.demand))


def _staleness(history: History, order_day: date | None) -> str | None:
    if order_day is None:
        return None
    between = range(len(history.demand), history.offset_of(order_day))
    unknown = len(set(between) - set(history.closed_later))
    late = history.offset_of(date.today()) - history.offset_of(order_day)
    if late > 0:
        return (
            f"the sales are stale: they end on {history.last_date}, and this order is for "
            f"{order_day}, not for today; export them again, or name the date with --on"
        )
    if unknown > 3:
        return f"the sales are stale: they end {unknown} {history.unit}s before this order"
    return None


def _print_lines(
    result: Result, day: date | None, out: str | None, fill_rate: float | None
) -> None:
    names, lines = result.names, result.lines
    when = f" for {day:%A} {day}" if day else ""
    done = [(key, line) for key, line in lines if "error" not in line]
    if not names:
        line = lines[0][1]
        cases = f" ({counted(line['cases'], 'case')})" if line["cases"] != line["order"] else ""
        click.echo(f"Order{when}: {line['order']}{cases}. The forecast is {line['forecast']:g}.")
        mark = f"Check this order: {line['check']}." if line["check"] else ""
        click.echo("\n".join(filter(None, [f"Why: {line['reason']}.", mark, line["notes"]])))
    else:
        _print_list(names, lines, when, is_saved=out is not None)
    if result.suppliers:
        click.echo()
        output.print_table([one.values() for one in result.suppliers], list(result.suppliers[0]))
        click.echo()
    if fill_rate and (
        costs := sorted({line["shortage_cost"] for _, line in done if line.get("shortage_cost")})
    ):
        span = f"{costs[0]:g}"
        if len(costs) > 1:
            span += f" to {costs[-1]:g}, by item"
        click.echo(f"A fill rate of {fill_rate * 100:g}% implies a shortage cost of {span}.")
    if out or names:
        click.echo(
            f"The list is in {out}" if out else "Add --out FILE for the list with its reasons."
        )


def _print_list(names: list[str], lines: Lines, when: str, *, is_saved: bool) -> None:
    """A long list that is saved shows its first lines, and every line that is marked."""
    done = [(key, line) for key, line in lines if "error" not in line]
    marked = [(key, line) for key, line in done if line["check"]]
    shown = done
    if is_saved:
        shown = done[:_MOST_SHOWN] + [one for one in done[_MOST_SHOWN:] if one[1]["check"]]
    columns = [*COLUMNS[:3], *(["check"] if marked else [])]
    if done and "supplier" in done[0][1] and "supplier" not in names:
        columns.insert(0, "supplier")
    if shown:
        rows = [[*key, *(line[name] for name in columns)] for key, line in shown]
        output.print_table(rows, [*names, *columns])
    ordered = sum(line["order"] > 0 for _, line in done)
    click.echo(f"\nOrders{when}: {ordered:,} of {counted(len(lines), 'item')}.")
    click.echo(f"Marked to check: {len(marked):,}. Failed: {len(lines) - len(done):,}.")
    for key, line in marked[:_MOST_SHOWN]:
        click.echo(f"  {', '.join(key)}: {line['notes']}")
