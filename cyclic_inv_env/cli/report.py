"""`cyclic-inv report`."""

from pathlib import Path

import click

from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag
from cyclic_inv_env.errors import require_extra


@click.command("report")
@click.argument("folders", metavar="[DIR]...", nargs=-1)
@click.option("--published", is_flag=True, help="Add our own runs on the same problems.")
@click.option(
    "--agent",
    "agents",
    metavar="NAME",
    multiple=True,
    help="Show only the agents that you name, in this order. Repeatable.",
)
@click.option("--problem", "problems", metavar="NAME", multiple=True, help="The same for problems.")
@click.option(
    "--rename",
    "renames",
    metavar="OLD=NEW",
    multiple=True,
    help="Another name for an agent or a problem. Repeatable.",
)
@click.option("--out", metavar="DIR", default="report", show_default=True)
@json_flag
def command(
    folders: tuple[str, ...],
    published: bool,
    agents: tuple[str, ...],
    problems: tuple[str, ...],
    renames: tuple[str, ...],
    out: str,
    as_json: bool,
) -> None:
    """Join the results of benchmarks into tables and figures for a paper. It trains nothing."""
    if not (folders or published):
        raise ValueError("give the --out folder of a benchmark, or --published")
    require_extra("benchmark", "The report")
    from cyclic_inv_env.agents.report.folder import markdown, write_report
    from cyclic_inv_env.agents.report.ranking import report_of
    from cyclic_inv_env.agents.report.reading import all_published, read_folder
    from cyclic_inv_env.agents.report.selection import Selection

    sources = [read_folder(Path(folder)) for folder in folders]
    if published:
        sources += all_published()
    report = report_of(sources, Selection(agents, problems, renames))
    if not report.runs:
        raise ValueError(f"no run has finished. {' '.join(report.notes)}")
    write_report(report, Path(out))
    if as_json:
        output.print_json(report.record())
    else:
        click.echo(markdown(report))
        click.echo(f"Saved in {out}")
