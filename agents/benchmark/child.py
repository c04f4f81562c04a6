"""The main function of a run's own process."""

import json
import os
import pickle
import sys
import threading
import time
import warnings
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from cyclic_inv_env.errors import BoundsWarning, one_line
from cyclic_inv_env.model.own.loading import given_class
from cyclic_inv_env.writing import write_atomically

from . import isolation, worker
from .agent_loader import folder_with, load_agent
from .arguments import check_arguments
from .imported import imported_files
from .jobs import Job


def _end_with_parent(mark: str) -> None:
    line = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # an agent that asks for input gets none

    def watch() -> None:
        os.read(line, 1)
        isolation.end_offspring(os.getpid(), mark)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _dynamics_of(job: Job, scratch: Path) -> AbstractContextManager[object]:
    if job.dynamics is None:
        return nullcontext()
    root = folder_with(job.dynamics, scratch)
    return given_class(f"{root / job.dynamics.module}.py:{job.dynamics.function}", root)


def main(folder: str) -> None:
    scratch, own_pid, started = Path(folder), os.getpid(), time.time()
    _end_with_parent(folder)
    sys.dont_write_bytecode = True  # a stale one would stand in for a file edited within a second
    warnings.filterwarnings("ignore", "the optimal policy", BoundsWarning)  # the caller has said it
    outcome: isolation.Outcome = {}
    job, only_load = pickle.loads((scratch / isolation.TASK).read_bytes())
    try:
        worker.load_libraries(job)
        (scratch / isolation.STARTED).touch()
        with _dynamics_of(job, scratch / "dynamics"):
            function = job.code and load_agent(job.agent, job.code, scratch / "code")
            if function:
                check_arguments(job.agent, function, job.settings)
            if not only_load:
                outcome = worker.run_job(job, function)
                if code := job.code or job.dynamics:
                    outcome["imported"] = imported_files(code, scratch, started)
    except BaseException as error:
        outcome = one_line(f"{type(error).__name__}: {error}")
        if only_load and isinstance(error, ValueError):
            outcome = {"mistake": str(error)}
    if os.getpid() == own_pid:  # not a fork that came back from the agent
        write_atomically(scratch / isolation.OUTCOME, json.dumps(outcome))
        isolation.end_offspring(own_pid, folder)
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    os._exit(0)  # without waiting for leftover threads
