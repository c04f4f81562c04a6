"""The family's gaps by split and by shop, and its tables. Without a family those have no rows."""

from typing import NamedTuple

import numpy as np
from scipy.stats import trim_mean

from cyclic_inv_env.aliases import Record

from ..benchmark.statistics import grouped
from ..benchmark.validation import sweeps_in, validation_gap, validation_gaps
from .formats import Table, percent
from .ranking import Report, terms_of

REPORTED_SPLITS = ("test", "shifted")
FORMULA = "formulas, which need no training"


class Contender(NamedTuple):
    """An agent on the family, or a formula, which counts as one seed."""

    name: str
    terms: str
    seeds: list[Record]
    """Each one's scores by split."""

    def gaps(self, split: str, shift: str | None = None) -> list[float]:
        """Each seed's mean gap, over the whole split or over one kind of shift."""
        scores = [seed[split] for seed in self.seeds]
        return [one["gap"] if shift is None else one["gap_by_shift"][shift] for one in scores]

    def median(self, split: str, key: str) -> float:
        return float(np.median([seed[split][key] for seed in self.seeds]))


def formulas_in(reference: Record) -> list[Contender]:
    """The best on `test` comes first."""
    rules = sorted(reference["heuristics"].items(), key=lambda rule: rule[1]["gap"] or 0)
    return [Contender(name, FORMULA, [one["splits"]]) for name, one in rules if "splits" in one]


def agents_in(runs: list[Record]) -> list[Contender]:
    return [
        Contender(agent, terms_of(own), [run["splits"] for run in own])
        for (_, agent), own in grouped([run for run in runs if "splits" in run]).items()
    ]


def contenders_in(report: Report) -> list[Contender]:
    formulas = [one for reference in report.problems.values() for one in formulas_in(reference)]
    return [*agents_in(report.runs), *formulas]


def shifts_in(contenders: list[Contender]) -> list[str]:
    scores = [scores for one in contenders for scores in one.seeds[0].values()]
    return list(dict.fromkeys(shift for one in scores for shift in one["gap_by_shift"]))


def _record(one: Contender, split: str) -> Record:
    record: Record = {"split": split, "policy": one.name, "seeds": len(one.seeds)}
    record |= {key: one.median(split, key) for key in ("gap", "median_gap", "worst_gap")}
    record["worst_seed"] = max(one.gaps(split))
    for shift in one.seeds[0][split]["gap_by_shift"]:
        record[shift] = float(np.median(one.gaps(split, shift)))
    return record | {"iqm": float(trim_mean(one.gaps(split), 0.25)), "terms": one.terms}


def splits_table(report: Report) -> Table:
    contenders = contenders_in(report)
    rows, records = [], []
    for split in REPORTED_SPLITS:
        own = [_record(one, split) for one in contenders if split in one.seeds[0]]
        rows += [[split]] if own else []
        for record in own:
            keys = ("iqm", "gap", "worst_seed", "median_gap", "worst_gap")
            rows.append([record["policy"], *(percent(record[key], 2) for key in keys)])
        records += own
    caption = (
        "Gaps are in %. A seed's score is its mean gap over the shops. The ranking takes the "
        "interquartile mean (IQM) of those scores, and the table of gaps their median. The median "
        "and the worst shop are medians over the seeds."
    )
    headers = ["Policy", "IQM of seeds", "Median seed", "Worst seed", "Median shop", "Worst shop"]
    return Table(headers, rows, caption, records)


def shifts_table(report: Report) -> Table:
    contenders = [one for one in contenders_in(report) if "shifted" in one.seeds[0]]
    shifts, records = shifts_in(contenders), [_record(one, "shifted") for one in contenders]
    rows = [[one["policy"], *(percent(one[key], 2) for key in ("gap", *shifts))] for one in records]
    caption = "The mean gap in % for each kind of shift. Each is the median over the seeds."
    return Table(["Policy", "all shifts", *shifts], rows, caption, records)


def settings_table(report: Report) -> Table:
    rows, records = [], []
    for sweep in sweeps_in(report.all_runs):
        gaps = {label: validation_gap(own) for label, own in sweep.items()}
        if not any("beaten_by" in own[0] for own in sweep.values()):
            continue
        rows.append([terms_of(next(iter(sweep.values())))])
        for label in sorted(gaps, key=lambda label: (gaps[label] is None, gaps[label])):
            own, worst = sweep[label], max(validation_gaps(sweep[label]), default=None)
            is_chosen = "beaten_by" not in own[0]
            figures = [percent(gaps[label], 2), percent(worst, 2), str(len(own))]
            rows.append([label, *figures, "yes" if is_chosen else "no"])
            record = {"agent": label, "validation_gap": gaps[label], "worst_seed": worst}
            records.append(record | {"seeds": len(own), "chosen": is_chosen})
    caption = (
        "The mean gap in % on the family's validation shops, as the interquartile mean over the "
        "seeds. Only the chosen setting of each agent has its gaps on test and shifted reported."
    )
    return Table(
        ["Setting", "Validation gap", "Worst seed", "Seeds", "Chosen"], rows, caption, records
    )
