import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import LocalCluster
from places import STORED

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate

TINY = ["benchmark", "--env", "CyclicInventoryTiny-v0"]

AGENT = """
import os, subprocess, sys, time
from pathlib import Path

def guess(env, seed, steps):
    print("chatter")
    order = sum(env.step(0)[4]["demand"] for _ in range(steps)) % 3
    return lambda observation: order

def alternate(problem):
    import gymnasium as gym
    env = gym.make("CyclicInventory-v0", problem=problem, random_start=True)
    return gym.wrappers.FrameStackObservation(env, 2), lambda frames: 1

def fail(env):
    raise RuntimeError("no luck")

def crash(env):
    os._exit(7)

def wait(env):
    time.sleep(2)
    return lambda observation: 1

def delegate(env):
    work = "import time\\nwhile time.process_time() < 1: pass\\nprint(flush=True); time.sleep(%d)"
    subprocess.run([sys.executable, "-c", work % 0])
    subprocess.Popen([sys.executable, "-c", work % 99], stdout=subprocess.PIPE).stdout.readline()
    return lambda observation: 1

def stall(seed):
    with Path("started").open("a") as log:
        log.write(f"{seed}\\n")
    while len(Path("started").read_text().split()) == 2:
        time.sleep(0.1)
    return lambda observation: 1
"""


@pytest.fixture
def agent(cli, tmp_path):
    """The name of a module in the working directory, new for each test."""
    name = f"agent_{tmp_path.name}"
    Path(f"{name}.py").write_text(AGENT)
    return name


def outcomes(record):
    return [(run["agent"], run["seed"], run["cost"], run["curve"]) for run in record["runs"]]


@pytest.mark.slow
def test_reports_failures_and_resuming(cli, agent):
    agents = [
        part for name in ("guess", "fail", "crash") for part in ("--agent", f"{agent}:{name}")
    ]
    arguments = [*TINY, *agents, "--seeds", 2, "--steps", 50, "--json"]
    first = cli(*arguments)
    assert first.status == 1
    assert {failure["error"] for failure in first.json["failures"]} == {
        "RuntimeError: no luck",
        "the process died with exit code 7",
    }
    gaps = [run["gap"] for run in first.json["runs"]]
    assert first.json["summary"][0] | {"cost": 0, "seconds": 0} == {
        "problem": "CyclicInventoryTiny-v0",
        "agent": f"{agent}:guess",
        "seeds": 2,
        "median_gap": pytest.approx(sum(gaps) / 2),
        "spread": max(gaps) - min(gaps),
        "worst_gap": max(gaps),
        "steps": 50,
        "cost": 0,
        "seconds": 0,
        "simulated": False,
        "track": "model-free",
        "violations": [],
        "reference": False,
    }
    rows = list(csv.DictReader(Path("results/results.csv").read_text().splitlines()))
    assert [float(row["gap"]) for row in rows[:2]] == gaps
    assert "regular only" in Path("results/results.md").read_text()
    assert all(
        Path("results", name).exists() for name in ("curves.png", "gaps.png", "results.json")
    )

    only_guess = [*TINY, *agents[:2], "--seeds", 2, "--json", "--steps"]
    assert cli(*only_guess, 50).json["runs"] == first.json["runs"]
    changed = cli(*only_guess, 50, "--holding-cost", 2).json
    assert (changed["resumed"], len(changed["runs"])) == (0, 2)
    Path(f"{agent}.py").write_text(AGENT + "# edited\n")
    assert cli(*only_guess, 50).json["resumed"] == 0


def test_an_agent_with_no_exact_cost_is_simulated_and_marked(cli, agent):
    flags = ["--horizon", 5, "--agent", f"{agent}:alternate", "--seeds", 1, "--json"]
    record = cli(*TINY, *flags).json
    run, problem = record["runs"][0], Problem.from_dict(record["runs"][0]["keywords"])
    right = evaluate(problem, lambda _: 1)
    assert run["cost"] == pytest.approx(right.cost, abs=4 * run["standard_error"])
    assert run["gap"] == pytest.approx(right.gap, rel=0.15)
    assert record["summary"][0]["simulated"]
    assert "(simulated)" in Path("results/results.md").read_text()
    rows = csv.DictReader(Path("results/results.csv").read_text().splitlines())
    assert [row["simulated"] for row in rows][:2] == ["True", "False"]


@pytest.mark.slow
def test_after_a_kill_nothing_that_finished_is_repeated(cli, agent):
    arguments = [*TINY, "--agent", f"{agent}:stall", "--seeds", "2", "--workers", "1", "--json"]
    command = [sys.executable, "-m", "cyclic_inv_env", *arguments]
    with subprocess.Popen(command) as process:
        while not (Path("started").exists() and len(Path("started").read_text().split()) == 2):
            assert process.poll() is None
            time.sleep(0.1)
        process.kill()
    record = json.loads(subprocess.check_output(command))
    first, second, again = Path("started").read_text().split()
    assert (record["resumed"], len(record["runs"])) == (1, 2)
    assert first != second == again


@pytest.mark.slow
def test_a_cluster_with_no_shared_files_gives_the_local_results(cli, agent, tmp_path):
    arguments = [
        *TINY,
        "--algo",
        "ppo",
        "--algo",
        "sb3-dqn",
        "--agent",
        f"{agent}:guess",
        "--seeds",
        2,
        "--steps",
        200,
        "--json",
    ]
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(elsewhere)  # so the workers cannot see the agent's file
        cluster = LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        )
    with cluster:
        remote = cli(*arguments, "--scheduler", cluster.scheduler_address, "--out", "remote").json
    local = cli(*arguments, "--workers", 1).json
    assert (remote["failures"], len(remote["runs"]), list(elsewhere.iterdir())) == ([], 6, [])
    assert outcomes(remote) == outcomes(local)


@pytest.mark.slow
def test_cpu_seconds_count_the_work_of_all_its_processes_and_no_waiting(cli, agent):
    agents = ["--algo", "ppo", "--agent", f"{agent}:wait", "--agent", f"{agent}:delegate"]
    ours, waiting, delegating = cli(*TINY, *agents, "--seeds", 1, "--steps", 1, "--json").json[
        "runs"
    ]
    assert waiting["cpu_seconds"] < 1 < 2 <= waiting["seconds"]
    assert delegating["cpu_seconds"] > 1.9
    assert ours["cpu_seconds"] > 0


def test_version_1_results_still_resume(cli):
    shutil.copytree(STORED / "benchmark-v1", "results")
    stored = json.loads(next(Path("results/runs").iterdir()).read_text())
    record = cli(*TINY, "--algo", "sb3-ppo", "--seeds", 1, "--steps", 10, "--json").json
    terms = {"track": "model-free", "violations": []}
    assert (record["resumed"], record["runs"]) == (1, [stored | terms])


@pytest.mark.parametrize("value", [None, "N/A", float("nan")])
def test_a_damaged_result_is_named_and_kept(cli, value):
    shutil.copytree(STORED / "benchmark-v1", "results")
    file = next(Path("results/runs").iterdir())
    damaged = json.dumps({**json.loads(file.read_text()), "cost": value})
    file.write_text(damaged)
    error = cli(*TINY, "--algo", "sb3-ppo", "--seeds", 1, "--steps", 10).err
    assert f"{file.name} is damaged: cost is" in error
    assert file.read_text() == damaged
