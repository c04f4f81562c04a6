"""Replacing the files of a run all at once.

The new files are gathered in a hidden folder, which one rename then declares complete. They move
into place one by one, and until they all have, a reader prefers those still waiting.
"""

import json
import shutil
import warnings
from contextlib import suppress
from pathlib import Path

from cyclic_inv_env.writing import digest, is_stream, write_atomically

RECORD, WEIGHTS = "run.json", "weights.safetensors"
EXTRAS = ("curve.csv", "curve.png", "policy.png")
_GATHERING, _COMPLETE = ".gathering", ".complete"


def current(folder: Path, name: str) -> Path:
    waiting = folder / _COMPLETE / name
    return waiting if waiting.exists() else folder / name


def _foreign(folder: Path) -> list[str]:
    """The names that a run uses and that hold something else."""
    present = [
        name
        for name in (RECORD, WEIGHTS, *EXTRAS)
        if (path := current(folder, name)).exists() and not is_stream(path) and path.stat().st_size
    ]
    record = current(folder, RECORD).read_bytes() if RECORD in present else b""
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
        if name in present and digest(current(folder, name).read_bytes()) != written.get(name)
    ]


def check_free(folder: Path, overwrite: bool) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise ValueError(f"{folder} is a file; a run needs a folder")
    if not overwrite and any(path.name != _GATHERING for path in folder.iterdir()):
        raise ValueError(f"{folder} is not empty; choose another folder, or ask to overwrite it")
    foreign = _foreign(folder)
    if foreign and not (RECORD not in foreign and current(folder, RECORD).exists()):
        raise ValueError(f"{folder / foreign[0]} is not part of a run; choose another folder")


def replace_run(folder: Path, files: dict[str, bytes]) -> None:
    _move_into_place(folder)
    kept = _foreign(folder)
    for name in kept:
        warnings.warn(f"{folder / name} is not ours to replace, so it stays", stacklevel=3)
    gathering = folder / _GATHERING
    shutil.rmtree(gathering, ignore_errors=True)
    try:
        for name in (WEIGHTS, RECORD, *EXTRAS):
            # An empty file stands for one that the new run does not have.
            if name not in kept:
                write_atomically(gathering / name, files.get(name, b""))
        gathering.rename(folder / _COMPLETE)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    finally:
        shutil.rmtree(gathering, ignore_errors=True)
    _move_into_place(folder)


def _move_into_place(folder: Path) -> None:
    complete = folder / _COMPLETE
    if not complete.is_dir():
        return
    for waiting in sorted(complete.iterdir()):
        target = folder / waiting.name
        if content := waiting.read_bytes():
            write_atomically(target, content)
        elif target.is_file() and not target.is_symlink():
            target.unlink()
        waiting.unlink()
    complete.rmdir()
