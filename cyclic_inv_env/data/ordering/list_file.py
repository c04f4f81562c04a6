"""The order list as a CSV file or a workbook."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.files import spreadsheet_csv
from cyclic_inv_env.writing import is_stream, write_atomically

COLUMNS = ("order", "cases", "forecast", "reason", "shortage_cost", "notes", "error", "check")
TOTALS = ("value", "supplier_units", "supplier_value")
"""The columns that a list has only with unit costs or suppliers."""
Lines = list[tuple[tuple[str, ...], Record]]

# Excel takes these for numbers or dates, and shows or saves them differently.
_CHANGED_BY_EXCEL = r"0\d+|\d{12,}|\d+[eE][+-]?\d+|\d+\.\d*0|\d{1,2}[-/]\d{1,4}"
_WIDEST_COLUMN = 60


def _is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"


def check_target(out: Path, inputs: list[str | None], overwrite: bool) -> None:
    """Yesterday's list may be replaced, and nothing else."""
    if out.suffix.lower() in (".xls", ".ods", ".parquet") or out.is_dir():
        raise ValueError("the list is a workbook or a CSV file; end --out in .xlsx or .csv")
    if _is_workbook(out):
        require_extra("data", "Writing a workbook")
    if is_stream(out) or not out.exists():
        return
    if any(one and out.samefile(one) for one in inputs):
        raise ValueError("--out is the sales or the stock file itself; choose another name")
    endings = (",".join(COLUMNS), ",".join(COLUMNS[:-1]))  # an earlier release wrote no marks
    if not out.stat().st_size or overwrite:
        return
    if not ",".join(one for one in _header(out).split(",") if one not in TOTALS).endswith(endings):
        raise ValueError(f"{out} exists and is no order list; pass --overwrite to replace it")


def _header(out: Path) -> str:
    if not _is_workbook(out):
        with out.open("rb") as file:
            line = file.readline(10_000).decode(errors="replace")
        return line.replace('"', "").replace(";", ",").strip()
    import openpyxl

    try:
        (sheet,) = openpyxl.load_workbook(io.BytesIO(out.read_bytes()), read_only=True).worksheets
        return ",".join(map(str, next(sheet.iter_rows(values_only=True))))
    except Exception:  # whatever cannot be read as one sheet is not our list
        return ""


def write_list(out: Path, names: list[str], columns: Sequence[str], lines: Lines) -> None:
    """`names` are the columns that name an item, and `columns` those that follow."""
    rows = [[*key, *(line.get(column) for column in columns)] for key, line in lines]
    if _is_workbook(out):
        write_atomically(out, _workbook([[*names, *columns], *rows]))
        return
    write_atomically(out, spreadsheet_csv([*names, *columns], rows))
    texts = [part for key, _ in lines for part in key]
    # Among the other columns, 2.50 is a price and loses nothing.
    texts += [cell for row in rows for cell in row if isinstance(cell, str) and "." not in cell]
    if codes := [text for text in texts if re.fullmatch(_CHANGED_BY_EXCEL, text)]:
        warnings.warn(
            f"from a CSV file Excel makes a number or a date of a code such as {codes[0]}; "
            "end --out in .xlsx to keep it as text",
            stacklevel=2,
        )


def _workbook(rows: list[list[object]]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "orders", "A2"
    for row in rows:
        sheet.append(
            [ILLEGAL_CHARACTERS_RE.sub(" ", one) if isinstance(one, str) else one for one in row]
        )
    for number, cells in enumerate(sheet.iter_cols(), start=1):
        for cell in cells:
            if isinstance(cell.value, str):
                cell.data_type, cell.number_format = "s", "@"  # never a formula or a number
        longest = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest, _WIDEST_COLUMN) + 2
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
