"""Eight weeks of one item, whose weekday means are known."""

import numpy as np
import pandas as pd

MEANS = [3, 4, 5, 6, 7, 12, 2]
DAYS = pd.date_range("2024-01-01", periods=56)  # from a Monday
SOLD = [MEANS[day % 7] + (1 if day // 7 % 2 else -1) for day in range(56)]
PLAIN = pd.DataFrame({"date": DAYS, "units": SOLD})
TILL = pd.DataFrame({"date": DAYS.repeat(SOLD), "qty": 1})


def drawn(choices, count=None):
    return np.random.default_rng(0).choice(choices, count or len(TILL))


def saved(frame, folder, **options):
    frame.to_csv(folder / "sales.csv", index=False, **options)
    return folder / "sales.csv"
