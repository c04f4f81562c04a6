"""A table of text, and what its columns hold."""

import re
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.data.reading.dates import is_compact_date, looks_like_date
from cyclic_inv_env.data.reading.quantities import looks_like_number
from cyclic_inv_env.data.reading.text import folded

_SAMPLE_ROWS = 200


@lru_cache(maxsize=2**14)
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
    was_wide: bool = False
    """Whether it had a column per period. The last two are then the period and the quantity."""

    def find(self, name: str, flag: str) -> int:
        exact = [index for index, own in enumerate(self.names) if own == str(name)]
        found = exact or [i for i, own in enumerate(self.names) if folded(own) == folded(name)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {name!r:.80}; rename all but one")
        if not found:
            hint = checks.suggestion(str(name), self.names)
            raise ValueError(f"{flag}: there is no column {name!r:.80}; {hint}")
        return found[0]

    @property
    def sample(self) -> pd.DataFrame:
        return self.body.iloc[:: max(len(self.body) // _SAMPLE_ROWS, 1)]

    def columns_of_compact_dates(self) -> list[int]:
        """Rows of totals aside, every cell must be one."""
        digits = [
            [cell for cell in cells if cell[:1].isdigit()] for _, cells in self.sample.items()
        ]
        return [
            index
            for index, cells in enumerate(digits)
            if cells and all(map(is_compact_date, cells))
        ]

    def columns_of(self, kind: str) -> list[int]:
        """The columns in which most filled cells are of this kind."""
        sample, found = self.sample, []
        for index in range(len(self.names)):
            kinds = [kind_of(cell) for cell in sample[index] if cell]
            if kinds and kinds.count(kind) >= len(kinds) / 2:
                found.append(index)
        return found

    def named_like(self, pattern: str) -> list[int]:
        """The columns with one of these words in their name."""
        spaced = [folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)) for name in self.names]
        return [index for index, name in enumerate(spaced) if re.search(rf"\b({pattern})\b", name)]

    def named(self, pattern: str) -> list[int]:
        """The columns whose name is one of these words, perhaps with "number" or the like."""
        whole = rf"({pattern})([ _]?(no\.?|nr\.?|num|number|id|index|of[ _]\w+))?"
        return [i for i, name in enumerate(self.names) if re.fullmatch(whole, folded(name))]

    def listed(self, columns: list[int]) -> str:
        return ", ".join(repr(self.names[index]) for index in columns)
