"""On the family a report chooses settings on `validation`, and shows the shops one by one."""

import csv
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from made_up_runs import TINY, family_run, folder, ranks, record_of, run

from cyclic_inv_env.agents.benchmark import scoreboard
from cyclic_inv_env.agents.report import figures
from cyclic_inv_env.agents.report.ranking import report_of
from cyclic_inv_env.agents.report.reading import read_folder

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder

STEADY, LUCKY = "mine (rate=1)", "mine (rate=2)"


def sweep(**changes):
    """The setting that is better on `test` is worse on `validation`."""
    terms = {"function": "mine.py:train", "source": "same"}
    return [
        family_run(STEADY, 0.10, 0.3131, settings={"rate": 1}, **terms) | changes,
        family_run(LUCKY, 0.2424, 0.0777, settings={"rate": 2}, **terms),
    ]


def texts_of(figure):
    return set(ElementTree.parse(f"report/{figure}.svg").getroot().itertext())


def rows_of(table):
    return list(csv.DictReader(Path(f"report/{table}.csv").read_text("utf-8-sig").splitlines()))


def test_only_the_winner_on_validation_has_its_test_gaps_shown(cli):
    cli("report", folder("a", *sweep(), family_run("rival", 0.01, 0.2)))
    assert ranks(record_of("a")) == {"rival": 1, STEADY: 2, LUCKY: None}
    listed = [(row["agent"], float(row["validation_gap"])) for row in rows_of("settings")]
    assert listed == [(STEADY, 0.10), (LUCKY, 0.2424)]
    report = Path("report/report.md").read_text()
    assert ("31.31" in report, "24.24" in report, "7.77" in report) == (True, True, False)
    assert {LUCKY, "Family, on validation"} <= texts_of("curves")
    for figure in ("gaps", "profiles", "shifts"):
        assert {STEADY, LUCKY} & texts_of(figure) == {STEADY}
    assert "shifted: rarer orders" in texts_of("shifts")


def test_a_sweep_counts_as_one_across_folders():
    first, second = sweep()
    assert ranks(record_of(folder("a", first), folder("b", second))) == {STEADY: 1, LUCKY: None}


@pytest.mark.parametrize(
    "change",
    [{"violations": ["played the shops that score it"]}, {"source": "edited"}, {"budget": 5}],
)
def test_a_setting_loses_only_to_the_same_code_on_the_same_terms(change):
    assert ranks(record_of(folder("a", *sweep(**change))))[LUCKY] == 1


def test_settings_without_validation_gaps_still_open_and_say_so(cli):
    old, new = sweep(), sweep()[1]
    for one in old:
        del one["splits"]["validation"]
    record = record_of(folder("a", *old))
    assert ranks(record) == {LUCKY: 1, STEADY: 2}
    assert "is to tune on test" in " ".join(record["left_out"])
    record = cli("report", folder("b", old[0], new), "--json").json
    assert ranks(record) == {LUCKY: 1, STEADY: None}
    assert {"Family, on test", "Family, on validation"} <= texts_of("curves")


def test_the_benchmark_says_why_a_resumed_setting_cannot_win():
    runs = sweep()
    del runs[0]["splits"]["validation"]
    record = {"runs": runs, "problems": {}, "summary": [], "aggregate": []}
    assert f"{STEADY}: these settings have no validation gaps" in scoreboard.markdown(record)


def test_choosing_a_beaten_setting_does_not_rank_it(cli):
    assert f"lost to {STEADY}" in cli("report", folder("a", *sweep()), "--agent", LUCKY).err
    record = cli("report", "a", "--agent", "mine", "--rename", f"{STEADY}=Ours", "--json").json
    assert ranks(record) == {"Ours": 1, LUCKY: None}


def test_the_family_is_ranked_apart_from_other_problems():
    on_tiny = [
        run(one["agent"], gap, **{key: one[key] for key in ("function", "source", "settings")})
        for one, gap in zip(sweep(), (0.5, 0.4), strict=True)
    ]
    rows = record_of(folder("a", *sweep(), *on_tiny))["aggregate"]
    found = {(TINY in row["budgets"], row["agent"]): (row["rank"], row["iqm"]) for row in rows}
    assert (found[False, STEADY], found[True, LUCKY]) == ((1, 0.3131), (1, 0.4))


def test_the_profile_counts_shops():
    report = report_of([read_folder(Path(folder("a", family_run("mine", 0.1, 0.2))))])
    on_test, on_shifted = (ax.lines[0].get_data() for ax in figures._profiles(report).axes)
    assert np.interp([5, 15, 25, 45], *on_test).tolist() == [0, 0.5, 0.75, 1]
    assert np.interp([15, 30, 50, 90], *on_shifted).tolist() == [0, 0.5, 0.75, 1]


def test_the_tables_agree_on_the_gap_and_on_the_worst_shop(cli):
    gaps = [0.1, 0.2, 0.3, 0.7, 0.9]
    cli("report", folder("a", *(family_run("mine", 1, gap, seed=gaps.index(gap)) for gap in gaps)))
    ranking, splits = (Path(f"report/{name}.md").read_text() for name in ("ranking", "splits"))
    assert "| Worst shop |" in ranking
    assert "| mine | 1 | 40.00 |" in ranking and "| 60.00 | 5 |" in ranking
    assert "| mine | 40.00 | 30.00 | 90.00 | 22.50 | 60.00 |" in splits


@pytest.mark.parametrize("splits", [{}, {"test": 3}, {"test": {"gap": 0.1}}])
def test_damaged_splits_are_named(cli, splits):
    assert (
        "splits is" in cli("report", folder("a", family_run("mine", 1, 1) | {"splits": splits})).err
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_each_table_of_the_family_is_one_piece_that_fits_the_page(cli):
    cli("report", folder("a", *sweep()), "--published")
    names = ("ranking", "splits", "shifts", "settings")
    tables = [Path(f"report/{name}.tex").read_text() for name in names]
    assert [table.count(r"\begin{tabular}") for table in tables] == [1, 1, 1, 1]
    body = "".join(rf"\begin{{table}}{table}\caption{{Gaps.}}\end{{table}}" for table in tables)
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout
    assert b"Overfull" not in done.stdout and b"too large" not in done.stdout
