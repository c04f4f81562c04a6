"""`cyclic-inv reproduce`."""

from pathlib import Path

import click

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import literature
from cyclic_inv_env.baselines.paper import extensions, printed
from cyclic_inv_env.baselines.paper.drawings import draw_figures
from cyclic_inv_env.baselines.paper.report import report
from cyclic_inv_env.baselines.paper.study import reproduce
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag
from cyclic_inv_env.errors import MissingExtraError
from cyclic_inv_env.progress import Progress
from cyclic_inv_env.writing import ReportFolder


@click.command("reproduce")
@click.option("--out", metavar="DIR", default="results/paper", show_default=True)
@click.option(
    "--extensions",
    "is_extended",
    is_flag=True,
    help="Instead answer its open questions: express orders, a base capacity, shelf life.",
)
@click.option(
    "--literature",
    "is_literature",
    is_flag=True,
    help="Instead check our optima against those published for other test beds.",
)
@json_flag
def command(out: str, is_extended: bool, is_literature: bool, as_json: bool) -> int:
    """Compute the paper's tables and figures, beside its printed values.

    Both the text's settings and the inferred ones that give the printed numbers are run.
    """
    if is_literature and is_extended:
        raise ValueError("give --literature or --extensions, not both")
    if is_literature:
        return _check_literature(as_json)
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    if is_extended:
        _extend(ReportFolder(folder), as_json)
        return 0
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
    return 0


def _check_literature(as_json: bool) -> int:
    rows = []
    with Progress("solving", " problems", len(literature.all_published())) as progress:
        for name in literature.all_published():
            rows.append(literature.comparison(name))
            progress.advance()
    agreeing = sum(row["agrees"] for row in rows)
    if as_json:
        output.print_json({"problems": rows})
    else:
        for source in dict.fromkeys(row["source"] for row in rows):
            click.echo(source)
            table = [_literature_row(row) for row in rows if row["source"] == source]
            output.print_table(table, ["problem", "stated optimum", "solved now", "agree"])
            click.echo()
        click.echo(f"{agreeing} of {len(rows)} agree, to the digits that their source gives.")
    return 0 if agreeing == len(rows) else 1


def _literature_row(row: Record) -> list[str]:
    ours = "too large to solve" if row["our_cost"] is None else f"{row['our_cost']:.6f}"
    return [row["problem"], str(row["optimal_cost"]), ours, "yes" if row["agrees"] else "NO"]


def _extend(reports: ReportFolder, as_json: bool) -> None:
    results = extensions.extensions()
    text = "".join(
        f"### {title}\n\n{table}\n\n" for title, table in extensions.tables(results).items()
    )
    reports.write("extensions.md", text)
    try:
        extensions.draw_extensions(results, reports)
    except MissingExtraError as error:
        click.echo(f"note: no figures. {error}", err=True)
    if as_json:
        output.print_json(results)
    else:
        click.echo(f"{text}These are computed findings, not theorems. Saved in {reports.folder}")
