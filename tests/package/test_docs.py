"""The code in the README, the docs and the lessons runs."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import jupytext
import pytest
from matplotlib import pyplot
from places import ROOT

import cyclic_inv_env
from cyclic_inv_env import LADDER, Problem, __version__, agents, baselines, data, wrappers
from cyclic_inv_env.baselines import (
    best_capped_base_stock,
    best_projected_ss,
    evaluate,
    offline,
    plots,
    solve,
)
from cyclic_inv_env.baselines.heuristics.comparison import compare_heuristics
from cyclic_inv_env.cli import command
from cyclic_inv_env.envs.ladder import problem_of_id

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
LESSONS = sorted((ROOT / "examples").glob("[0-9]*.py"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def mismatches(code, capsys):
    """What a `print` gave and what its comment says, wherever they differ or nothing came."""
    scope, lines, found = {"__name__": "__main__"}, code.splitlines(), []
    for statement in ast.parse(code).body:
        capsys.readouterr()
        exec(compile(ast.Module([statement], []), "manual", "exec"), scope)
        printed, source = capsys.readouterr().out.strip(), ast.unparse(statement)
        promised = lines[statement.end_lineno - 1].partition("  # ")[2]
        if "print(" in source and (not printed or promised not in ("", printed)):
            found.append((printed, promised))
    return found


@pytest.fixture
def workplace(cli):
    Path("examples").symlink_to(ROOT / "examples")
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_blocks_run_and_print_what_their_comments_say(page, workplace, capsys):
    code = "\n".join(blocks(page, "python"))
    assert mismatches(code, capsys) == []


def test_each_print_is_held_to_its_own_comment(capsys):
    code = "print(True)  # True\nprint(1 > 2)  # True\nprint(\n    3\n)  # 4\nprint(end='')"
    assert mismatches(code, capsys) == [("False", "True"), ("3", "4"), ("", "")]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name
)
def test_console_blocks_run_and_show_real_output(page, workplace, cli):
    for block in blocks(page, "console"):
        commands = re.findall(r"^\$ cyclic-inv (.*)\n((?:[^$].*\n|\n)*)", block, re.M)
        assert len(commands) == len(re.findall(r"^\$", block, re.M)) > 0
        for typed, shown in commands:
            result = cli(*shlex.split(typed))
            assert result.status == 0, result.err
            assert set(shown.splitlines()) - {"...", ""} <= set(result.out.splitlines())


def test_commands_too_slow_to_run_here_at_least_parse(workplace):
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    typed = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("cyclic-inv ")
    ]
    assert typed
    Path("sales.csv").touch()  # stands for the reader's own file
    for name, *arguments in typed:
        command.commands[name].make_context(name, arguments)


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_lessons_open_as_notebooks_and_run(lesson, workplace):
    assert {cell.cell_type for cell in jupytext.read(lesson).cells} == {"markdown", "code"}
    runpy.run_path(str(lesson), run_name="__main__")  # each ends by asserting its own point


@pytest.mark.slow
def test_the_example_agent_joins_the_benchmark(workplace, cli):
    agent = ["--agent", "examples/own_agent.py:train", "--seeds", 1, "--steps", 30_000]
    record = cli("benchmark", "--env", "CyclicInventoryTiny-v0", *agent, "--json").json
    assert record["runs"][0]["gap"] < 0.05
    assert len(record["runs"][0]["curve"]) > 3


@pytest.mark.slow
def test_the_manuals_agent_joins_the_benchmark(workplace, cli):
    Path("mine.py").write_text(blocks(ROOT / "docs" / "benchmark.md", "python")[0])
    agent = ["--agent", "mine.py:train", "--seeds", 1, "--steps", 1024]
    (run,) = cli("benchmark", "--env", "CyclicInventoryTiny-v0", *agent, "--json").json["runs"]
    assert (run["track"], run["violations"], run["steps"]) == ("model-free", [], 1024)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "reference.md").read_text()
    for module in (cyclic_inv_env, agents, baselines, data, offline, plots, wrappers):
        assert [name for name in module.__all__ if f"`{name}" not in reference] == []


@pytest.mark.parametrize("env_id", LADDER)
def test_the_ladders_figures_are_current(env_id):
    page = (ROOT / "docs" / "problems.md").read_text()
    scored, _ = compare_heuristics(problem_of_id(env_id))
    figures = [
        f"{solve(scored[0].policy.problem).cost:.4f}",
        *(f"{100 * one.result.gap:.2f}" for one in scored),
    ]
    assert " | ".join(figures) in page.replace("| | ", "| ")  # a rule that does not suit is blank


def test_the_published_tables_follow_from_the_raw_results():
    tables = runpy.run_path(str(ROOT / "scoreboard" / "tables.py"))
    for page in tables["PAGES"]:
        assert "<!-- gaps of truck -->" in page.read_text()
        assert tables["with_tables"](page.read_text()) == page.read_text()


def test_the_best_heuristic_in_a_table_is_not_the_optimum_by_another_name():
    tables = runpy.run_path(str(ROOT / "scoreboard" / "tables.py"))
    rows = {row[0]: row for row in tables["TABLES"]["gaps"](tables["report"]("zipkin")).rows}
    problem = Problem(
        fixed_costs=[0], shortage_cost=4, demand={"poisson": 5}, lead_time=2, lost_sales=True
    )
    gap = min(
        evaluate(problem, rule(problem)).gap for rule in (best_capped_base_stock, best_projected_ss)
    )
    assert rows["zipkin-shortage-4-lead-2"][2] == f"{100 * gap:.3f}" != "0.000"


def test_pre_commit_runs_the_pinned_ruff():
    pin = re.search(r"ruff==[\d.]+", (ROOT / "pyproject.toml").read_text())[0]
    assert f"[{pin}]" in (ROOT / ".pre-commit-config.yaml").read_text()


@pytest.mark.slow
def test_the_off_policy_example_prints_the_manuals_table(workplace, capsys):
    runpy.run_path(str(ROOT / "examples" / "off_policy_evaluation.py"))
    _, *rows = capsys.readouterr().out.splitlines()
    assert len(rows) == 6
    assert all(row in (ROOT / "docs" / "logged-data.md").read_text() for row in rows)


def test_the_citation_states_the_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
