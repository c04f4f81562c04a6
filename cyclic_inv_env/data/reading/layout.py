"""Finding the table in a grid: where its header is, and where its body."""

import re
from collections import Counter

import pandas as pd

from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.table import Table, kind_of
from cyclic_inv_env.data.reading.text import folded
from cyclic_inv_env.data.reading.wide import unfolded
from cyclic_inv_env.words import counted

_SAMPLE_ROWS, _LAST_WIDE_HEADER = 200, 20
_NOT_A_NAME = {"n/a", "na", "nan", "null", "none", "-", "?", "#n/a"}


def find_table(grid: pd.DataFrame, options: ReadOptions, notes: list[str]) -> Table:
    filled = grid != ""
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    grid.columns = pd.RangeIndex(grid.shape[1])
    sample = grid.head(_SAMPLE_ROWS).to_numpy().tolist()
    for index, row in enumerate(sample[:_LAST_WIDE_HEADER]):
        if wide := unfolded(row, grid.iloc[index + 1 :], options, notes):
            if index > 0:
                notes.append(f"passed over {counted(index, 'row')} above the table")
            return wide
    kinds = [tuple(map(kind_of, row)) for row in sample]
    with_data = [row for row in kinds if "date" in row or "number" in row]
    if not with_data:
        raise ValueError("found no rows with dates or numbers; is this the right file?")
    first_typical = kinds.index(Counter(with_data).most_common(1)[0][0])
    header = _header_row(sample[: first_typical + 1], kinds, options)
    if header is None:
        start = kinds.index(with_data[0])
        _refuse_a_number_as_header(sample[start:], int(grid.index[start]), options)
        table = Table([str(index + 1) for index in range(grid.shape[1])], grid.iloc[start:])
    else:
        body = grid.iloc[header + 1 :]
        check_width(sample[header], body)
        names = [name or str(index + 1) for index, name in enumerate(sample[header])]
        table = Table(names, body[(body != sample[header]).any(axis=1)])  # a header may repeat
    above = start if header is None else header
    if above:
        notes.append(f"passed over {counted(above, 'row')} above the table")
    if table.body.empty:
        raise ValueError("there are no rows of sales under the header")
    gaps = int(table.body.index[-1] - table.body.index[0] + 1 - len(table.body))
    if gaps:
        notes.append(f"passed over {counted(gaps, 'blank row')}")
    return table


def _header_row(
    rows: list[list[str]], kinds: list[tuple[str, ...]], options: ReadOptions
) -> int | None:
    """The row above the data that has the user's column name, or else the one fullest of text."""
    wanted = {folded(name) for name in (options.column, options.date_column) if name}
    ranked, positions = [], {str(index + 1) for index in range(len(rows[0]))}
    if wanted & set(map(folded, rows[-1])) - positions and "date" not in kinds[len(rows) - 1]:
        return len(rows) - 1  # numbers as names look just like the data
    for index, row in enumerate(rows[:-1]):
        named, typical = wanted & set(map(folded, row)), kinds[len(rows) - 1]
        is_named = bool(named) and ("text" in kinds[index] or not named <= positions)
        is_text = set(kinds[index]) <= {"text", "blank"} and not set(map(folded, row)) & _NOT_A_NAME
        has_codes = all(row[1:]) and (
            (kinds[index][0] in ("text", "blank") and typical[0] == "date")
            or (kinds[index][0] == "text" and "date" in typical)
            or (kinds[index][0] == "text" and typical[0] == "number" and len(row) > 1)
        )
        if "date" not in kinds[index] and (is_named or is_text or has_codes):
            ranked.append((is_named, sum(map(bool, row)), is_text, index))
    return max(ranked)[-1] if ranked else None


def _refuse_a_number_as_header(rows: list[list[str]], number: int, options: ReadOptions) -> None:
    for first, *rest in zip(*rows, strict=True) if options.column is None else ():
        sizes = [float(cell) for cell in rest if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
        if (
            re.fullmatch(r"[0-9]{3,}", first)
            and len(sizes) > 2
            and int(first) > 10 * max(*sizes, 5)
        ):
            raise ValueError(
                f"row {number}: {first} is far above the rest; if it is the column's name pass "
                f"--column {first}, and if it is a quantity --column {rows[0].index(first) + 1}"
            )


def check_width(header: list[str], body: pd.DataFrame) -> None:
    """A few rows that run past the header have an unquoted delimiter, and shifted values."""
    width = max(index for index, name in enumerate(header) if name) + 1
    too_wide = (body.iloc[:, width:] != "").any(axis=1)
    if too_wide.any() and width > 1:
        raise ValueError(
            f"row {too_wide.idxmax()} has more cells than the header has names; "
            "put quotes around values that hold the delimiter, or name the extra column"
        )
