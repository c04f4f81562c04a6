"""Ordinary ways to run Python that a library can trip over."""

import signal
import subprocess
import sys
import time
from textwrap import dedent

import pytest
from processes import printed

from cyclic_inv_env import Problem, cores, workers
from cyclic_inv_env.agents.reproducibility import one_core
from cyclic_inv_env.baselines import solve

# This one is large enough for several threads.
SHARED = {"lead_time": 4, "lost_sales": True, "demand": {"poisson": 5}}
IMPORTS = "from cyclic_inv_env import Problem\nfrom cyclic_inv_env.baselines import solve\n"


def test_child_processes_and_theirs_start_after_a_reload():
    code = """
        import functools, importlib, multiprocessing, sys, concurrent.futures as futures
        for name in ("ladder", "child_processes"):
            importlib.reload(sys.modules[f"cyclic_inv_env.envs.{name}"])
        pool = "__import__('multiprocessing').get_context('spawn').Pool(1)"
        check = "'CyclicInventory-v0' in __import__('gymnasium').registry"
        with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as first:
            print(first.submit(eval, f"{pool}.apply(eval, [{check!r}])").result())
    """
    assert printed(IMPORTS + dedent(code)) == "True"


def test_solving_in_a_thread_that_outlives_the_main_one():
    code = f"""
        import threading
        def work():
            threading.main_thread().join()
            print(solve(Problem(**{SHARED})).cost)
        threading.Thread(target=work).start()
    """
    assert float(printed(IMPORTS + dedent(code))) == pytest.approx(solve(Problem(**SHARED)).cost)


def test_a_long_solve_shows_progress_and_stops_cleanly():
    flags = "--lead-time 3 --express fixed_cost=50 --cycle-length 7 --demand mean=15,cv=0.1"
    command = [sys.executable, "-m", "cyclic_inv_env", "solve", *flags.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.read(5).strip()
        time.sleep(0.5)
        process.send_signal(signal.SIGTERM)
        errors = process.stderr.read()
    assert (process.returncode, errors.endswith("error: interrupted\n")) == (130, True)


def test_too_few_steps_for_a_very_long_cycle_are_refused(cli):
    result = cli("train", "--steps", 1000, "--cycle-length", 100_000)
    assert (result.status, "raise steps" in result.err) == (1, True)


def test_one_core_holds_for_the_solver_too(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    with one_core():
        assert cores.thread_count() == 1
    assert cores.thread_count() == 3


def test_a_pool_on_windows_has_at_most_61_workers(monkeypatch):
    def refuse(count, *_):
        raise OverflowError(count)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", refuse)
    monkeypatch.setattr(workers, "local_cores", lambda: 128)
    monkeypatch.setattr(workers.sys, "platform", "win32")
    with pytest.raises(OverflowError, match="61"):
        list(workers.on_all_cores(abs, range(200)))
