"""`cyclic-inv fit --each` on a synthetic catalogue of two years."""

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
