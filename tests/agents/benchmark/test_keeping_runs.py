"""A stored run is never lost, and one that was replaced never comes back."""

import os
from pathlib import Path

import pytest

from cyclic_inv_env.agents.benchmark import executors, runner
from cyclic_inv_env.agents.benchmark.store import read_run

BENCHMARK = [
    "benchmark",
    "--env",
    "CyclicInventoryTiny-v0",
    "--seeds",
    1,
    "--agent",
    "mine.py:train",
]
COSTS = {0: 9.0, 1: 4.46875}  # of always ordering so much
SOURCES = {
    "a helper beside it": "import knobs",
    "a helper elsewhere": "import sys; sys.path.append('elsewhere'); import knobs",
    "a variable": "import os, types; knobs = types.SimpleNamespace(N=int(os.environ['ORDER']))",
}


@pytest.fixture
def benchmark(cli, monkeypatch):
    def run(source, order, *flags):
        Path("elsewhere").mkdir(exist_ok=True)
        helper = Path("elsewhere" if "elsewhere" in source else ".", "knobs.py")
        helper.write_text(f"N = {order}\n")
        os.utime(helper, (0, 0))
        monkeypatch.setenv("ORDER", str(order))
        Path("mine.py").write_text(
            f"def train(env):\n    {SOURCES[source]}\n    return lambda seen: knobs.N\n"
        )
        return cli(*BENCHMARK, *flags, "--json").json

    return run


def reported(cli):
    return {row["agent"]: row["cost"] for row in cli("report", "results", "--json").json["summary"]}


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_the_runs_of_an_earlier_label_are_kept(benchmark, cli, source):
    fresh = ["--fresh"] if source == "a variable" else []
    benchmark(source, 1, "--label", "draft")
    assert benchmark(source, 1, "--label", "v1")["resumed"] == 1
    benchmark(source, 0, "--label", "v2", *fresh)
    assert reported(cli) == pytest.approx({"v1": COSTS[1], "v2": COSTS[0]})


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["fails", "is interrupted"])
def test_a_run_does_not_come_back_after_a_fresh_one_that_did_not_finish(benchmark, ending):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    benchmark("a variable", 1)
    with pytest.MonkeyPatch.context() as patch:
        if ending == "is interrupted":
            patch.setattr(runner, "_check_agents", lambda *_: None)
            patch.setattr(executors, "run_isolated", interrupt)
        benchmark("a variable", "broken", "--fresh")
    again = benchmark("a variable", 0)
    assert (again["resumed"], again["runs"][0]["cost"]) == (0, pytest.approx(COSTS[0]))
    (replaced,) = Path("results/replaced").iterdir()
    assert read_run(replaced)["cost"] == pytest.approx(COSTS[1])
