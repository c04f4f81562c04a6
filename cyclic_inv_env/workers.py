"""Running many small tasks on every core, where one that dies costs only itself."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from cyclic_inv_env.cores import local_cores, one_thread

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_WORKERS_ON_WINDOWS = 61
_FOR_LIFE = ExitStack()


def start_worker() -> None:
    """Make this process quiet, keep it to one core, and end it with its parent."""
    _FOR_LIFE.enter_context(one_thread())
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115  (it lives with the process)
    parent = multiprocessing.parent_process()

    def end_with_parent() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def on_all_cores(
    work: Callable[[Task], Result], tasks: Sequence[Task]
) -> Generator[tuple[Task, Result | None], None, None]:
    """Each task with its result as it comes, or with None if its process died."""
    waiting = deque(tasks)
    while waiting:
        suspects = yield from _until_broken(work, waiting, min(local_cores(), len(waiting)))
        for task in suspects:  # alone, so that only the guilty one fails
            if (yield from _until_broken(work, deque([task]), 1)):
                yield task, None


def _until_broken(
    work: Callable[[Task], Result], waiting: deque[Task], workers: int
) -> Generator[tuple[Task, Result], None, list[Task]]:
    """Returns the tasks that were under way when a process died."""
    others = set(multiprocessing.active_children())
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), start_worker)
    running: dict[Future[Result], Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * workers:
                future = pool.submit(work, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                result = future.result()
                yield running.pop(future), result
    except BrokenProcessPool:
        pass
    finally:
        for child in set(multiprocessing.active_children()) - others if running else ():
            child.kill()
        pool.shutdown(cancel_futures=True)
    return list(running.values())
