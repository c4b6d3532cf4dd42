"""A column of dates. The order of day and month comes from the whole column, never from one cell."""

import re
from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from backtester.conventions.days import FIRST_DATE, LAST_DATE, Ints, to_day, to_days
from backtester.history.readers.numbers import text_of
from backtester.history.readers.source import Source

MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"({'|'.join(MONTH_NAMES)})[a-z]{{0,6}}\.?"
_TIME = r"(?:(?:t|,? {1,3})\d{1,2}:\d\d.{0,24})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.\u5e74] ?(\d\d?)[-/.\u6708] ?(\d\d?)[.\u65e5]?{_TIME}")
_YEAR_LAST = re.compile(rf"{_WEEKDAY}(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_TIME}")
_DAY_NAME = re.compile(
    rf"{_WEEKDAY}(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{MONTH}[-/, ]{{0,2}}(\d{{4}}|\d\d){_TIME}"
)
_NAME_DAY = re.compile(rf"{_WEEKDAY}{MONTH}[-/ ]?(\d\d?)(?:st|nd|rd|th)?[-/, ]{{1,2}}(\d{{4}}|\d\d){_TIME}")
_YEAR_NAME = re.compile(rf"(\d{{4}})[-/ ]{MONTH}[-/ ](\d\d?){_TIME}")
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_SERIAL = re.compile(r"([2-6]\d{4})(?:\.\d+)?")
_ISO_COLUMN = re.compile(r"\d{4}-\d\d-\d\d(?:,\d{4}-\d\d-\d\d)*+", re.ASCII)
_SPELLINGS = (_YEAR_FIRST, _YEAR_LAST, _DAY_NAME, _NAME_DAY, _YEAR_NAME)


class DayOrder(NamedTuple):
    """What a column's cells show about dates like 03/04/2011."""

    day_first: bool = True
    problem: str = ""
    note: str = ""


def looks_like_date(cell: Any, numbers: bool = False) -> bool:
    """With `numbers`, 20110403 and spreadsheet serials count."""
    if isinstance(cell, date) or (isinstance(cell, str) and _YEAR_FIRST.fullmatch(cell)):
        return True
    text = text_of(cell).casefold()
    spellings = (*_SPELLINGS, _PACKED, _SERIAL) if numbers else _SPELLINGS
    return 4 < len(text) < 64 and any(spelling.fullmatch(text) for spelling in spellings)


def iso_days(cells: list[Any]) -> Ints | None:
    """A whole column at once, if every cell is a valid date written as 2011-04-03."""
    try:
        if _ISO_COLUMN.fullmatch(",".join(cells)):
            days = to_days(cells)
            return days if to_day(FIRST_DATE) <= days.min() <= days.max() <= to_day(LAST_DATE) else None
    except (TypeError, ValueError):
        pass
    return None


def find_order(cells: Collection[Any]) -> DayOrder:
    """Whether a column's dates put the day first, or why its cells cannot tell."""
    matches = [m for cell in cells if isinstance(cell, str) and (m := _YEAR_LAST.fullmatch(_folded(cell)))]
    if not matches:
        return DayOrder()
    day_first = next((m[0] for m in matches if int(m[1]) > 12 >= int(m[3])), None)
    month_first = next((m[0] for m in matches if int(m[3]) > 12 >= int(m[1])), None)
    mark, year = matches[0][2], "%Y" if len(matches[0][4]) == 4 else "%y"
    formats = f"`date_format: '%d{mark}%m{mark}{year}'` or `'%m{mark}%d{mark}{year}'`"
    if day_first and month_first:
        return DayOrder(
            problem=f"{day_first} has the day first and {month_first} the month; write them one way"
        )
    if year == "%y" and len({m[1] for m in matches}) < len({m[4] for m in matches}) > 2 and not month_first:
        formats += f" or `'%y{mark}%m{mark}%d'`"
        return DayOrder(problem=f"dates such as {matches[0][0]} may have the year first; set {formats}")
    unclear = next((m[0] for m in matches if int(m[1]) != int(m[3])), None)
    if unclear and not day_first and not month_first:
        return DayOrder(
            problem=f"dates such as {unclear} are ambiguous: day first or month first? Set {formats}"
        )
    century = "; two-digit years run from 1950 to 2049" if year == "%y" else ""
    return DayOrder(
        not month_first, note=f"dates have the {'month' if month_first else 'day'} first{century}"
    )


def parse_day(cell: Any, source: Source, day_first: bool) -> int | None:
    """None if the cell is not a date from 1901 to 2099."""
    try:
        when = cell if isinstance(cell, date) else _parse_text(text_of(cell), source, day_first)
        if isinstance(when, datetime):
            in_zone = source.timezone and when.tzinfo
            when = (when.astimezone(ZoneInfo(source.timezone or "")) if in_zone else when).date()
    except (ValueError, OverflowError, re.error):
        return None
    return to_day(when) if FIRST_DATE <= when <= LAST_DATE else None


def _folded(cell: Any) -> str:
    return text_of(cell).casefold()


def _parse_text(text: str, source: Source, day_first: bool) -> date:
    """Raises `ValueError` unless the text is a date in the source's format, or in one that needs none."""
    if source.date_format:
        try:
            return datetime.strptime(text, source.date_format)
        except ValueError:
            # A second date column may be in a form that needs no format.
            if not _YEAR_FIRST.fullmatch(text) or source.date_format.startswith("%Y"):
                raise
    if source.timezone and len(text) > 10 and text[4] == "-":
        return datetime.fromisoformat(text)
    text = text.casefold()
    if m := _YEAR_FIRST.fullmatch(text) or _PACKED.fullmatch(text):
        return date(int(m[1]), int(m[2]), int(m[3]))
    if m := _YEAR_LAST.fullmatch(text):
        day, month = (m[1], m[3]) if day_first else (m[3], m[1])
        return date(_year(m[4]), int(month), int(day))
    for spelling, parts in ((_DAY_NAME, (3, 2, 1)), (_NAME_DAY, (3, 1, 2)), (_YEAR_NAME, (1, 2, 3))):
        if m := spelling.fullmatch(text):
            year, month, day = m.group(*parts)
            return date(_year(year), MONTH_NAMES.index(month) + 1, int(day))
    if m := _SERIAL.fullmatch(text):
        return date(1899, 12, 30) + timedelta(int(m[1]))
    raise ValueError(text)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 1950 + (int(digits) - 50) % 100
