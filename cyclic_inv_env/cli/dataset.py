"""`cyclic-inv dataset`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.offline import Dataset, collect
from cyclic_inv_env.baselines.offline.dataset import check_free, store
from cyclic_inv_env.baselines.offline.minari_export import check_minari_id, write_minari
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag, problem_flags, problem_from_flags
from cyclic_inv_env.folders import claimed


@click.command("dataset")
@click.option("--episodes", type=click.IntRange(1), required=True, help="How many to log.")
@click.option("--periods", type=click.IntRange(1), required=True, help="In each episode.")
@click.option("--out", metavar="DIR", required=True, help="The folder to write.")
@click.option(
    "--policy",
    metavar="NAME",
    help="optimal, a rule's name as solve prints it, or a run's folder. Default: periodic (s, S).",
)
@click.option("--epsilon", type=float, default=0.0, help="The chance of a uniformly random order.")
@click.option(
    "--value-discount",
    type=float,
    help="For a policy's value on this data. Default: the problem's if below 1, or else 0.99.",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--minari", metavar="ID", help="Also write a Minari dataset, such as shop/rule-v0.")
@click.option("--overwrite", is_flag=True, help="Replace a dataset that is already in --out.")
@problem_flags
@json_flag
def command(out: str, minari: str | None, overwrite: bool, as_json: bool, **flags: Any) -> None:
    """Log a policy's orders with their exact probabilities, for offline RL."""
    if minari is not None:
        check_minari_id(minari)
    with claimed(out) as folder:
        check_free(folder, overwrite)
        data = _collected(flags)
        store(data, folder)
    if minari is not None:
        write_minari(data, minari)
    mean = float(data.rewards.mean())
    if as_json:
        record = {"episodes": flags["episodes"], "periods": flags["periods"], "policy": data.policy}
        output.print_json({**record, "mean_reward": mean, "out": out, "minari": minari})
        return
    click.echo(f"Logged {data.rewards.size:,} steps of {data.policy}")
    click.echo(
        f"The mean reward is {mean:.4f}. Saved in {out}" + (f", and as {minari}" if minari else "")
    )


def _collected(flags: Record) -> Dataset:
    name, run = flags["policy"] or "periodic (s, S)", None
    if Path(name, "run.json").is_file():
        from cyclic_inv_env.agents import load_run

        run = load_run(name)
    problem = problem_from_flags(flags, run.problem if run else None)
    discount = flags["value_discount"]
    if discount is None:
        discount = problem.discount if problem.discount < 1 else 0.99
    sizes = flags["episodes"], flags["periods"]
    data = collect(problem, run or name, *sizes, discount, flags["epsilon"], flags["seed"])
    if run:
        return replace(data, policy=f"{run.algo}, seed {run.seed}, {run.steps:,} steps")
    return data
