"""Many runs as a few numbers, after Agarwal et al. (2021) and their library rliable."""

import math
from collections import defaultdict

import numpy as np
from scipy import stats

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array

from .entries import REFERENCE_LINES
from .validation import validation_gap

_RESAMPLES, _CONFIDENCE = 5_000, 0.95


def grouped(runs: list[Record]) -> dict[tuple[str, str], list[Record]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run["problem"], run["agent"]].append(run)
    return groups


def _terms(runs: list[Record]) -> Record:
    violations = dict.fromkeys(one for run in runs for one in run["violations"])
    is_reference = runs[0].get("function", runs[0]["agent"]) in REFERENCE_LINES
    terms = {"track": runs[0]["track"], "violations": list(violations), "reference": is_reference}
    if any("splits" in run for run in runs):
        terms["validation_gap"] = validation_gap(runs)
        terms["lost_on_validation"] = any("beaten_by" in run for run in runs)
    return terms


def _effort(runs: list[Record]) -> Record:
    """Medians. Other work on the machine inflates the wall's seconds, so a core's go first."""
    seconds = [run["cpu_seconds" if "cpu_seconds" in run else "seconds"] for run in runs]
    steps = [run["steps"] for run in runs]
    return {"steps": float(np.median(steps)), "seconds": float(np.median(seconds))}


def summarise(runs: list[Record]) -> list[Record]:
    """One row per problem and agent. The spread is the worst gap less the best."""
    rows = []
    for (problem, agent), group in grouped(runs).items():
        gaps = [run["gap"] for run in group if run["gap"] is not None]
        row: Record = {"problem": problem, "agent": agent, "seeds": len(group)}
        row["median_gap"] = float(np.median(gaps)) if gaps else None
        row["spread"] = max(gaps) - min(gaps) if gaps else None
        row["worst_gap"] = max(gaps, default=None)
        row["cost"] = float(np.median([run["cost"] for run in group]))
        if all(run.get("excess_at_most") is not None for run in group):
            row["excess_at_most"] = float(np.median([run["excess_at_most"] for run in group]))
        row |= _effort(group)
        row["simulated"] = any(run.get("standard_error") is not None for run in group)
        rows.append(row | _terms(group))
    return rows


def gaps_by_problem(runs: list[Record], agent: str) -> list[Array]:
    """A problem that is too large to solve has no gaps, and is left out."""
    return [
        np.array([run["gap"] for run in group])
        for (_, name), group in grouped(runs).items()
        if name == agent and all(run["gap"] is not None for run in group)
    ]


def iqm_with_interval(strata: list[Array]) -> tuple[float, float | None, float | None]:
    """The mean of the middle half of all gaps, and its 95% interval. One seed gives none.

    The bootstrap redraws seeds within each problem. Few seeds understate their own spread, and
    tell it poorly, so the interval is widened as Student's t widens a mean's.
    """
    gaps, seeds = np.concatenate(strata), min(map(len, strata))
    iqm = float(stats.trim_mean(gaps, 0.25))
    if seeds < 2:
        return iqm, None, None
    rng = np.random.default_rng(0)
    resampled = np.hstack([rng.choice(np.sort(one), (_RESAMPLES, len(one))) for one in strata])
    means, tail = stats.trim_mean(resampled, 0.25, axis=1), (1 - _CONFIDENCE) / 2
    if not np.isfinite(means).all():  # a gap over an optimum of zero is infinite
        return iqm, None, None
    low, high = np.quantile(means, [tail, 1 - tail], method="nearest")
    normal = stats.norm.isf(tail)
    widening = stats.t.isf(tail, seeds - 1) / normal * math.sqrt(seeds / (seeds - 1))
    below, above = widening * np.maximum([iqm - low, high - iqm], normal * means.std())
    least = 0.0 if gaps.min() >= 0 else -math.inf
    return iqm, float(max(iqm - below, least)), float(iqm + above)


def _can_be_ranked(row: Record) -> bool:
    is_barred = row["violations"] or row["reference"] or row.get("lost_on_validation")
    return bool(row["problems"] and row["complete"] and not is_barred)


def aggregate(runs: list[Record], failures: list[Record]) -> list[Record]:
    """One row per agent. Ranks count among those of one track and budget that kept to its terms."""
    rows, failed = [], {failure["agent"] for failure in failures}
    terms = {}
    for agent in dict.fromkeys(run["agent"] for run in runs):
        own, strata = [run for run in runs if run["agent"] == agent], gaps_by_problem(runs, agent)
        numbers = iqm_with_interval(strata) if strata else (None, None, None)
        row: Record = {"agent": agent, **dict(zip(("iqm", "low", "high"), numbers, strict=True))}
        row |= {"problems": len(strata), "runs": sum(map(len, strata)), **_terms(own)}
        row |= _effort(own)
        terms[agent] = row["track"], {(run["problem"], run.get("budget")) for run in own}
        rows.append({**row, "complete": agent not in failed, "rank": None})
    ranked = list(filter(_can_be_ranked, rows))
    for row in ranked:
        rivals = [other["iqm"] for other in ranked if terms[other["agent"]] == terms[row["agent"]]]
        row["rank"] = 1 + sum(iqm < row["iqm"] for iqm in rivals)
    return sorted(rows, key=lambda row: (row["track"], row["iqm"] if row["rank"] else math.inf))


def performance_profile(strata: list[Array], thresholds: Array) -> Array:
    """The share of runs with at most each gap. Every problem weighs the same."""
    return np.asarray(np.mean([(gaps <= thresholds[:, None]).mean(1) for gaps in strata], axis=0))
