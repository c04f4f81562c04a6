"""The one writer of the folders that hold a run, a dataset or a catalogue.

A writer claims its folder before the work starts. The claim is a lock of the operating system, so
it ends with its process, however that ends.

Files that belong together are gathered in a hidden folder, which one rename then declares complete.
They move into place one by one, and until they all have, a reader prefers those still waiting.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cyclic_inv_env.files import PathLike
from cyclic_inv_env.writing import write_atomically

_CLAIM, _GATHERING, _COMPLETE = ".claim", ".gathering", ".complete"


def current(folder: Path, name: str) -> Path:
    """The newest complete version of a file."""
    waiting = folder / _COMPLETE / name
    return waiting if waiting.exists() else folder / name


class ClaimedFolder:
    """A folder that no other writer can use meanwhile."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._move_into_place()

    @property
    def is_empty(self) -> bool:
        return all(one.name in (_CLAIM, _GATHERING) for one in self.path.iterdir())

    def replace(self, write_into: Callable[[Path], None]) -> None:
        """Let a function write into a new folder. All its files then replace ours, or none does.

        An empty file stands for one that is to be removed.
        """
        gathering = self.path / _GATHERING
        shutil.rmtree(gathering, ignore_errors=True)
        try:
            gathering.mkdir()
            write_into(gathering)
            gathering.rename(self.path / _COMPLETE)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        finally:
            shutil.rmtree(gathering, ignore_errors=True)
        self._move_into_place()

    def _move_into_place(self) -> None:
        complete = self.path / _COMPLETE
        if not complete.is_dir():
            return
        for waiting in sorted(complete.iterdir()):
            target = self.path / waiting.name
            if not waiting.stat().st_size:
                if target.is_file() and not target.is_symlink():
                    target.unlink()
            elif os.path.lexists(target):  # it may be a link or a pipe, and has its own rights
                write_atomically(target, waiting.read_bytes())
            else:
                waiting.replace(target)
            waiting.unlink(missing_ok=True)
        complete.rmdir()


@contextmanager
def claimed(folder: PathLike) -> Iterator[ClaimedFolder]:
    """Make and claim a folder. If it was made here and stays empty, it is removed again."""
    path = Path(folder)
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is a file; name a folder")
    is_new = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    try:
        descriptor = _lock(path / _CLAIM)
    except (BlockingIOError, FileExistsError):
        raise ValueError(
            f"another command is writing to {path}, and holds {path / _CLAIM}; wait for it to end, "
            "or choose another folder"
        ) from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield ClaimedFolder(path)
    finally:
        _unlock(path / _CLAIM, descriptor)
        if is_new:
            with suppress(OSError):
                path.rmdir()


def _lock(file: Path) -> int:
    """Open and lock a file. The library filelock would leave its file in the user's folder."""
    if sys.platform == "win32":
        try:  # Windows deletes a leftover file, but none that a process holds open
            file.unlink(missing_ok=True)
        except PermissionError:
            raise BlockingIOError from None
        return os.open(file, os.O_CREAT | os.O_EXCL | os.O_RDWR)
    import fcntl

    while True:
        descriptor = os.open(file, os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise
        except OSError:  # some network disks have no locks, and must still take our results
            return descriptor
        with suppress(FileNotFoundError):  # the last writer may have removed it meanwhile
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)


def _unlock(file: Path, descriptor: int) -> None:
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        file.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
