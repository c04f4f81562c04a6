"""Receipt lines are never taken for days, and lines that may be no sales are named."""

import numpy as np
import pandas as pd
import pytest
from shop import DAYS, PLAIN, SOLD, TILL, drawn, saved

from cyclic_inv_env.data import read_each, read_sales

GERMAN = ("Montag", "Dienstag", "Mittwoch", "Donnerstag", "Freitag", "Samstag", "Sonntag")
FRENCH = ("lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche")
DATE_FORMS = [
    "{day:%Y-%m-%d} 星期{chinese}",
    "{day:%Y/%m/%d} 周{chinese} 下午3:04:05",
    "{day.year}年{day.month}月{day.day}日",
    "{day:%Y年%m月%d日}({japanese})10時30分",
    "{day:%Y年%m月%d日} {japanese}曜日 9:05",
    "{day:%Y/%m/%d}\uff08{japanese}\uff09",
    "{day.year}년 {day.month}월 {day.day}일 {korean}요일",
    "{day.year}. {day.month}. {day.day}. 오후 3:04",
    "{day:%Y-%m-%d (%a)}",
    "{day:%Y-%m-%d %A 10:30}",
    "{day:%Y-%m-%d 10:30 %a}",
    "{day:%m/%d/%y, %a}",
    "{day:%d %b %Y (%a)}",
    "{day:%A, %B %d, %Y at 3 PM}",
    "{day:10:30 %d/%m/%Y}",
    "{day:%d.%m.%Y 10.30.00}",
    "{german}, {day:%d. %b %Y} um 10:30",
    "{french} {day:%d/%m/%Y} à 10h30",
]


@pytest.mark.parametrize("form", DATE_FORMS)
def test_dates_with_a_weekday_or_a_time_are_read_under_any_name(form, tmp_path):
    names = {"chinese": "一二三四五六日", "japanese": "月火水木金土日", "korean": "월화수목금토일"}
    names |= {"german": GERMAN, "french": FRENCH}
    written = [
        form.format(day=day, **{language: one[day.weekday()] for language, one in names.items()})
        for day in TILL.date
    ]
    history = read_sales(saved(pd.DataFrame({"x": written, "qty": 1}), tmp_path))
    assert (history.first_date, history.demand.tolist()) == (DAYS[0].date(), SOLD)


def test_a_year_and_a_month_in_japanese_are_a_month():
    history = read_sales(pd.DataFrame({"x": [f"2024年{n}月" for n in range(1, 13)], "qty": 4}))
    assert (history.unit, len(history.demand)) == ("month", 12)


def test_a_subtotal_beside_a_date_is_no_sale_of_that_day():
    subtotal = pd.DataFrame({"date": ["2024-01-01 Total"], "units": SOLD[0]})
    with pytest.raises(ValueError, match="'2024-01-01 Total' cannot be read"):
        read_sales(pd.concat([subtotal, PLAIN.astype({"date": str})]))


