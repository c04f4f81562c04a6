"""From whatever holds the sales to a history."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.options import READ_OPTIONS, ReadOptions
from cyclic_inv_env.errors import require_extra


def read_sales(source: Any, **options: Any) -> History:
    """Read a CSV or xlsx file, a DataFrame, a Series or an array of daily demand.

    The options are the reading flags of `cyclic-inv fit` as keywords, such as `column="steak"`,
    `item="tea"` or `day_first=True`.
    """
    checks.known_keys("option", options, READ_OPTIONS, TypeError)
    settings = ReadOptions(**options)
    if checks.is_list(source):
        given = np.asarray(source)
        if given.ndim != 1 or given.size == 0:
            raise ValueError(f"an array of demand has one number per day, got shape {given.shape}")
        is_plain = given.dtype.kind in "iuf" and np.isfinite(given).all()
        if is_plain and not options and (given >= 0).all() and (given % 1 == 0).all():
            return History(given.astype(float), None, len(given), 0, "demand", ())
        source = {"demand": given}
    require_extra("data", "Reading a sales table")
    from cyclic_inv_env.data import daily

    if isinstance(source, str | os.PathLike):
        return daily.from_file(Path(source), settings)
    return daily.from_frame(source, settings)
