"""Receipt lines are never taken for days, and lines that may be no sales are named."""

import pandas as pd
import pytest
from shop import DAYS, PLAIN, SOLD, TILL, saved

from cyclic_inv_env.data import read_sales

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
