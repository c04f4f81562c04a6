"""Writing files so that nothing is lost: neither half of ours, nor any of the user's."""

import hashlib
import json
import os
import shutil
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from cyclic_inv_env.files import PathLike

_MANIFEST = ".written.json"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def is_stream(path: Path) -> bool:
    """A pipe, a device or an open descriptor: there is no file to replace."""
    for _ in range(40):
        if Path(os.path.realpath(path.parent)).name == "fd" and path.name.isdigit():
            return True
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return path.exists() and not (path.is_file() or path.is_dir())


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """A reader, or a kill, finds either the old file or the whole new one. Links stay links."""
    try:
        if is_stream(Path(path)):
            _write_through(Path(path), _as_bytes(content))
        else:
            _replace(Path(os.path.realpath(path)), _as_bytes(content))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _write_through(path: Path, content: bytes) -> None:
    sys.stdout.flush()
    # Opening our own output anew would write at a position of its own, over what is printed.
    own = [fd for fd in (1, 2) if os.path.samestat(os.fstat(fd), path.stat())]
    with os.fdopen(os.dup(own[0]), "wb") if own else path.open("ab") as stream:
        stream.write(content)


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            path.open("ab").close()  # a file that is read-only stays as it is
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class ReportFolder:
    """A folder in which we choose the names. It remembers what it wrote, and replaces only that.

    `is_ours` recognises, by name and content, reports that were written without that record.
    """

    def __init__(self, folder: Path, is_ours: Callable[[str, bytes], bool] | None = None) -> None:
        self.folder, self._is_ours = folder, is_ours
        self._written: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self._written = dict(json.loads((folder / _MANIFEST).read_bytes()))

    def write(self, name: PathLike, content: str | bytes) -> None:
        wanted, content = self.folder / name, _as_bytes(content)
        path = wanted
        for number in count(2):
            if self._may_replace(path, content):
                break
            path = wanted.with_stem(f"{wanted.stem}-{number}")
        if path != wanted:
            warnings.warn(f"{wanted} is not ours to replace; see {path.name}", stacklevel=2)
        # Both digests are listed first, so that a kill between the two writes disowns neither.
        old = [digest(path.read_bytes())] if path.is_file() and not is_stream(path) else []
        self._written[path.name] = [*old, digest(content)]
        write_atomically(self.folder / _MANIFEST, json.dumps(self._written))
        write_atomically(path, content)

    def _may_replace(self, path: Path, content: bytes) -> bool:
        if is_stream(path) or not path.exists():
            return True
        if path.is_dir():
            return False
        present = path.read_bytes()
        if present in (b"", content) or digest(present) in self._written.get(path.name, []):
            return True
        is_unlisted = path.name not in self._written
        return is_unlisted and self._is_ours is not None and self._is_ours(path.name, present)
