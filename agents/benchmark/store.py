"""The runs in a benchmark's folder, and the index that says which were asked for last."""

import json
import math
from contextlib import suppress
from pathlib import Path

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import read_record
from cyclic_inv_env.writing import digest, write_atomically

FORMAT_VERSION = 1
RESULT_KEYS = ("problem", "agent", "seed", "steps", "seconds", "cost", "gap", "curve")
_INDEX = ".index.json"
_REMEDY = "delete it to repeat that run, or pass --fresh to the benchmark to repeat them all"


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _is_point(point: object) -> bool:
    if not isinstance(point, list) or len(point) != 3:
        return False
    return all(value is None or isinstance(value, int | float) for value in point)


def _is_split(scores: object) -> bool:
    """Whether it holds a policy's scores on one split of the family."""
    if not isinstance(scores, dict):
        return False
    gaps, by_shift = scores.get("gaps"), scores.get("gap_by_shift")
    if not (gaps and isinstance(gaps, list) and isinstance(by_shift, dict)):
        return False
    figures = [scores.get(key) for key in ("gap", "median_gap", "worst_gap")]
    return all(map(_is_number, [*figures, *gaps, *by_shift.values()]))


def _is_sound(key: str, value: object) -> bool:
    if key in ("problem", "agent", "track", "function"):
        return isinstance(value, str)
    if key in ("seed", "steps", "seconds", "cpu_seconds", "cost", "budget"):
        return _is_number(value)
    if key in ("gap", "optimal_cost"):
        # A gap is unknown without an optimum, and infinite over an optimum of zero.
        return _is_number(value) or value in (None, math.inf)
    if key == "curve":
        return isinstance(value, list) and all(map(_is_point, value))
    if key == "violations":
        return isinstance(value, list) and all(isinstance(one, str) for one in value)
    if key == "splits":
        return isinstance(value, dict) and "test" in value and all(map(_is_split, value.values()))
    if key in ("keywords", "imported", "settings"):
        return isinstance(value, dict)
    return True


def damage_of(run: object) -> str | None:
    if not isinstance(run, dict):
        return f"a run is {run!r:.80}"
    for key in (*RESULT_KEYS, "keywords"):
        if key not in run:
            return f"a run has no {key}"
    for key, value in run.items():
        if not _is_sound(key, value):
            return f"{key} is {value!r:.80}"
    return None


def is_record(content: bytes) -> bool:
    """Whether a file looks like the `results.json` of a benchmark."""
    return all(f'"{key}":'.encode() in content for key in ("format_version", "resumed", "failures"))


def read_run(file: Path) -> Record:
    try:
        run = read_record(file, FORMAT_VERSION, RESULT_KEYS)
    except ValueError as error:
        raise ValueError(f"{error}; {_REMEDY}") from None
    if damage := damage_of(run):
        raise ValueError(f"{file} is damaged: {damage}; {_REMEDY}")
    return run


def read_index(folder: Path) -> dict[str, Record]:
    """Each run's identity by its file's name, with its error if it failed. The latest is first."""
    file = folder / _INDEX
    if not file.exists():
        return {}
    try:
        index = read_record(file, FORMAT_VERSION, ("runs",))["runs"]
    except ValueError as error:
        raise ValueError(f"{error}; delete it, which loses no run") from None
    if not isinstance(index, dict) or not all(map(_is_identity, index.values())):
        raise ValueError(f"{file} is damaged; delete it, which loses no run")
    return index


def _is_identity(entry: object) -> bool:
    if not isinstance(entry, dict) or not {"problem", "agent", "seed", "budget"} <= entry.keys():
        return False
    if "error" in entry and "keywords" not in entry:
        return False
    return all(_is_sound(key, value) for key, value in entry.items())


def _write_index(folder: Path, index: dict[str, Record]) -> None:
    record = {"format_version": FORMAT_VERSION, "runs": index}
    write_atomically(folder / _INDEX, json.dumps(record) + "\n")


def put_first(folder: Path, latest: dict[str, Record]) -> None:
    earlier = {name: entry for name, entry in read_index(folder).items() if name not in latest}
    _write_index(folder, latest | earlier)


def make_room(folder: Path, labels: dict[str, str]) -> None:
    """Move away the stored runs whose files are wanted for new runs with these labels.

    A run with another label still counts, under a new name. One with the same label is replaced.
    """
    index = read_index(folder)
    for name, label in labels.items():
        file, entry = folder / "runs" / name, index.pop(name, None)
        if not file.exists():
            continue
        if entry is not None and "error" in entry:  # it describes a later try, and not the file
            entry = None
        stored_label = label
        with suppress(ValueError):
            stored_label = (entry or read_run(file))["agent"]
        kept = file.with_stem(f"{file.stem}-{digest(file.read_bytes())[:8]}")
        if stored_label == label:
            kept = folder / "replaced" / kept.name
            kept.parent.mkdir(exist_ok=True)
        elif entry is not None:
            index[kept.name] = entry
        file.replace(kept)
    _write_index(folder, index)
