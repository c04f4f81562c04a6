"""The files of a run, and which of those in a folder are ours to replace."""

import json
import warnings
from contextlib import suppress
from pathlib import Path

from cyclic_inv_env.folders import ClaimedFolder
from cyclic_inv_env.writing import digest, is_stream, write_atomically

RECORD, WEIGHTS = "run.json", "weights.safetensors"
EXTRAS = ("curve.csv", "curve.png", "policy.png")


def _foreign(folder: Path) -> list[str]:
    """The names that a run uses and that hold something else."""
    present = [
        name
        for name in (RECORD, WEIGHTS, *EXTRAS)
        if (path := folder / name).exists() and not is_stream(path) and path.stat().st_size
    ]
    record = (folder / RECORD).read_bytes() if RECORD in present else b""
    if not (b'"format_version"' in record and b'"algo"' in record):
        return present
    written = None
    with suppress(ValueError, AttributeError):
        written = json.loads(record).get("sha256")
    if not isinstance(written, dict):  # it was stored without checksums, or is damaged
        return []
    return [
        name
        for name in EXTRAS
        if name in present and digest((folder / name).read_bytes()) != written.get(name)
    ]


def check_free(folder: ClaimedFolder, overwrite: bool) -> None:
    path = folder.path
    if not (overwrite or folder.is_empty):
        raise ValueError(f"{path} is not empty; choose another folder, or ask to overwrite it")
    foreign = _foreign(path)
    if foreign and not (RECORD not in foreign and (path / RECORD).exists()):
        raise ValueError(f"{path / foreign[0]} is not part of a run; choose another folder")


def replace_run(folder: ClaimedFolder, files: dict[str, bytes]) -> None:
    kept = _foreign(folder.path)
    for name in kept:
        warnings.warn(f"{folder.path / name} is not ours to replace, so it stays", stacklevel=3)

    def write_into(new: Path) -> None:
        for name in (WEIGHTS, RECORD, *EXTRAS):
            if name not in kept:
                write_atomically(new / name, files.get(name, b""))

    folder.replace(write_into)
