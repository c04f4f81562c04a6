"""`cyclic-inv fit`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import backtest, solve
from cyclic_inv_env.baselines.scoring.measuring import optimum_if_solvable
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import Command, given_keywords, json_flag, keyword_flags
from cyclic_inv_env.data import Fit, fit
from cyclic_inv_env.data.fitting import METHODS
from cyclic_inv_env.data.options import CHOICES, READ_OPTIONS
from cyclic_inv_env.writing import is_stream


def _choice(name: str, text: str) -> Callable[[Command], Command]:
    return click.option(f"--{name}", type=click.Choice(CHOICES[name]), help=text)


@click.command("fit")
@click.argument("sales", type=click.Path(exists=True, dir_okay=False))
@click.option("--out", metavar="FILE", help="Write the problem file here.")
@click.option("--overwrite", is_flag=True, help="Replace a different file that is at --out.")
@click.option("--column", metavar="NAME", help="The column of quantities.")
@click.option("--count-rows", is_flag=True, help="Each row is one unit sold.")
@click.option("--date-column", metavar="NAME", help="The column of dates.")
@click.option("--item", metavar="NAME", help="Keep only this item's rows.")
@click.option("--item-column", metavar="NAME", help="The column that names the item.")
@click.option("--all-items", is_flag=True, help="Sum all items.")
@click.option("--sheet", metavar="NAME", help="The sheet of an xlsx file.")
@click.option("--encoding", metavar="NAME", help="Such as cp1252.")
@click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024.")
@click.option("--date-format", metavar="FORMAT", help="Such as %y-%m-%d.")
@_choice("decimal", "The decimal mark.")
@_choice("negative", "Net a negative quantity against its day's sales, or count it as 0.")
@_choice("fractional", "Round each day's total.")
@_choice("missing", "Count an empty or unreadable quantity as 0, or leave its day out.")
@click.option("--regular-day", metavar="DAY", help="A weekday or a date. Default: Monday.")
@click.option(
    "--first-day", metavar="DAY", help="Without dates: the first value's weekday or period."
)
@click.option("--pooled", is_flag=True, help="One demand distribution for all days.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@click.option("--holdout", type=int, default=0, metavar="DAYS", help="Backtest on the last days.")
@click.option("--run", "runs", metavar="DIR", multiple=True, help="Add a run to the backtest.")
@keyword_flags("demand", "regimes")
@output.heuristics_flag
@json_flag
def command(sales: str, out: str | None, overwrite: bool, as_json: bool, **flags: Any) -> None:
    """Fit a problem to the sales in a CSV or xlsx file. The cycle is a week by default."""
    if flags["runs"] and not flags["holdout"]:
        raise ValueError("--run joins a backtest; say how many days to test on with --holdout")
    settings = (*READ_OPTIONS, "regular_day", "first_day", "pooled", "method", "holdout")
    fitted = fit(sales, **{name: flags[name] for name in settings}, **given_keywords(flags))
    if out:
        _check_target(Path(out), Path(sales), fitted.problem, overwrite)
    results = _backtest(fitted, flags["runs"], flags["heuristics"]) if flags["holdout"] else {}
    if out and (overwrite or _is_free(Path(out))):
        fitted.save(out)
    if as_json:
        output.print_json({**_record(fitted), "backtest": results, "out": out})
        return
    click.echo("\n".join(fitted.describe()) + "\n")
    by_period = enumerate(zip(fitted.days, fitted.mean_demand, fitted.cv, strict=True))
    name = fitted.problem.period_name
    rows = [[name(j), days, f"{mean:.4f}", f"{cv:.4f}"] for j, (days, mean, cv) in by_period]
    output.print_table(rows, ["period", "days", "mean", "cv"])
    if results:
        click.echo(f"\nBacktest on the last {len(fitted.held_out)} days (one path, so noisy):")
        rows = [[n, f"{r['mean_cost']:.2f}", f"{r['fill_rate']:.2%}"] for n, r in results.items()]
        output.print_table(rows, ["policy", "cost per day", "fill rate"])
    click.echo(f"\nThe problem is in {out}" if out else "\nAdd --out FILE to save the problem.")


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
    }


def _backtest(fitted: Fit, runs: tuple[str, ...], heuristics: bool | None) -> Record:
    problem, policies = fitted.problem, {}
    if np.isnan(fitted.held_out).any():
        raise ValueError("a held-out day has no quantity to replay; use --missing zero")
    if optimum_if_solvable(problem) is not None:
        policies["optimal"] = solve(problem).policy
    policies |= {one.name: one.policy for one in output.scored_heuristics(problem, heuristics)}
    for folder in runs:
        from cyclic_inv_env.agents import load_run

        run = load_run(folder)
        shape = ("demand", "lead_time", "lost_sales", "horizon", "express", "shelf_life")
        if any(getattr(run.problem, name) != getattr(problem, name) for name in shape):
            raise ValueError(
                f"the run in {folder} was trained on another problem, perhaps with the held-out "
                "days; train it on the file that this command writes with the same --holdout"
            )
        policies[f"{run.algo.upper()} ({folder})"] = run.policy
    if not policies:
        raise ValueError("the problem is too large to solve; backtest a trained run with --run")
    results = {}
    for name, policy in policies.items():
        played = backtest(problem, policy, fitted.held_out, first_period=fitted.held_out_period)
        results[name] = {
            key: getattr(played, key) for key in ("mean_cost", "fill_rate", "components")
        }
    return results
