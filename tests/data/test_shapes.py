"""Tables in many shapes: each gives the known history, or stops with the flag that would."""

import numpy as np
import pandas as pd
import pytest
from shop import DAYS, MEANS, PLAIN, SOLD, TILL, drawn, saved

from cyclic_inv_env.data import fit, read_sales

RUNNING = np.arange(len(TILL)) + 1
STOCK = [60 - sum(SOLD[day - day % 9 : day]) for day in range(56)]
ISO = DAYS.strftime("%Y-%m-%d")


def stacked(name, values=("A1", "B2"), first=PLAIN):
    other = first.assign(**{first.columns[-1]: 50})
    return pd.concat([first.assign(**{name: values[0]}), other.assign(**{name: values[1]})])


def wide(labels, names=("A", "B")):
    rows = [[names[0], *SOLD], [names[1], *[50] * 56]]
    return pd.DataFrame(rows, columns=["item", *labels])


def with_total(frame, **labels):
    return pd.concat([frame, pd.DataFrame([{**frame.sum(numeric_only=True), **labels}])])


RIGHT = {
    "receipt numbers": (TILL.assign(Vorgang=RUNNING // 2), {}),
    "receipt numbers that restart": (TILL.assign(seq=TILL.groupby("date").cumcount() + 1), {}),
    "receipt codes": (TILL.assign(ref=[f"R{n}" for n in RUNNING]), {}),
    "payment": (TILL.assign(how=drawn(["cash", "card"])), {}),
    "cashier": (TILL.assign(cashier=drawn(["one", "two", "three"])), {}),
    "time of day": (TILL.assign(at=[f"{8 + n % 12}:00" for n in RUNNING]), {}),
    "prices": (TILL.assign(x=drawn([1.5, 2.25])), {}),
    "weekday names": (TILL.assign(name=TILL.date.dt.day_name()), {}),
    "a label a day": (PLAIN.assign(sky=drawn(["sun", "rain"], 56)), {}),
    "stock beside sales": (PLAIN.rename(columns={"units": "n"}).assign(shelf=STOCK), {}),
    "units on hand": (PLAIN.assign(**{"units on hand": STOCK}), {}),
    "a month beside the date": (PLAIN.assign(ym=DAYS.strftime("%Y-%m")), {}),
    "eight digits": (
        PLAIN.assign(date=DAYS.strftime("%Y%m%d")).rename(columns={"date": "x"})[::-1],
        {},
    ),
    "eight digits, year last": (PLAIN.assign(date=DAYS.strftime("%d%m%Y")), {}),
    "one of two series": (stacked("Filiale"), {"where": {"filiale": "a1"}}),
    "an item by its description": (stacked("text").assign(product_id=7), {"item": "A1"}),
    "an item by a number": (stacked("x", (40117.0, 40118.0)), {"item": "40117"}),
    "dated columns": (wide(ISO), {"item": "A"}),
    "dated columns, newest first": (wide(ISO)[["item", *ISO[::-1]]], {"item": "A"}),
    "numbered columns": (wide([f"d_{n}" for n in range(1, 57)]), {"item": "A"}),
    "bare numbers as columns": (wide(range(1, 57)), {"item": "A"}),
    "columns and a total": (with_total(wide(ISO), item="Total"), {"item": "A"}),
    "numbered days": (pd.DataFrame({"day": range(1, 57), "n": SOLD})[::-1], {}),
    "days of the month": (pd.DataFrame({"day": DAYS.day, "units": SOLD}), {}),
    "seven rows a week": (pd.DataFrame({"week": np.arange(56) // 7, "units": SOLD}), {}),
    "a part number": (pd.DataFrame({"40117": SOLD}), {"column": "40117"}),
    "part numbers": (pd.DataFrame({"": ISO, "1001": SOLD, "1002": 9}), {"column": "1001"}),
    "a product called Total": (
        stacked("item", ("Total Cola", "Tea"), PLAIN.assign(date=DAYS.strftime("%b %d, %Y"))),
        {"item": "total cola"},
    ),
    "a row called Total": (wide(ISO, ("Total", "B")), {"item": "Total"}),
    "daily totals": (
        pd.concat(
            [
                TILL.assign(item="Tea"),
                TILL.groupby("date", as_index=False).sum().assign(item="Total"),
            ]
        ),
        {"all_items": True},
    ),
}


@pytest.mark.parametrize("name", RIGHT)
def test_read_right(name, tmp_path):
    frame, options = RIGHT[name]
    assert read_sales(saved(frame, tmp_path), **options).demand.tolist() == SOLD
    assert read_sales(frame, **options).demand.tolist() == SOLD


DATES = TILL[["date"]]
TWO_BY_TWO = pd.concat([stacked("item").assign(k=1), stacked("item").assign(k=2)])
STOPS = {
    "a running number": (DATES.assign(Transaction=RUNNING), {}, "running number.*--count-rows"),
    "one that restarts": (DATES.assign(n=TILL.groupby("date").cumcount()), {}, "running number"),
    "a running total": (PLAIN.assign(units=np.cumsum(SOLD)), {}, "running"),
    "a code": (DATES.assign(x=drawn([40117, 51230])), {}, "a code"),
    "a stock level": (PLAIN.assign(units=STOCK), {}, "stock level"),
    "a named stock level": (pd.DataFrame({"date": DAYS, "stock": SOLD}), {}, "stock level"),
    "only prices": (pd.DataFrame({"date": DAYS, "price": SOLD}), {}, "--column"),
    "series by a text": (stacked("unique_id"), {}, "unique_id=A1"),
    "series by a number": (stacked("k", (1, 2)), {}, "k=1"),
    "series under a harmless name": (stacked("label"), {}, "label=A1"),
    "series with gaps": (stacked("k").sample(frac=0.5, random_state=0), {}, "'k'"),
    "series by two columns": (TWO_BY_TWO.rename(columns={"item": "j"}), {}, "'j'.*'k'"),
    "one item in two stores": (TWO_BY_TWO, {"item": "A1"}, "k=1"),
    "products among receipts": (TILL.assign(Ware=drawn(["Tea", "Bun"])), {}, "Ware"),
    "codes among receipts": (TILL.assign(StockCode=drawn([85123, 71053])), {}, "StockCode"),
    "series by numbered days": (
        stacked("k", first=pd.DataFrame({"day": range(56), "n": SOLD})),
        {},
        "k=A1",
    ),
    "rows of columns": (wide(ISO).rename(columns={"item": "x"}), {}, "x=A"),
    "a part number": (pd.DataFrame({"40117": SOLD}), {}, "--column 40117"),
    "an item that is a column": (PLAIN, {"item": "units"}, "--column"),
    "an item outside the choice": (
        stacked("item").assign(k=[1] * 56 + [2] * 56),
        {"item": "A1", "where": "k=2"},
        "no row fits all",
    ),
    "no such value": (stacked("k"), {"where": "k=A2"}, "no row has 'A2'"),
}


@pytest.mark.parametrize("name", STOPS)
def test_or_stopped(name, tmp_path):
    frame, options, message = STOPS[name]
    with pytest.raises(ValueError, match=message):
        read_sales(saved(frame, tmp_path), **options)


def test_all_items_sums_what_is_left():
    summed = read_sales(TWO_BY_TWO, item="A1", all_items=True)
    assert summed.demand.tolist() == [2 * units for units in SOLD]


def dates(step, form="%Y-%m-%d"):
    return {"date": pd.date_range("2021-01-04", periods=24, freq=step).strftime(form)}


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (dates("W-FRI"), "week"),
        (dates("W-MON", "%G-W%V"), "week"),
        ({"week": range(1, 25)}, "week"),
        (dates("MS"), "month"),
        (dates("BME"), "month"),
        (dates("MS", "%b %Y"), "month"),
        (dates("MS", "%Y-%m"), "month"),
        ({"year": [2020] * 12 + [2021] * 12, "month": [*range(1, 13)] * 2}, "month"),
        (dates("QE"), "quarter"),
        (dates("14D"), "14-day period"),
        (dates("28D"), "28-day period"),
    ],
)
def test_rows_that_are_longer_periods(times, unit, tmp_path):
    path = saved(pd.DataFrame({**times, "sales": [9, 11, 12] * 8}), tmp_path)
    with pytest.raises(ValueError, match=f"each row is a {unit}.*--cycle-length"):
        fit(path)
    fitted = fit(path, cycle_length=3)
    assert (fitted.mean_demand, fitted.problem.period_name(1)) == ([9, 11, 12], f"{unit} 2")
    assert f"24 {unit}s" in fitted.describe()[0]


def test_a_missing_week_is_one_empty_period_and_a_sparse_item_stays_daily():
    weekly = pd.DataFrame({**dates("W-FRI"), "sales": 5}).drop(index=3)
    assert read_sales(weekly).demand[:5].tolist() == [5, 5, 5, 0, 5]
    assert len(read_sales(weekly, step="day").demand) == 23 * 7 + 1
    assert read_sales(PLAIN.iloc[[0, 4, 13, 15, 31, 40, 55]]).unit == "day"


def test_what_rounding_and_returns_lose_is_reported():
    sales = pd.DataFrame({"date": DAYS[:4], "units": [9.6, -2, 0.4, 0]})
    notes = " ".join(read_sales(sales, negative="net", fractional="round").notes)
    assert "returns, 20.0% of sales" in notes
    assert "4.0% of sales round to nothing" in notes


def test_choosing_dates_and_what_is_pointed_out():
    sales = pd.concat([PLAIN.assign(item="old"), PLAIN[14:42].assign(item="new")])
    notes = " ".join(read_sales(sales, item="new").notes)
    assert "--from 2024-01-15" in notes
    assert "--to 2024-02-11" in notes
    assert fit(sales, item="new", from_date="2024-01-15", to_date=DAYS[41]).mean_demand == MEANS


@pytest.mark.parametrize(
    ("means", "word"),
    [
        (np.linspace(10, 20, 730), "trend"),
        (15 + 6 * np.cos(np.arange(730) * 2 * np.pi / 365), "season"),
        (np.resize(MEANS, 730), None),
        (np.full(730, 0.05), None),
    ],
)
def test_trends_and_seasons_are_pointed_out(means, word):
    sales = pd.Series(
        np.random.default_rng(0).poisson(means), pd.date_range("2022-01-01", periods=730)
    )
    notes = read_sales(sales).notes
    assert word in notes[0] if word else not notes


@pytest.mark.parametrize("closed", ["2024-01-15..2024-01-28", "empty", "open=0"])
def test_closed_days_are_left_out(closed):
    is_open = (np.arange(56) // 14 != 1).astype(int)
    sales = PLAIN.assign(units=PLAIN.units * is_open, open=is_open)
    assert fit(sales, closed=closed).mean_demand == MEANS


def test_a_weekday_that_is_always_closed_has_no_demand():
    sales = PLAIN[DAYS.day_of_week != 2]
    assert fit(sales, closed="wed", pooled=True, holdout=14).mean_demand[1:4] == pytest.approx(
        [34 / 6, 0, 34 / 6]
    )
