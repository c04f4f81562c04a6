"""The morning's order list."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cyclic_inv_env.data import plan

DAYS = pd.date_range("2024-01-01", periods=70)
LIST = ("order", "sales.csv", "--each", "sku", "--stock", "stock.csv", "--out", "orders.csv")


def sales(means, days=DAYS):
    rng = np.random.default_rng(0)
    parts = [
        pd.DataFrame({"date": days, "sku": sku, "units": rng.poisson(mean, len(days))})
        for sku, mean in means.items()
    ]
    pd.concat(parts).to_csv("sales.csv", index=False)
    return pd.concat(parts)


def lines():
    return list(csv.DictReader(Path("orders.csv").read_text("utf-8-sig").splitlines()))


def test_every_item_of_either_file_has_a_line(cli):
    sold = sales({"Brötchen": 20, "tea": 4, "jam": 3, "unstocked": 2, "never": 0})
    Path("stock.csv").write_text(
        "Stock count\n\nSKU;On hand;On order;Lead time;Shelf life;Case pack;Holding cost;Aisle\n"
        "brötchen;5;;1;2;;0,01;A\ntea;1;0 2;3;;6;;A\n"
        "jam;some;;;;;;B\nnew;3;;;;;;B\nnever;0;;;;;;B\n",
        "cp1252",
    )
    result = cli(*LIST, "--shortage-cost", 9)
    rolls, tea, jam, new, never, unstocked = lines()
    assert (result.status, Path("orders.csv").read_bytes()[:3]) == (1, b"\xef\xbb\xbf")
    terms = {"item": "tea", "shortage_cost": 9, "lead_time": 3, "case_pack": 6}
    order = plan(sold, **terms).order(sold, 1, outstanding=[0, 2])
    assert (int(tea["order"]), 6 * int(tea["cases"])) == (order, order)
    assert order > 0 < int(rolls["order"])
    assert "counts as fresh" in rolls["notes"]
    assert "row 6: On hand 'some'" in jam["error"]
    assert "no sales" in new["error"]
    assert "not in the stock file" in unstocked["error"]
    assert (never["order"], never["error"]) == ("0", "")
    assert "'Aisle'" in result.out


@pytest.mark.parametrize("each", [(), ("--each", "store")])
def test_items_in_several_shops(cli, each):
    shops = [sales({"a": mean, "b": 5}).assign(store=name) for name, mean in (("N", 5), ("S", 50))]
    pd.concat(shops).to_csv("sales.csv", index=False)
    Path("stock.csv").write_text("store,sku,on_hand\nN,a,0\nS,a,0\nN,b,900\nS,b,0\n")
    assert cli(*LIST, *each).status == 0
    orders = {(line["sku"], line["store"]): int(line["order"]) for line in lines()}
    assert orders["a", "S"] > 2 * orders["a", "N"] > orders["b", "N"] == 0


def test_many_items_go_to_workers_and_keep_their_order(cli):
    sales({f"{number:03}": 3 + number for number in range(32)}, DAYS[:21])
    Path("stock.csv").write_text("sku,on_hand\n" + "".join(f"{n:03},0\n" for n in range(32)))
    found = cli(*LIST, "--json").json["lines"]
    assert [line["sku"] for line in found] == [f"{number:03}" for number in range(32)]
    assert np.corrcoef([line["forecast"] for line in found], range(32))[0, 1] > 0.95


def test_one_item_with_a_fill_rate_and_stale_sales(cli):
    sales({"a": 20})
    flags = ("order", "sales.csv", "--inventory", 3)
    low, high = (cli(*flags, "--fill-rate", rate, "--json").json for rate in (0.8, 0.999))
    assert low["shortage_cost"] < high["shortage_cost"]
    result = cli(*flags, "--fill-rate", 0.8)
    assert f"implies a shortage cost of {low['shortage_cost']:g}" in result.out
    assert "stale: they end on 2024-03-10" in result.err
    assert "for Wednesday 2024-03-13" in cli(*flags, "--on", "2024-03-13").out
    sales({"a": 20}, pd.date_range(end=date.today() - timedelta(1), periods=70))
    assert "stale" not in cli(*flags).err


def test_sales_that_are_split_over_two_spellings_give_no_order(cli):
    sales({"tea": 5, "Tea": 5})
    Path("stock.csv").write_text("sku,on_hand\ntea,1\n")
    assert "several ways" in cli(*LIST).err
    Path("stock.csv").write_text("sku,on_hand\ntea,1\nTea,1\n")
    assert cli(*LIST).status == 0


def test_only_an_earlier_list_is_replaced(cli):
    sales({"a": 5})
    Path("stock.csv").write_text("sku,on_hand\na,1\n")
    assert cli(*LIST).status == cli(*LIST).status == 0
    Path("orders.csv").write_text("my notes\n")
    assert "--overwrite" in cli(*LIST).err
    assert "itself" in cli(*LIST[:-1], "stock.csv", "--overwrite").err


@pytest.mark.parametrize(
    ("stock", "cause"),
    [
        ("sku,count\na,1", "on_hand"),
        ("name,on_hand\na,1", "no column 'sku'"),
        ("sku,on_hand\na,1\na,2", "several rows"),
        ("sku,on_hand\na,", "not given"),
        ("sku,on_hand,lead_time\na,1,-2", "lead_time"),
        ("sku,on_hand,stock\na,1,2", "mean the same"),
    ],
)
def test_mistakes_in_the_stock_file(cli, stock, cause):
    sales({"a": 5})
    Path("stock.csv").write_text(stock)
    result = cli(*LIST)
    assert result.status == 1
    assert cause in result.err


def test_a_backtest_has_the_planner_and_the_moving_average(cli):
    pd.DataFrame({"units": [5] * 70 + [15] * 35}).to_csv("sales.csv", index=False)
    flags = ("fit", "sales.csv", "--holdout", 35, "--lost-sales", "--no-heuristics", "--json")
    costs = {name: one["mean_cost"] for name, one in cli(*flags).json["backtest"].items()}
    assert costs["planner"] < min(costs["moving average"], costs["optimal"])


@pytest.mark.parametrize("step", [1, 7], ids=["days", "weeks"])
def test_a_row_dated_in_the_future_changes_nothing_and_is_named(cli, step):
    today = date.today()
    past = sales({"a": 20}, pd.date_range(end=today - timedelta(step), periods=70, freq=f"{step}D"))
    flags = ("order", "sales.csv", "--inventory", 3, "--cycle-length", 1, "--json")
    expected = cli(*flags).json
    ahead = {"date": [pd.Timestamp(today + timedelta(3))], "sku": "a", "units": 1}
    pd.concat([past, pd.DataFrame(ahead)]).to_csv("sales.csv", index=False)
    found = cli(*flags).json
    assert "left out 1 row dated in the future, such as row 72" in " ".join(found["read"])
    assert found | {"read": expected["read"]} == expected
    assert found["date"] == str(today)
    assert cli(*flags, "--to", today + timedelta(3)).json["forecast"] != found["forecast"]


def test_sales_that_are_all_in_the_future_are_used_and_named(cli):
    sales({"a": 20}, pd.date_range(date.today() + timedelta(9), periods=70))
    assert "all rows are dated in the future" in cli("order", "sales.csv", "--inventory", 3).out
