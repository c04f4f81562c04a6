"""From a sales file to an order: `fit`, its backtest and catalogue, `solve` and `explain`."""

import csv
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import ConstantOrderPolicy, SSPolicy, backtest, evaluate, solve
from cyclic_inv_env.baselines.analysis import item_summary
from cyclic_inv_env.workers import on_all_cores

DAYS = pd.date_range("2024-01-01", periods=70)


def sales(items, seed=0):
    rng = np.random.default_rng(seed)
    parts = [
        pd.DataFrame({"date": DAYS, "sku": item, "units": rng.poisson(mean, len(DAYS))})
        for item, mean in items.items()
    ]
    pd.concat(parts).to_csv("sales.csv", index=False)
    return "sales.csv"


def test_the_assumed_costs_and_a_settled_backtest(cli):
    pd.DataFrame({"date": DAYS, "units": 5}).to_csv("sales.csv", index=False)
    flags = ["fit", "sales.csv", "--lead-time", 3, "--holdout", 14, "--no-heuristics"]
    record = cli(*flags, "--json").json
    assert (record["costs"]["lead_time"], "lead_time" in record["defaults"]) == (3, False)
    assert "holding_cost" in record["defaults"]
    # With constant demand a settled shop pays just what is expected.
    replay = record["backtest"]["optimal"]
    assert replay["mean_cost"] == pytest.approx(replay["expected_cost"])
    assert replay["mean_cost"] == pytest.approx(sum(replay["components"].values()))
    assert "(default)" in cli(*flags, "--plot", "replay.png").out
    assert Path("replay.png").read_bytes().startswith(b"\x89PNG")


def test_a_warm_up_is_played_and_not_counted():
    problem, demands = Problem(lead_time=2), [14, 16, 15, 13, 17, 15, 16]
    policy = solve(problem).policy
    whole = backtest(problem, policy, demands, first_period=1)
    rest = backtest(problem, policy, demands[4:], first_period=2, warm_up=demands[:4])
    assert rest.costs.tolist() == whole.costs[4:].tolist()


def test_an_intricate_optimum_is_led_by_a_simple_rule(cli):
    flags = ["solve", "--env", "CyclicInventoryLostSales-v0"]
    simple, text = cli(*flags, "--json").json["simple_rule"], cli(*flags).out
    assert (simple["name"], round(simple["gap"], 4)) == ("projected (s, S)", 0.0070)
    assert text.index("0.70% more") < text.index("Rules (")
    assert cli("solve", "--json").json["simple_rule"] is None


def test_weeks_stay_weeks(cli):
    weekly = pd.DataFrame({"date": pd.date_range("2024-01-05", periods=12, freq="7D"), "sold": 4})
    weekly.to_csv("sales.csv", index=False)
    assert (
        "per unit in stock, per week"
        in cli("fit", "sales.csv", "--cycle-length", 4, "--out", "a.toml").out
    )
    assert "average cost per week" in cli("solve", "--config", "a.toml", "--no-heuristics").out


@pytest.mark.parametrize(
    ("keywords", "flags", "observation"),
    [
        (
            {"period_names": ["Thursday", "Friday", "Saturday"]},
            "--inventory 12 --period fri",
            [12, 1],
        ),
        ({"lead_time": 3}, "--inventory -4 --outstanding 20,15 --period 2", [31, 2]),
        (
            {"lead_time": 3, "lost_sales": True, "demand": {"poisson": 2}},
            "--inventory 1 --outstanding 0,3 --period 0",
            [1, 0, 0, 3],
        ),
        (
            {"shelf_life": 3, "lead_time": 1, "lost_sales": True, "demand": {"poisson": 4}},
            "--ages 3,1,0 --period 0",
            [4, 0, 3, 1],
        ),
        (
            {"lead_time": 2, "express": {"unit_cost": 3}, "demand": {"poisson": 2}},
            "--inventory 0 --outstanding 2 --period 0",
            [0, 0, 2],
        ),
    ],
)
def test_explain_gives_the_optimal_order_and_the_next_best(cli, keywords, flags, observation):
    problem = Problem(**keywords)
    problem.save("shop.toml")
    command = ["explain", "--config", "shop.toml", *flags.split()]
    record, best = cli(*command, "--json").json, solve(problem)
    assert np.array_equal(record["order"], best.policy(observation))
    q = best.q_values(observation)
    for option in record["options"]:
        assert option["regret"] == pytest.approx(
            q[tuple(np.ravel(option["order"]))] - q.min(), abs=1e-7
        )
    if q.ndim == 1:
        assert record["options"][1]["regret"] == pytest.approx(np.sort(q)[1] - q.min())
    assert "extra cost" in cli(*command).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--inventory 3", "--period"),
        ("--period 0", "--inventory"),
        ("--inventory 3 --period friday", "no one period"),
        ("--inventory 3 --period 0 --outstanding 4", "lead time of 0"),
        ("--inventory 3 --period 0 --ages 1,2", "shelf_life"),
        ("--inventory 3 --period 0 --env CyclicInventoryFresh-v0", "--ages"),
    ],
)
def test_explain_asks_for_what_it_needs(cli, flags, message):
    assert message in cli("explain", *flags.split()).err


