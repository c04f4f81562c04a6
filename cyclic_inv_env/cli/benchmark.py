"""`cyclic-inv benchmark`."""

import math
from contextlib import suppress
from pathlib import Path

import click

from cyclic_inv_env.agents.benchmark import suites
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.family import names_the_family
from cyclic_inv_env.cli.problem_flags import (
    given_keywords,
    json_flag,
    keyword_flags,
    problem_from_flags,
)
from cyclic_inv_env.errors import require_extra


@click.command("benchmark")
@click.option(
    "--suite",
    type=click.Choice(suites.SUITES),
    help="A set of problems. Default: ladder, unless you name problems.",
)
@click.option("--suite-seed", type=click.IntRange(0), help="Draws the random suite. Default: 0.")
@click.option("--only", metavar="TEXT", help="Keep the problems that have this in their name.")
@click.option("--env", "ids", metavar="ID", multiple=True, help="A registered id. Repeatable.")
@click.option(
    "--config", "files", metavar="FILE", multiple=True, help="A problem file. Repeatable."
)
@click.option(
    "--algo",
    "algos",
    metavar="NAME",
    multiple=True,
    help="ppo, dqn, dcl, mlp-ppo, mlp-dqn, reorder-ppo, q-learning or fit-and-solve. Repeatable. "
    "Default: ppo and dqn. With hidden regimes: ppo, ppo-stacked and ppo-recurrent.",
)
@click.option("--agent", "agents", metavar="MODULE:FUNCTION", multiple=True, help="Your own agent.")
@click.option(
    "--set",
    "settings",
    metavar="NAME=A,B",
    multiple=True,
    help="Pass each value in turn to your agent's function. Repeat it for all combinations.",
)
@click.option(
    "--label", "labels", metavar="TEXT", multiple=True, help="A name for each --agent, in order."
)
@click.option("--seeds", type=click.IntRange(1), default=3, show_default=True, help="How many.")
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--steps",
    type=click.IntRange(1),
    help="Per run. Default: train's for dcl, twice that for ppo and dqn, and 100,000 for others.",
)
@click.option("--out", metavar="DIR", default="results", show_default=True)
@click.option("--fresh", is_flag=True, help="Repeat the runs that are already stored in --out.")
@click.option("--workers", type=click.IntRange(1), help="Local processes. Default: all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="Per run, scoring included. A run past it fails, and the rest go on.",
)
@click.option(
    "--worker-wait",
    type=click.FloatRange(0),
    default=20,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait while the cluster has no workers.",
)
@keyword_flags()
@json_flag
def command(
    suite: str | None,
    suite_seed: int | None,
    only: str | None,
    ids: tuple[str, ...],
    files: tuple[str, ...],
    algos: tuple[str, ...],
    agents: tuple[str, ...],
    settings: tuple[str, ...],
    labels: tuple[str, ...],
    seeds: int,
    first_seed: int,
    steps: int | None,
    out: str,
    fresh: bool,
    workers: int | None,
    scheduler: str | None,
    timeout: float | None,
    worker_wait: float,
    as_json: bool,
    **flags: object,
) -> int:
    """Run problems x agents x seeds beside the heuristics. The same command resumes."""
    if workers and scheduler:
        raise ValueError("--workers conflicts with --scheduler; the cluster has its own workers")
    if suite_seed is not None and suite != "random":
        raise ValueError("--suite-seed draws the random suite; add --suite random")
    problems = _problems(suite, suite_seed or 0, ids, files, flags)
    if only is not None:
        if not any(only in name for name in problems):
            raise ValueError(
                f"--only {only!r:.80} is in no problem's name, such as {min(problems)}"
            )
        problems = {name: problem for name, problem in problems.items() if only in name}
    require_extra("benchmark", "The benchmark")
    from cyclic_inv_env.agents.benchmark.entries import entries_for
    from cyclic_inv_env.agents.benchmark.jobs import default_agents, make_jobs
    from cyclic_inv_env.agents.benchmark.runner import run_jobs
    from cyclic_inv_env.agents.benchmark.scoreboard import markdown

    names = [*algos, *agents] or default_agents(list(problems.values()))
    entries = entries_for(_labelled(names, len(agents), labels), _parsed(settings))
    jobs = make_jobs(problems, entries, list(range(first_seed, first_seed + seeds)), steps)
    record = run_jobs(problems, jobs, Path(out), workers, scheduler, timeout, worker_wait, fresh)
    if as_json:
        output.print_json(record)
    else:
        click.echo(markdown(record))
        click.echo(f"{record['resumed']} of {len(jobs)} runs had finished before. Saved in {out}")
    for failure in record["failures"]:
        click.echo("failed: {agent} on {problem}, seed {seed}: {error}".format(**failure), err=True)
    return 1 if record["failures"] else 0


def _labelled(names: list[str], own: int, labels: tuple[str, ...]) -> list[tuple[str | None, str]]:
    """The labels go to the last `own` names, which are the user's agents, or else to all."""
    if len(labels) not in (0, own, len(names)):
        raise ValueError(f"give one --label for each --agent; got {len(labels)} for {own}")
    unlabelled: list[str | None] = [None] * (len(names) - len(labels))
    return list(zip([*unlabelled, *labels], names, strict=True))


def _parsed(settings: tuple[str, ...]) -> Record:
    parsed = {}
    for setting in settings:
        name, _, listed = setting.partition("=")
        name, values = name.strip(), [value.strip() for value in listed.split(",")]
        if not name.isidentifier() or not all(values):
            raise ValueError(f"--set takes NAME=VALUE or NAME=A,B, got {setting!r:.80}")
        if name in parsed:
            raise ValueError(f"--set names {name} twice; list its values once, as {name}=A,B")
        parsed[name] = [_number_or_text(value) for value in values]
    return parsed


def _number_or_text(text: str) -> int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if not math.isnan(float(text)):
            return float(text)
    return text


def _problems(
    suite: str | None, suite_seed: int, ids: tuple[str, ...], files: tuple[str, ...], flags: Record
) -> dict[str, suites.Task]:
    changes = given_keywords(flags)
    drawn: dict[str, suites.Task] = {}
    is_changed = bool(changes)
    if names_the_family(suite, ids, has_others=is_changed or bool(files)):
        return dict(suites.suite("family"))
    if suite is not None and suite not in suites.LADDERS:
        if is_changed:
            raise ValueError(f"the {suite} suite has its own problems; leave the problem flags out")
        drawn |= suites.suite(suite, suite_seed)
    elif suite or not (ids or files or is_changed):
        ids = (*suites.LADDERS[suite or "ladder"], *ids)
    elif not (ids or files):
        return {"custom": problem_from_flags(flags)}
    sources = [*(("env", name) for name in ids), *(("config", name) for name in files)]
    for kind, name in sources:
        problem = problem_from_flags({**flags, kind: name})
        # --dynamics may only say where a stored class is.
        if changes.keys() == {"dynamics"}:
            is_changed = problem != problem_from_flags({kind: name})
        # A changed problem must not appear on a scoreboard under the id's own name.
        drawn[f"{name} (changed)" if is_changed else name] = problem
    return drawn
