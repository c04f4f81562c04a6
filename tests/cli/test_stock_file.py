"""The stock file's columns: their units of time, and those that a buyer sends on."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

LIST = ["order", "sales.csv", "--each", "sku", "--stock", "stock.csv", "--order-cost", 0]
LIST += ["--cycle-length", 1, "--shortage-cost", 5]


@pytest.fixture
def order(cli):
    def run(stock, *flags, step="D"):
        days = pd.date_range(end="2025-03-02", periods=52, freq=step)
        sold = np.random.default_rng(1).poisson(6, 52)
        sales = [pd.DataFrame({"date": days, "sku": sku, "units": sold}) for sku in "abcd"]
        pd.concat(sales[: stock.strip().count("\n")]).to_csv("sales.csv", index=False)
        Path("stock.csv").write_text(stock, "utf-8")
        return cli(*LIST, *flags)

    return run


@pytest.mark.parametrize(
    ("step", "stated", "value", "plain", "periods"),
    [
        ("W", "Lead Time Days", 14, "lead_time", 2),
        ("W", "lead_time_days", 10, "lead_time", 2),
        ("W", "Shelf life (days)", 20, "shelf_life", 2),
        ("D", "Lead time (weeks)", 1.5, "lead_time", 11),
        ("D", "LeadTimeHours", 48, "lead_time", 2),
        ("D", "Lead Time Days", 3, "lead_time", 3),
        ("MS", "Lead time in days", 31, "lead_time", 1),
        ("MS", "Holding cost per unit per year", 6, "holding_cost", 0.5),
        ("W", "Daily holding cost", 1, "holding_cost", 7),
    ],
)
def test_a_stated_unit_of_time_is_converted(order, step, stated, value, plain, periods):
    lines = [
        order(f"sku,on_hand,{name}\na,3,{figure}", "--json", step=step).json["lines"]
        for name, figure in [(stated, value), (plain, periods), (plain, "")]
    ]
    assert lines[0] == lines[1] != lines[2]


@pytest.mark.parametrize(
    ("name", "meaning"), [("Lieferzeit (Tage)", "lead_time"), ("LT", "lead_time_days")]
)
def test_so_is_that_of_a_column_that_the_user_names(order, name, meaning):
    result = order(f"sku,on_hand,{name}\na,3,14", "--stock-column", f"{meaning}={name}", step="W")
    assert f"converted {name!r} to weeks" in result.out


@pytest.mark.parametrize("name", ["Lead time (business days)", "Shortage cost per day"])
def test_a_unit_that_cannot_be_converted_is_refused(order, name):
    assert f"{name!r} cannot be converted" in order(f"sku,on_hand,{name}\na,3,5", step="W").err


def test_a_cost_in_per_cent_is_refused(order):
    assert "is a percentage" in order("sku,on_hand,Holding cost (% per year)\na,3,25").err


def test_days_of_cover_are_no_stock_and_no_cost(order):
    read = order("sku,on_hand,Stock days,Holding days\na,3,5,5", "--json").json["read"]
    assert "read 'on_hand' as on_hand (see" in read[0]


def test_the_hint_for_the_stock_names_columns_that_may_hold_it(order):
    error = order("Handle,sku,Price,On hand (current),On hand (new)\nsoap,a,2,10,").err
    assert error.strip().endswith("choose from 'On hand (current)'")


@pytest.mark.parametrize(
    ("stock", "net", "flags"),
    [
        ("on_hand,Reserved\na,9,7", "on_hand\na,2", ""),
        ("on_hand,Qty reserved\na,2,7", "on_hand\na,-5", ""),
        ("on_hand,on_order,committed\na,2,9,7", "on_hand,on_order\na,0,4", "--lost-sales"),
        ("ages,Allocated\na,4 2 9,5", "ages\na,0 1 9", "--shelf-life 3"),
    ],
)
def test_reserved_units_come_off_the_stock(order, stock, net, flags):
    lines = [
        order(f"sku,{one}", "--lead-time", 2, *flags.split(), "--json").json["lines"][0]
        for one in (stock, net)
    ]
    assert lines[0]["reason"] == lines[1]["reason"]
    assert "set aside" in lines[0]["notes"]


@pytest.mark.parametrize("reserved", ["", 6])
def test_setting_units_aside_hides_no_negative_count(order, reserved):
    result = order(f"sku,ages,reserved\na,4 -1 8,{reserved}", "--shelf-life", 3, "--lead-time", 1)
    assert result.status == 1
    assert "-1" in result.err


def test_reserved_units_that_the_order_lacks_are_marked(order):
    (line,) = order("sku,on_hand,reserved\na,2,7", "--lost-sales", "--json").json["lines"]
    assert (line["check"], "lack 5 of them" in line["notes"]) == ("reserved", True)


def test_reserved_units_do_not_come_off_twice_and_are_not_passed_over(order):
    stock = "sku,Available,Committed{}\na,9,7"
    for more in ("", " (not editable)"):
        found = order(stock.format(more), "--stock-column", "on_hand=Available", "--json").json
        assert found["lines"][0]["reason"].startswith("9 in stock")
    assert "'reserved=Reserved for web'" in order("sku,on_hand,Reserved for web\na,9,7").err


@pytest.mark.parametrize(
    ("name", "ended", "going_on"),
    [
        ("Discontinued", "Yes", ""),
        ("is_discontinued", "1", "0"),
        ("Item discontinued?", "TRUE", "FALSE"),
        ("Active", "N", "Y"),
        ("Status", "Discontinued", "Seasonal"),
        ("Lifecycle", "obsolete", "no"),
    ],
)
def test_a_discontinued_item_is_not_ordered(order, name, ended, going_on):
    stock = f"sku,on_hand,{name}\na,0,{ended}\nb,0,{going_on}"
    result = order(stock, "--json")
    gone, kept = result.json["lines"]
    assert (gone["order"], gone["reason"], result.status) == (0, "it is discontinued", 0)
    assert kept["order"] > 0
    assert order(stock).status == 0
    assert order(stock, "--stock-column", f"ignore={name}", "--json").json["lines"][0]["order"] > 0


def test_a_discontinued_item_needs_no_sales_and_a_doubtful_one_gets_no_order(order):
    lines = order("sku,on_hand,discontinued\nold,,yes\na,0,soon", "--json").json["lines"]
    assert lines[0]["order"] == 0
    assert "neither yes nor no" in lines[1]["error"]


SENT = """sku,Description,on_hand,Supplier,unit_cost,Notes,EAN
a,"=1+1, Käse",0,Zeta,0.5,mine,0012345
b,Tea,1,Acme,0.25,,1E5
c,Jam,2, zeta,2,,
d,Oil,many,Acme,1,,
"""


def test_the_list_keeps_other_columns_and_is_grouped_by_supplier(order):
    record = order(SENT, "--json").json
    b, d, a, c = record["lines"]
    assert [line["Description"] for line in (b, d, a, c)] == ["Tea", "Oil", "=1+1, Käse", "Jam"]
    assert (a["Notes (stock file)"], a["value"]) == ("mine", a["order"] / 2)
    units, value = a["order"] + c["order"], a["order"] / 2 + 2 * c["order"]
    assert record["suppliers"] == [
        {"supplier": "Acme", "units": b["order"], "value": b["order"] / 4, "failed": 1},
        {"supplier": "Zeta", "units": units, "value": value, "failed": 0},
    ]
    assert (c["supplier_units"], c["supplier_value"]) == (units, value)
    screen = " ".join(order(SENT).out.split())
    assert f"Zeta {units} {value} 0" in screen
    assert f"b Acme {b['order']}" in screen


def test_a_suppliers_value_is_whole_or_unknown(order):
    stock = "sku,on_hand,Vendor,unit_cost\na,0,X,1\nb,0,X,\nc,0,,1\nd,99,,"
    named, unnamed = order(stock, "--json").json["suppliers"]
    assert (named["value"], unnamed["value"]) == (None, unnamed["units"])
    named, _ = order(stock, "--unit-cost", 1, "--json").json["suppliers"]
    assert named["value"] == named["units"] > 0
    assert "value" not in order("sku,on_hand,Vendor\na,0,X", "--json").json["suppliers"][0]


def test_the_other_columns_stay_text_and_such_a_list_is_replaced(order):
    for name in ("list.xlsx", "list.csv") * 2:
        result = order(SENT, "--out", name)
        assert f"The list is in {name}" in result.out
    header, b, _, a, _ = openpyxl.load_workbook("list.xlsx").active.iter_rows()
    assert [cell.value for cell in header[:3]] == ["sku", "Description", "Supplier"]
    texts = [(cell.value, cell.data_type) for cell in (a[1], a[4], b[4])]
    assert texts == [("=1+1, Käse", "s"), ("0012345", "s"), ("1E5", "s")]
    assert '"\'=1+1, Käse"' in Path("list.csv").read_text("utf-8-sig")
    assert "such as 1E5" in result.err
