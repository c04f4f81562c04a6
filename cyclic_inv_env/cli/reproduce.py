"""`cyclic-inv reproduce`."""

from pathlib import Path

import click

from cyclic_inv_env.baselines.paper import printed
from cyclic_inv_env.baselines.paper.drawings import draw_figures
from cyclic_inv_env.baselines.paper.report import report
from cyclic_inv_env.baselines.paper.study import reproduce
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag
from cyclic_inv_env.errors import MissingExtraError
from cyclic_inv_env.writing import ReportFolder


@click.command("reproduce")
@click.option("--out", metavar="DIR", default="results/paper", show_default=True)
@json_flag
def command(out: str, as_json: bool) -> None:
    """Compute the paper's tables and figures, beside its printed values.

    Both the text's settings and the inferred ones that give the printed numbers are run.
    """
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    results = reproduce()
    text = report(results)
    reports = ReportFolder(folder)
    reports.write("report.md", text)
    try:
        draw_figures(results, reports)
    except MissingExtraError as error:
        click.echo(f"note: no figures. {error}", err=True)
    if as_json:
        tables = {"table_1": printed.TABLE_1, "table_2": printed.TABLE_2}
        output.print_json({"printed": tables, **results})
    else:
        click.echo(text)
        click.echo(f"The inferred settings are not confirmed by the authors. Saved in {folder}")
