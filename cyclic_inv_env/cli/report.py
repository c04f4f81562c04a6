"""`cyclic-inv report`."""

from pathlib import Path

import click

from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag
from cyclic_inv_env.errors import require_extra


@click.command("report")
@click.argument("folders", metavar="[DIR]...", nargs=-1)
@click.option("--published", is_flag=True, help="Add our own runs on the same problems.")
@click.option("--out", metavar="DIR", default="report", show_default=True)
@json_flag
def command(folders: tuple[str, ...], published: bool, out: str, as_json: bool) -> None:
    """Join the results of benchmarks into tables and figures for a paper. It trains nothing."""
    if not (folders or published):
        raise ValueError("give the --out folder of a benchmark, or --published")
    require_extra("benchmark", "The report")
    from cyclic_inv_env.agents.report.folder import markdown, write_report
    from cyclic_inv_env.agents.report.ranking import report_of
    from cyclic_inv_env.agents.report.reading import all_published, read_folder

    sources = [read_folder(Path(folder)) for folder in folders]
    report = report_of([*sources, *all_published()] if published else sources)
    if not report.runs:
        raise ValueError(f"no run has finished. {' '.join(report.notes)}")
    write_report(report, Path(out))
    if as_json:
        output.print_json(report.record())
    else:
        click.echo(markdown(report))
        click.echo(f"Saved in {out}")
