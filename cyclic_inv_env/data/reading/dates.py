"""Reading a column of dates. A weekday or a time is dropped, and the date stays as written."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from dateutil import parser

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.options import ReadOptions
from cyclic_inv_env.data.reading.steps import STEPS, Step
from cyclic_inv_env.data.reading.text import for_each

_TIME = re.compile(
    r"(?i)(?:[\s,|@]+(?:(?:at|um|à|-)\s+)?|(?<=\d)T|(?<=[)\u4e00-\ud7ff]))"
    r"\d\d?(?:[:h]\d\d|[時时点시]| ?[ap]m\b).*?(?=\s\d{4}$|$)"
    r"|(?<=\d\d) \d\d?\.\d\d(?:\.\d\d)?$|^\d\d?:[\d:]+(?: ?[ap]m)?,?\s"
)
_FIRST_WORD = re.compile(r"^[^\W\d]+[.,]*\s+(?=\d+[-/.]\d)")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월](?: ?(\d\d?) ?[日号일])?")
_WEEKDAY = re.compile(
    r"(?i)\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|"
    r"(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so|"
    r"(?:lun|mar|mercre|jeu|vendre|same)di|dimanche|lunes|martes|miércoles|jueves|viernes|sábado|"
    r"domingo|lun|mer|mié|jeu|jue|ven|vie|sam|sáb|dim|dom)\b\.?"
    r"|[星期周週曜一二三四五六天日月火水木金土上下午前後일월화수목금토요오전후]"
)
"""Any other word beside a date could make its row a total. The last line has a.m. and p.m. too."""
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_COMPACT_YEAR_LAST = re.compile(r"(\d\d?)(\d\d)((?:19|20)\d\d)")
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_SPANS = [
    ("week", re.compile(rf"(?i){_YEAR}[-/ ]?(?:[ck]?w|wk|week ?)(?P<number>\d\d?)")),
    ("week", re.compile(rf"(?i)(?:[ck]?w|wk|week) ?(?P<number>\d\d?)[-/ ,]+{_YEAR}")),
    ("quarter", re.compile(rf"(?i){_YEAR}[-/ ]?q(?P<number>[1-4])")),
    ("quarter", re.compile(rf"(?i)q(?P<number>[1-4])[-/ ]?{_YEAR}")),
    ("month", re.compile(rf"(?i){_YEAR}(?:[-/]| ?m)(?P<number>\d\d?)")),
    ("month", re.compile(rf"(?P<number>\d\d?)[-/]{_YEAR}")),
    ("month", re.compile(rf"(?P<number>[^\W\d]+)[-/ .,]+{_YEAR}")),
    ("month", re.compile(rf"{_YEAR}[-/ ](?P<number>[^\W\d]+)")),
    ("month", re.compile(r"(?P<number>[^\W\d]+)-(?P<year>\d\d)")),
]
_DAY_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")
_SPREADSHEET_DAY = re.compile(r"([2-6]\d{4})([.,]\d+)?")


class _MonthNames(parser.parserinfo):
    """English, German, French and Spanish."""

    JUMP = [*parser.parserinfo.JUMP, "de"]  # noqa: RUF012
    MONTHS = [  # noqa: RUF012
        tuple(names.split())  # type: ignore[misc]
        for names in (
            "jan january januar janv janvier ene enero",
            "feb february februar févr février febrero",
            "mar march mär mrz märz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august août ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        )
    ]


_MONTH_NAMES = _MonthNames(dayfirst=True)


def _date_part(cell: str) -> str:
    return _without_words(_TIME.sub("", unicodedata.normalize("NFKC", cell)))


@lru_cache(maxsize=2**14)
def _without_words(text: str) -> str:
    text = _EAST_ASIAN.sub(lambda parts: "-".join(filter(None, parts.groups())), text)
    text = _FIRST_WORD.sub("", _WEEKDAY.sub(" ", text).strip("'()[], "))
    return days[1] if (days := _DAY_RANGE.fullmatch(text)) else text


def _span(text: str) -> tuple[date, Step] | None:
    """A whole week, month or quarter, as its first day and its length."""
    for name, pattern in _SPANS:
        if match := pattern.fullmatch(text):
            written, step = match["number"], STEPS[name]
            number = int(written) if written.isdigit() else _MONTH_NAMES.month(written) or 0
            year = _MONTH_NAMES.convertyear(int(match["year"]))
            try:
                if step.days:
                    return date.fromisocalendar(year, number, 1), step
                return date(year, (number - 1) * step.months + 1, 1), step
            except ValueError:
                continue
    return None


def is_compact_date(cell: str) -> bool:
    """Eight digits could also be a code, so a column is only dates if all of it is."""
    return len(cell) == 8 and cell.isdigit() and any(_readings(cell))


def _with_month_name(text: str) -> date | None:
    if not any(_MONTH_NAMES.month(word) for word in re.findall(r"[^\W\d]+", text)):
        return None
    text = re.sub(r"\.(?=\s)", "", text)
    try:
        # What is missing would come from the default, so two defaults expose it.
        first, second = (
            parser.parse(
                text, _MONTH_NAMES, default=default, dayfirst=not text[:4].isdigit()
            ).date()
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        return None
    return first if first == second else None


def looks_like_date(cell: str) -> bool:
    text = _date_part(cell)
    numeric = _NUMERIC.fullmatch(text)
    if numeric:
        return len(numeric[1]) != 3 and len(numeric[4]) != 3
    return _span(text) is not None or _with_month_name(text) is not None


def _valid(year: str, month: str, day: str) -> date | None:
    form = "%Y %m %d" if len(year) == 4 else "%y %m %d"
    try:
        return datetime.strptime(f"{year} {month} {day}", form).date()
    except ValueError:
        return None


@lru_cache(maxsize=2**14)  # a planner reads the same dates again every day
def _readings(text: str) -> tuple[date | None, date | None]:
    """Day first, and month first. They agree where the form leaves no doubt."""
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, last = numeric.groups()
        if len(first) < 4:
            return _valid(last, second, first), _valid(last, first, second)
        day = _valid(first, second, last)
    elif (compact := _COMPACT.fullmatch(text)) and _valid(*compact.groups()):
        day = _valid(*compact.groups())
    elif compact := _COMPACT_YEAR_LAST.fullmatch(text):
        first, second, year = compact.groups()
        return _valid(year, second, first), _valid(year, first, second)
    elif serial := _SPREADSHEET_DAY.fullmatch(text):
        day = date(1899, 12, 30) + timedelta(int(serial[1]))
    else:
        day = _with_month_name(text)
    return day, day


def parse_dates(cells: "pd.Series[str]", options: ReadOptions) -> tuple[Array, Step | None]:
    """Each cell's day; and where cells name whole weeks or months, that step."""
    if not options.date_format and _span(_date_part(cells.iloc[0])):
        codes, texts = pd.factorize(for_each(cells, _date_part))
        spans = [span for span in map(_span, texts) if span]
        if len(spans) == len(texts) and len({step for _, step in spans}) == 1:
            days = np.array([day for day, _ in spans], "datetime64[D]")
            _refuse_days_without_a_year(texts[0], days)
            return days[codes], spans[0][1]
    return _parse_days(cells, options), None


