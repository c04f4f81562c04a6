"""Ordinary ways to run Python that a library can trip over."""

import os
import signal
import subprocess
import sys
import time
from textwrap import dedent

import pytest

from cyclic_inv_env import Problem, cores, workers
from cyclic_inv_env.agents.reproducibility import one_core
from cyclic_inv_env.baselines import solve

SMALL = {"lead_time": 2, "lost_sales": True, "demand": {"poisson": 2}}
SHARED = {**SMALL, "lead_time": 4, "demand": {"poisson": 5}}  # large enough for several threads
IMPORTS = "from cyclic_inv_env import Problem\nfrom cyclic_inv_env.baselines import solve\n"


def printed(code, **variables):
    command = [sys.executable, "-c", IMPORTS + dedent(code)]
    return subprocess.check_output(command, env={**os.environ, **variables}, text=True, timeout=120)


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
    assert printed(code) == "True\n"


def test_solving_in_a_thread_that_outlives_the_main_one():
    code = f"""
        import threading
        def work():
            threading.main_thread().join()
            print(solve(Problem(**{SHARED})).cost)
        threading.Thread(target=work).start()
    """
    assert float(printed(code)) == pytest.approx(solve(Problem(**SHARED)).cost)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_or_damaged_compiler_cache_is_no_error(tmp_path):
    code, right = f"print(solve(Problem(**{SMALL})).cost)", solve(Problem(**SMALL)).cost
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); "
    for before, damaged in ((full, ""), ("", "*.nbc"), ("", "*.nbi"), ("", "")):
        found = printed(before + code, NUMBA_CACHE_DIR=str(tmp_path))
        assert float(found) == pytest.approx(right)
        for file in tmp_path.rglob(damaged) if damaged else ():
            file.write_bytes(file.read_bytes()[:20])
    assert min(file.stat().st_size for file in tmp_path.rglob("*.nb?")) > 20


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
