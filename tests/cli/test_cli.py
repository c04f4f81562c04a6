import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from places import ROOT

from cyclic_inv_env import Problem, errors
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.paper import printed

COMMANDS = ["solve", "train", "evaluate", "benchmark", "reproduce", "fit", "play"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help(cli, command):
    assert command in cli("--help").out
    assert "--json" in cli(command, "--help").out


def test_solve_prints_rules_costs_and_heuristics(cli):
    out = cli("solve").out
    for expected in (
        "26.274966",
        "if stock is 21 to 31, order up to 49",
        "holding 19.0157",
        "0.030%",
    ):
        assert expected in out
    assert "order 20" in cli("solve", "--max-order", 20, "--no-heuristics").out
    late = cli("solve", "--horizon", 3, "--lead-time", 1, "--no-heuristics", "--json").json
    assert late["rules"]["period 2, 1 left"] == ["do not order"]


def test_a_problem_by_id_by_file_and_by_flags(cli):
    Problem(regular_order_cost=10).save("shop.toml")
    sources = [
        ["--env", "CyclicInventoryMidCycle-v0"],
        ["--config", "shop.toml", "--intra-order-cost", 30],
        ["--fixed-costs", "10,30,30", "--demand", "mean=15,cv=0.1"],
    ]
    costs = [cli("solve", *source, "--no-heuristics", "--json").json["cost"] for source in sources]
    assert costs == [solve(Problem(fixed_costs=[10, 30, 30])).cost] * 3


def test_solve_saves_a_table_and_a_plot(cli):
    cli(
        "solve",
        "--period-names",
        "=1+1,b,c",
        "--csv",
        "policy.csv",
        "--plot",
        "policy.png",
        "--no-heuristics",
    )
    rows = list(csv.DictReader(Path("policy.csv").read_text().splitlines()))
    assert {
        "inventory": "21",
        "period": "0",
        "order": "28",
        "order_up_to": "49",
        "period_name": "'=1+1",
    } in rows
    assert Path("policy.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --holding-cost -1", "holding_cost"),
        ("solve --holding-cots 1", "--holding-cost"),
        ("solve --demand 15", "mean=15"),
        ("solve --regimes {", "JSON"),
        ("solve --env CyclicInventory-v9", "did you mean"),
        ("solve --config absent.toml", "absent.toml"),
        ("solve --config . ", "directory"),
        ("solve --lost-sales --lead-time 9 --no-heuristics", "states"),
        ("evaluate nowhere", "not a run"),
        ("train --algo sac", "ppo"),
        ("benchmark --agent nowhere:train", "cannot import"),
        ("benchmark --algo pop", "did you mean 'ppo'"),
        ("fit absent.csv", "absent.csv"),
        ("sovle", "sovle"),
    ],
)
def test_a_mistake_is_one_line(cli, arguments, message):
    result = cli(*arguments.split(), "--json")
    assert result.status != 0
    assert result.out == ""
    assert len(result.err.splitlines()) == 1
    assert message in result.err


def test_a_missing_extra_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    hint = cli("solve", "--plot", "a.png").err
    assert 'pip install ".[plot]"' in hint and 'pip install "cyclic-inv-env[plot]"' in hint


def test_play(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("4x\n-1\n?\n45\n15\n"))
    result = cli("play", "--demand", "mean=15,cv=0", "--json")
    assert result.err.count("Please type a whole number") == 2
    assert "Q-value" in result.err
    assert "the best order was 0" in result.err
    # The needless second order costs 50, and its 15 units are held for two periods.
    expected = {
        "periods": 2,
        "cost": 130,
        "optimal_policy_cost": 65,
        "regret": pytest.approx(50 + 30),
    }
    assert {key: result.json[key] for key in expected} == expected


