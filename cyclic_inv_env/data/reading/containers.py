"""Files that hold a table in another form than text: archives, workbooks and Parquet."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

import pandas as pd

from cyclic_inv_env import checks
from cyclic_inv_env.data.reading.text import as_text, folded
from cyclic_inv_env.errors import TooLargeError

MAX_ROWS = 10_000_000
MAX_BYTES = 1_000_000_000
MAX_CELLS = 200_000_000
_DEEPEST_PACKING = 3
_COMPRESSED: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gz", gzip.open),
    b"BZh91AY": ("bz2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Sheets = dict[str, list[list[str]]]


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"{count:,} {what} are past the limit of {limit:,}; sum the sales by day"
        )


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Catch what these libraries raise on damaged input: nearly anything, a Rust panic included."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield
    except (TooLargeError, MemoryError, KeyboardInterrupt, ImportError):
        raise
    except BaseException:
        raise ValueError(
            f"this is not a readable {kind}: it is damaged or encrypted; export it again"
        ) from None


def _read_limited(stream: IO[bytes]) -> bytes:
    parts, size = [], 0
    while part := stream.read(2**20):
        parts.append(part)
        size += len(part)
        check_limit(size, MAX_BYTES, "unpacked bytes or more")
    return b"".join(parts)


def _members(raw: bytes) -> list[zipfile.ZipInfo]:
    with _reading("xlsx, ods or zip file"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return archive.infolist()


def _workbook_kind(raw: bytes) -> str | None:
    if not raw.startswith(_ZIP):
        return "xls" if raw.startswith(_OLD_EXCEL) else None
    names = {member.filename for member in _members(raw)}
    return "xlsx" if "[Content_Types].xml" in names else "ods" if "content.xml" in names else None


def unpacked(raw: bytes, member: str | None, notes: list[str]) -> bytes:
    """The table inside any layers of packing."""
    for _ in range(_DEEPEST_PACKING + 1):
        packing = next((one for mark, one in _COMPRESSED.items() if raw.startswith(mark)), None)
        if packing:
            with _reading(f"{packing[0]} file"):
                raw = _read_limited(packing[1](io.BytesIO(raw)))
        elif raw.startswith(_ZIP) and not _workbook_kind(raw):
            name, member = _chosen_member(raw, member, notes), None
            with _reading("zip file"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
                raw = _read_limited(archive.open(name))
        elif member is not None:
            raise ValueError("--member applies to zip files, and this is none")
        else:
            return raw
    raise ValueError("this file is packed again and again; unpack it")


def _chosen_member(raw: bytes, wanted: str | None, notes: list[str]) -> str:
    paths = [PurePosixPath(one.filename) for one in _members(raw) if not one.is_dir()]
    names = [str(path) for path in paths if not path.name.startswith(".")]
    found = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)] or names
    if wanted is not None:
        found = [name for name in names if wanted in (name, PurePosixPath(name).name)]
        if not found:
            raise ValueError(f"the archive has no {wanted!r}; {checks.suggestion(wanted, names)}")
    if len(found) != 1:
        listed = ", ".join(map(repr, found[:10])) or "no file"
        raise ValueError(f"the archive holds {listed}; name one with --member")
    if len(names) > 1:
        notes.append(f"read {found[0]!r} from the archive")
    return found[0]


def parquet_frame(raw: bytes) -> pd.DataFrame | None:
    if not raw.startswith(b"PAR1") or b"\0" not in raw[:4096]:  # a header may begin so, too
        return None
    from pyarrow import parquet

    with _reading("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(raw))
        facts = file.metadata
        check_limit(facts.num_rows, MAX_ROWS, "rows")
        check_limit(facts.num_rows * facts.num_columns, MAX_CELLS, "cells")
        size = sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
        check_limit(size, MAX_BYTES, "unpacked bytes")
        # As dictionaries, a long text that repeats is held once.
        file = parquet.ParquetFile(io.BytesIO(raw), read_dictionary=file.schema_arrow.names)
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
        return frame


def workbook_sheets(raw: bytes, wanted: str | None) -> tuple[Sheets, list[str]] | None:
    """The sheets, or only the wanted one, and the names of all. None if this is no workbook."""
    kind = _workbook_kind(raw)
    if kind is None:
        return None
    if kind != "xls":
        check_limit(sum(one.file_size for one in _members(raw)), 2 * MAX_BYTES, "unpacked bytes")
    sheets: Sheets = {}
    names, cells = [], 0
    with _reading(f"{kind} workbook"):
        for name, rows in {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](raw):
            names.append(name)
            if wanted is None or folded(name) == folded(wanted):
                sheet = sheets[name] = []
                for row in rows:
                    sheet.append([as_text(cell) for cell in row])
                    cells += len(row)
                    check_limit(len(sheet), MAX_ROWS, "rows or more")
                    check_limit(cells, MAX_CELLS, "cells or more")
    return sheets, names


def counts_from_1904(raw: bytes) -> bool:
    """Whether a workbook's day numbers count from 1904. Most count from 1900."""
    with _reading("workbook"):
        if _workbook_kind(raw) == "xls":
            import xlrd

            book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), on_demand=True)
            return bool(book.datemode)
        mark = rb"date1904=.(1|true)|null-date [^>]*1904"
        return _has_mark(raw, r"xl/workbook\.xml|content\.xml", mark)


def has_uncalculated_formulas(raw: bytes) -> bool:
    """Programs other than spreadsheets write a formula without its value."""
    mark = rb'<c (?![^>]*t="str")[^>]*><f\b[^<]*(</f>)?(<v ?/>|<v></v>)?</c>'
    return _workbook_kind(raw) == "xlsx" and _has_mark(raw, r"xl/worksheets/[^/]*\.xml", mark)


def _has_mark(raw: bytes, members: str, mark: bytes) -> bool:
    with _reading("workbook"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [name for name in archive.namelist() if re.fullmatch(members, name)]
        return any(re.search(mark, archive.read(name)) for name in names)


def _xlsx(raw: bytes) -> Iterator[tuple[str, Any]]:
    from openpyxl import load_workbook

    for sheet in load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some writers record a wrong size
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(raw: bytes) -> Iterator[tuple[str, Any]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        return "#error" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, (list(map(value, row)) for row in sheet.get_rows())


def _ods(raw: bytes) -> Iterator[tuple[str, Any]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    for name in book.sheet_names:
        yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)
