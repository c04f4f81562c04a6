"""A family of shops on the command line: naming one, and printing its gaps."""

import click

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import given_keywords
from cyclic_inv_env.family.shops import Family, family_of
from cyclic_inv_env.family.single import FAMILY_ID

problems_flag = click.option(
    "--problems",
    metavar="SPLIT|DIR",
    help="A family of shops: train, validation, test, shifted, or a folder of problem files.",
)


def is_family_id(env_id: str | None) -> bool:
    return (env_id or "").removeprefix("cyclic_inv_env:") == FAMILY_ID


def names_the_family(suite: str | None, ids: tuple[str, ...], has_others: bool) -> bool:
    """Whether a benchmark's flags do. They may then name nothing else."""
    if suite != "family" and not any(map(is_family_id, ids)):
        return False
    if has_others or suite not in (None, "family") or not all(map(is_family_id, ids)):
        raise ValueError("the family is a suite by itself; leave other problems and flags out")
    return True


def family_from_flags(flags: Record, default: str | Family) -> Family | None:
    """The family that the flags name, or None if they name none."""
    if not (is_family_id(flags["env"]) or flags["problems"]):
        return None
    others = [*given_keywords(flags), *(name for name in ("env", "config") if flags[name])]
    for name in others:
        if name != "env" or not is_family_id(flags["env"]):
            flag = "--" + name.replace("_", "-")
            raise ValueError(
                f"{flag} is for one shop, and a family's shops are fixed; leave it out"
            )
    return family_of(flags["problems"] or default)


def print_gaps(family: Family, scores: dict[str, Record]) -> None:
    where = f"the split {family.split}" if family.split else "the family"
    click.echo(f"Gaps on the {len(family):,} shops of {where}:")
    shifts, rows = list(dict.fromkeys(family.shifts)), []
    for name, one in scores.items():
        gaps = [one["gap"], one["median_gap"], one["worst_gap"], *one["gap_by_shift"].values()]
        label = name if one["standard_error"] is None else f"{name} (simulated)"
        rows.append([label, *(f"{gap:.3%}" for gap in gaps)])
    output.print_table(rows, ["policy", "mean", "median", "worst", *shifts])
