"""The planner against the moving average, as a bakery on held-out days.

    python speed/planner.py [RESTAURANT.csv FRENCH_BAKERY.csv BREAD_BASKET.csv]

docs/planning.md says where the three files come from.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cyclic_inv_env.data import plan
from cyclic_inv_env.data.ordering.replay import following, on_held_out_days, spreadsheet_buyer

BAKERY = {"fixed_costs": [0] * 7, "lost_sales": True, "lead_time": 1, "shelf_life": 2}
COSTS = {"shortage_cost": 0.7, "waste_cost": 0.4, "holding_cost": 0.01}


def synthetic(season: float, drift: float) -> pd.DataFrame:
    rng, days = np.random.default_rng(100), np.arange(730)[:, None]
    level = 20 * (1 + season * np.sin(2 * np.pi * (days / 365 + rng.random(10))))
    level *= np.exp(rng.normal(0, drift, level.shape).cumsum(axis=0))
    return pd.DataFrame(rng.poisson(level * np.array([0.8, 0.8, 0.9, 1, 1.2, 1.5, 0.8])[days % 7]))


def best_sellers(days: pd.Series, items: pd.Series, units: pd.Series) -> pd.DataFrame:
    table = units.groupby([days.dt.normalize(), items]).sum().unstack().asfreq("D").fillna(0)
    return table[table.sum().nlargest(10).index].round().clip(0)


def shops(files: list[str]) -> Iterator[tuple[str, pd.DataFrame, int]]:
    yield "season and drift", synthetic(0.5, 0.01), 182
    yield "steady", synthetic(0, 0), 182
    if files:
        restaurant, french, basket = map(pd.read_csv, files)
        yield "restaurant", restaurant.iloc[:, 3:], 182
        units = french.y / french.unit_price.where(french.unit_price > 0)
        yield "French bakery", best_sellers(pd.to_datetime(french.ds), french.unique_id, units), 182
        days = pd.to_datetime(basket.date_time, dayfirst=True)
        yield "Bread Basket", best_sellers(days, basket.Item, pd.Series(1, basket.index)), 56


def costs(sold: pd.Series, held_out: int) -> list[float]:
    planner = plan(sold.to_numpy(), holdout=held_out, **BAKERY, **COSTS)
    buyers = following(planner), spreadsheet_buyer(planner.fitted)
    return [on_held_out_days(planner.fitted, buyer).mean_cost for buyer in buyers]


if __name__ == "__main__":
    for name, sales, held_out in shops(sys.argv[1:]):
        ours, theirs = np.array([costs(sales[item], held_out) for item in sales]).T
        figures = [f"{one:.2f}" for one in (ours.sum() / theirs.sum(), (ours / theirs).max())]
        print(name, held_out, *figures, f"{(ours > theirs).sum()} of {len(ours)}", sep=" | ")
