"""A decision process is stored, trained on, benchmarked and reported like any problem."""

import csv
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from decision_processes import ManyShelves, TwoShelves, brute_force_cost
from own_dynamics import EXAMPLES
from places import ROOT, STORED

from cyclic_inv_env import DecisionProcess, Problem
from cyclic_inv_env.agents import load_run, train
from cyclic_inv_env.baselines import evaluate, offline, solve

GIVEN = ("--dynamics", f"{ROOT / 'tests' / 'decision_processes.py'}:TwoShelves")
PROBLEM = Problem(dynamics=TwoShelves())
PENALTY = 6


@dataclass(frozen=True)
class ReadsAConstant(TwoShelves):
    def decide(self, state, action, period):
        return super().decide(state, action, period)[0], {"van": PENALTY * any(action)}


def test_a_problem_file_holds_only_the_process_and_the_criterion(tmp_path):
    problem = Problem(dynamics=TwoShelves(9), horizon=4, initial_period=1)
    assert set(problem.to_dict()) == {
        *("format_version", "dynamics", "discount", "horizon", "initial_period")
    }
    for name in ("a.toml", "a.json"):
        problem.save(tmp_path / name)
        assert Problem.load(tmp_path / name) == problem != problem.replace(dynamics=TwoShelves(8))


def test_a_changed_constant_is_refused(monkeypatch):
    problem = Problem(dynamics=ReadsAConstant())
    text = problem.to_json()
    monkeypatch.setitem(globals(), "PENALTY", 7)
    with pytest.raises(ValueError, match="do not behave as they did"):
        Problem.from_json(text)
    with pytest.raises(ValueError, match=r"decide at .* not pure"):
        solve(problem)


def test_solve_and_explain_print_the_decisions_by_name(cli):
    printed = cli("solve", *GIVEN, "--csv", "policy.csv").out
    assert f"{brute_force_cost(PROBLEM):.6f}" in printed and "rule" not in printed.lower()
    assert "at tea " in printed and ": buy_tea " in printed
    rows = list(csv.DictReader(Path("policy.csv").read_text(encoding="utf-8-sig").splitlines()))
    best = solve(PROBLEM).policy
    assert len(rows) == 120 and list(rows[0]) == [
        "tea",
        "jam",
        "jam_due",
        "period",
        "buy_tea",
        "buy_jam",
    ]
    for *seen, tea, jam in ([*map(int, row.values())] for row in rows):
        assert best(seen).tolist() == [tea, jam]
    asked, (tea, jam) = ("explain", *GIVEN, "--state", "0,1,0", "--period", 1), best([0, 1, 0, 1])
    assert f"tea 0, jam 1, jam_due 0: buy_tea {tea}, buy_jam {jam}." in cli(*asked).out
    assert cli(*asked, "--json").json["action"] == {"buy_tea": tea, "buy_jam": jam}
    assert cli("solve", *GIVEN, "--horizon", 3, "--json").json["heuristics"] == {}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "--plot", "a.png"], "--plot needs a stock position"),
        (["solve", "--holding-cost", 2], "holding_cost conflicts"),
        (["play"], "play needs a stock position"),
        (["explore"], "the page is made for"),
        (["train", "--algo", "dcl"], "dcl is made for"),
        (["train", "--algo", "ppo-stacked"], "hidden regimes"),
        (["explain", "--period", 0], "each of tea, jam, jam_due"),
        (["explain", "--period", 0, "--state", "1,2"], "each of tea, jam, jam_due"),
        (["explain", "--period", 0, "--state", "9,0,0"], "tea"),
    ],
)
def test_a_mistake_is_one_line(cli, arguments, cause):
    result = cli(*arguments, *GIVEN)
    assert result.status and cause in result.err and "Traceback" not in result.err


def test_a_dataset_is_stored_and_opened(cli):
    arguments = ("--policy", "optimal", "--episodes", 3, "--periods", 4, "--out", "data")
    assert not cli("dataset", *GIVEN, *arguments).status
    data = offline.load("data")
    assert data.actions[0, 0].tolist() == solve(PROBLEM).policy([1, 0, 0, 0]).tolist()


@pytest.mark.parametrize(
    ("algo", "criterion"), [("ppo", {"horizon": 6}), ("dqn", {"discount": 0.9})]
)
@pytest.mark.slow
def test_an_agent_learns_and_its_run_opens(tmp_path, algo, criterion):
    problem = PROBLEM.replace(**criterion)
    run = train(problem, algo, steps=30_000, out=tmp_path / "run")
    assert run.gap < 0.03
    assert evaluate(problem, load_run(tmp_path / "run").policy).cost == pytest.approx(run.cost)


def test_a_stored_run_acts_as_it_did():
    run = load_run(STORED / "run-v5-process")
    assert evaluate(run.problem, run.policy).cost == pytest.approx(run.cost, rel=1e-9)


@pytest.mark.slow
def test_a_process_past_the_limit_is_trained_on():
    run = train(Problem(dynamics=ManyShelves(6), horizon=10), steps=60_000)
    # Ordering nothing costs 450, and no policy less than 90.
    assert run.gap is None and 85 < run.cost < 130


@pytest.mark.slow
@pytest.mark.parametrize("name", ["depot_and_shop", "pricing", "substitutes"])
def test_ppo_comes_near_the_optimum_of_the_examples(name):
    assert train(EXAMPLES[name]["problem"], steps=400_000).gap < 0.03


@pytest.mark.slow
def test_a_benchmark_and_its_report_show_no_best_rule(cli):
    agents = [one for name in ("ppo", "dqn", "mlp-ppo", "q-learning") for one in ("--algo", name)]
    result = cli(
        "benchmark", *GIVEN, *agents, "--seeds", 1, "--steps", 20_000, "--out", "b", "--json"
    )
    assert not result.json["failures"] and max(run["gap"] for run in result.json["runs"]) < 0.3
    report = cli("report", "b", "--out", "r")
    assert not report.status
    texts = [
        path.read_text() for path in Path("r").iterdir() if path.suffix in (".md", ".tex", ".svg")
    ]
    assert texts and not any(re.search("(best|simple) rule", text, re.I) for text in texts)
    assert "| Seeds |  | 1 | 1 | 1 | 1 |" in report.out


def test_a_run_with_values_beyond_the_limits_is_damaged(tmp_path):
    folder = shutil.copytree(STORED / "run-v5-process", tmp_path / "run")
    record = json.loads((folder / "run.json").read_text())
    record["scales"]["values"][1][2] = 3
    (folder / "run.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match="damaged"):
        load_run(folder)


@dataclass(frozen=True)
class DearTruck(DecisionProcess):
    """Only a large order pays, and only two periods later. Most random ones lose money."""

    def state_ranges(self):
        return {"stock": (0, 45), "due": (0, 30)}

    def action_limits(self):
        return {"order": 30}

    def decide(self, state, action, period):
        return state, {"purchase": 60 + action[0] if action[0] else 0}

    def in_transit(self, state, action, period):
        return action

    def events(self, after, period):
        return {1: 0.3, 2: 0.4, 3: 0.3}

    def advance(self, after, event, period):
        stock, due = after
        costs = {"holding": 0.2 * stock, "revenue": -7.5 * min(event, stock)}
        return (min(max(stock - event, 0) + due, 45),), costs


@pytest.mark.slow
def test_ppo_does_not_settle_for_never_ordering():
    assert train(Problem(dynamics=DearTruck()), steps=500_000).gap < 0.05
