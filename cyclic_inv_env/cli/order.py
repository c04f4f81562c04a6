"""`cyclic-inv order`."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click
import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag, keyword_flags, stock_flags
from cyclic_inv_env.cli.sales_flags import fit_keywords, reading_options, sales_flags
from cyclic_inv_env.cli.terms import print_terms, terms_record
from cyclic_inv_env.data import Fit, History, read_sales
from cyclic_inv_env.data.cautions import cautions
from cyclic_inv_env.data.fitting import reading_summary
from cyclic_inv_env.data.ordering.order_line import Item, order_line, terms_for_goods, until
from cyclic_inv_env.data.ordering.planning import check_fill_rate, fit_however_short
from cyclic_inv_env.data.reading.options import ReadOptions, iso_date
from cyclic_inv_env.data.reading.sources import read_by_key
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.files import spreadsheet_csv
from cyclic_inv_env.words import counted
from cyclic_inv_env.writing import is_stream, write_atomically

COLUMNS = ("order", "cases", "forecast", "reason", "shortage_cost", "notes", "error")
_STOCK_FLAGS = ("inventory", "ages", "outstanding")
_MOST_SHOWN = 20

Lines = list[tuple[tuple[str, ...], Record]]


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
@click.option("--out", metavar="FILE", help="Write the order list to this CSV file.")
@click.option("--overwrite", is_flag=True, help="Replace a file at --out that is no order list.")
@stock_flags
@click.option("--on", metavar="DATE", help="The order's date. Default: the day after the sales.")
@click.option("--fill-rate", type=float, help="Such as 0.97, in place of --shortage-cost.")
@click.option(
    "--sold-out", metavar="COLUMN", help="It marks the days that sold out. Or COLUMN=VALUE."
)
@sales_flags
@keyword_flags(
    "demand", "regimes", "dynamics", "express", "horizon", "initial_inventory", "initial_period"
)
@json_flag
def command(sales: str, out: str | None, as_json: bool, **flags: Any) -> int:
    """Say what to order today, for one item or for a whole stock file."""
    _check_flags(flags)
    if out:
        _check_target(Path(out), [sales, flags["stock"]], flags["overwrite"])
    day = None if flags["on"] is None else iso_date("--on", flags["on"])
    keywords = fit_keywords(flags) | {"fill_rate": flags["fill_rate"]}
    names, lines, history, notes = (_for_each if flags["each"] else _for_one)(
        sales, flags, keywords, day
    )
    assumed = history and _assumed(history, keywords)
    order_day = _order_day(until(history, day)) if history else None
    if stale := history and _staleness(history, order_day):
        click.echo(f"warning: {stale}", err=True)
    if out:
        cells = ([*key, *(line.get(column) for column in COLUMNS)] for key, line in lines)
        write_atomically(out, spreadsheet_csv([*names, *COLUMNS], cells))
    failures = [(key, line["error"]) for key, line in lines if "error" in line]
    if as_json:
        records = [{**dict(zip(names, key, strict=True)), **line} for key, line in lines]
        record = {"date": order_day and str(order_day), "is_stale": bool(stale), "out": out}
        record |= terms_record(assumed) if assumed else {}
        output.print_json(
            {**record, **({"lines": records} if names else lines[0][1]), "read": notes}
        )
    else:
        click.echo("\n".join(notes) + "\n")
        _print_lines(names, lines, order_day, out, flags["fill_rate"])
        if assumed:
            print_terms(
                assumed, leave_out=(["shortage_cost"] if flags["fill_rate"] is not None else [])
            )
            if names:
                click.echo("An item's own figures in the stock file come first.")
    failed = [f"no order for {', '.join(key)!r:.80}: {error}" for key, error in failures]
    output.print_failures(failed, "the list")
    return 1 if failures else 0


def _check_flags(flags: Record) -> None:
    given = [name for name in _STOCK_FLAGS if flags[name] is not None]
    if bool(flags["each"]) != bool(flags["stock"]):
        raise ValueError("a list needs both --each, the column that names the item, and --stock")
    if flags["stock"] and given:
        raise ValueError(f"--{given[0]} is for one item; with --stock, that file says it")
    if not flags["stock"] and not {"inventory", "ages"} & set(given):
        raise ValueError("say what is on the shelf with --inventory, or give --each and --stock")
    if not flags["stock"] and flags["waste_cost"] and flags["shelf_life"] is None:
        raise ValueError("--waste-cost needs a --shelf-life")
    check_fill_rate(flags["fill_rate"], flags["shortage_cost"])


def _check_target(out: Path, inputs: list[str | None], overwrite: bool) -> None:
    """Yesterday's list may be replaced, and nothing else."""
    if out.suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet") or out.is_dir():
        raise ValueError("the list is a CSV file, which Excel opens; end --out in .csv")
    if is_stream(out) or not out.exists():
        return
    if any(one and out.samefile(one) for one in inputs):
        raise ValueError("--out is the sales or the stock file itself; choose another name")
    with out.open("rb") as file:
        header = file.readline(10_000).replace(b'"', b"").replace(b";", b",").strip()
    if header and not header.endswith(",".join(COLUMNS).encode()) and not overwrite:
        raise ValueError(f"{out} exists and is no order list; pass --overwrite to replace it")


