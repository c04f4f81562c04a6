"""`cyclic-inv fit --each` and `cyclic-inv order` on a synthetic catalogue of two years."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import seconds, shown

_DAYS = 730


def write_sales(path: Path, items: int) -> None:
    """Mean demands from 0.5 to 50 a day, with a weekly pattern."""
    import pandas as pd

    rng = np.random.default_rng(0)
    means = np.geomspace(0.5, 50, items)[:, None] * np.resize(
        [0.8, 0.8, 0.9, 1, 1.2, 1.6, 0.7], _DAYS
    )
    table = {
        "date": np.tile(pd.date_range("2024-01-01", periods=_DAYS).strftime("%Y-%m-%d"), items),
        "sku": np.repeat([f"item-{number}" for number in range(items)], _DAYS),
        "units": rng.negative_binomial(8, 8 / (8 + means)).ravel(),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def catalogues() -> Iterator[list[str]]:
    for items in (1_000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            write_sales(Path(folder, "sales.csv"), items)
            flags = ["fit", "sales.csv", "--each", "sku", "--out", "out"]
            run = partial(
                subprocess.check_output,
                [sys.executable, "-m", "cyclic_inv_env", *flags],
                cwd=folder,
            )
            yield [f"{items:,}", shown(seconds(run)), shown(seconds(run))]


def order_lists() -> Iterator[list[str]]:
    fresh = "--fixed-costs 0,0,0,0,0,0,0 --holding-cost 0.01 --shortage-cost 0.7 --waste-cost 0.4"
    shops = {"Backlog": "", "Fresh": f"{fresh} --lead-time 1 --shelf-life 3"}
    truck = "--regular-order-cost 1 --intra-order-cost 5 --holding-cost 0.02"
    shops["Lost sales"] = f"{truck} --lost-sales --lead-time 2 --shortage-cost 0.7"
    shops["Lost sales, with a fill rate"] = f"{truck} --lost-sales --lead-time 2 --fill-rate 0.97"
    with tempfile.TemporaryDirectory() as folder:
        write_sales(Path(folder, "sales.csv"), 1_000)
        rows = "".join(f"item-{number},{number % 9}\n" for number in range(1_000))
        Path(folder, "stock.csv").write_text(f"sku,on_hand\n{rows}")
        for name, flags in {**shops, "Backlog, with a fill rate": "--fill-rate 0.97"}.items():
            line = f"order sales.csv --each sku --stock stock.csv --out orders.csv {flags}".split()
            command = [sys.executable, "-m", "cyclic_inv_env", *line]
            yield [name, shown(seconds(partial(subprocess.check_output, command, cwd=folder)))]
