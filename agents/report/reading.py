"""The runs in a folder of results, and those that we publish."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import read_record

from ..benchmark.entries import BUILT_IN, STANDARD
from ..benchmark.store import FORMAT_VERSION, damage_of, is_record, read_index, read_run
from ..benchmark.terms import MODEL_FREE, MODEL_GIVEN

PUBLISHED = Path(__file__).with_name("published")
_UNKNOWN_TRACK = "unknown track"
_ROLLOUT_SHARE = 0.03


@dataclass(frozen=True)
class Source:
    name: str
    runs: list[Record]
    """The latest comes first. One that failed has an `error`, and no result."""
    references: list[Record]
    """Each problem's keywords, optimum and simple rules."""
    is_published: bool = False


def _likely_budget(steps: int) -> int:
    """The round number that a run stopped near, after a whole number of rollouts."""
    roundest = float(f"{steps:.1g}")
    if abs(roundest - steps) <= _ROLLOUT_SHARE * steps:
        return int(roundest)
    return int(float(f"{steps:.2g}"))


def _completed(run: Record) -> Record:
    """A run with the terms that earlier releases did not store."""
    function = run.get("function", run["agent"])
    defaults: Record = {
        "function": function,
        "settings": {},
        "violations": [],
        "track": _UNKNOWN_TRACK,
    }
    if function in (*BUILT_IN, *STANDARD):
        defaults["track"] = MODEL_GIVEN if function in BUILT_IN else MODEL_FREE
    if "budget" not in run:
        defaults |= {"budget": _likely_budget(run["steps"]), "is_budget_inferred": True}
    return defaults | run


def _is_reference(reference: object) -> bool:
    if not isinstance(reference, dict) or not isinstance(reference.get("heuristics"), dict):
        return False
    rules = reference["heuristics"].values()
    if not all(isinstance(one, dict) for one in rules) or "keywords" not in reference:
        return False
    figures = [one.get(key, "") for one in rules for key in ("cost", "gap")]
    figures.append(reference.get("optimal_cost", ""))
    return all(one is None or isinstance(one, int | float) for one in figures)


def _is_failure(failure: object, problems: Record) -> bool:
    if not isinstance(failure, dict) or failure.get("problem") not in list(problems):
        return False
    return {"agent", "seed", "error"} <= failure.keys()


def source_of_record(name: str, record: Record, *, is_published: bool = False) -> Source:
    """The runs of what a `results.json` holds."""
    problems = record["problems"]
    runs = [_completed(run) for run in record["runs"]]
    for failure in record.get("failures", []):
        # Its agent's other runs say what the failure does not.
        for sibling in (run for run in runs if run["agent"] == failure["agent"]):
            keywords = problems[failure["problem"]]["keywords"]
            runs.append(sibling | failure | {"keywords": keywords})
            break
    return Source(name, runs, list(problems.values()), is_published)


def _read_results(file: Path) -> Record:
    record = read_record(file, FORMAT_VERSION, ("problems", "runs"))
    problems, runs = record["problems"], record["runs"]
    if not isinstance(problems, dict) or not all(map(_is_reference, problems.values())):
        raise ValueError(f"{file} is damaged: its problems are not those of a benchmark")
    failures = record.get("failures", [])
    if not isinstance(failures, list) or not all(_is_failure(one, problems) for one in failures):
        raise ValueError(f"{file} is damaged: its failures are not those of a benchmark")
    for run in runs if isinstance(runs, list) else [runs]:
        if damage := damage_of(run):
            raise ValueError(f"{file} is damaged: {damage}")
    return record


def _stored_references(folder: Path) -> list[Record]:
    """These can be made again, so a damaged one only leaves its problem without rules."""
    references = []
    for file in sorted(folder.glob("references/*.json"), key=_age):
        with suppress(ValueError):
            references.append(read_record(file, FORMAT_VERSION, ("reference",))["reference"])
    return list(filter(_is_reference, references))


def _age(file: Path) -> tuple[float, str]:
    return -file.stat().st_mtime, file.name


def _last_results(folder: Path, *, has_runs: bool) -> Path | None:
    """If `results.json` is the user's own, the benchmark has written `results-2.json` or so."""
    usual = folder / "results.json"
    candidates = [file for file in [usual, *folder.glob("results-[0-9]*.json")] if file.is_file()]
    if not has_runs and usual.is_file():
        return usual
    return min(
        (file for file in candidates if is_record(file.read_bytes())), key=_age, default=None
    )


def read_folder(path: Path) -> Source:
    """Every run that any command stored there. `results.json` has only those of the last one."""
    if not path.exists():
        raise ValueError(f"there is no folder {path}")
    if path.is_file():
        return source_of_record(str(path), _read_results(path))
    files = {file.name: file for file in sorted(path.glob("runs/[!.]*.json"), key=_age)}
    index, last = read_index(path), Source(str(path), [], [])
    if results := _last_results(path, has_runs=bool(index or files)):
        last = source_of_record(str(path), _read_results(results))
    runs = [] if index and files else list(last.runs)
    for name, identity in index.items():
        file = files.pop(name, None)
        if "error" in identity:
            runs.append(_completed(identity))
        elif file is not None:
            runs.append(_completed(_with_known_track(read_run(file), last) | identity))
    runs += [_completed(read_run(file)) for file in files.values()]
    if not runs:
        raise ValueError(f"{path} holds no results; give the --out folder of cyclic-inv benchmark")
    return Source(str(path), runs, [*last.references, *_stored_references(path)])


def _with_known_track(run: Record, last: Source) -> Record:
    """The benchmark works out the terms of a run that was stored without them."""
    for twin in last.runs:
        if "track" not in run and twin["function"] == run["agent"]:
            return run | {"track": twin["track"], "violations": twin["violations"]}
    return run


def read_published(name: str) -> Source:
    record = json.loads((PUBLISHED / f"{name}.json").read_bytes())
    return source_of_record("published", record, is_published=True)


def all_published() -> list[Source]:
    return [read_published(file.stem) for file in sorted(PUBLISHED.glob("*.json"))]
