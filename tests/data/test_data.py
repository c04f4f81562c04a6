"""Every way of saving one history gives that history; every doubt names its row and flag."""

import csv
import io
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cyclic_inv_env import Problem, TooLargeError
from cyclic_inv_env.data import fit, read_sales
from cyclic_inv_env.data.reading import containers

FIRST = date(2024, 2, 28)  # a Wednesday
DAYS = [FIRST + timedelta(day) for day in range(28)]
SOLD = [int(units) for units in np.random.default_rng(0).integers(900, 1200, 28)]


def table(day=str, number=str, delimiter=",", header=("date", "sold")):
    text = io.StringIO()
    rows = [header, *((day(when), number(units)) for when, units in zip(DAYS, SOLD, strict=True))]
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def saved(tmp_path, content):
    path = tmp_path / "sales.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def dated(form):
    return table(day=lambda when: when.strftime(form))


SAME_HISTORY = {
    "clean": table(),
    "marked UTF-8": table().encode("utf-8-sig"),
    "UTF-16 with tabs": table(delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "code page": ("Café Süd\n" + table()).encode("cp1252"),
    "Windows lines": table().replace("\n", "\r\n"),
    "old Mac lines": table().replace("\n", "\r"),
    "declared delimiter": "sep=;\n" + table(delimiter=";"),
    "decimal commas": table(number=lambda units: f"{units},00", delimiter=";"),
    "thousands": table(number="{:,}".format),
    "thousands by point": table(number=lambda units: f"{units:,}".replace(",", "."), delimiter=";"),
    "thousands by space": table(number=lambda units: f"{units:,.1f}".replace(",", "\xa0")),
    "title": "Sales, spring\nPrinted,2024-04-01\n\n" + table(),
    "blank rows": table().replace("\n", "\n,\n\n", 5),
    "totals": table() + f"Total,{sum(SOLD)}\nSource: the till\n",
    "unlabelled total": table() + f",{sum(SOLD)}\n",
    "repeated header": table().replace("2024-03-10", "date,sold\n2024-03-10"),
    "letter case and spaces": table(header=(" DATE", "Sold ")).replace(",", " , "),
    "trailing delimiter": table().replace("\n", ",\n"),
    "newest first": "date,sold\n" + "".join(table().splitlines(keepends=True)[:0:-1]),
    **{
        form: dated(form)
        for form in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y %H:%M",
            "%Y-%m-%dT23:30:00-05:00",
            "%b %d, %Y",
            "%d-%b-%y",
            "%A, %d %B %Y",
            "%m/%d/%Y 1:05 PM",
            "%Y%m%d",
            "%a %d/%m/%Y",
            "%Y/%m/%d",
        )
    },
    "German months": dated("%d. %B %Y").replace("March", "März").replace("February", "Februar"),
}


@pytest.mark.parametrize("column", ["sold", None])
@pytest.mark.parametrize("name", SAME_HISTORY)
def test_saved_another_way(name, column, tmp_path):
    history = read_sales(saved(tmp_path, SAME_HISTORY[name]), column=column)
    assert (history.demand.tolist(), history.first_date, history.rows) == (SOLD, FIRST, 28)


def test_a_column_name_settles_the_code_page(tmp_path):
    path = saved(tmp_path, table(header=("дата", "хлеб")).encode("cp1251"))
    assert read_sales(path, column="ХЛЕБ").demand.tolist() == SOLD


