"""Noticing that a table holds several series, which must not be added up unasked."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.columns import ITEM, QUANTITY, counts_up
from cyclic_inv_env.data.reading.quantities import loose_numbers
from cyclic_inv_env.data.reading.splits import shares_of
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.data.reading.text import folded, for_each

PLACE = r"store|shop|branch|outlet|location|site|warehouse|sales point|filiale|magasin|tienda"
GOODS = r"code|stockcode|upc|ean|gtin|plu|barcode|part"
_RECEIPT = r"receipt|invoice|ticket|transaction|txn|order|bill|bon|beleg|line|time|hour|uhrzeit"
_AMOUNT = f"{QUANTITY}|price|cost|revenue|amount|total|value|tax|discount|profit|preis|sales"
# The last word says what a column is: "sales outlet" is a place, and "outlet sales" an amount.
_ENDS_IN_A_LABEL = rf"(?<!per )(?<!of )(id|no|nr|key|name|code|{PLACE}|{ITEM})\b(?=\W*$)"
_HARMLESS = (
    r"pay\w*|paid|tender|method|card|cash\w*|till|register|terminal|lane|pos|kasse|zahl\w*|clerk|"
    r"staff|server|waiter|seller|operator|employee|user|served|customer|client|member\w*|loyalty|"
    r"kunde|gender|channel|shift|daypart|day|notes?|comments?|remarks?|memo|label|tag|status|"
    r"promo\w*|coupon|weather|currency|table|rep|salesperson"
)
_HARMLESS_VALUES = {"cash", "card", "credit", "debit", "yes", "no", "true", "false", "y", "n", "am"}
_HARMLESS_VALUES |= {"pm", "morning", "afternoon", "evening", "night", ""}
_MOST_COMBINED = 6


def _pairs(codes: Array) -> float:
    """How many pairs of rows have the same code."""
    counts = np.bincount(pd.factorize(codes)[0]).astype(float)
    return float(counts @ (counts - 1) / 2)


def _joined(first: Array, second: Array) -> Array:
    return np.asarray(pd.factorize(first.astype(np.int64) * (second.max() + 1) + second)[0])


def _tells_apart(labels: Array, periods: Array) -> bool:
    """Whether labels come back in other periods, but within one far less often than by chance."""
    alike, together = _pairs(labels), _pairs(periods)
    if not (alike and together):
        return False
    expected = together * alike / (len(labels) * (len(labels) - 1) / 2)
    clashes = _pairs(_joined(periods, labels))
    is_full = len(labels) >= 0.9 * len(np.unique(periods)) * len(np.unique(labels))
    return clashes <= 0.1 * expected and (expected >= 6 or is_full)


class SeriesCheck:
    """Judges the columns once, and then any choice of rows quickly."""

    def __init__(
        self, table: Table, taken: list[int], periods: Array | None, noted: list[int]
    ) -> None:
        """The `noted` columns have been pointed out already."""
        self._table, self._periods, self._noted = table, periods, noted
        free = [index for index in range(len(table.names)) if index not in taken]
        self._codes = {one: pd.factorize(for_each(table.body[one], folded))[0] for one in free}
        self._numeric = table.columns_of("number")
        amounts = {*table.named_like(_AMOUNT)} - {*table.named_like(_ENDS_IN_A_LABEL)}
        items = [one for one in table.named_like(ITEM) if one in free and one not in amounts]
        self._items = sorted(items, key=table.named_like(_RECEIPT).__contains__)
        self._places = table.named_like(PLACE)
        self._numbered = table.named_like(_ENDS_IN_A_LABEL)
        self._goods = table.named_like(GOODS)
        self._harmless = table.named_like(_HARMLESS)
        self._receipts = [
            one
            for one in free
            if one in table.named_like(_RECEIPT) and one not in (*self._items, *self._places)
        ]
        self._labels = [
            one
            for one in free
            if one not in self._receipts
            and not (one in self._numeric and (one in amounts or self._has_fractions(one)))
            and not table.sample[one].str.contains(r"\d:\d\d").any()
        ]

    def _has_fractions(self, column: int) -> bool:
        return bool((loose_numbers(self._table.sample[column]) % 1 > 0).any())

    def check(self, rows: Array, is_one_item: bool, notes: list[str]) -> None:
        """Raise if `rows`, which are positions, hold several series."""
        table = self._table
        if items := [
            column
            for column in ([] if is_one_item else self._items)
            if len({folded(cell) for cell in self._values(column, rows)} - {""}) > 1
        ]:
            raise self._error(items, rows)
        if self._periods is None or not _pairs(periods := self._periods[rows]):
            return
        codes = {one: self._codes[one][rows] for one in self._labels}
        varying = [one for one in codes if _pairs(_joined(periods, codes[one])) < _pairs(periods)]
        if table.was_wide:
            raise self._error(sorted(varying, key=lambda one: one in self._numeric)[:1], rows)
        labels = [one for one in varying if not self._is_receipt(one, rows)]
        if found := self._panel(labels, codes, periods) or self._in_a_till(
            labels, rows, is_one_item
        ):
            raise self._error(found, rows)
        labels = [one for one in labels if one not in self._noted]
        if shown := [one for one in labels if one not in self._numeric or one in self._numbered]:
            notes.append(f"added up rows that differ in {table.listed(shown)}; --where picks some")

    def _values(self, column: int, rows: Array) -> Array:
        return np.asarray(pd.unique(self._table.body[column].to_numpy()[rows]))

    def _is_receipt(self, column: int, rows: Array) -> bool:
        """Whether the values keep to one day, or count each day's rows, however many those are."""
        assert self._periods is not None
        codes, periods = self._codes[column][rows], self._periods[rows]
        if len(np.unique(periods)) > 1 and len(np.unique(codes)) > 0.8 * (
            _joined(periods, codes).max() + 1
        ):
            return True
        sizes = np.unique(periods, return_counts=True)[1]
        is_named = column in (*self._places, *self._goods, *self._items)
        if is_named or column not in self._numeric or (np.diff(sizes) == 0).mean() > 0.7:
            return False
        return counts_up(loose_numbers(self._table.body[column].iloc[rows]), periods)

    def _panel(self, labels: list[int], codes: dict[int, Array], periods: Array) -> list[int]:
        """The fewest columns that together give each series one row a period."""
        likeliest = sorted(labels, key=lambda one: (one in self._harmless, one in self._numeric))
        for count in (1, 2, 3, 4):
            for group in combinations(likeliest[: None if count == 1 else _MOST_COMBINED], count):
                joint = codes[group[0]]
                for column in group[1:]:
                    joint = _joined(joint, codes[column])
                if _tells_apart(joint, periods):
                    return list(group)
        return []

    def _in_a_till(self, labels: list[int], rows: Array, is_one_item: bool) -> list[int]:
        """Judge a till's labels. Values cannot tell a product from a label, so doubt stops."""
        found = []
        for column in labels:
            is_harmless = column in self._harmless or _HARMLESS_VALUES.issuperset(
                map(folded, self._values(column, rows))
            )
            is_goods = column in self._goods or column not in self._numeric or self._is_code(column)
            is_place = column in self._places or (
                column in self._numbered and not is_harmless and self._recurs(column, rows)
            )
            if is_place or (is_goods and not (is_one_item or is_harmless)):
                found.append(column)
        return sorted(found, key=lambda one: not re.search(ITEM, folded(self._table.names[one])))

    def _recurs(self, column: int, rows: Array) -> bool:
        """Whether two values each turn up on most days, as shops do and batches do not."""
        assert self._periods is not None
        periods = pd.Series(self._periods[rows])
        days = periods.groupby(self._codes[column][rows]).nunique()
        return bool((days > periods.nunique() / 2).sum() >= 2)

    def _is_code(self, column: int) -> bool:
        lengths = self._table.sample[column].str.len()
        return bool(lengths.min() >= 4 and lengths.nunique() <= 2)

    def _error(self, columns: list[int], rows: Array) -> ValueError:
        if not columns:
            return ValueError("several rows are series, with no names; sum them with --all-items")
        values, name = self._values(columns[0], rows), self._table.names[columns[0]]
        example = next(value for value in values if value)
        way = "--item" if columns[0] in self._items else f"--where {f'{name}={example}'!r:.100}"
        more = f", and {self._table.listed(columns[1:])} more" if len(columns) > 1 else ""
        which = shares_of(self._table.body[columns[0]].iloc[rows]) or f"such as {example!r:.80}"
        return ValueError(
            f"the column {name!r} tells {len(values):,} series apart, {which}{more}; "
            f"choose one with {way}, fit all with --each, or sum them with --all-items"
        )
