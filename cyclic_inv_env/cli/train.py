"""`cyclic-inv train`."""

from itertools import count
from pathlib import Path
from typing import Any

import click

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.family.formulas import reference_lines
from cyclic_inv_env.baselines.family.measuring import scored_on
from cyclic_inv_env.baselines.heuristics.comparison import heuristics_record
from cyclic_inv_env.baselines.scoring.measuring import Measurement, bound_record
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.family import family_from_flags, print_gaps, problems_flag
from cyclic_inv_env.cli.problem_flags import json_flag, problem_flags, problem_from_flags


@click.command("train")
@click.option(
    "--algo",
    type=click.Choice(["ppo", "dqn", "dcl", "ppo-stacked", "ppo-recurrent"], False),
    default="ppo",
    show_default=True,
    help="The last two have memory, and are for hidden regimes.",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--steps", type=click.IntRange(1), help="The default takes a few minutes at most.")
@click.option("--out", metavar="DIR", help="The run folder. The default is a new one under runs/.")
@click.option("--overwrite", is_flag=True, help="Replace a run that is already in --out.")
@problem_flags
@problems_flag
@output.heuristics_flag
@json_flag
def command(
    algo: str,
    seed: int,
    steps: int | None,
    out: str | None,
    overwrite: bool,
    heuristics: bool | None,
    as_json: bool,
    **flags: Any,
) -> int:
    """Train an agent, and print its exact gap. Ctrl-C keeps what was learned."""
    family = family_from_flags(flags, "train")
    shops = family or problem_from_flags(flags)
    from cyclic_inv_env.agents import train
    from cyclic_inv_env.agents.runs import summary

    folder = Path(out) if out else _new_folder(f"{algo}-seed{seed}")
    run = train(shops, algo, seed=seed, steps=steps, out=folder, overwrite=overwrite, progress=True)
    if run.interrupted:
        heuristics = False
    report = _report if family is None else _report_on_family
    record = report(run, heuristics, run.cost is not None and not as_json)
    if as_json:
        output.print_json({**summary(run), "run": str(folder), **record})
    else:
        if run.cost is None:
            click.echo(f"Not measured; cyclic-inv evaluate {folder} does that.")
        ended = "Interrupted after" if run.interrupted else "Trained for"
        click.echo(f"\n{ended} {run.steps:,} steps in {run.seconds:.0f} s. Saved in {folder}")
    return 130 if run.interrupted else 0


def _report(run: Any, heuristics: bool | None, is_printed: bool) -> Record:
    """The run's rivals as JSON, and if asked as a table."""
    scored = output.scored_heuristics(run.problem, heuristics)
    if is_printed:
        measured = {run.algo.upper(): Measurement(run.cost, run.gap, run.standard_error)}
        output.print_comparison(run.problem, run.optimal_cost, measured, scored)
    bounded = bound_record(run.problem, run.cost, run.standard_error)
    return {
        "heuristics": heuristics_record(scored),
        **output.informed_record(run.problem),
        **bounded,
    }


def _report_on_family(run: Any, heuristics: bool | None, is_printed: bool) -> Record:
    family = scored_on(run.problem)
    lines = {} if heuristics is False else reference_lines(family)
    if is_printed:
        print_gaps(family, {run.algo.upper(): run.scores, **lines})
    return {**run.scores, "scored_on": family.split or "its own shops", "heuristics": lines}


def _new_folder(name: str) -> Path:
    """Made at once, so that two runs started together get different ones."""
    folder = Path("runs", name)
    for number in count(2):
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            folder = Path("runs", f"{name}-{number}")
    return folder
