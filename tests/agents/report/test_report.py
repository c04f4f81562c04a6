"""`cyclic-inv report` joins what may be joined, and ranks only what may be ranked."""

import csv
import json
import shutil
import subprocess
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from made_up_runs import DEFAULT, TINY, folder, ranks, record_of, run
from markdown_it import MarkdownIt
from places import ROOT
from scipy.stats import trim_mean

from cyclic_inv_env.agents.benchmark.statistics import aggregate
from cyclic_inv_env.agents.report.formats import Table, as_latex, as_markdown, latex_text
from cyclic_inv_env.agents.report.reading import PUBLISHED, all_published

AWKWARD = [r"a_b & 50% #1 {x} $y$ ~^\z", "_x* | <b> [1]`", "=1+1 --λ≤3 naïve 漢"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_seeds_from_two_folders_are_pooled_and_a_copy_counts_once():
    gaps = [0.1, 0.2, 0.4, 0.9]
    runs = [run("mine", gap, seed=seed) for seed, gap in enumerate(gaps)]
    record = record_of(folder("a", *runs[:3]), folder("b", *runs[2:], run("other", 0.5)), "a")
    assert ranks(record) == {"mine": 1, "other": 2}
    assert record["aggregate"][0]["runs"] == 4
    assert record["aggregate"][0]["iqm"] == pytest.approx(trim_mean(gaps, 0.25))


@pytest.mark.parametrize(
    "rival",
    [
        [run("rival", 0.2, track="model-given")],
        [run("rival", 0.2, budget=2000)],
        [run("rival", 0.2), run("rival", 0.2, DEFAULT)],
        [run("rival", 0.2, DEFAULT) | {"problem": TINY}],
    ],
)
def test_unequal_terms_are_never_ranked_together(rival):
    record = record_of(folder("a", run("mine", 0.1)), folder("b", *rival))
    assert ranks(record) == {"mine": 1, "rival": 1}
    assert "not ranked together" in " ".join(record["left_out"])


@pytest.mark.parametrize(
    ("other", "labels"),
    [
        (run("mine", 0.3), ["mine [a]", "mine [b]"]),
        (run("mine", 0.3, seed=1, source="edited"), ["mine [a]", "mine [b]"]),
        (run("mine", 0.3, budget=50), ["mine, 50 steps", "mine, 1,000 steps"]),
    ],
)
def test_different_agents_with_one_name_stay_apart(other, labels):
    record = record_of(folder("a", run("mine", 0.1, source="first")), folder("b", other))
    assert [row["agent"] for row in record["summary"]] == labels


def test_a_problem_with_more_seeds_does_not_weigh_more():
    runs = [run("mine", 0.0, seed=seed) for seed in range(5)] + [run("mine", 1.0, DEFAULT)]
    record = record_of(folder("a", *runs))
    assert record["aggregate"][0]["iqm"] == 0.5
    assert "leaves out 4 of its runs" in " ".join(record["left_out"])


def test_seconds_are_those_of_a_core_wherever_a_run_has_them():
    busy, old = run("busy", 0.1, seconds=36, cpu_seconds=9), run("old", 0.2, seconds=20)
    record = record_of(folder("a", busy, old))
    for rows in (record["summary"], record["aggregate"]):
        assert {row["agent"]: row["seconds"] for row in rows} == {"busy": 9, "old": 20}
    assert "Runs of old have only the wall clock's seconds" in " ".join(record["left_out"])


@pytest.mark.parametrize(("track", "is_noted"), [("model-given", True), ("model-free", False)])
def test_agents_rank_at_equal_steps_and_unequal_seconds_are_noted(track, is_noted):
    runs = [
        run("slow", 0.1, track=track, cpu_seconds=80),
        run("quick", 0.2, track=track, cpu_seconds=8),
    ]
    record = record_of(folder("a", *runs))
    assert ranks(record) == {"slow": 1, "quick": 2}
    assert ("took 10 times as many seconds" in " ".join(record["left_out"])) == is_noted
    longer = run("longer", 0.3, track=track, budget=2000)
    assert [row["rank"] for row in aggregate([*runs, longer], [])] == [1, 2, 1]


def test_published_runs_join_on_the_users_problems_whatever_those_are_called():
    mine = run("mlp-ppo", 0.5, DEFAULT, budget=100_000) | {"problem": "shop.toml"}
    record = record_of(folder("a", mine), published=True)
    assert list(record["problems"]) == ["shop.toml"]
    free = [row for row in record["aggregate"] if row["track"] == "model-free"]
    assert free[-1]["agent"] == "mlp-ppo"
    assert [row["rank"] for row in free] == list(range(1, len(free) + 1))
    assert "mlp-ppo [published]" in ranks(record)


@pytest.mark.slow
def test_every_command_in_a_folder_counts_with_the_latest_code_and_its_failures(cli):
    def benchmark(label, body, seeds):
        Path(f"{label}.py").write_text(f"def train(env):\n    {body}\n")
        agent = ["--agent", f"{label}.py:train", "--label", label]
        return cli("benchmark", "--env", TINY, *agent, "--seeds", seeds, "--json").json

    benchmark("mine", "return lambda seen: 0", 2)
    edited = benchmark("mine", "return lambda seen: 1", 1)
    benchmark("broken", "raise KeyError('oops')", 1)
    shutil.copytree("results", "copy", copy_function=shutil.copy)
    record = cli("report", "copy", "--out", "paper", "--json").json
    assert record["summary"] == edited["summary"]
    notes = " ".join(record["left_out"])
    assert "Left out 2 of the runs of mine" in notes
    assert "oops" in notes
    for name, endings in {"ranking": "md csv tex", "gaps": "md csv tex pdf svg png"}.items():
        assert all(Path("paper", f"{name}.{one}").stat().st_size for one in endings.split())


@pytest.mark.parametrize("own", ['{"my notes": 1}', "[1, 2]", "no JSON", ""])
def test_a_users_own_results_file_is_passed_over(own):
    shutil.copytree(ROOT / "tests/stored/release-0.1/benchmark", "a")
    before = record_of("a")
    Path("a/results.json").rename("a/results-2.json")
    Path("a/results.json").write_text(own)
    assert record_of("a") == before


@pytest.mark.parametrize("stored", ["benchmark-v1", "release-0.1/benchmark"])
def test_results_of_earlier_releases_are_reported(stored):
    path = ROOT / "tests" / "stored" / stored
    gaps = [json.loads(file.read_text())["gap"] for file in path.glob("runs/*.json")]
    record = record_of(path)
    assert sum(row["seeds"] for row in record["summary"]) == len(gaps)
    assert max(row["worst_gap"] for row in record["summary"]) == max(gaps)


def test_the_literature_stands_beside_our_figures(cli):
    assert "4.4 | 4.3953 | 4.64 | 4.6386" in cli("report", PUBLISHED / "zipkin.json").out
    assert "Zipkin (2008)" in Path("report/literature.tex").read_text()


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no folder"), (".", "holds no results"), ("a", "curve is 3")]
)
def test_a_bad_folder_is_named(cli, name, cause):
    folder("a", run("mine", 0.1, curve=3))
    result = cli("report", name)
    assert result.status == 1
    assert cause in result.err


