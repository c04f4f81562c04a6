"""Reading a column of quantities, written with either decimal mark."""

import re
import unicodedata

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.text import for_each
from cyclic_inv_env.words import counted


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group} '\u2019]\d{{3}})+|(?:,\d\d)+,\d{{3}})"
    return re.compile(
        rf"[+-]?(?:{grouped}|\d+|(?=[{decimal}]\d))(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").lstrip("'")
    accounting = re.fullmatch(r"\((.+)\)|(.+)-", text)
    return f"-{accounting[1] or accounting[2]}" if accounting else text


def _read(text: str, decimal: str) -> float:
    if not _PATTERNS[decimal].fullmatch(text):
        return np.nan
    return float(re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(decimal, "."))


def looks_like_number(cell: str) -> bool:
    return any(pattern.fullmatch(_tidy(cell)) for pattern in _PATTERNS.values())


def loose_numbers(cells: "pd.Series[str]") -> Array:
    """Good enough to judge a column by: either decimal mark will do. NaN for anything else."""

    def number(cell: str) -> float:
        value = _read(_tidy(cell), ".")
        return value if value == value else _read(_tidy(cell), ",")

    return for_each(cells, number, float)


def read_numbers(
    cells: "pd.Series[str]", decimal: str | None, delimiter: str, notes: list[str]
) -> "pd.Series[float]":
    """NaN where a cell is not a number."""
    codes, distinct = pd.factorize(cells)
    read = {mark: np.array([_read(_tidy(text), mark) for text in distinct]) for mark in ".,"}
    if decimal is None:
        point, comma = read["."], read[","]
        only_point, only_comma = (
            (point == point) & (comma != comma),
            (comma == comma) & (point != point),
        )
        either = (point == point) & (comma == comma) & (point != comma)
        decimal = "," if only_comma.sum() > only_point.sum() else "."
        if either.any() and only_point.any() == only_comma.any():
            text = distinct[int(either.argmax())]
            mark = "," if "," in text else "."
            is_one_mark = all(mark in other for other in distinct[either])
            as_fractions, plain = read[mark][either], point[point == comma]
            if (
                only_point.any()
                or not is_one_mark
                or not _marks_thousands(mark, delimiter, as_fractions, plain)
            ):
                raise ValueError(
                    f"row {cells.index[codes == either.argmax()][0]}: in {text!r:.80} the mark "
                    "could be decimal or separate thousands; name the decimal mark with --decimal"
                )
            decimal = "." if mark == "," else ","
            notes.append(
                f"read {mark!r} as separating thousands, as in {text!r:.80} (see --decimal)"
            )
    return pd.Series(read[decimal][codes], index=cells.index, dtype=float)


def _marks_thousands(mark: str, delimiter: str, as_fractions: Array, plain: Array) -> bool:
    """Whether "1,234" and its like are thousands, with no other value to show the decimal mark."""
    if len(plain) and plain.max() >= 100:
        return True  # beside values in the hundreds, one in the thousands is no surprise
    is_usual_mark = mark == ("." if delimiter == ";" else ",")
    return is_usual_mark and not plain.any() and bool((as_fractions % 1 != 0).any())


def check_quantities(
    values: "pd.Series[float]", cells: "pd.Series[str]", options: ReadOptions, notes: list[str]
) -> "pd.Series[float]":
    """Refuse what cannot be demand, or mend it as the user asked. NaN remains where skipped."""
    values = values.where(np.isfinite(values))
    faults = {
        "missing": (values.isna(), "is not a number", "--missing zero or --missing skip"),
        "negative": (values < 0, "is negative", "--negative net (a return) or --negative zero"),
        "fractional": (
            (values - values.round()).abs() > 1e-9,
            "is fractional",
            "--fractional round if it is a weight. If it is money, name the quantity with "
            "--column, or pass --count-rows",
        ),
    }
    for name, (is_faulty, fault, flags) in faults.items():
        if is_faulty.any() and getattr(options, name) is None:
            place, others = int(is_faulty.argmax()), int(is_faulty.sum()) - 1
            row, cell = cells.index[place], cells.iloc[place]
            found = f"{cell!r} {fault}" if cell else "is empty"
            more = f" ({others} more like it)" if others else ""
            raise ValueError(f"row {row}: the quantity {found}{more}; mend it, or pass {flags}")
        if is_faulty.any():
            rows = counted(is_faulty.sum(), "row")
            notes.append(f"applied --{name} {getattr(options, name)} to {rows}")
    if options.missing == "zero":
        values = values.fillna(0)
    if (returned := -values[values < 0].sum()) and (sold := values[values > 0].sum()):
        fate = "ignored" if options.negative == "zero" else "taken off the sales of the day booked"
        notes.append(f"returns are {returned / sold:.1%} of sales, and are {fate}")
    return values.clip(lower=0) if options.negative == "zero" else values