LINES = TILL[["qty"]]
DAY_NUMBERS = np.arange(56).repeat(SOLD)
WEEKS = DAY_NUMBERS // 7 + 11
NO_SERIES = {
    "dates in an unknown form": ("x", TILL.date.dt.strftime("R6/%m/%d")),
    "dates without a year": ("x", TILL.date.dt.strftime("%m月%d日")),
    "a spreadsheet's day numbers": ("x", drawn(np.arange(45292, 45348)) + drawn([0.4, 0.62])),
    "seconds since 1970": ("x", 1_704_067_200 + np.arange(len(TILL)) * 9000),
    "times": ("x", drawn(["9:15", "10:20"])),
    "weeks in no order": ("semana", drawn(np.arange(11, 41))),
    "weeks that come round": ("week", (WEEKS + 37) % 52 + 1),
    "weeks under a longer name": ("Fiscal Week", drawn(np.arange(11, 19))),
    "weeks under an unknown name": ("vecka", WEEKS),
    "the same, newest first": ("vecka", WEEKS[::-1]),
    "a few lines a week": ("week", np.arange(len(TILL)) // 3),
    "weeks in words": ("x", [f"Week {week}" for week in WEEKS]),
    "weekdays": ("weekday", TILL.date.dt.day_name()),
    "days of the month": ("day", TILL.date.dt.day),
    "receipt numbers": ("Ticket No", drawn(np.arange(200))),
    "items": ("Ware", drawn(["Tea", "Bun"])),
    "item codes": ("x", drawn([40117, 51230])),
    "customers": ("customer_id", drawn(np.arange(200))),
    "dates under a harmless name": ("Event time", TILL.date.dt.strftime("R6/%m/%d")),
    "payments": ("payment", drawn(["cash", "card"])),
}


@pytest.mark.parametrize("case", NO_SERIES)
def test_lines_without_readable_dates_are_not_days(case):
    name, values = NO_SERIES[case]
    with pytest.raises(ValueError, match=repr(name)):
        read_sales(LINES.assign(**{name: values}), column="qty")


@pytest.mark.parametrize("options", [{}, {"all_items": True}, {"step": "week"}])
def test_no_flag_makes_weeks_of_lines_in_no_order(options):
    with pytest.raises(ValueError, match="share a week in 'week'"):
        read_sales(LINES.assign(week=drawn(np.arange(11, 19))), **options)


def test_rows_within_numbered_months_are_the_weeks_that_the_user_says():
    history = read_sales(pd.DataFrame({"month": np.arange(56) // 4, "units": SOLD}), step="week")
    assert (history.unit, history.demand.tolist()) == ("week", SOLD)


@pytest.mark.parametrize("items", ["a", "ab"])
def test_items_that_repeat_are_days_only_on_the_users_word(items):
    sales = pd.DataFrame({"sku": [*items] * 56, "units": np.repeat(SOLD, len(items))})
    with pytest.raises(ValueError, match=r"'sku'.*--step"):
        read_sales(sales, item="a")
    with pytest.raises(ValueError, match=r"'sku'.*--step"):
        read_each(sales, "sku")
    assert read_each(sales, "sku", step="day")["a"].demand.tolist() == SOLD


@pytest.mark.parametrize("year", [{}, {"year": 2024}])
def test_lines_of_numbered_weeks_are_summed_by_week(year):
    history = read_sales(LINES.assign(semana=WEEKS, **year))
    assert (history.unit, history.demand.tolist()) == ("week", np.bincount(WEEKS - 11).tolist())


@pytest.mark.parametrize(
    "others",
    [
        {"sku": "a"},
        {"": range(56)},
        {"x": DAYS.day_name()},
        {"weekday": DAYS.day_of_week},
        {"week": np.arange(56) // 6},
        {"year": 2024, "month": DAYS.month, "weekday": DAYS.day_name()},
        {"week": DAYS.day_of_year // 7, "year": 2024},
        {"cake": drawn(np.arange(4), 56), "degrees": drawn([11.5, 20], 56)},
        {"weather": drawn(["sun", "rain"], 56), "x": drawn(["yes", "no"], 56)},
    ],
    ids=lambda others: ", ".join(others),
)
def test_one_series_without_dates_needs_no_flag(others):
    history = read_sales(pd.DataFrame({**others, "units": SOLD}))
    assert (history.unit, history.demand.tolist()) == ("day", SOLD)


IS_VOID = np.arange(len(TILL)) % 4 == 0  # of 312 lines


@pytest.mark.parametrize(
    ("name", "sold", "void"),
    [
        ("Order Status", "Completed", "Cancelled"),
        ("Receipt type", "Sale", "Refund"),
        ("Transaction", 1, 2),
        ("Total", 1.5, -1.5),
        ("voided", False, True),
        ("取消", "", "是"),
        ("Cancelled at", "", TILL.date.dt.strftime("%Y-%m-%d")),
    ],
)
@pytest.mark.parametrize("all_items", [False, True])
def test_a_column_that_splits_the_rows_is_named_with_its_shares(name, sold, void, all_items):
    sales = TILL.assign(sku="a", **{name: np.where(IS_VOID, void, sold)})
    options = {"item": "a", "date_column": "date", "all_items": all_items}
    (note,) = [one for one in read_sales(sales, **options).notes if name in one]
    assert f"{str(sold)!r} 75.0%" in note
    assert "25.0%" in note
    picked = read_sales(sales, where=note.split("--where ")[1].strip("'"), **options)
    assert picked.demand.sum() == 234
    assert name not in " ".join(picked.notes)


def test_a_status_is_named_where_no_day_has_two_lines():
    sales = PLAIN.assign(state=drawn([0, 9], 56))
    assert "'state'" in " ".join(read_sales(sales).notes)


def test_goods_that_come_in_on_the_closed_day_are_named():
    ledger = TILL.assign(movement=np.where(TILL.date.dt.day_name() == "Sunday", "in", "out"))
    assert "'movement'" in " ".join(read_sales(ledger, all_items=True).notes)


def test_goods_in_and_out_stop_with_their_shares():
    ledger = TILL.assign(movement=np.where(IS_VOID, "in", "out"))
    with pytest.raises(ValueError, match=r"'out' 75\.0%, 'in' 25\.0%.*--where"):
        read_sales(ledger)


def test_what_only_describes_the_item_or_the_day_splits_nothing():
    items = drawn(["a", "b"])
    sales = TILL.assign(sku=items, group=np.char.upper(items), x=TILL.date.dt.day_name(), month=1)
    assert "--where" not in " ".join(read_each(sales, "sku")["a"].notes)
    by_item = pd.DataFrame({"date": DAYS, "bread": SOLD, "cake": drawn([0, 1], 56)})
    assert not read_sales(by_item, column="bread").notes
