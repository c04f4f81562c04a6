"""Each run in a process of its own, which takes everything that it started along when it ends."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from cyclic_inv_env.aliases import Record

from .jobs import Job

MARK = "CYCLIC_INV_RUN"
"""An environment variable. Processes inherit it, even those that leave the process group."""
TASK, STARTED, OUTCOME = "task", "started", "outcome"
_MOST_STARTUP_SECONDS = 300

Outcome = Record | str
"""A result, or the error that ended the run."""


def end_offspring(leader: int, mark: str) -> None:
    """Kill what descends from the process `leader`, apart from the caller."""
    for _ in range(10):  # some may fork meanwhile
        found = [one for one in psutil.process_iter() if _belongs(one, leader, mark)]
        for process in list(found):
            with suppress(psutil.Error):
                found += process.children(recursive=True)
        found = [process for process in found if process.pid != os.getpid()]
        if not found:
            return
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)


def _belongs(process: psutil.Process, leader: int, mark: str) -> bool:
    try:
        in_session = hasattr(os, "getsid") and os.getsid(process.pid) == leader
        is_ours = in_session or process.environ().get(MARK) == mark
        return bool(is_ours and process.status() != psutil.STATUS_ZOMBIE)
    except (psutil.Error, OSError):
        return False


def run_isolated(
    job: Job,
    timeout: float | None,
    is_cancelled: Callable[[], bool] = bool,
    *,
    only_load: bool = False,
) -> Outcome:
    """`timeout` counts from when our own libraries have loaded."""
    with tempfile.TemporaryDirectory(prefix="cyclic-inv-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        (scratch / TASK).write_bytes(pickle.dumps((job, only_load)))
        start = (
            f"import sys; sys.path[:] = {[os.fspath(entry) for entry in sys.path]!r}; "
            f"from {__package__}.child import main; main({name!r})"
        )
        # The child watches its standard input, and so notices even a parent that was killed.
        with subprocess.Popen(
            [sys.executable, "-c", start],
            stdin=subprocess.PIPE,
            stdout=2,
            env={**os.environ, MARK: name},
            start_new_session=True,
        ) as process:
            try:
                stopped = _wait(process, scratch / STARTED, timeout, is_cancelled)
            finally:
                end_offspring(process.pid, name)
        if (scratch / OUTCOME).exists():
            outcome: Outcome = json.loads((scratch / OUTCOME).read_bytes())
            return outcome
        return stopped or f"the process died with exit code {process.returncode}"


def _wait(
    process: "subprocess.Popen[bytes]",
    started: Path,
    timeout: float | None,
    is_cancelled: Callable[[], bool],
) -> str | None:
    deadline, is_starting = time.monotonic() + _MOST_STARTUP_SECONDS, True
    while process.poll() is None:
        if is_starting and started.exists():
            deadline, is_starting = time.monotonic() + (timeout or float("inf")), False
        if is_cancelled():
            return "cancelled"
        if time.monotonic() > deadline:
            return (
                "its process did not start" if is_starting else f"past the timeout of {timeout:g} s"
            )
        time.sleep(0.05)
    return None