def test_labels_stay_text_in_markdown_csv_and_figures(cli):
    rules = {"base stock": {"cost": 1.2, "gap": 0.2}}
    reference = {"keywords": run("", 0)["keywords"], "optimal_cost": 1, "heuristics": rules}
    Path("a/references").mkdir(parents=True)
    Path("a/references/0.json").write_text(
        json.dumps({"format_version": 1, "reference": reference})
    )
    cli("report", folder("a", *(run(label, 0.1) for label in AWKWARD)))
    tokens = (
        MarkdownIt("commonmark").enable("table").parse(Path("report/gaps.md").read_text("utf8"))
    )
    cells = [token.children for token in tokens if token.type == "inline" and token.children]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert set(AWKWARD) <= {"".join(child.content for child in cell) for cell in cells}
    rows = csv.DictReader(Path("report/ranking.csv").read_text("utf-8-sig").splitlines())
    assert {row["agent"] for row in rows} == {*AWKWARD[:2], f"'{AWKWARD[2]}"}
    texts = set(ElementTree.parse("report/curves.svg").getroot().itertext())
    assert {*AWKWARD, "the best simple rule", "line: median; band: best to worst seed"} <= texts


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_wide_table_with_awkward_labels_compiles_and_fits_the_page():
    labels = [*AWKWARD, "some/long/path_to/my_agent.py:train (lr=0.001, gamma=0.99)", "a", "b"]
    table = Table(["Problem", *labels], [[label, *["30.137 (37.696)"] * 6] for label in labels * 3])
    document = r"\documentclass{article}\begin{document}%s\end{document}" % as_latex(table)  # noqa: UP031
    Path("paper.tex").write_text(document, "utf8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout
    assert b"Overfull" not in done.stdout


def test_a_table_that_is_too_wide_leaves_no_column_by_itself():
    for count in range(2, 20):
        table = Table(["Problem", *"x" * count], [["Tiny", *["30.137 (37.696)"] * count]])
        layouts = [line for line in as_latex(table).splitlines() if "begin{tabular}" in line]
        columns = [layout.count("p{") - 1 for layout in layouts]
        assert sum(columns) == count and min(columns) > 1


def test_cells_wrap_to_keep_a_table_whole_and_numbers_never_break():
    row = ["mine (learning_rate=0.0001)", *["264.83 to 270.16"] * 5]
    latex = as_latex(Table(["Agent", *"abcde"], [row]))
    assert latex.count("begin{tabular}") == 1
    assert r"rate=\allowbreak{}0.0001)" in latex


def test_latex_numbers_only_the_letters_that_it_cannot_set():
    label = "RL² ±1 µP\u2013Kočí Łódź ș € “x” …"
    assert latex_text(label) == label
    assert "U+" not in latex_text("Wałęsa «þ» \u22121")
    assert "(U+6F22)" in latex_text("漢")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_letter_that_is_passed_on_to_latex_compiles():
    letters = [
        chr(code) for code in [*range(0xA0, 0x250), *range(0x1E00, 0x2200), *range(0xFB00, 0xFB07)]
    ]
    text = " ".join(latex_text(letter) for letter in letters)
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}", "utf8"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]


def test_latex_signs_are_escaped():
    table = Table(["Agent", "Gap"], [[r"a_b&c%\d", "1"]])
    assert r"a\_b\&c\%\textbackslash{}d" in as_latex(table)
    assert r"a_b&c%\\d" in as_markdown(table)


def test_every_published_run_states_its_budget():
    runs = [run for source in all_published() for run in source.runs]
    assert runs and not any(run.get("is_budget_inferred") for run in runs)


def test_the_published_runs_ship_with_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    (pattern,) = project["package-data"]["cyclic_inv_env.agents.report"]
    assert len(list((ROOT / "agents" / "report").glob(pattern))) == len(all_published()) > 0
