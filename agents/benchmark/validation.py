"""Choosing among an agent's settings on the family's validation shops, and never on `test`."""

import json
from collections import defaultdict

from scipy import stats

from cyclic_inv_env.aliases import Record


def validation_gaps(runs: list[Record]) -> list[float]:
    """One agent's mean gap for each seed. Runs that an earlier release stored have none."""
    splits = [run["splits"] for run in runs if "splits" in run and "error" not in run]
    if not all("validation" in one for one in splits):
        return []
    return [one["validation"]["gap"] for one in splits]


def validation_gap(runs: list[Record]) -> float | None:
    """Their interquartile mean, as in the ranking."""
    gaps = validation_gaps(runs)
    return float(stats.trim_mean(gaps, 0.25)) if gaps else None


def sweeps_in(runs: list[Record]) -> list[dict[str, list[Record]]]:
    """The family's runs by label, for each function with several settings on one budget."""
    sweeps: dict[object, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if "splits" in run and "error" not in run:
            function = str(run.get("function", run["agent"])).rpartition(":")[2]
            sweeps[function, run.get("source"), run.get("budget")][run["agent"]].append(run)
    return [
        dict(sweep)
        for sweep in sweeps.values()
        if len({_settings_of(own) for own in sweep.values()}) > 1
    ]


def _settings_of(runs: list[Record]) -> str:
    return json.dumps(runs[0].get("settings", {}), sort_keys=True)


def beaten_settings(runs: list[Record], failures: list[Record]) -> dict[str, str]:
    """The label of each setting that lost its sweep, with that of the winner.

    A setting that failed or broke its terms cannot win. Without validation gaps none loses.
    """
    beaten = {}
    unfit = {run["agent"] for run in runs if run["violations"]} | {one["agent"] for one in failures}
    for sweep in sweeps_in(runs):
        gaps = {label: validation_gap(own) for label, own in sweep.items() if label not in unfit}
        known = {label: gap for label, gap in gaps.items() if gap is not None}
        if known:
            winner = min(known, key=known.__getitem__)
            for label, own in sweep.items():
                if _settings_of(own) != _settings_of(sweep[winner]):
                    beaten[label] = winner
    return beaten


def marked(runs: list[Record], beaten: dict[str, str]) -> list[Record]:
    """A beaten setting's runs on the family get no rank, and their gaps on `test` are not shown."""
    return [
        run | {"beaten_by": beaten[run["agent"]]}
        if run["agent"] in beaten and "splits" in run
        else run
        for run in runs
    ]