Result = tuple[list[str], Lines, History | None, list[str]]
"""The key columns, the lines, any one history, and what to say about the files."""


def _for_one(sales: str, flags: Record, keywords: Record, day: date | None) -> Result:
    history = read_sales(sales, **reading_options(flags))
    line = order_line(Item(history, keywords, {name: flags[name] for name in _STOCK_FLAGS}, day))
    if "error" in line:
        raise ValueError(line["error"])
    return [], [((), line)], history, [reading_summary(history), *_reading_notes(history)]


def _for_each(sales: str, flags: Record, keywords: Record, day: date | None) -> Result:
    require_extra("data", "Reading a stock file")
    from cyclic_inv_env.data.ordering.order_list import order_list
    from cyclic_inv_env.data.ordering.stock import read_stock

    reading = reading_options(flags)
    stock = read_stock(Path(flags["stock"]), flags["each"], ReadOptions(**reading))
    histories = read_by_key(sales, stock.key_columns, reading)
    read = [one for one in histories.values() if isinstance(one, History)]
    notes = [f"{Path(flags['stock']).name}: {note}" for note in stock.notes]
    by_key = {
        key: _reading_notes(one) for key, one in histories.items() if isinstance(one, History)
    }
    shared = set.intersection(*map(set, by_key.values())) if read else set()
    if read:  # a mistake in the flags would fail every item, so it stops the command instead
        _assumed(until(read[0], day), keywords)
        span = f", {read[0].first_date} to {read[0].last_date}" if read[0].first_date else ""
        notes += [f"read the sales of {counted(len(histories), 'item')}{span}", *sorted(shared)]
    lines = order_list(histories, stock.rows, keywords, day)
    for key, line in lines:
        own = [note for note in by_key.get(key, ()) if note not in shared]
        line["notes"] = "; ".join(filter(None, [line.get("notes"), *own]))
    return stock.key_columns, lines, read[0] if read else None, notes


def _reading_notes(history: History) -> list[str]:
    """The notes on the reading, without the cautions about drift, which a plan follows."""
    about_drift = cautions(history)
    return [note for note in history.notes if note not in about_drift]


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
    unknown = history.offset_of(order_day) - len(history.demand)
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
    names: list[str], lines: Lines, day: date | None, out: str | None, fill_rate: float | None
) -> None:
    when = f" for {day:%A} {day}" if day else ""
    done = [(key, line) for key, line in lines if "error" not in line]
    if not names:
        line = lines[0][1]
        cases = f" ({counted(line['cases'], 'case')})" if line["cases"] != line["order"] else ""
        click.echo(f"Order{when}: {line['order']}{cases}. The forecast is {line['forecast']:g}.")
        click.echo("\n".join(filter(None, [f"Why: {line['reason']}.", line["notes"]])))
    else:
        shown = done[:_MOST_SHOWN] if out else done
        rows = [[*key, *(line[name] for name in COLUMNS[:3])] for key, line in shown]
        if rows:
            output.print_table(rows, [*names, *COLUMNS[:3]])
        ordered = sum(line["order"] > 0 for _, line in done)
        click.echo(f"\nOrders{when}: {ordered:,} of {counted(len(lines), 'item')}.")
    if fill_rate and (
        costs := sorted({line["shortage_cost"] for _, line in done if "shortage_cost" in line})
    ):
        span = f"{costs[0]:g}"
        if len(costs) > 1:
            span += f" to {costs[-1]:g}, by item"
        click.echo(f"A fill rate of {fill_rate * 100:g}% implies a shortage cost of {span}.")
    if out or names:
        click.echo(
            f"The list is in {out}" if out else "Add --out FILE for the list with its reasons."
        )
