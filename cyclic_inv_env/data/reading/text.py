"""Cells as text."""

import unicodedata
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array


def folded(text: object) -> str:
    """Text as a person compares it: letter case, spacing and Unicode form aside."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def folded_value(text: object) -> str:
    """`folded`, where a number written 7.0 is 7, but a code written 007 is not."""
    return folded(text).removesuffix(".0")


def as_text(value: Any) -> str:
    value = float(value) if isinstance(value, Decimal) and abs(float(value)) < 1e15 else value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))  # a workbook holds part number 40117 as 40117.0
    if isinstance(value, float) and len(str(value).partition(".")[2]) == 3:
        return f"{value}0"  # 1.250 as text could be read as thousands
    return "" if pd.isna(value) is True else str(value).strip()


def for_each(cells: Any, function: Callable[[Any], object], kind: type = object) -> Array:
    """`function` of every cell. A column has few distinct ones, so each is worked out once."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.fromiter(map(function, distinct), kind, len(distinct))[codes]
