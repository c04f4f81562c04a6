"""The benchmark scores the right code, and outlasts whatever that code does."""

import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.envs.ladder import problem_of_id

TINY = "CyclicInventoryTiny-v0"
BENCHMARK = ["benchmark", "--env", TINY, "--seeds", "1", "--steps", "10", "--json"]
COMMAND = [sys.executable, "-m", "cyclic_inv_env", *BENCHMARK]


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def agent(path, *lines, order="1"):
    body = "".join(f"    {line}\n" for line in lines)
    imports = "import os, subprocess, sys, threading, time\n"
    write(path, f"{imports}def train(env):\n{body}    return lambda seen: {order}\n")
    return ["--agent", f"{path}:train"]


def costs_of(*orders):
    return [evaluate(problem_of_id(TINY), lambda _, q=q: q).cost for q in orders]


def costs(result):
    assert result.json["failures"] == []
    return [run["cost"] for run in result.json["runs"]]


def is_gone(pid_file):
    try:
        process = psutil.Process(int(Path(pid_file).read_text()))
        for _ in range(100):
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            time.sleep(0.1)
    except psutil.NoSuchProcess:
        return True
    return False


@pytest.mark.slow
def test_files_with_one_name_and_names_of_the_standard_library(cli):
    flags = []
    for order, folder in enumerate("ab"):
        write(f"{folder}/helper.py", "from queue import ORDER\n")
        write(f"{folder}/queue.py", f"ORDER = {order}\n")
        lines = ["import helper, concurrent.futures.thread"]  # which needs the real queue
        flags += agent(f"{folder}/agent.py", *lines, order="helper.ORDER")
    flags += agent("c/random.py", "import random", order="random.Random(0).randint(2, 2)")
    assert costs(cli(*BENCHMARK, *flags)) == costs_of(0, 1, 2)

    write("a/queue.py", "ORDER = 3\n")
    again = cli(*BENCHMARK, *flags)
    assert (costs(again), again.json["resumed"]) == (costs_of(3, 1, 2), 2)


@pytest.mark.slow
def test_an_edit_to_any_of_the_users_modules_repeats_the_run(cli, monkeypatch):
    write("src/laboratory/sizes.py", "ORDER = 1\n")
    monkeypatch.syspath_prepend(Path("src").resolve())
    load = "sizes = __import__('importlib').import_module('laboratory.sizes')"
    command = [*BENCHMARK, *agent("agents/a.py", load, order="sizes.ORDER")]
    assert costs(cli(*command)) == costs_of(1)
    assert (cli(*command).json["resumed"], cli(*command, "--fresh").json["resumed"]) == (1, 0)
    write("src/laboratory/sizes.py", "ORDER = 2\n")
    assert costs(cli(*command)) == costs_of(2)


@pytest.mark.slow
def test_a_numpy_agent_runs_without_torch_and_a_torch_agent_is_seeded(cli):
    flags = agent("plain.py", "assert 'torch' not in sys.modules")
    lines = ["import torch", "assert torch.get_num_threads() == 1"]
    lines += ["assert torch.initial_seed() == env.unwrapped.np_random_seed"]
    assert len(costs(cli(*BENCHMARK, *flags, *agent("late.py", *lines)))) == 2


@pytest.mark.slow
def test_no_agent_takes_the_benchmark_down_or_outlives_it(cli):
    start = "open({!r}, 'w').write(str(subprocess.Popen(['sleep', '90'], {}).pid))"
    flags = [
        *agent("noisy.py", "os.write(1, b'warming up')"),
        *agent("thread.py", "threading.Thread(target=time.sleep, args=(90,)).start()"),
        *agent("daemon.py", start.format("daemon", "start_new_session=True")),
        *agent(
            "forks.py", start.format("bare", "env={}"), "os.fork() or time.sleep(90)", "os._exit(3)"
        ),
        *agent("stuck.py", start.format("child", ""), "time.sleep(90)"),
        *agent("asks.py", "input()"),
    ]
    done = subprocess.run([*COMMAND, "--timeout", "4", *flags], capture_output=True, timeout=80)
    record = json.loads(done.stdout)
    assert {one["agent"]: one["error"] for one in record["failures"]} == {
        "forks.py:train": "the process died with exit code 3",
        "stuck.py:train": "past the timeout of 4 s",
        "asks.py:train": "EOFError: EOF when reading a line",
    }
    assert (len(record["runs"]), done.returncode) == (3, 1)
    assert all(map(is_gone, ["daemon", "bare", "child"]))


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_run_ends_with_the_benchmark(cli, stop):
    lines = ["open('new', 'w').write(str(subprocess.Popen(['sleep', '90']).pid))"]
    flags = agent("a.py", *lines, "os.rename('new', 'pid')", "time.sleep(90)")
    with subprocess.Popen([*COMMAND, *flags]) as process:
        while not Path("pid").exists():
            assert process.poll() is None
            time.sleep(0.1)
        getattr(process, stop)()
    assert is_gone("pid")


@pytest.mark.slow
def test_a_users_own_files_among_the_reports_are_kept(cli):
    write("results/results.md", "my notes")
    flags = agent("a.py")
    assert "results-2.md" in cli(*BENCHMARK, *flags).err
    edited = Path("results/results.csv").read_text() + "mine,too\n"
    write("results/results.csv", edited)
    cli(*BENCHMARK, *flags, "--seeds", 2)
    assert Path("results/results.md").read_text() == "my notes"
    assert Path("results/results.csv").read_text() == edited
    assert len(json.loads(Path("results/results.json").read_text())["runs"]) == 2
    assert not Path("results/results-3.md").exists()


def cluster(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )


def test_a_cluster_without_workers_is_reported(cli):
    with cluster(0) as empty:
        flags = ["--scheduler", empty.scheduler_address, "--worker-wait", 0.5]
        result = cli(*BENCHMARK, *agent("a.py"), *flags)
    assert (result.status, "has no workers; start some" in result.err) == (1, True)


@pytest.mark.slow
def test_on_a_cluster_a_crash_fails_alone_and_subprocesses_work(cli):
    write("helper.py", "def square(number):\n    return number * number\n")
    pool = "assert multiprocessing.get_context('spawn').Pool(1).map(helper.square, [3]) == [9]"
    flags = [
        *agent("crash.py", "os.abort()"),
        *agent("pool.py", "import multiprocessing, helper", pool),
    ]
    with cluster(1) as one:
        record = cli(*BENCHMARK, *flags, "--scheduler", one.scheduler_address).json
    assert [run["agent"] for run in record["runs"]] == ["pool.py:train"]
    assert [failure["agent"] for failure in record["failures"]] == ["crash.py:train"]


def test_an_agent_and_its_helpers_travel_to_a_machine_without_them(cli):
    from cyclic_inv_env.agents.benchmark.entries import entries_for
    from cyclic_inv_env.agents.benchmark.isolation import run_isolated
    from cyclic_inv_env.agents.benchmark.jobs import make_jobs

    write("tools/sizes.py", "ORDER = 2\n")
    name = agent("a.py", "from tools import sizes", order="sizes.ORDER")[1]
    (job,) = make_jobs({"tiny": problem_of_id(TINY)}, entries_for([(None, name)], {}), [0], 10)
    write("tools/sizes.py", "ORDER = 0\n")
    assert [run_isolated(job, None)["cost"]] == costs_of(2)
