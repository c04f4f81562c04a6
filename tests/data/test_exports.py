"""Sales files in the shapes of public ones, with invented contents."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from shop import MEANS, SOLD

from cyclic_inv_env.data import read_sales

DAYS = pd.date_range("2024-03-04", periods=56)  # from a Monday, and into summer time
PLAIN = pd.DataFrame({"date": DAYS, "units": SOLD})


@pytest.fixture
def fit(cli):
    def run(sales, flags=""):
        sales.to_csv("sales.csv", index=False)
        result = cli("fit", "sales.csv", "--json", *flags.split())
        return {"error": result.err} if result.status else result.json

    return run


def means(result):
    assert "error" not in result, result["error"]
    return pytest.approx(result["mean_demand"])


def stops_at(word, result):
    assert word.lower() in result.get("error", "").lower(), result.get("mean_demand", result)


def says(result):
    return result.get("error") or " ".join(result["notes"])


def test_shops_in_a_column_whose_name_holds_the_word_sales(fit):
    till = pd.DataFrame({"date": DAYS.repeat(SOLD), "product_id": 71, "quantity": 1})
    sales = pd.concat([till.assign(outlet_id=shop) for shop in (3, 5, 8)])
    stops_at("outlet_id", fit(sales, "--item 71"))
    sales = sales.rename(columns={"outlet_id": "sales_outlet_id"})
    stops_at("sales_outlet_id", fit(sales, "--item 71"))


def test_an_order_s_fields_are_only_on_its_first_line(fit):
    """As in Shopify's export."""
    lines = []
    for number, day in enumerate(DAYS.repeat(SOLD)):
        goods = ["Candle", "Soap"] if number % 2 else ["Soap", "Candle"]
        for place, name in zip(["Market", ""], goods, strict=True):
            lines.append([f"#{1001 + number}", day, 1, name, place])
    names = ["Name", "Created at", "Lineitem quantity", "Lineitem name", "Location"]
    result = fit(pd.DataFrame(lines, columns=names), "--item Soap --where Location=Market")
    stops_at("--fill-down 'Location'", result)
    flags = "--item Soap --where Location=Market --fill-down Location"
    assert means(fit(pd.DataFrame(lines, columns=names), flags)) == MEANS


def test_rows_that_truly_have_no_place_are_left_out_with_a_note(fit):
    sales = pd.concat([PLAIN.assign(store="A"), PLAIN[:20].assign(store="")])
    result = fit(sales, "--where store=A")
    assert means(result) == MEANS
    assert "'store' is empty in 20" in says(result)


def by_lag():
    """One row per part and one column per month, newest first."""
    counts = np.random.default_rng(0).poisson(4, (40, 24))
    table = pd.DataFrame(counts, columns=["latest", *(f"last -{lag}" for lag in range(1, 24))])
    table.insert(0, "", [f"PART_{row}" for row in range(1, 41)])
    return table


def test_rows_that_are_items_are_not_days(fit):
    result = fit(by_lag(), "--column latest")
    assert "error" in result, f"40 parts were read as {result['days']} days"


def test_a_weekday_that_was_open_once(fit):
    """Shut on Tuesdays but for one. `--closed empty` then expects its sales on every Tuesday."""
    sales = PLAIN[(DAYS.day_of_week != 1) | (DAYS == "2024-03-12")]
    result = fit(sales, "--closed empty")
    assert "7 of 8 Tuesdays" in says(result)


@pytest.mark.parametrize(
    ("other", "values", "item"),
    [
        ("line_item_id", [1, 2, 3], "product_id"),
        ("Email", ["a@example.com", "b@example.com"], "Lineitem name"),
    ],
)
def test_the_error_names_the_item_column(fit, other, values, item):
    rng, days = np.random.default_rng(0), DAYS.repeat(SOLD)
    goods = [22, 45, 71] if item == "product_id" else ["Candle", "Soap", "Wax"]
    till = {"date": days, other: rng.choice(values, len(days)), item: rng.choice(goods, len(days))}
    stops_at(item, fit(pd.DataFrame({**till, "quantity": rng.integers(1, 3, len(days))})))


def test_merged_item_cells_do_not_lose_the_items_rows(tmp_path):
    rows = [(day, item, n) for item in ("bread", "cake") for day, n in zip(DAYS, SOLD, strict=True)]
    table = pd.DataFrame(rows, columns=["item_day", "item", "units"])
    path = tmp_path / "sales.xlsx"
    table.rename(columns={"item_day": "date"}).groupby(["item", "date"]).sum().to_excel(path)
    with pytest.raises(ValueError, match="--fill-down 'item'"):
        read_sales(path, item="cake")
    history = read_sales(path, item="cake", fill_down="item")
    assert history.demand.sum() == sum(SOLD)


def test_parquet_decimals_need_no_decimal_flag(tmp_path):
    units = [Decimal(n).quantize(Decimal("0.001")) for n in SOLD]  # DECIMAL(p, 3)
    pd.DataFrame({"date": DAYS, "units": units}).to_parquet(tmp_path / "sales.parquet")
    assert read_sales(tmp_path / "sales.parquet").demand.sum() == sum(SOLD)


def test_a_date_format_with_an_offset_survives_summer_time(tmp_path):
    form = "%d.%m.%Y %H:%M %z"
    dates = DAYS.tz_localize("Europe/Berlin").strftime(form)
    pd.DataFrame({"date": dates, "units": SOLD}).to_csv(tmp_path / "sales.csv", index=False)
    assert read_sales(tmp_path / "sales.csv", date_format=form).demand.tolist() == SOLD


def test_formulas_without_stored_values_are_not_called_empty(tmp_path):
    formulas = [f"=B{row + 2}*6" for row in range(56)]
    table = pd.DataFrame({"date": DAYS, "cases": SOLD, "units": formulas})
    table.to_excel(tmp_path / "sales.xlsx", index=False, engine="openpyxl")
    with pytest.raises(ValueError) as caught:
        read_sales(tmp_path / "sales.xlsx", column="units")
    assert "formula" in str(caught.value).replace(str(tmp_path), "")


def test_day_numbers_in_a_1904_workbook_count_from_1904(tmp_path):
    from openpyxl import Workbook
    from openpyxl.utils.datetime import CALENDAR_MAC_1904

    book = Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [
        ("date", "units"),
        *zip((DAYS - pd.Timestamp("1904-01-01")).days.tolist(), SOLD, strict=True),
    ]:
        book.active.append(row)
    book.save(tmp_path / "sales.xlsx")
    assert str(read_sales(tmp_path / "sales.xlsx").first_date) == "2024-03-04"
