"""Whatever holds the sales becomes a history."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.data.cautions import cautions
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.reading.options import READ_OPTIONS, ReadOptions
from cyclic_inv_env.errors import TooLargeError, require_extra

if TYPE_CHECKING:
    from cyclic_inv_env.data.reading.ledger import Ledger


def read_sales(source: Any, **options: Any) -> History:
    """Read sales as demand per day.

    Args:
        source: a path, a DataFrame, a Series or an array.
        **options: the reading flags of `cyclic-inv fit` as keywords, such as `column="steak"`,
            `where={"store": 1}` or `closed=["sunday"]`. `--from` and `--to` are `from_date` and
            `to_date`.

    Returns:
        The demand, with notes on every choice that was made in reading it.

    Raises:
        ValueError: if the layout is unclear. The message names the option that settles it.

    Examples:
        >>> read_sales([4, 6, 5]).demand.tolist()
        [4.0, 6.0, 5.0]
    """
    if checks.is_list(source):
        given = np.asarray(source)
        if given.ndim != 1 or given.size == 0:
            raise ValueError(f"an array of demand has one number per day, got shape {given.shape}")
        is_plain = given.dtype.kind in "iuf" and np.isfinite(given).all()
        if is_plain and not options and (given >= 0).all() and (given % 1 == 0).all():
            return History(given.astype(float), None, len(given), 0, "demand", ())
        source, options = (
            {"demand": given},
            {**options, "column": options.get("column") or "demand"},
        )
    with open_ledger(source, options) as ledger:
        return _with_cautions(ledger.history())


def read_each(source: Any, each: str, **options: Any) -> dict[str, History | ValueError]:
    """Read the sales of many items at once.

    Args:
        source: a path, a DataFrame, a Series or an array.
        each: the column that names the item.
        **options: those of `read_sales`.

    Returns:
        For each item its history, or the error that says why it has none.

    Raises:
        ValueError: if the table as a whole cannot be read.
    """
    with open_ledger(source, options, [each]) as ledger:
        return {
            key[0]: _with_cautions(one) if isinstance(one, History) else one
            for key, one in ledger.each_history().items()
        }


def _with_cautions(history: History) -> History:
    return replace(history, notes=(*history.notes, *cautions(history)))


@contextmanager
def open_ledger(
    source: Any, options: dict[str, Any], each: Sequence[str] = (), **for_an_order: Any
) -> Iterator["Ledger"]:
    """A mistake names the file. `for_an_order` are the last arguments of a `Ledger`."""
    checks.known_keys("option", options, READ_OPTIONS, TypeError)
    settings = ReadOptions(**options)
    require_extra("data", "Reading a sales table")
    import pandas as pd

    from cyclic_inv_env.data.reading.cells import UNCALCULATED, frame_cells, read_cells
    from cyclic_inv_env.data.reading.ledger import Ledger

    if not isinstance(source, str | os.PathLike):
        cells = frame_cells(pd.DataFrame(source))
        is_chosen = isinstance(source, pd.Series) and source.dtype.kind in "iuf"
        if is_chosen and cells.names and settings.column is None and not settings.count_rows:
            settings = replace(settings, column=cells.names[-1])
        yield Ledger(cells, settings, each, **for_an_order)
        return
    notes: list[str] = []
    try:
        cells = read_cells(Path(source), settings)
        notes = cells.notes
        yield Ledger(cells, settings, each, **for_an_order)
    except ValueError as error:
        cause = f". Perhaps because {UNCALCULATED}" if UNCALCULATED in notes else ""
        raise (TooLargeError if isinstance(error, TooLargeError) else ValueError)(
            f"{source}: {error}{cause}"
        ) from None