def test_xlsx_and_its_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sales")
    for row in (
        ["Spring"],
        [],
        ["Date", "Sold"],
        *zip([datetime(*d.timetuple()[:3]) for d in DAYS], SOLD, strict=True),
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_sales(tmp_path / "a.xlsx").demand.tolist() == SOLD
    book.copy_worksheet(sheet)["B5"] = 1.125
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        read_sales(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match=r"row 5.*fractional"):
        read_sales(tmp_path / "a.xlsx", sheet="sales copy")


TILL = """time,receipt no,product,qty
2024-01-01 09:00,1,Tea,2
2024-01-01 17:10,2,tea ,3
2024-01-03 10:00,3,Tea,1
2024-01-04 10:00,4,Total Cola,7
"""


@pytest.mark.parametrize(
    ("text", "options", "demand", "filled"),
    [
        (TILL, {"item": "TEA"}, [5, 0, 1, 0], 2),
        (TILL, {"item": "tea", "count_rows": True}, [2, 0, 1, 0], 2),
        (TILL, {"all_items": True}, [5, 0, 1, 7], 1),
        ("when,receipt no\n2024-01-01,7\n2024-01-01,8\n2024-01-02,9\n", {}, [2, 1], 0),
        ("date,tea,cake\n2024-01-01,1,2\n2024-01-02,3,4\n", {"column": "Cake"}, [2, 4], 0),
        ("date,1001,1002\n2024-01-01,1,2\n2024-01-02,3,4\n", {"column": "1002"}, [2, 4], 0),
        ("2024-01-01,5\n2024-01-03,6\n", {}, [5, 0, 6], 1),
        ("3\n0\n3\n", {}, [3, 0, 3], 0),
        ("demand\n3,0\n12,0\nTotal\n", {}, [3, 12], 0),
        ("date,n\n01/02/2024,1\n02/02/2024,2\n", {"day_first": True}, [1, 2], 0),
        ("date,n\n24-01-31,1\n24-02-01,2\n", {"date_format": "%y-%m-%d"}, [1, 2], 0),
        ("date,n\n2024-01-01,5\n2024-01-01,-2\n", {"negative": "net"}, [3], 0),
        ("date,n\n2024-01-01,5\n2024-01-01,-2\n", {"negative": "zero"}, [5], 0),
        ("date,n\n2024-01-01,0.4\n2024-01-01,0.4\n", {"fractional": "round"}, [1], 0),
        ("date,n\n2024-01-01,\n2024-01-02,2\n", {"missing": "zero"}, [0, 2], 0),
        ("date,n\n2024-01-01,?\n2024-01-02,2\n", {"missing": "skip"}, [np.nan, 2], 0),
        ("date;n\n2024-01-01;1,000\n", {"decimal": ","}, [1], 0),
    ],
)
def test_layouts_and_flags(tmp_path, text, options, demand, filled):
    history = read_sales(saved(tmp_path, text), **options)
    np.testing.assert_array_equal(history.demand, demand)
    assert history.days_filled == filled


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,n\n01/01/2024,1\n01/02/2024,2\n", "row 3.*--day-first or --month-first"),
        ("date,n\n13/01/2024,1\n01/14/2024,2\n", "row 2.*row 3"),
        ("date,n\n24-01-31,1\n", "row 2.*--date-format"),
        ("date,n\n2024-01-01,1\n2024-02-30,2\n", "row 3.*cannot be read"),
        ("date,n\n2024-01-01,1\nMarch 2024,2\n", "row 3.*cannot be read"),
        ("date,n\n2024-01-01,1\n,2\n2024-01-02,2\n", "row 3.*cannot be read"),
        ("title\n\ndate,n\n2024-01-01,-1\n", "row 4.*negative.*--negative"),
        ("date,n\n2024-01-01,2.5\n", "row 2.*fractional.*--fractional"),
        ("date,n\n2024-01-01,\n2024-01-02,1\n", "row 2.*empty.*--missing"),
        ("date,n\n2024-01-01,1\n2024-01-02,inf\n", "row 3.*not a number.*--missing"),
        ("demand\nn/a\n3\n4\n", "row 2.*not a number"),
        ("3\n4\nclosed\n5\n", "row 3.*not a number"),
        ("date,n\n2024-01-01,4\n2024-01-02,3.125\n", "row 3.*--decimal"),
        ("date;n\n2024-01-01;1.000\n2024-01-02;2.000\n", "row 2.*--decimal"),
        ("date,n\n2024-01-01,900\n2024-01-02,1,200\n2024-01-03,800\n", "row 3.*more cells"),
        ('date,n\n2024-01-01,"9\n2024-01-02,1\n', "row 2.*quote"),
        ("date,tea,cake\n2024-01-01,1,2\n", "'tea', 'cake'.*--column"),
        ("ordered,shipped,n\n2024-01-01,2024-01-02,2\n", "--date-column"),
        (TILL, "--item"),
        ("jour,bûche,crème,thé\n".encode() + b"2024-01-01,\xe9,1,2\n", "row 2 is not utf-8"),
        ("", "no rows"),
        ("date,n\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_doubt_is_never_settled_silently(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"sales.csv: .*{message}"):
        read_sales(saved(tmp_path, text))


def test_items_with_a_similar_name_are_reported(tmp_path):
    history = read_sales(saved(tmp_path, TILL.replace("tea ", "Tea (large)")), item="tea")
    assert history.demand[0] == 2
    assert "Tea (large)" in " ".join(history.notes)


def test_the_size_limit(tmp_path, monkeypatch):
    assert containers.MAX_ROWS >= 5_000_000
    monkeypatch.setattr(containers, "MAX_ROWS", 10)
    with pytest.raises(TooLargeError, match="sum the sales by day"):
        read_sales(saved(tmp_path, table()))


@pytest.mark.parametrize("method", ["empirical", "moments"])
def test_fit_by_weekday_from_a_frame_a_series_and_an_array(method):
    frame = pd.DataFrame({"day": pd.to_datetime(DAYS), "sold": SOLD, "other": 1.0})
    fridays_first = np.roll(np.reshape(SOLD, (4, 7)), -2, axis=1)
    for sales, more in [
        (frame, {"column": "sold"}),
        (frame.set_index("day")["sold"], {}),
        (SOLD, {"first_day": "wed"}),
    ]:
        fitted = fit(sales, regular_day="Friday", method=method, shortage_cost=3, **more)
        assert fitted.mean_demand == pytest.approx(fridays_first.mean(axis=0))
        pmf = fitted.problem.demand_pmf(1)
        assert pmf @ np.arange(len(pmf)) ** 2 == pytest.approx((fridays_first[:, 1] ** 2).mean())
        assert (fitted.problem.period_names[:2], fitted.problem.shortage_cost) == (
            ("Friday", "Saturday"),
            3,
        )


def test_other_cycles_pooling_and_holding_out():
    assert fit([1, 2, 3, 5, 6, 7], cycle_length=3, first_day=1).mean_demand == [5, 3, 4]
    series = pd.Series([1, 2, 3, 5, 6, 7], index=DAYS[:6])
    assert fit(series, cycle_length=3, regular_day="2024-03-01").mean_demand == [5, 3, 4]
    assert fit([1, 2, 3], pooled=True).problem.demand == {"pmf": (0, 1 / 3, 1 / 3, 1 / 3)}
    held = fit([1, 2, 3, 90, 91], cycle_length=2, holdout=2)
    assert (held.mean_demand, held.held_out.tolist(), held.held_out_period) == ([2, 2], [90, 91], 1)
    for sales, keywords, message in [
        ([1, 2], {}, "--pooled"),
        (SOLD, {"regular_day": "mon"}, "--first-day"),
        ([1, -2], {}, "row 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(sales, **keywords)


def test_text_from_the_file_stays_text(tmp_path):
    hostile = 'sold"\nhorizon = 5\n#'
    fitted = fit(saved(tmp_path, table(header=("date", hostile))))
    fitted.save(tmp_path / "shop.toml")
    assert Problem.load(tmp_path / "shop.toml") == fitted.problem
    assert "# Monday: mean" in (tmp_path / "shop.toml").read_text()
