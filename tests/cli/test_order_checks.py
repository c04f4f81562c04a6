"""The marks and the reasons on the order list, and the files that it must not misread."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

TERMS = "--holding-cost 0.01 --order-cost 0 --lost-sales --lead-time 2 --shortage-cost 0.7".split()  # noqa: SIM905
LIST = ["order", "sales.csv", "--each", "sku", "--stock", "stock.csv", *TERMS]
ONE = ["order", "sales.csv", *TERMS, "--inventory", 0, "--json"]
TODAY = date(2025, 3, 3)  # a Monday


def steady(mean=20, days=140, seed=1):
    return np.random.default_rng(seed).poisson(mean, days)


def days_for(sold):
    return pd.date_range(end=TODAY - timedelta(1), periods=len(sold))


def write(stock="", **items):
    parts = [
        pd.DataFrame({"date": days_for(sold), "sku": sku, "units": sold})
        for sku, sold in items.items()
    ]
    pd.concat(parts).to_csv("sales.csv", index=False)
    Path("stock.csv").write_text(stock)


def changed(days, units):
    sold = steady()
    sold[days] = units
    return sold


def test_each_doubt_is_marked_on_the_screen_in_the_file_and_in_the_count(cli):
    stock = "sku,on_hand,unit_cost,max_inventory,case_pack\nfine,50,,,\ntypo,50,,,\n"
    stock += "gone,0,,,\nout,0,,,\ndear,0,1.2,,\nfull,3,,14,12\n"
    odd = {"typo": changed(-30, 2000), "gone": changed(slice(-56, None), 0)}
    write(
        stock, fine=steady(), **odd, out=changed(slice(-21, None), 0), dear=steady(), full=steady()
    )
    result = cli(*LIST, "--out", "orders.csv")
    lines = {row["sku"]: row for row in csv.DictReader(Path("orders.csv").read_text().splitlines())}
    assert {sku: line["check"] for sku, line in lines.items()} == {
        "fine": "",
        "typo": "huge day",
        "gone": "",
        "out": "no recent sales",
        "dear": "unit cost; stock-out",
        "full": "stock-out",
    }
    assert str(TODAY - timedelta(30)) in lines["typo"]["notes"]
    assert "unit cost of 1.2 is not below the shortage cost of 0.7" in lines["dear"]["reason"]
    assert "no room" in lines["full"]["reason"]
    assert "counts as dropped" in lines["gone"]["notes"]
    assert "Marked to check: 4" in result.out
    assert "no recent sales" in result.out


@pytest.mark.parametrize("days", [[-1, -2, -3], [-3, -10, -17]], ids=["daily", "weekly"])
def test_huge_sales_that_go_on_are_followed_and_marked(cli, days):
    sold = steady(days=364)
    sold[days] = 400
    write(a=sold)
    line = cli(*ONE).json
    assert line["order"] > 100
    assert "sudden rise" in line["check"]
    assert str(TODAY + timedelta(days[-1])) in line["notes"]


def test_an_ordinary_catalogue_has_few_marks(cli):
    means = np.geomspace(0.1, 60, 24)
    stock = "".join(f"i{at},{round(mean * (at % 6))}\n" for at, mean in enumerate(means))
    write(f"sku,on_hand\n{stock}", **{f"i{at}": steady(m, seed=at) for at, m in enumerate(means)})
    assert cli(*LIST, "--json").json["marked"] <= 2


@pytest.mark.parametrize(
    ("flags", "words", "mark"),
    [
        ("--inventory 200", "enough for now", ""),
        ("--inventory 501234567890", "enough for now", "large stock"),
        ("--inventory 70 --outstanding 45722", "enough for now", "large stock"),
        (
            "--inventory 25 --lead-time 7 --outstanding 0,0,0,0,0,200",
            "before any order",
            "stock-out",
        ),
        ("--inventory 0 --order-days tuesday", "no order is possible on Monday", "stock-out"),
        ("--inventory 0 --order-cost 9 --shortage-cost 0.02", "would not pay", "stock-out"),
        ("--inventory 0 --max-inventory 0", "max_inventory is 0", "stock-out"),
        ("--inventory 90 --shelf-life 3 --closed 2025-03-05..2025-03-08", "is closed when", ""),
    ],
)
def test_the_reason_for_no_order_is_the_true_one(cli, flags, words, mark):
    write(a=steady())
    line = cli(*ONE, *flags.split()).json
    assert (line["order"], line["check"]) == (0, mark)
    assert words in line["reason"]


@pytest.mark.parametrize(
    ("flags", "words", "mark"),
    [
        ("--inventory 10 --lead-time 14", "units will be short", "stock-out"),
        ("--inventory 10 --lead-time 14 --outstanding 90", "units will be short", "stock-out"),
        ("--inventory 10", "units will be short", ""),
        ("--shelf-life 3 --waste-cost 0.1 --min-order 200", "200 ordered will", "will expire"),
        ("--shelf-life 3 --waste-cost 0.1 --min-order 90", "", ""),
    ],
)
def test_an_order_that_comes_too_late_or_mostly_expires_is_marked(cli, flags, words, mark):
    write(a=steady())
    line = cli(*ONE, *flags.split()).json
    assert (line["order"] > 0, line["check"]) == (True, mark)
    assert words in line["notes"]


def test_the_units_that_will_be_short_or_expire_are_those_of_a_steady_shop(cli):
    write(a=np.full(140, 20))
    assert "about 270 units" in cli(*ONE, "--inventory", 10, "--lead-time", 14).json["notes"]
    fresh = ["--shelf-life", 3, "--waste-cost", 0.1, "--min-order", 200]
    assert "about 140 of the 200" in cli(*ONE, *fresh).json["notes"]


@pytest.mark.parametrize(
    ("sold", "words", "mark"),
    [
        (np.array([9]), "only 1 day with a sale", "few sales"),
        (changed(slice(-21, None), 0), "nothing was sold", "no recent sales"),
        (changed([-1, -2, -3], 400), "a true rise", "sudden rise"),
    ],
    ids=["new", "quiet", "rising"],
)
def test_a_doubt_that_cannot_change_todays_order_is_only_noted(cli, sold, words, mark):
    write(a=sold)
    empty, full = (cli(*ONE, "--inventory", units).json for units in (0, 5000))
    assert mark in empty["check"]
    assert (full["order"], mark in full["check"]) == (0, False)
    assert words in full["notes"]


def test_a_huge_day_long_ago_is_only_noted(cli):
    write(a=changed(-100, 2000))
    line = cli(*ONE).json
    assert (line["check"], "far above the rest" in line["notes"]) == ("", True)


def test_a_case_that_lasts_for_months_is_marked(cli):
    write(a=steady(0.1, 364))
    line = cli(*ONE, "--case-pack", 48, "--shortage-cost", 50).json
    assert (line["order"], line["check"]) == (48, "large order")


def test_the_order_is_for_the_next_open_day(cli):
    write(a=steady())
    assert cli(*ONE, "--closed", "monday").json["date"] == "2025-03-04"
    write(a=steady() * np.resize([1, 1, 1, 1, 1, 1, 0], 140))
    assert "add --closed sunday" in " ".join(cli(*ONE).json["read"])


@pytest.mark.parametrize(
    ("stock", "flags", "cause"),
    [
        ('sku,on_hand,on_order\na,5,"1,200"', "", "thousands or a list"),
        ("sku,on_hand,on_order\na,5,1 200", "", "thousands or a list"),
        ("sku,on_hand,on_order\na,5,24/12/2030", "", "looks like a date"),
        ("sku,qty,age\na,500,3", "", "--stock-column on_hand=COLUMN"),
        ("sku,on_hand,Ordered so far\na,5,300", "", "may hold units on order"),
        ("sku,on_hand\na,-500", "", "count it"),
        ("sku,location,on_hand\na,shelf,5\na,back,70", "", "sum them"),
        ("sku,on_hand,order_days\na,5,someday", "", "is no weekday"),
        ("sku,on_hand\na,5", "--stock-column onhnd=x", "did you mean 'on_hand'"),
        ("sku,on_hand\na,5", "--fixed-costs 1,2", "--order-cost conflicts"),
    ],
)
def test_where_the_stock_file_is_unclear_it_stops(cli, stock, flags, cause):
    write(stock, a=steady())
    result = cli(*LIST, *flags.split())
    assert result.status == 1
    assert cause in result.err


@pytest.mark.parametrize(
    ("stock", "flags", "is_ordered"),
    [
        ('sku,on_hand,on_order\na,5,"1,200"', "--decimal .", False),
        ("sku,Qty on hand,Qty on order\na,30,200", "", False),
        ("sku,qty,age\na,500,3", "--stock-column on_hand=qty", False),
        ("sku,stock,free\na,500,0", "--stock-column on_hand=free", True),
        ("sku,on_hand,Unit Cost\na,0,1.2", "--stock-column ignore=unit\u00a0cost", True),
        ("sku,on_hand\na,-2", "", True),
        ("sku,on_hand,order days\na,0,Tue Fri", "", False),
        ("sku,on_hand,order days\na,0,Mon/Thu", "", True),
    ],
)
def test_columns_are_read_as_they_are_meant(cli, stock, flags, is_ordered):
    write(stock, a=steady())
    record = cli(*LIST, *filter(None, flags.split(" ")), "--json").json
    assert (record["lines"][0]["order"] > 0) == is_ordered
    assert "as on_hand" in record["read"][0]


def test_the_footer_has_no_figure_that_the_stock_file_replaced(cli):
    write("sku,on_hand,unit_cost,holding_cost\na,0,0.1,0.2\nb,0,0.2,\n", a=steady(), b=steady())
    footer = cli(*LIST).out.partition("Costs assumed")[2]
    assert "--unit-cost" not in footer
    assert "except for 1 item" in footer
    assert cli(*LIST, "--json").json["costs"]["unit_cost"] is None


def test_a_column_for_each_item_gives_the_same_list(cli):
    write("sku,on_hand\na,0\nB,3\n", a=steady(), b=steady(5))
    long = cli(*LIST, "--json").json["lines"]
    wide = {"date": days_for(steady()), "rain": 1, "a": steady(), "b": steady(5)}
    pd.DataFrame(wide).to_csv("sales.csv", index=False)
    assert cli(*LIST, "--json").json["lines"] == long


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"money": [28.9, 33.0, 38.0]}, "looks like money"),
        ({"Sales (€)": [3, 4, 7]}, "looks like money"),
        ({"amount": [2.5, 3.1, 2.5]}, "--count-rows"),
        ({"quantity": [1, 1, 1], "Sales Point No": [2, 4, 9]}, "Sales Point No"),
        ({"quantity": [1, 1, 1], "Kiosk Nr": [2, 4, 9]}, "Kiosk Nr"),
    ],
)
def test_money_and_numbered_shops_stop_the_reader(cli, columns, cause):
    days, rng = days_for(steady()).repeat(steady(9)), np.random.default_rng(0)
    till = {name: rng.choice(values, len(days)) for name, values in columns.items()}
    pd.DataFrame({"date": days, **till}).to_csv("sales.csv", index=False)
    assert cause in cli(*ONE).err


@pytest.mark.parametrize("form", ["%m", "%B"])
def test_years_and_months_put_the_rows_in_order(cli, form):
    months = pd.period_range("2023-01", periods=24, freq="M")
    sales = {"year": months.year, "month": months.strftime(form), "units": np.arange(1, 25) * 10}
    pd.DataFrame(sales)[::-1].to_csv("sales.csv", index=False)
    assert cli(*ONE, "--cycle-length", 1, "--lead-time", 0).json["forecast"] > 190


def test_item_codes_stay_text_in_a_workbook_and_a_csv_file_warns(cli):
    codes = ["00123", "123", "123456789012345678", "=1+1"]
    write(
        "sku,on_hand\n" + "".join(f"{one},1\n" for one in codes), **dict.fromkeys(codes, steady())
    )
    assert cli(*LIST, "--out", "list.xlsx").status == cli(*LIST, "--out", "list.xlsx").status == 0
    cells = list(openpyxl.load_workbook("list.xlsx").active["A"])[1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(code, "s") for code in codes]
    assert "such as 00123" in cli(*LIST, "--out", "list.csv").err
    openpyxl.Workbook().save("mine.xlsx")
    assert "--overwrite" in cli(*LIST, "--out", "mine.xlsx").err


def test_zeros_that_excel_dropped_are_pointed_out(cli):
    write("sku,on_hand\n123,5\n", **{"00123": steady()})
    assert "the sales have 00123" in cli(*LIST).err


def test_a_fill_rate_that_is_out_of_reach_names_the_limit_but_spares_a_dropped_item(cli):
    write("sku,on_hand\na,0\nb,0\n", a=steady(), b=changed(slice(-56, None), 0))
    flags = ["--lost-sales", "--fill-rate", 0.97, "--max-order", 5, "--json"]
    selling, dropped = cli(*LIST[:6], *flags).json["lines"]
    assert "raise max_order from 5" in selling["error"]
    assert (dropped["order"], dropped["reason"]) == (0, "it has stopped selling")
