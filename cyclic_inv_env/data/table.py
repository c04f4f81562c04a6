"""Finding the table in a grid: its header, its body and what its columns hold."""

import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.data.cells import folded
from cyclic_inv_env.data.dates import looks_like_date
from cyclic_inv_env.data.options import ReadOptions
from cyclic_inv_env.data.quantities import looks_like_number

_SAMPLE_ROWS = 200
_NOT_A_NAME = {"n/a", "na", "nan", "null", "none", "-", "?", "#n/a"}


def kind_of(cell: str) -> str:
    if not cell:
        return "blank"
    if looks_like_date(cell):
        return "date"
    return "number" if looks_like_number(cell) else "text"


@dataclass
class Table:
    """`body` holds text, with columns 0, 1, ... and the user's row numbers as its index."""

    names: list[str]
    body: pd.DataFrame

    def find(self, name: str, flag: str) -> int:
        exact = [index for index, own in enumerate(self.names) if own == str(name)]
        found = exact or [i for i, own in enumerate(self.names) if folded(own) == folded(name)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {name!r:.80}; rename all but one")
        if not found:
            hint = checks.suggestion(str(name), self.names)
            raise ValueError(f"{flag}: there is no column {name!r:.80}; {hint}")
        return found[0]

    def columns_of(self, kind: str) -> list[int]:
        """The columns in which most filled cells are of this kind."""
        sample = self.body.iloc[:: max(len(self.body) // _SAMPLE_ROWS, 1)]
        found = []
        for index in range(len(self.names)):
            kinds = [kind_of(cell) for cell in sample[index] if cell]
            if kinds and kinds.count(kind) >= len(kinds) / 2:
                found.append(index)
        return found

    def named_like(self, pattern: str) -> list[int]:
        """The columns with one of these words in their name."""
        spaced = [folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)) for name in self.names]
        return [index for index, name in enumerate(spaced) if re.search(rf"\b({pattern})\b", name)]

    def listed(self, columns: list[int]) -> str:
        return ", ".join(repr(self.names[index]) for index in columns)


def find_table(grid: pd.DataFrame, options: ReadOptions, notes: list[str]) -> Table:
    filled = grid != ""
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    grid.columns = pd.RangeIndex(grid.shape[1])
    sample = grid.head(_SAMPLE_ROWS).to_numpy().tolist()
    kinds = [tuple(map(kind_of, row)) for row in sample]
    with_data = [row for row in kinds if "date" in row or "number" in row]
    if not with_data:
        raise ValueError("found no rows with dates or numbers; is this the right file?")
    first_typical = kinds.index(Counter(with_data).most_common(1)[0][0])
    header = _header_row(sample[: first_typical + 1], kinds, options)
    if header is None:
        start = kinds.index(with_data[0])
        table = Table([str(index + 1) for index in range(grid.shape[1])], grid.iloc[start:])
    else:
        body = grid.iloc[header + 1 :]
        _check_width(sample[header], body)
        names = [name or str(index + 1) for index, name in enumerate(sample[header])]
        table = Table(names, body[(body != sample[header]).any(axis=1)])  # a header may repeat
    above = start if header is None else header
    if above:
        notes.append(f"passed over {above} row(s) above the table")
    gaps = int(table.body.index[-1] - table.body.index[0] + 1 - len(table.body))
    if gaps:
        notes.append(f"passed over {gaps} blank row(s)")
    return table


def _header_row(
    rows: list[list[str]], kinds: list[tuple[str, ...]], options: ReadOptions
) -> int | None:
    """Of the rows above the data: one with the user's column name, else the fullest of text."""
    wanted = {folded(name) for name in (options.column, options.date_column) if name}
    ranked = []
    for index, row in enumerate(rows[:-1]):
        is_named = bool(wanted & set(map(folded, row))) and "text" in kinds[index]
        is_text = set(kinds[index]) <= {"text", "blank"} and not set(map(folded, row)) & _NOT_A_NAME
        has_codes = "date" in kinds[len(rows) - 1] and kinds[index][0] == "text" and all(row)
        if "date" not in kinds[index] and (is_named or is_text or has_codes):
            ranked.append((is_named, sum(map(bool, row)), is_text, index))
    return max(ranked)[-1] if ranked else None


def _check_width(header: list[str], body: pd.DataFrame) -> None:
    """A few rows that run past the header have an unquoted delimiter, and shifted values."""
    width = max(index for index, name in enumerate(header) if name) + 1
    too_wide = (body.iloc[:, width:] != "").any(axis=1)
    if too_wide.any() and width > 1:
        raise ValueError(
            f"row {too_wide.idxmax()} has more cells than the header has names; "
            "put quotes around values that hold the delimiter, or name the extra column"
        )