def test_explain_with_far_too_much_stock(cli):
    assert cli("explain", "--inventory", 10**6, "--period", 0, "--json").json["order"] == 0


def summary():
    with Path("out/summary.csv").open(encoding="utf-8-sig") as file:
        return {row["item"]: row for row in csv.DictReader(file)}


def test_a_catalogue(cli):
    names = ["Tea", "tea", "a/b", "a?b", "../up", "007", "7", "=SUM(A1)", "CON", "Käse"]
    items = {**dict(zip(names, range(2, 12), strict=True)), "never": 0}
    command = ["fit", sales(items), "--each", "sku", "--out", "out", "--shortage-cost", 9, "--json"]
    first, rows = cli(*command), summary()
    assert (first.status, [one["item"] for one in first.json["failures"]]) == (1, ["never"])
    assert list(rows) == [name.replace("=", "'=") for name in items]
    assert len({path.name.lower() for path in Path("out").glob("*.toml")}) == len(names)

    row = rows["007"]
    problem = Problem.load(Path("out", row["file"]))
    cli("fit", "sales.csv", "--item", "007", "--shortage-cost", 9, "--out", "alone.toml")
    assert problem == Problem.load("alone.toml")
    dear = solve(problem.replace(regular_order_cost=problem.intra_order_cost))
    assert float(row["cheap_day_saving"]) == pytest.approx(dear.cost - solve(problem).cost)
    words = [part.split() for part in row["best_rule"].split(" | ")]
    rule = SSPolicy(problem, [int(one[4]) for one in words], [int(one[-1]) for one in words])
    result = evaluate(problem, rule)
    assert [float(row["cost"]), float(row["fill_rate"])] == pytest.approx(
        [result.cost, result.fill_rate]
    )
    assert result.gap < 0.002

    assert (cli(*command).json["resumed"], summary()) == (len(names), rows)
    edited = Path("out", row["file"])
    edited.write_text(mine := edited.read_text() + "# mine\n")
    changed = cli(*command, "--holding-cost", 2).json
    assert (changed["resumed"], edited.read_text()) == (0, mine)
    assert "--overwrite" in summary()["007"]["error"]
    assert Problem.load("out/7.toml").holding_cost == 2


def die_on_three(number):
    return os._exit(1) if number == 3 else -number


@pytest.mark.slow
def test_a_process_that_dies_costs_only_its_own_task():
    assert dict(on_all_cores(die_on_three, range(6))) == {0: 0, 1: -1, 2: -2, 3: None, 4: -4, 5: -5}


def test_an_item_too_large_to_solve_gets_a_simulated_fill_rate():
    problem = Problem(lost_sales=True, lead_time=12, fixed_costs=[0], demand={"poisson": 5})
    rule = ConstantOrderPolicy(problem, 4)  # all that arrives is sold in the end
    estimate = SimpleNamespace(standard_error=0.1)
    fill_rate = item_summary._fill_rate(problem, SimpleNamespace(policy=rule, result=estimate))
    assert fill_rate == pytest.approx(4 / 5, abs=0.01)
