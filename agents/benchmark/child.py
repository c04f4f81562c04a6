"""The main function of a run's own process."""

import json
import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from cyclic_inv_env.errors import one_line
from cyclic_inv_env.writing import write_atomically

from . import isolation, worker
from .agent_loader import load_agent
from .imported import imported_files


def _end_with_parent(mark: str) -> None:
    line = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # an agent that asks for input gets none

    def watch() -> None:
        os.read(line, 1)
        isolation.end_offspring(os.getpid(), mark)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main(folder: str) -> None:
    scratch, own_pid, started = Path(folder), os.getpid(), time.time()
    _end_with_parent(folder)
    outcome: isolation.Outcome = {}
    job, only_load = pickle.loads((scratch / isolation.TASK).read_bytes())
    try:
        worker.load_libraries(job)
        (scratch / isolation.STARTED).touch()
        function = job.code and load_agent(job.agent, job.code, scratch / "code")
        if not only_load:
            outcome = worker.run_job(job, function)
            if job.code:
                outcome["imported"] = imported_files(job.code, scratch, started)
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
