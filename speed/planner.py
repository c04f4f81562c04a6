"""The planner against two rivals, on held-out days: `python speed/planner.py [FOLDER]`.

docs/planning.md says which files the folder holds. Without one, only made-up sales are used.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from holt_winters import holt_winters_buyer

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data import Fit, plan
from cyclic_inv_env.data.ordering.replay import Buyer, following, on_held_out_days
from cyclic_inv_env.data.ordering.rivals import spreadsheet_buyer
from cyclic_inv_env.workers import on_all_cores

SHORTAGE_COST, FILL_RATE = 0.7, 0.97
_TRUCK = {"lost_sales": True, "holding_cost": 0.02, "regular_order_cost": 1, "intra_order_cost": 5}
SHOPS: dict[str, Record] = {
    "lead 2": {**_TRUCK, "lead_time": 2},
    "lead 3": {**_TRUCK, "lead_time": 3},
    "cases of 12": {**_TRUCK, "lead_time": 2, "case_pack": 12},
    "two order days": {**_TRUCK, "intra_order_cost": 1, "lead_time": 2, "order_periods": [0, 3]},
}
BAKERY = {"fixed_costs": [0] * 7, "lost_sales": True, "lead_time": 1, "shelf_life": 2}
BAKERY |= {"waste_cost": 0.4, "holding_cost": 0.01}


def synthetic(season: float, drift: float) -> pd.DataFrame:
    rng, days = np.random.default_rng(100), np.arange(730)[:, None]
    level = 20 * (1 + season * np.sin(2 * np.pi * (days / 365 + rng.random(10))))
    level *= np.exp(rng.normal(0, drift, level.shape).cumsum(axis=0))
    return pd.DataFrame(rng.poisson(level * np.array([0.8, 0.8, 0.9, 1, 1.2, 1.5, 0.8])[days % 7]))


def best_sellers(days: pd.Series, items: pd.Series, units: pd.Series) -> pd.DataFrame:
    table = units.groupby([days.dt.normalize(), items]).sum().unstack().asfreq("D").fillna(0)
    return table[table.sum().nlargest(10).index].round().clip(0)


def by_day(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, index_col=0, parse_dates=True).asfreq("D").fillna(0)


def sources(folder: Path | None) -> Iterator[tuple[str, pd.DataFrame, int]]:
    """Each source's name, its sales with a column for each item, and the days to hold out."""
    yield "made up", synthetic(season=0.5, drift=0.01), 182
    if folder is None:
        return
    yield "restaurant", by_day(folder / "restaurant-demand.csv").iloc[:, 2:], 182
    yield "Kiel bakery", by_day(folder / "kiel-bakery.csv"), 182
    french = pd.read_csv(folder / "daily_sales_french_bakery.csv")
    units = french.y / french.unit_price.where(french.unit_price > 0)
    yield "French bakery", best_sellers(pd.to_datetime(french.ds), french.unique_id, units), 182
    basket = pd.read_csv(folder / "bread basket.csv")
    days = pd.to_datetime(basket.date_time, dayfirst=True)
    yield "Bread Basket", best_sellers(days, basket.Item, pd.Series(1, basket.index)), 56
    pasta = by_day(folder / "hierarchical_sales_data.csv").filter(like="QTY")
    yield "pasta", pasta.iloc[-730:, ::6], 182


Task = tuple[list[float], int, Record, Callable[[Fit], Buyer] | None]
"""An item's sales, the days held out, the shop's terms, and the rival or None for a fill rate."""


def played(task: Task) -> tuple[float, float]:
    """Our cost and the rival's, or else the units that we served and those that were wanted."""
    sold, held_out, shop, rival = task
    terms = shop | ({"shortage_cost": SHORTAGE_COST} if rival else {"fill_rate": FILL_RATE})
    planner = plan(sold, holdout=held_out, **terms)
    ours = on_held_out_days(planner.fitted, following(planner))
    if rival is None:
        return ours.fill_rate * sum(sold[-held_out:]), sum(sold[-held_out:])
    return ours.mean_cost, on_held_out_days(planner.fitted, rival(planner.fitted)).mean_cost


def by_item(
    sales: pd.DataFrame, held_out: int, shop: Record, rival: Callable[[Fit], Buyer] | None
) -> np.ndarray:
    tasks = [(sales[item].tolist(), held_out, shop, rival) for item in sales]
    return np.array([result for _, result in on_all_cores(played, tasks)])


def cost_ratio(costs: np.ndarray) -> str:
    ours, theirs = costs.T
    return f"{ours.sum() / theirs.sum():.2f} ({(ours > theirs).sum()} of {len(ours)})"


if __name__ == "__main__":
    print("Sales", "moving average, as a bakery", *SHOPS, "fill rates", sep=" | ")
    for name, sales, held_out in sources(Path(sys.argv[1]) if sys.argv[1:] else None):
        cells = [cost_ratio(by_item(sales, held_out, BAKERY, spreadsheet_buyer))]
        fill_rates = []
        for shop in SHOPS.values():
            cells.append(cost_ratio(by_item(sales, held_out, shop, holt_winters_buyer)))
            served, wanted = by_item(sales, held_out, shop, None).sum(axis=0)
            fill_rates.append(f"{served / wanted:.3f}")
        print(name, *cells, ", ".join(fill_rates), sep=" | ", flush=True)
