"""Running what has not finished yet, and storing each result as it comes."""

import json
import warnings
from contextlib import closing, suppress
from pathlib import Path

from cyclic_inv_env import __version__
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.literature import with_published
from cyclic_inv_env.cores import local_cores
from cyclic_inv_env.files import read_record
from cyclic_inv_env.progress import Progress
from cyclic_inv_env.words import counted
from cyclic_inv_env.writing import digest, write_atomically

from . import executors
from .imported import have_changed
from .jobs import Job
from .scoreboard import write_reports
from .statistics import aggregate, summarise
from .store import FORMAT_VERSION, make_room, put_first, read_index, read_run
from .suites import Task
from .tasks import benchmark_on
from .terms import terms_of_unmarked
from .validation import beaten_settings, marked


def run_jobs(
    problems: dict[str, Task],
    jobs: list[Job],
    out: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    worker_wait: float = 20.0,
    fresh: bool = False,
) -> Record:
    """Returns what `results.json` holds. Failed jobs are not stored, so they are tried again."""
    (out / "runs").mkdir(parents=True, exist_ok=True)
    results = {} if fresh else _resumed(jobs, out)
    pending = [job for job in jobs if job.file_name not in results]
    workers = workers or local_cores()
    _check_agents(pending, workers, timeout)
    for problem in problems.values():
        benchmark_on(problem).warn_before_running()
    _warn_of_the_unwatched([job for job in jobs if job.file_name in results])
    make_room(out, {job.file_name: job.label for job in pending})
    put_first(out, {job.file_name: job.identity for job in jobs})
    outcomes = executors.on_local_cores(pending, workers, timeout)
    if scheduler is not None and pending:
        outcomes = executors.on_cluster(pending, scheduler, timeout, worker_wait)
    failures = []
    with Progress("benchmarking", " runs", len(pending)) as progress, closing(outcomes):
        for job, outcome in outcomes:
            if isinstance(outcome, str):
                failure = job.identity | {"error": outcome, "keywords": job.problem}
                put_first(out, {job.file_name: failure})
                failures.append(
                    {key: failure[key] for key in ("problem", "agent", "seed", "error")}
                )
            else:
                results[job.file_name] = {"format_version": FORMAT_VERSION, **outcome}
                text = json.dumps(results[job.file_name]) + "\n"
                write_atomically(out / "runs" / job.file_name, text)
            progress.advance()

    runs = [results[job.file_name] for job in jobs if job.file_name in results]
    chosen = marked(runs, beaten_settings(runs, failures))
    record = {
        "format_version": FORMAT_VERSION,
        "resumed": len(jobs) - len(pending),
        "summary": summarise(chosen),
        "aggregate": aggregate(chosen, failures),
        "problems": {
            name: with_published(_reference(problem, out / "references"))
            for name, problem in problems.items()
        },
        "failures": failures,
        "runs": runs,
    }
    write_reports(record, out)
    return record


def _resumed(jobs: list[Job], out: Path) -> dict[str, Record]:
    """The stored runs that still hold, by the names of their files."""
    results, index = {}, read_index(out)
    for job in jobs:
        file = out / "runs" / job.file_name
        has_failed_since = "error" in index.get(job.file_name, {})
        if file.exists() and not has_failed_since and _is_current(job, run := read_run(file)):
            if "track" not in run:
                run |= terms_of_unmarked(job, run)
            if run["agent"] != job.label:
                run |= {"agent": job.label, "function": job.agent}
            results[job.file_name] = run
    return results


def _warn_of_the_unwatched(resumed: list[Job]) -> None:
    if own := [job for job in resumed if job.code is not None]:
        warnings.warn(
            f"resumed {counted(len(own), 'stored run')} of your agent. Its code and settings are "
            "watched, but environment variables, data files and installed libraries are not; "
            "if one of those has changed, pass --fresh",
            stacklevel=2,
        )


def _is_current(job: Job, result: Record) -> bool:
    """A result no longer holds once any of the user's code that it ran has changed."""
    is_same_folder = result.get("helpers", job.helpers) == job.helpers
    return is_same_folder and not have_changed(result.get("imported", {}))


def _check_agents(jobs: list[Job], workers: int, timeout: float | None) -> None:
    """Stop at once for a mistake. An agent that crashes or hangs will only fail its own runs."""
    examples = list({(job.agent, job.recipe): job for job in jobs if job.code}.values())
    with closing(executors.on_local_cores(examples, workers, timeout, only_load=True)) as outcomes:
        for _, outcome in outcomes:
            if isinstance(outcome, dict) and "mistake" in outcome:
                raise ValueError(outcome["mistake"])


def _reference(problem: Task, folder: Path) -> Record:
    """The optimum and the heuristics. Searching those can take minutes, so they are kept too."""
    task = benchmark_on(problem)
    keywords = task.stored()
    inputs: list[object] = [keywords, __version__, task.rule_names()]
    name = digest(json.dumps(inputs, sort_keys=True).encode())[:16]
    file = folder / f"{name}.json"
    with suppress(OSError, ValueError, KeyError):
        return dict(read_record(file, FORMAT_VERSION, ("reference",))["reference"])
    reference = {"keywords": keywords, **task.reference_lines()}
    file.parent.mkdir(exist_ok=True)
    record = {"format_version": FORMAT_VERSION, "reference": reference}
    write_atomically(file, json.dumps(record) + "\n")
    return reference
