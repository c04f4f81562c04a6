"""Reading the project's own text files."""

import codecs
import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from cyclic_inv_env.aliases import Record

PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(raw: bytes) -> str:
    """The Unicode encoding that a file's first bytes point to."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def read_text(path: PathLike) -> str:
    raw = Path(path).read_bytes()
    try:
        text = raw.decode(unicode_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_version(version: object, current: int) -> None:
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or version % 1
        or version < 1
    ):
        raise ValueError(f"format_version must be a whole number from 1, got {version!r:.80}")
    if version > current:
        raise ValueError(
            f"format_version is {version} but this release reads up to {current}; "
            "upgrade cyclic-inv-env"
        )


def read_record(path: PathLike, current_version: int, keys: tuple[str, ...]) -> Record:
    """A versioned JSON object that has all of `keys`."""
    text = read_text(path)
    try:
        record = json.loads(text)
        if not isinstance(record, dict):
            raise ValueError("it does not hold a JSON object")
        check_version(record.get("format_version"), current_version)
        missing = [key for key in keys if key not in record]
        if missing:
            raise ValueError(f"it has no {missing[0]!r}")
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    return record


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, marked so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def marked_for_excel(text: str) -> str:
    """Excel takes a CSV file for UTF-8 only if it starts with a byte order mark.

    A file that is all ASCII reads the same either way, so other programs are spared the mark.
    """
    return text if text.isascii() else f"\ufeff{text}"


def spreadsheet_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for cells in [columns, *rows]:
        writer.writerow(spreadsheet_text(one) if isinstance(one, str) else one for one in cells)
    return marked_for_excel(stream.getvalue())
