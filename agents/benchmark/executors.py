"""Where jobs run. Both places yield each job with its result, or with the error that ended it."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from multiprocessing.connection import wait
from typing import Any

from cyclic_inv_env.errors import require_extra

from .jobs import Job
from .worker import run_job

Outcome = tuple[Job, dict[str, Any] | str]


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def attempt(job: Job) -> dict[str, Any] | str:
    try:
        return run_job(job)
    except (Exception, SystemExit) as error:
        return " ".join(f"{type(error).__name__}: {error}".split())


def _child(job: Job, connection: Any) -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=end_with_parent, daemon=True).start()
    connection.send(attempt(job))


def on_local_cores(jobs: list[Job], workers: int) -> Iterator[Outcome]:
    """A fresh process for each job, so that neither a crash nor any state reaches the next."""
    context: Any = multiprocessing.get_context("spawn")
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__, "torch._dynamo"])  # optimizers import it late
    waiting = jobs[::-1]
    running: dict[Any, tuple[Job, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                receiver, sender = context.Pipe(duplex=False)
                process = context.Process(target=_child, args=(waiting[-1], sender))
                process.start()
                sender.close()
                running[receiver] = waiting.pop(), process
            for receiver in wait(list(running)):
                job, process = running.pop(receiver)
                yield job, _receive(receiver, process)
    finally:
        for _, process in running.values():
            process.kill()


def _receive(receiver: Any, process: Any) -> Any:
    with receiver:
        try:
            return receiver.recv()
        except EOFError:
            process.join()
            return f"the process died with exit code {process.exitcode}"


def on_cluster(jobs: list[Job], scheduler: str) -> Iterator[Outcome]:
    require_extra("cluster", "Running on a Dask cluster")
    import distributed

    dask: Any = distributed
    try:
        client = dask.Client(scheduler, timeout=15)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"cannot reach a Dask scheduler at {scheduler} ({error}); start one with dask scheduler"
        ) from None
    with client:
        futures = {client.submit(attempt, job, pure=False): job for job in jobs}
        for future in dask.as_completed(futures):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = " ".join(f"{type(error).__name__}: {error}".split())
            yield futures[future], outcome
