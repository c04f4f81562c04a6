"""What a view is made of. Views run in other processes, so these are plain data."""

from collections.abc import Sequence
from typing import NamedTuple

from cyclic_inv_env.aliases import Record


class Chart(NamedTuple):
    title: str
    figure: Record
    caption: str = ""


class Folded(NamedTuple):
    """A text with more behind it, which the reader can open."""

    shown: str
    rest: list[str]


Cell = str | Folded


def folded(parts: Sequence[str], most: int, separator: str) -> Cell:
    shown = separator.join(parts[:most])
    return Folded(shown, list(parts[most:])) if len(parts) > most else shown


class Table(NamedTuple):
    title: str
    headers: list[str]
    rows: Sequence[Sequence[Cell]]
    marked: int | None = None
    caption: str = ""


class Field(NamedTuple):
    """An entry of the state, for the reader to change."""

    name: str
    label: str
    value: int | str


class View(NamedTuple):
    headline: str
    cards: list[Chart | Table]
    message: str = ""
    """What is wrong with the reader's last input."""
    fields: Sequence[Field] = ()
    score: dict[str, str] | None = None
