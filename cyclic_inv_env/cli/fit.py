"""`cyclic-inv fit`."""

from pathlib import Path
from typing import Any

import click

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.backtesting import (
    plot_replays,
    print_replays,
    replay_all,
    replay_forecasters,
    replay_record,
)
from cyclic_inv_env.cli.catalogue import report_catalogue
from cyclic_inv_env.cli.problem_flags import json_flag, keyword_flags
from cyclic_inv_env.cli.sales_flags import fit_keywords, reading_options, sales_flags
from cyclic_inv_env.cli.terms import print_terms, terms_record
from cyclic_inv_env.data import Fit, fit, read_each
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.writing import is_stream


@click.command("fit")
@click.argument("sales", type=click.Path(exists=True, dir_okay=False))
@click.option("--out", metavar="PATH", help="The problem file to write; with --each, a folder.")
@click.option("--each", metavar="COLUMN", help="Fit and solve every item that this column names.")
@click.option("--overwrite", is_flag=True, help="Replace a different file that is at --out.")
@sales_flags
@click.option("--holdout", type=int, default=0, metavar="DAYS", help="Backtest on the last days.")
@click.option("--run", "runs", metavar="DIR", multiple=True, help="Add a run to the backtest.")
@click.option("--plot", metavar="FILE", help="Save a picture of the backtest.")
@keyword_flags("demand", "regimes", "dynamics", "order_periods")
@output.heuristics_flag
@json_flag
def command(
    sales: str, out: str | None, each: str | None, overwrite: bool, as_json: bool, **flags: Any
) -> int:
    """Fit a problem to the sales in a file. The cycle is a week by default."""
    if (flags["runs"] or flags["plot"]) and not flags["holdout"]:
        raise ValueError("--run and --plot belong to a backtest; say how many days with --holdout")
    reading, settings = reading_options(flags), fit_keywords(flags)
    if each is not None:
        if flags["holdout"] or not out:
            raise ValueError("--each needs --out, a folder, and takes no --holdout")
        histories = read_each(sales, each, **reading)
        return report_catalogue(histories, settings, Path(out), overwrite, as_json)
    if flags["plot"]:
        require_extra("plot", "--plot")
        if Path(flags["plot"]).resolve() in [Path(one).resolve() for one in (sales, out) if one]:
            raise ValueError("--plot names the sales or the problem file; choose another name")
    fitted = fit(sales, holdout=flags["holdout"], **reading, **settings)
    if out:
        _check_target(Path(out), Path(sales), fitted.problem, overwrite)
    results = {}
    if flags["holdout"]:
        results = replay_all(fitted, flags["runs"], flags["heuristics"])
        results |= replay_forecasters(fitted, settings)
    if out and (overwrite or _is_free(Path(out))):
        fitted.save(out)
    if flags["plot"]:
        plot_replays(fitted, results, flags["plot"])
    if as_json:
        output.print_json({**_record(fitted), "backtest": replay_record(results), "out": out})
        return 0
    _print_fit(fitted)
    if results:
        print_replays(fitted, results)
    click.echo(f"\nThe problem is in {out}" if out else "\nAdd --out FILE to save the problem.")
    return 0


def _print_fit(fitted: Fit) -> None:
    click.echo("\n".join(fitted.describe()) + "\n")
    by_period = enumerate(zip(fitted.days, fitted.mean_demand, fitted.cv, strict=True))
    name, unit = fitted.problem.period_name, fitted.history.unit
    rows = [[name(j), days, f"{mean:.4f}", f"{cv:.4f}"] for j, (days, mean, cv) in by_period]
    output.print_table(rows, ["period", f"{unit}s", "mean", "cv"])
    print_terms(fitted)


def _is_free(out: Path) -> bool:
    return is_stream(out) or not out.exists() or not out.stat().st_size


def _check_target(out: Path, sales: Path, problem: Problem, overwrite: bool) -> None:
    if _is_free(out):
        return
    if out.samefile(sales):
        raise ValueError("--out is the sales file itself; choose another name")
    try:
        is_same = Problem.load(out) == problem
    except (ValueError, TypeError):
        is_same = False
    if not (is_same or overwrite):
        raise ValueError(f"{out} exists and may hold your edits; pass --overwrite to replace it")


def _record(fitted: Fit) -> Record:
    history = fitted.history
    return {
        "mean_demand": fitted.mean_demand,
        "cv": fitted.cv,
        "period_names": fitted.problem.period_names,
        "rows": history.rows,
        "days": len(history.demand),
        "days_filled": history.days_filled,
        "first_date": history.first_date and str(history.first_date),
        "last_date": history.last_date and str(history.last_date),
        "notes": history.notes,
        "unit": history.unit,
        **terms_record(fitted),
    }
