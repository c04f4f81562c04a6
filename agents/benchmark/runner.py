"""Running what has not finished yet, and storing each result as it comes."""

import json
import math
from contextlib import closing, suppress
from pathlib import Path

from cyclic_inv_env import Problem, __version__
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.exact.attainable import informed_cost
from cyclic_inv_env.baselines.family.measuring import FORMULAS, reference_lines
from cyclic_inv_env.baselines.heuristics.comparison import (
    compare_heuristics,
    heuristics_for,
    heuristics_record,
)
from cyclic_inv_env.baselines.literature import with_published
from cyclic_inv_env.baselines.scoring.measuring import optimum_if_solvable
from cyclic_inv_env.cores import local_cores
from cyclic_inv_env.family.shops import Family, family_of
from cyclic_inv_env.files import read_record
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.progress import Progress
from cyclic_inv_env.writing import digest, write_atomically

from . import executors
from .imported import have_changed
from .jobs import Job, code_of_dynamics, stored_task
from .scoreboard import write_reports
from .statistics import aggregate, summarise
from .suites import Task
from .terms import SCORED_SPLITS, terms_of_unmarked

FORMAT_VERSION = 1
_RESULT_KEYS = ("problem", "agent", "seed", "steps", "seconds", "cost", "gap", "curve")


def run_benchmark(
    problems: dict[str, Task],
    jobs: list[Job],
    out: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    worker_wait: float = 0.0,
    fresh: bool = False,
) -> Record:
    """Returns what `results.json` holds. Failed jobs are not stored, so they are tried again."""
    (out / "runs").mkdir(parents=True, exist_ok=True)
    path = {job.file_name: out / "runs" / job.file_name for job in jobs}
    stored = {
        name: _read_result(file) for name, file in path.items() if not fresh and file.exists()
    }
    results = {
        job.file_name: stored[job.file_name]
        for job in jobs
        if job.file_name in stored and _is_current(job, stored[job.file_name])
    }
    pending, failures = [job for job in jobs if job.file_name not in results], []
    workers = workers or local_cores()
    _check_agents(pending, workers, timeout)
    outcomes = executors.on_local_cores(pending, workers, timeout)
    if scheduler is not None and pending:
        outcomes = executors.on_cluster(pending, scheduler, timeout, worker_wait)
    with Progress("benchmarking", " runs", len(pending)) as progress, closing(outcomes):
        for job, outcome in outcomes:
            if isinstance(outcome, str):
                identity = {"problem": job.problem_name, "agent": job.agent, "seed": job.seed}
                failures.append({**identity, "error": outcome})
            else:
                results[job.file_name] = {"format_version": FORMAT_VERSION, **outcome}
                write_atomically(path[job.file_name], json.dumps(results[job.file_name]) + "\n")
            progress.advance()

    finished = [(job, results[job.file_name]) for job in jobs if job.file_name in results]
    runs = [run if "track" in run else run | terms_of_unmarked(job, run) for job, run in finished]
    record = {
        "format_version": FORMAT_VERSION,
        "resumed": len(jobs) - len(pending),
        "summary": summarise(runs),
        "aggregate": aggregate(runs, failures),
        "problems": {
            name: with_published(_reference(problem, out / "references"))
            for name, problem in problems.items()
        },
        "failures": failures,
        "runs": runs,
    }
    write_reports(record, out)
    return record


def _is_current(job: Job, result: Record) -> bool:
    """A result no longer holds once any of the user's code that it ran has changed."""
    is_same_folder = result.get("helpers", job.helpers) == job.helpers
    return is_same_folder and not have_changed(result.get("imported", {}))


def _check_agents(jobs: list[Job], workers: int, timeout: float | None) -> None:
    """Stop at once for a mistake. An agent that crashes or hangs will only fail its own runs."""
    examples = list({job.agent: job for job in jobs if job.code}.values())
    with closing(executors.on_local_cores(examples, workers, timeout, only_load=True)) as outcomes:
        for _, outcome in outcomes:
            if isinstance(outcome, dict) and "mistake" in outcome:
                raise ValueError(outcome["mistake"])


def _read_result(file: Path) -> Record:
    result = read_record(file, FORMAT_VERSION, _RESULT_KEYS)
    for key in ("steps", "seconds", "cost", "gap"):
        value = result[key]
        is_number = isinstance(value, int | float) and math.isfinite(value)
        # A gap is unknown without an optimum, and infinite over an optimum of zero.
        if not (is_number or (key == "gap" and value in (None, math.inf))):
            raise ValueError(
                f"{file} is damaged: {key} is {value!r:.80}; delete it to repeat the run"
            )
    return result


def _lines_of_problem(problem: Problem) -> Record:
    lines = {
        "optimal_cost": optimum_if_solvable(problem),
        "heuristics": heuristics_record(compare_heuristics(problem)[0]),
    }
    if (informed := informed_cost(model_of(problem))) is not None:
        lines["informed_cost"] = informed
    return lines


def _lines_of_family() -> Record:
    splits = {name: reference_lines(family_of(name)) for name in SCORED_SPLITS}
    heuristics = {
        name: {
            **{key: scores[key] for key in ("cost", "gap")},
            "splits": {split: splits[split][name] for split in splits},
        }
        for name, scores in splits["test"].items()
    }
    return {"optimal_cost": splits["test"]["myopic"]["optimal_cost"], "heuristics": heuristics}


def _reference(problem: Task, folder: Path) -> Record:
    """The optimum and the heuristics. Searching those can take minutes, so they are kept too."""
    keywords = stored_task(problem)
    rules = FORMULAS if isinstance(problem, Family) else heuristics_for(problem)
    inputs: list[object] = [keywords, __version__, list(rules)]
    if isinstance(problem, Problem) and (code := code_of_dynamics(problem)):
        # The dynamics may also import from elsewhere, which only the optimum itself shows.
        inputs += [code.files, optimum_if_solvable(problem)]
    name = digest(json.dumps(inputs, sort_keys=True).encode())[:16]
    file = folder / f"{name}.json"
    with suppress(OSError, ValueError, KeyError):
        return dict(read_record(file, FORMAT_VERSION, ("reference",))["reference"])
    lines = _lines_of_family() if isinstance(problem, Family) else _lines_of_problem(problem)
    reference = {"keywords": keywords, **lines}
    file.parent.mkdir(exist_ok=True)
    record = {"format_version": FORMAT_VERSION, "reference": reference}
    write_atomically(file, json.dumps(record) + "\n")
    return reference
