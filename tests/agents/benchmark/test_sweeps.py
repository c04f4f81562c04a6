"""Settings, labels, and the benchmark as a function."""

from pathlib import Path

import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import run_benchmark
from cyclic_inv_env.agents.benchmark.arguments import ARGUMENTS, call_agent
from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.envs.ladder import problem_of_id

TINY = "CyclicInventoryTiny-v0"
BENCHMARK = ["benchmark", "--env", TINY, "--seeds", "1", "--steps", "10", "--json"]
MINE = ["--agent", "mine.py:train"]
SOURCE = """
def train(env, order, doubled=False, word="none"):
    assert type(order) is int and isinstance(word, str)
    return lambda seen: 2 * order if doubled else order
"""


@pytest.fixture(autouse=True)
def _mine(cli):
    Path("mine.py").write_text(SOURCE)


def cost_of(order, problem=None):
    return evaluate(problem or problem_of_id(TINY), lambda _: order).cost


def costs(record):
    return {run["agent"]: run["cost"] for run in record["runs"]}


def test_each_combination_is_an_agent_of_its_own_in_the_same_track(cli):
    sweep = ["--set", "order=0,1", "--set", "doubled=true,False", "--label", "rule"]
    record = cli(*BENCHMARK, *MINE, *sweep).json
    assert costs(record) == {
        "rule (order=0, doubled=true)": cost_of(0),
        "rule (order=0, doubled=False)": cost_of(0),
        "rule (order=1, doubled=true)": cost_of(2),
        "rule (order=1, doubled=False)": cost_of(1),
    }
    assert {row["track"] for row in record["aggregate"]} == {"model-free"}


def received(parameter, value):
    scope = {}
    exec(f"from typing import *\ndef train({parameter}): return locals()", scope)
    (got,) = call_agent(scope["train"], dict.fromkeys(ARGUMENTS), {"x": value}).values()
    return got["x"] if parameter.startswith("**") else got


@pytest.mark.parametrize(
    "parameter",
    [
        "x",
        "x=None",
        "x=0",
        "**rest",
        "x: bool | None = None",
        "x: 'Optional[bool]'",
        "x: bool | str",
    ],
)
def test_false_is_false_wherever_no_text_is_declared_alone(parameter):
    assert received(parameter, "false") is False
    assert received(parameter, "True") is True


@pytest.mark.parametrize(
    ("parameter", "given", "meant"),
    [
        ("x='true'", "false", "false"),
        ("x: Literal['none', 'false']", "false", "false"),
        ("x: str | None", "none", "none"),
        ("x: str | None", "None", None),
        ("x: Optional[float] = 1", "none", None),
        ("x=None", "linear", "linear"),
        ("x", "none", "none"),
        ("x=0.01", "auto", "auto"),
        ("x=64", 1e3, 1000),
        ("x=0", 0.5, 0.5),
    ],
)
def test_a_setting_arrives_in_its_declared_type(parameter, given, meant):
    assert repr(received(parameter, given)) == repr(meant)


@pytest.mark.parametrize(
    ("parameter", "cause"), [("x: bool | None = None", "true or false"), ("x: float", "a number")]
)
def test_a_text_that_cannot_be_converted_is_refused(parameter, cause):
    with pytest.raises(ValueError, match=f"x must be {cause}"):
        received(parameter, "no")


@pytest.mark.slow
def test_a_new_label_resumes_and_a_new_value_does_not(cli):
    first = cli(*BENCHMARK, *MINE, "--set", "order=1")
    again = cli(*BENCHMARK, *MINE, "--set", "order=1,2", "--label", "new")
    assert again.json["resumed"] == 1
    assert costs(again.json) == {"new (order=1)": cost_of(1), "new (order=2)": cost_of(2)}
    assert "--fresh" not in first.err
    assert "--fresh" in again.err
    assert "environment variables" in again.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([*MINE, "--set", "order=1", "--set", "dubled=1"], "did you mean 'doubled'"),
        ([*MINE, "--set", "order=1", "--set", "doubled=maybe"], "must be true or false"),
        (MINE, "--set order=VALUE"),
        ([*MINE, "--set", "seed=1"], "passes seed itself"),
        ([*MINE, "--set", "order"], "NAME=VALUE"),
        ([*MINE, "--set", "order=1", "--set", "order=2"], "twice"),
        ([*MINE, "--label", "a", "--label", "b"], "one --label for each --agent"),
        ([*MINE, *MINE, "--label", "a", "--label", "b"], "are the same agent"),
        ([*MINE, "--label", "mlp-ppo"], "one of our agents"),
        ([*MINE, "--label", "two\nlines"], "one line of text"),
        (["--algo", "q-learning", "--set", "order=1"], "a function of your own"),
    ],
)
def test_a_mistake_is_refused_before_any_run(cli, flags, cause):
    result = cli(*BENCHMARK, *flags)
    assert result.status == 1
    assert cause in result.err
    assert not list(Path().glob("results/runs/*"))


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["{", '{"format_version": 1}'])
def test_a_damaged_run_names_the_way_out(cli, damage):
    command = [*BENCHMARK, *MINE, "--set", "order=1"]
    cli(*command)
    (file,) = Path("results/runs").iterdir()
    file.write_text(damage)
    assert "--fresh" in cli(*command).err
    assert cli(*command, "--fresh").status == 0


def test_the_function_shares_its_runs_with_the_command(cli):
    by_command = cli(*BENCHMARK, *MINE, "--set", "order=1").json
    with pytest.warns(UserWarning, match="--fresh"):
        record = run_benchmark("mine.py:train", TINY, settings={"order": 1}, seeds=1, steps=10)
    assert record["runs"] == by_command["runs"]


@pytest.mark.slow
def test_a_function_from_a_notebook_is_run_with_the_values_that_it_closes_over():
    shop = Problem(fixed_costs=[3, 9], demand={"poisson": 2}, lost_sales=True, max_inventory=8)
    for order in (1, 2):

        def train(env, extra, order=order):
            return lambda seen: order + extra

        record = run_benchmark(train, {"shop": shop}, settings={"extra": [1]}, seeds=1, steps=10)
        assert costs(record) == {"train (extra=1)": cost_of(order + 1, shop)}


def test_a_module_that_starts_a_benchmark_when_it_is_loaded_does_not_do_so_forever():
    call = "from cyclic_inv_env.agents import run_benchmark\nrun_benchmark('mine.py:train')\n"
    Path("mine.py").write_text(SOURCE + call)
    with pytest.raises(ValueError, match="__main__"):
        run_benchmark("mine.py:train", TINY)


def test_a_part_of_a_suite_from_the_literature_carries_its_figures(cli):
    command = ["benchmark", "--suite", "zipkin", *MINE, "--set", "order=4", "--seeds", 1, "--json"]
    (problem,) = cli(*command, "--only", "shortage-4-lead-1").json["problems"].values()
    assert problem["optimal_cost"] == pytest.approx(problem["published"]["optimal_cost"], abs=0.005)
    assert "in no problem's name" in cli(*command, "--only", "lead-9").err