def _refuse_days_without_a_year(first: str, days: Array) -> None:
    """Read as months, Jan-24, Jan-25, Jan-26 would lie years apart."""
    if re.fullmatch(r"\D+-\d\d", first) and (np.abs(np.diff(days)).astype(int) > 300).sum() > 2:
        raise ValueError(f"dates like {first!r} have no year; write them in full")


def _as_formatted(texts: Any, form: str) -> Array:
    """pandas takes one time zone at a time, so dates that name theirs are read one by one."""
    parts = [[text] for text in texts] if "%z" in form.lower() else [texts]
    days = [pd.to_datetime(part, format=form, errors="coerce").tz_localize(None) for part in parts]
    return np.concatenate([one.to_numpy().astype("datetime64[D]") for one in days])


def counted_from_1900(cell: str) -> str:
    """A day number of a workbook that counts from 1904."""
    serial = _SPREADSHEET_DAY.fullmatch(cell)
    return str(int(serial[1]) + 1462) if serial else cell


def _parse_days(cells: "pd.Series[str]", options: ReadOptions) -> Array:
    def where(index: int) -> str:
        place = int(np.argmax(codes == index))
        return f"row {cells.index[place]}: the date {cells.iloc[place]!r}"

    if (is_empty := cells == "").any():
        raise ValueError(
            f"row {is_empty.idxmax()}: the date is empty and cannot be read; delete the row if it "
            "holds a total, or pass --fill-down with the column's name if the date above applies"
        )
    codes, texts = pd.factorize(cells if options.date_format else for_each(cells, _date_part))
    if options.date_format:
        parsed = _as_formatted(texts, options.date_format)
        if np.isnat(parsed).any():
            raise ValueError(f"{where(int(np.isnat(parsed).argmax()))} does not fit --date-format")
        return np.asarray(parsed[codes])

    day_first, month_first = np.array([_readings(text) for text in texts], "datetime64[D]").T
    not_day, not_month = np.isnat(day_first), np.isnat(month_first)
    if (not_day & not_month).any():
        raise ValueError(
            f"{where(int((not_day & not_month).argmax()))} cannot be read; "
            "mend it, or give its form with --date-format"
        )
    is_day_first = options.day_first
    if is_day_first is None:
        if re.fullmatch(r"\d\d-\d\d-\d\d", texts[0]):
            raise ValueError(
                f"{where(0)} could start with the year, the day or the month; "
                "say which with --day-first, --month-first or --date-format %y-%m-%d"
            )
        if not_day.any() and not_month.any():
            raise ValueError(
                f"{where(int(not_month.argmax()))} is day-first but {where(int(not_day.argmax()))} "
                "is month-first; write all dates one way"
            )
        if not (not_day.any() or not_month.any()) and (day_first != month_first).any():
            raise ValueError(
                f"{where(int((day_first != month_first).argmax()))} fits day-first and "
                "month-first, as every date does; say which with --day-first or --month-first"
            )
        is_day_first = not not_day.any()
    days = day_first if is_day_first else month_first
    if np.isnat(days).any():
        order = "day" if is_day_first else "month"
        raise ValueError(f"{where(int(np.isnat(days).argmax()))} does not fit --{order}-first")
    return np.asarray(days[codes])