def test_play_ends_with_the_summary_on_ctrl_c(cli, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr("builtins.input", interrupt)
    result = cli("play")
    assert (result.status, "After 0 periods" in result.out) == (0, True)


def test_from_a_sales_file_to_a_backtest(cli):
    sold = np.random.default_rng(0).poisson(np.tile([2, 2, 3, 3, 5, 8, 1], 12))
    days = np.datetime64("2024-01-01") + np.arange(len(sold))
    Path("sales.csv").write_text(
        "date,buns\n" + "".join(f"{d},{n}\n" for d, n in zip(days, sold, strict=True))
    )
    fit = [
        "fit",
        "sales.csv",
        "--regular-day",
        "saturday",
        "--holdout",
        14,
        "--no-heuristics",
        "--out",
        "shop.toml",
    ]
    means = cli(*fit, "--json").json["mean_demand"]
    assert means == pytest.approx(np.roll(sold[:-14].reshape(-1, 7).mean(axis=0), 2))
    assert "Saturday" in cli("solve", "--config", "shop.toml", "--no-heuristics").out

    cli("train", "--config", "shop.toml", "--steps", 1, "--out", "run", "--no-heuristics")
    assert list(cli(*fit, "--run", "run", "--json").json["backtest"]) == [
        "optimal",
        "PPO (run)",
        "planner",
        "moving average",
    ]
    assert "held-out" in cli("fit", "sales.csv", "--holdout", 7, "--run", "run").err
    assert "--overwrite" in cli(*fit, "--holding-cost", 2).err
    assert "sales file itself" in cli("fit", "sales.csv", "--out", "sales.csv", "--overwrite").err


@pytest.mark.slow
def test_reproduce_meets_the_printed_numbers_with_the_inferred_settings(cli):
    results = cli("reproduce", "--out", "paper", "--json").json
    inferred, text = results["inferred"], results["text"]
    np.testing.assert_array_equal(np.round(inferred["table_1"], 2), printed.TABLE_1)
    assert (inferred["area_counts"], text["area_counts"]) == ([197, 16, 3], [197, 17, 2])
    assert np.round(text["table_1"], 2)[[0, -1]].tolist() == [
        [191.22, 180.30, 170.17],
        [0.37, 0.12, 0.05],
    ]
    assert inferred["figure_3"]["S"] == [141, 126, 111, 96, 80, 65, 50, 180, 171]
    assert [inferred["figure_2"][panel]["areas"][0][1:] for panel in "acdf"] == [
        [45, 50],
        [14, 17],
        [46, 50],
        [15, 18],
    ]
    assert text["figure_3"]["jump"] == 6
    assert len(list(Path("paper").glob("figure-*.png"))) == 4
    page = ROOT / "docs" / "paper.md"
    table_1, *others = Path("paper/report.md").read_text().split("### ")[1:]
    assert table_1 in page.read_text()
    assert "197, 16, 3 | 197, 16, 3" in others[0] and "fails" not in others[2]


def test_train_py_is_the_train_command():
    script = ROOT / "train.py"
    assert "--algo" in subprocess.check_output([sys.executable, script, "--help"], text=True)


@pytest.mark.slow
def test_too_large_a_problem_still_gets_its_best_rule(cli):
    shop = "--fixed-costs 0 --lost-sales --shortage-cost 9 --demand poisson=5 --lead-time 10"
    result = cli("solve", *shop.split(), "--json")
    assert (result.status, result.json["cost"], "states" in result.err) == (1, None, True)
    capped = result.json["heuristics"]["capped base stock"]
    assert capped["cost"] == pytest.approx(7.77, abs=0.06)
    assert 6.8 < result.json["lower_bound"] < capped["low"] < capped["high"]


@pytest.mark.slow
def test_the_extensions_page_shows_what_the_command_computes(cli):
    results = cli("reproduce", "--extensions", "--out", "paper", "--json").json
    assert max(abs(row["change"]) for row in results["faster"] if not row["periods_faster"]) < 1e-8
    assert len(list(Path("paper").glob("*.png"))) == 3
    page = (ROOT / "docs" / "paper.md").read_text()
    assert all(
        line in page for line in Path("paper/extensions.md").read_text().splitlines() if "|" in line
    )
