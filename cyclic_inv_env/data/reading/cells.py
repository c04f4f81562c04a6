"""A file as a grid of text, indexed by the row numbers that a person sees."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.data.reading import containers
from cyclic_inv_env.data.reading.containers import Sheets, check_limit
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.text import as_text, folded, for_each
from cyclic_inv_env.files import unicode_encoding

UNCALCULATED = (
    "the workbook has formulas without stored values, which read as empty; "
    "open it in a spreadsheet and save it"
)
_ROWS_AT_ONCE = 100_000
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850")
_NUMBER_WITH_COMMAS = re.compile(r'\s*"?-?[\d.]+(,\d+)*(\.\d+)?"?\s*')


class Cells(NamedTuple):
    grid: pd.DataFrame
    delimiter: str
    notes: list[str]
    is_file: bool = True
    names: list[str] | None = None
    """The columns' names, where the source states them and the grid is only the body."""
    counts_from_1904: bool = False


def read_cells(path: Path, options: ReadOptions) -> Cells:
    check_limit(path.stat().st_size, containers.MAX_BYTES, "bytes")
    notes: list[str] = []
    raw = containers.unpacked(path.read_bytes(), options.member, notes)
    if book := containers.workbook_sheets(raw, options.sheet):
        grid = _grid(_chosen_sheet(*book, options, notes))
        if containers.has_uncalculated_formulas(raw):
            notes.append(UNCALCULATED)
        return Cells(grid, ",", notes, counts_from_1904=containers.counts_from_1904(raw))
    if options.sheet is not None:
        raise ValueError("--sheet applies to workbooks, and this is none")
    if (frame := containers.parquet_frame(raw)) is not None:
        return frame_cells(frame)._replace(notes=notes, is_file=True)
    text, decoding = _decode(raw, options)
    if "\0" in text:
        raise ValueError("this is not a text file; save it as CSV or xlsx")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    check_limit(text.count("\n"), containers.MAX_ROWS, "rows")
    declared = re.match(r'"?sep=(.)"?.*\n', text)
    delimiter = declared[1] if declared else _delimiter(text)
    text = "\n" + text[declared.end() :] if declared else text
    return Cells(_split(text, delimiter), delimiter, notes + decoding)


def frame_cells(frame: pd.DataFrame) -> Cells:
    """Rows are numbered from 1 in messages."""
    if frame.index.inferred_type in ("datetime64", "datetime", "date", "period") or (
        frame.index.inferred_type == "string" or any(frame.index.names)
    ):
        frame = frame.reset_index()
    if frame.empty:
        raise ValueError("the data has no rows")
    texts = {}
    for index, (_, column) in enumerate(frame.items()):
        try:
            texts[index] = for_each(column, as_text)
        except (TypeError, NotImplementedError):  # cells that are lists
            texts[index] = np.array([as_text(cell) for cell in column], object)
    grid = pd.DataFrame(texts, index=pd.RangeIndex(1, len(frame) + 1), dtype=object)
    return Cells(grid, ",", [], is_file=False, names=list(map(as_text, frame.columns)))


def _decode(raw: bytes, options: ReadOptions) -> tuple[str, list[str]]:
    try:
        return raw.decode(options.encoding or unicode_encoding(raw)), []
    except LookupError:
        raise ValueError(f"unknown --encoding {options.encoding!r}; try cp1252") from None
    except UnicodeDecodeError as error:
        if options.encoding or unicode_encoding(raw) != "utf-8" or _is_damaged_utf8(raw):
            row = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"row {row} is not {error.encoding}; mend it, or name the right --encoding"
            ) from None
    from charset_normalizer import from_bytes

    # Code pages differ only in letters, so the right one is one in which the user's names occur.
    names = [options.column, options.date_column, options.item, options.item_column]
    names += [part for pair in options.conditions for part in pair]
    wanted = [folded(name) for name in names if name and not str(name).isascii()]
    detected = [match.encoding for match in from_bytes(raw[:200_000])]
    readings = []
    for encoding in dict.fromkeys([_CODE_PAGES[0], *detected[:1], *_CODE_PAGES, *detected]):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        readings.append((text, [f"not UTF-8, so read as {encoding} (--encoding changes this)"]))
        if all(name in folded(text) for name in wanted):
            return readings[-1]
        del readings[1:]
    return readings[0]


def _is_damaged_utf8(raw: bytes) -> bool:
    """Read as a code page, such a file would garble every accent that is intact."""
    letters = Counter(re.findall(r"[^\x00-\x7f]", raw[:1_000_000].decode(errors="replace")))
    return letters.total() > 2 * letters["\ufffd"]


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _split(text: str, delimiter: str, is_strict: bool = True) -> pd.DataFrame:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=is_strict)
    count = 0

    def rows() -> Iterator[list[str]]:
        nonlocal count
        for row in reader:
            count += 1
            yield row

    try:
        return _grid(rows())
    except csv.Error as error:
        if is_strict and "expected after" in str(error):  # space after a closing quote is harmless
            return _split(text, delimiter, is_strict=False)
        raise ValueError(f"row {count + 1} has a quote that is never closed; mend it") from None


def _delimiter(text: str) -> str:
    """The one that splits most rows alike. A comma comes last: it also occurs in numbers."""
    lines = list(islice((line for line in _lines(text) if line.strip()), 200))
    lines = [line[: csv.field_size_limit()] for line in lines]
    for delimiter in "\t;|":
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter))
        if sum(count for width, count in widths.items() if width > 1) > len(lines) / 2:
            return delimiter
    with_commas = [line for line in lines if "," in line]
    others = [line for line in with_commas if not _NUMBER_WITH_COMMAS.fullmatch(line)]
    is_bare_column = with_commas and not others
    return "\t" if is_bare_column else ","


def _grid(rows: Iterable[list[str]]) -> pd.DataFrame:
    """Built in parts, so that equal cells share one string."""
    parts, remaining, count, width = [np.empty((0, 0), object)], iter(rows), 0, 0
    while part := list(islice(remaining, _ROWS_AT_ONCE)):
        count, width = count + len(part), max(width, *map(len, part))
        check_limit(count * width, containers.MAX_CELLS, "cells")
        padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in part]
        cells = np.array(padded, object).ravel()
        tidy = for_each(cells, lambda cell: cell.strip(" \t\n\xa0\u200b\ufeff"))
        parts.append(tidy.reshape(len(part), width))
    whole = np.vstack(
        [np.pad(one, ((0, 0), (0, width - one.shape[1])), constant_values="") for one in parts]
    )
    return pd.DataFrame(whole, index=pd.RangeIndex(1, count + 1), dtype=object)


def _chosen_sheet(
    sheets: Sheets, names: list[str], options: ReadOptions, notes: list[str]
) -> list[list[str]]:
    if options.sheet is not None and not sheets:
        hint = checks.suggestion(options.sheet, names)
        raise ValueError(f"there is no sheet {options.sheet!r}; {hint}")
    filled = [name for name, rows in sheets.items() if sum(map(any, rows)) > 0]
    tables = [name for name in filled if _holds_numbers(sheets[name])] or filled
    if len(tables) > 1 and options.column:
        wanted = folded(options.column)
        named = [n for n in tables if any(wanted in map(folded, row) for row in sheets[n][:50])]
        tables = named or tables
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(repr, tables))} all hold data; name one with --sheet"
        )
    if tables and len(names) > 1:
        notes.append(f"read the sheet {tables[0]!r}")
    return sheets[tables[0]] if tables else []


def _holds_numbers(rows: list[list[str]]) -> bool:
    return sum(any(cell[:1].isdigit() for cell in row) for row in rows[:100]) > 1
