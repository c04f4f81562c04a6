"""A CSV or xlsx file as a grid of text, indexed by the row numbers that a person sees."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.data.options import ReadOptions
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.files import unicode_encoding

MAX_ROWS = 10_000_000
MAX_BYTES = 1_000_000_000
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850")
_NUMBER_WITH_COMMAS = re.compile(r'\s*"?-?[\d.]+(,\d+)*(\.\d+)?"?\s*')


class Cells(NamedTuple):
    grid: pd.DataFrame
    delimiter: str
    notes: list[str]
    is_file: bool = True


def folded(text: object) -> str:
    """Text as a person compares it: letter case, spacing and Unicode form aside."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def read_cells(path: Path, options: ReadOptions) -> Cells:
    _check_limit(path.stat().st_size, MAX_BYTES, "bytes")
    raw = path.read_bytes()
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw, options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or encrypted Excel file; save it as plain xlsx or CSV")
    if options.sheet is not None:
        raise ValueError("--sheet applies to xlsx files, and this is a text file")
    text, notes = _decode(raw, options)
    if "\0" in text:
        raise ValueError("this is not a text file; save it as CSV or xlsx")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    _check_limit(text.count("\n"), MAX_ROWS, "rows")
    declared = re.match(r'"?sep=(.)"?.*\n', text)
    delimiter = declared[1] if declared else _delimiter(text)
    text = "\n" + text[declared.end() :] if declared else text
    return Cells(_grid(_split(text, delimiter)), delimiter, notes)


def _check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"{count:,} {what} are past the limit of {limit:,}; sum the sales by day"
        )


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


def _split(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        if "expected after" in str(error):  # space after a closing quote is harmless
            return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
        raise ValueError(f"row {len(rows) + 1} has a quote that is never closed; mend it") from None
    return rows


def _delimiter(text: str) -> str:
    """The one that splits most rows alike. A comma comes last: it also occurs in numbers."""
    lines = list(islice((line for line in io.StringIO(text) if line.strip()), 200))
    for delimiter in "\t;|":
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter))
        if sum(count for width, count in widths.items() if width > 1) > len(lines) / 2:
            return delimiter
    with_commas = [line for line in lines if "," in line]
    others = [line for line in with_commas if not _NUMBER_WITH_COMMAS.fullmatch(line)]
    is_bare_column = with_commas and not others
    return "\t" if is_bare_column else ","


def _grid(rows: list[Any]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    grid = pd.DataFrame(padded, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    return grid.map(lambda cell: cell.strip(" \t\n\xa0\u200b\ufeff"))


def as_text(value: object) -> str:
    if isinstance(value, float) and len(str(value).partition(".")[2]) == 3:
        return f"{value}0"  # 1.250 as text could be read as thousands
    return "" if pd.isna(value) else str(value)


def _read_workbook(raw: bytes, options: ReadOptions) -> Cells:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        _check_limit(unpacked, 2 * MAX_BYTES, "unpacked bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if options.sheet is None or folded(sheet.title) == folded(options.sheet):
                    sheet.reset_dimensions()  # some writers record a wrong size
                    rows = sheet.iter_rows(values_only=True)
                    sheets[sheet.title] = [[as_text(cell) for cell in row] for row in rows]
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError):
        raise ValueError("this is not a readable xlsx workbook; save it again as xlsx") from None
    if options.sheet is not None and not sheets:
        hint = checks.suggestion(options.sheet, book.sheetnames)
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
    notes = [f"read the sheet {tables[0]!r}"] if tables and len(book.sheetnames) > 1 else []
    return Cells(_grid(sheets[tables[0]] if tables else []), ",", notes)


def _holds_numbers(rows: list[list[str]]) -> bool:
    return sum(any(cell[:1].isdigit() for cell in row) for row in rows[:100]) > 1
