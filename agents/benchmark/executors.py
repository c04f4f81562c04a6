"""Jobs run here or on a cluster. Both yield each job with its result, or with its error."""

import sys
import threading
import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from cyclic_inv_env.errors import one_line, require_extra

from .isolation import Outcome, run_isolated
from .jobs import Job

Outcomes = Generator[tuple[Job, Outcome], None, None]


def on_local_cores(
    jobs: list[Job], workers: int, timeout: float | None, *, only_load: bool = False
) -> Outcomes:
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        futures = {
            pool.submit(run_isolated, job, timeout, stop.is_set, only_load=only_load): job
            for job in jobs
        }
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _on_worker(job: Job, timeout: float | None) -> Outcome:
    import distributed

    dask: Any = distributed
    worker = dask.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return run_isolated(job, timeout, lambda: task.state == "cancelled")


def on_cluster(jobs: list[Job], scheduler: str, timeout: float | None, patience: float) -> Outcomes:
    """`patience` is how many seconds to go on with no worker."""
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
        futures = {client.submit(_on_worker, job, timeout, pure=False): job for job in jobs}
        alone_since = None
        while futures:
            for future in [future for future in futures if future.done()]:
                try:
                    outcome = future.result()
                except BaseException as error:
                    if isinstance(error, KeyboardInterrupt):
                        raise
                    outcome = one_line(f"{type(error).__name__}: {error}")
                yield futures.pop(future), outcome
            if not futures or client.nthreads():
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                print(f"note: {scheduler} has no workers; waiting {patience:g} s", file=sys.stderr)
            elif time.monotonic() - alone_since > patience:
                raise ValueError(
                    f"the cluster at {scheduler} has no workers; start some with dask worker, or "
                    "raise --worker-wait. Finished runs are kept"
                )
            time.sleep(0.2)
