"""A column of dates. The order of day and month comes from the whole column, never from one cell."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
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
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t -]{1,2}\d\d:?\d\d.{0,24})?")
_EPOCH = re.compile(r"([3-9]\d{8}|[1-3]\d{9})(?:\d{3}){0,3}(?:\.\d+)?")
"""Seconds since 1970, or thousandths, millionths or billionths of them."""
_HOUR = re.compile(r"[t ](\d\d?):\d\d(?::\d\d)?(?:\.\d+)? ?([ap]m)?")
_SERIAL = re.compile(r"([2-6]\d{4})(?:\.\d+)?")
_ISO_COLUMN = re.compile(r"\d{4}-\d\d-\d\d(?:,\d{4}-\d\d-\d\d)*+", re.ASCII)
_WHOLE_DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-.]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])"
    rf"|(?<![a-z])\d\d?[- ]?{MONTH}[- ]?\d{{4}}|{MONTH}[- ]\d\d?[-, ]{{1,2}}\d{{4}})(?!\d)",
    re.IGNORECASE,
)
_NO_OPTIONS = Source.model_construct(path=())
_SPELLINGS = (_YEAR_FIRST, _YEAR_LAST, _DAY_NAME, _NAME_DAY, _YEAR_NAME)


class DayOrder(NamedTuple):
    """What a column's cells show about dates like 03/04/2011."""

    day_first: bool = True
    problem: str = ""
    note: str = ""


def looks_like_date(cell: Any, numbers: bool = False) -> bool:
    """With `numbers`, 20110403, spreadsheet serials and epoch stamps count."""
    if isinstance(cell, date) or (isinstance(cell, str) and _YEAR_FIRST.fullmatch(cell)):
        return True
    text = text_of(cell).casefold()
    spellings = (*_SPELLINGS, _PACKED, _SERIAL, _EPOCH) if numbers else _SPELLINGS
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


def parse_day(cell: Any, source: Source, day_first: bool, serial_offset: int = 0) -> int | None:
    """None if the cell is not a date from 1901 to 2099."""
    if (when := _moment(cell, source, day_first)) is None:
        return None
    when = when.date() if isinstance(when, datetime) else when
    if serial_offset and _SERIAL.fullmatch(text_of(cell)):
        when += timedelta(serial_offset)
    return to_day(when) if FIRST_DATE <= when <= LAST_DATE else None


def hour_of(cell: Any, source: Source) -> int:
    """The hour of a time stamp, on the clock that gives it its date; 0 for a bare date."""
    if isinstance(when := _moment(cell, source, True), datetime):
        return when.hour
    written = _HOUR.search(_folded(cell))
    if written is None:
        return 0
    return int(written[1]) % 12 + 12 * (written[2] == "pm") if written[2] else int(written[1])


def has_zone(cell: Any, source: Source) -> bool:
    """Whether a time stamp says which moment it is, so that `timezone` can give it its date."""
    return isinstance(when := _moment(cell, source, True), datetime) and when.tzinfo is not None


def dates_in(text: str) -> list[date]:
    """The whole dates in a file's name or a title, where the year comes first or the month is a word."""
    found = []
    for match in _WHOLE_DATE.finditer(text.casefold().replace("_", "-")):
        with suppress(ValueError):
            found.append(_parse_text(match[0], _NO_OPTIONS, True))
    return found


def without_dates(text: str) -> str:
    """A file's name or a title, less any whole dates."""
    return re.sub(
        r"(?<!\d)\d\d?[-./]\d\d?[-./]\d{4}(?!\d)", " ", _WHOLE_DATE.sub(" ", text.replace("_", "-"))
    )


def _moment(cell: Any, source: Source, day_first: bool) -> date | None:
    try:
        when = cell if isinstance(cell, date) else _parse_text(text_of(cell), source, day_first)
        if isinstance(when, datetime) and source.timezone and when.tzinfo:
            return when.astimezone(ZoneInfo(source.timezone))
    except (ValueError, OverflowError, re.error):
        return None
    return when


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
    if m := _EPOCH.fullmatch(text):
        return datetime.fromtimestamp(int(m[1]), UTC)
    if m := _SERIAL.fullmatch(text):
        return date(1899, 12, 30) + timedelta(int(m[1]))
    raise ValueError(text)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 1950 + (int(digits) - 50) % 100
