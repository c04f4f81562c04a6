"""A table as Markdown, CSV and LaTeX. Whatever a cell holds stays plain text in each."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import marked_for_excel, spreadsheet_text

_MARKDOWN_SIGNS = re.compile(r"[\\|*`<>\[\]~$]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])")
_LATEX_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "`": r"\textasciigrave{}",
    "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}",
    "≈": r"\ensuremath{\approx}",
    "\u2212": r"\ensuremath{-}",
    "∞": r"\ensuremath{\infty}",
}
# What pdfLaTeX sets with no package, as tried on TeX Live 2022. Some need the font encoding T1.
_KNOWN_TO_PDFLATEX = re.compile(
    "[\u00a0-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e\u0192"
    "\u01c4-\u01d4\u01e2\u01e3\u01e6-\u01eb\u01f0\u01f4\u01f5\u0218-\u021b\u0232\u0233\u1e02\u1e03"
    "\u1e0d\u1e1e-\u1e21\u1e25\u1e30\u1e31\u1e37\u1e43\u1e45\u1e47\u1e5b\u1e63\u1e6d\u1e8e-\u1e91"
    "\u1e9e\u1ef2\u1ef3\u2010-\u2016\u2018-\u201a\u201c-\u201e\u2020-\u2022\u2026\u2030\u2031"
    "\u2039-\u203b\u2044\u20a1\u20a4\u20a6\u20a9\u20ab\u20ac\u20b1\u2103\u2116\u2122\u2190-\u2193"
    "\u27e8\u27e9\ufb00-\ufb06]"
)
_ONLY_IN_T1 = "«»ÐÞðþĄąĐđĘęĮįŊŋŲųǪǫ\u201a„\u2039\u203a"
_GREEK_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "phi", "psi", "omega")
# An article's page holds this much in small type. Widths are in characters, of half an em each.
_PAGE_WIDTH, _PAGE_ROWS = 80, 36
_LONGEST_WORD, _LONGEST_LINE, _COLUMN_GAP = 20, 15, 1.5


@dataclass(frozen=True)
class Table:
    headers: list[str]
    rows: list[list[str]]
    """A row of one cell is the heading of those below it."""
    caption: str = ""
    records: list[Record] = field(default_factory=list)
    """The same figures for a program to read: unrounded, with gaps as fractions."""


def percent(share: float | None, digits: int = 3) -> str:
    if share is None:
        return ""
    return f"{round(100 * share, digits) + 0.0:.{digits}f}"  # adding 0.0 turns -0.0 into 0.0


def markdown_text(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(lambda sign: "\\" + sign[0], text)


def as_markdown(table: Table) -> str:
    lines = []
    for row in [table.headers, *table.rows]:
        cells = [markdown_text(cell) for cell in row]
        if len(row) == 1:
            cells = [f"**{cells[0]}**", *[""] * (len(table.headers) - 1)]
        lines.append(f"| {' | '.join(cells)} |")
    lines.insert(1, "|---" * len(table.headers) + "|")
    return "\n".join(lines) + "\n"


def as_csv(table: Table) -> str:
    text = io.StringIO()
    columns = dict.fromkeys(name for record in table.records for name in record)
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    for record in table.records:
        texts = {name: cell for name, cell in record.items() if isinstance(cell, str)}
        writer.writerow(record | {name: spreadsheet_text(cell) for name, cell in texts.items()})
    return marked_for_excel(text.getvalue())


def _latex_letter(letter: str) -> str:
    if letter in _LATEX_SIGNS:
        return _LATEX_SIGNS[letter]
    if letter.isascii():
        return letter
    name = unicodedata.name(letter, "").lower().replace("lamda", "lambda")
    greek = re.fullmatch(r"greek (small|capital) letter (\w+)", name)
    if greek and greek[1] == "small" and greek[2] != "omicron":
        return rf"\ensuremath{{\{greek[2]}}}"
    if greek and greek[1] == "capital" and greek[2] in _GREEK_CAPITALS:
        return rf"\ensuremath{{\{greek[2].title()}}}"
    if letter in _ONLY_IN_T1:
        in_t1 = rf"{{\fontencoding{{T1}}\selectfont {letter}}}"
        return rf"\ifdefined\Umathchar {letter}\else{in_t1}\fi{{}}"
    if _KNOWN_TO_PDFLATEX.match(letter):
        return letter
    # pdfLaTeX stops at a letter that it has not been taught, so it gets the letter's number.
    return rf"\ifdefined\Umathchar {letter}\else(U+{ord(letter):04X})\fi{{}}"


def latex_text(text: str) -> str:
    """A word that is too long for a column may break after its punctuation, but not in a number."""
    words = []
    for word in unicodedata.normalize("NFC", text).split(" "):
        joint = r"\allowbreak{}" if len(word) > _LONGEST_WORD else ""
        pieces = re.split(r"(?<=[_/:,=])(?=\w)|(?<=[-.])(?=[^\W\d])", word)
        words.append(joint.join("".join(map(_latex_letter, piece)) for piece in pieces))
    return re.sub(r"-(?=-)", "-{}", " ".join(words))


def _column_widths(table: Table) -> list[int]:
    """The widths in characters. Cells break between their words if that saves a second part.

    Any room that is left goes to the names in the first column.
    """
    for longest_line in range(_LONGEST_LINE, 0, -1):
        widths = _widths_for_lines_of(longest_line, table)
        room = int(_PAGE_WIDTH + _COLUMN_GAP - sum(width + _COLUMN_GAP for width in widths))
        if room >= 0:
            name = max(len(row[0]) for row in table.rows if len(row) > 1)
            return [max(widths[0], min(name, widths[0] + room)), *widths[1:]]
    return _widths_for_lines_of(_LONGEST_LINE, table)


def _widths_for_lines_of(longest_line: int, table: Table) -> list[int]:
    rows = [row for row in table.rows if len(row) > 1]
    widths = []
    for column, header in enumerate(table.headers):
        cells = [row[column] for row in rows]
        word = max(len(word) for cell in cells for word in cell.split(" "))
        word = max(word, *(len(one) + 1 for one in header.split(" ")))  # capitals are wide
        line = max([len(header) // 3, *map(len, cells)])
        widths.append(min(max(word, min(line, longest_line)), _LONGEST_WORD))
    return widths


def _pages_of_columns(widths: list[int]) -> list[list[int]]:
    """The fewest pages with equally many columns. Each starts with the first column."""
    for count in range(1, len(widths)):
        pages = [[0, *part.tolist()] for part in np.array_split(np.arange(1, len(widths)), count)]
        widest = max(sum(widths[column] + _COLUMN_GAP for column in page) for page in pages)
        if widest <= _PAGE_WIDTH + _COLUMN_GAP:
            return pages
    return [[0]]


def _tabular(table: Table, rows: list[list[str]], columns: list[int], widths: list[int]) -> str:
    def line(row: list[str]) -> str:
        if len(row) == 1:
            width = sum(widths[column] + _COLUMN_GAP for column in columns) - _COLUMN_GAP
            heading = rf"\raggedright\textbf{{{latex_text(row[0])}}}"
            return rf"\multicolumn{{{len(columns)}}}{{@{{}}p{{{width / 2}em}}@{{}}}}{{{heading}}}"
        cells = [latex_text(row[column]) for column in columns]
        return r"\raggedright " + r" & \raggedleft ".join(cells)

    sizes = [f"p{{{(widths[column] + 0.5) / 2}em}}" for column in columns]
    layout = "@{}" + r"@{\hspace{0.5em}}".join(sizes) + "@{}"
    head, *body = (rf"{line(row)} \tabularnewline" for row in [table.headers, *rows])
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])


def as_latex(table: Table) -> str:
    """Plain tabulars that need no package, in as many parts as a page needs, above a note."""
    widths = _column_widths(table)
    parts = [
        _tabular(table, table.rows[first : first + _PAGE_ROWS], columns, widths)
        for columns in _pages_of_columns(widths)
        for first in range(0, len(table.rows), _PAGE_ROWS)
    ]
    body = "\n\\par\\medskip\\noindent\n".join(parts)
    style = r"\footnotesize\renewcommand{\arraystretch}{1.15}\noindent"
    note = rf"\smallskip\noindent {latex_text(table.caption)}\par" if table.caption else ""
    return f"{{{style}\n{body}\\par\n{note}}}\n"
