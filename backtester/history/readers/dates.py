"""Dates as they are written. The order of day and month comes from the whole column, never from one cell."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from backtester.conventions.days import FIRST_DATE, LAST_DATE
from backtester.conventions.errors import BacktesterError
from backtester.history.readers.source import Source

MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"(?P<month>{'|'.join(MONTH_NAMES)})[a-z]{{0,6}}\.?"
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
_TIME = r"(?:(?:t|,? {1,3})(?P<hour>\d\d?):\d\d(?:[:.\d]* ?(?P<half>[ap]m))?.{0,24})?"
_WEEKDAY = r"(?ai)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_YEAR_FIRST, _YEAR_LAST, *_ = _SPELLINGS = [
    re.compile(_WEEKDAY + spelling + _TIME)
    for spelling in (
        rf"(?P<year>\d{{4}})[-/.\u5e74] ?(?P<month>\d\d?)[-/.\u6708] ?{_DAY}[.\u65e5]?",
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}",
        rf"{_DAY}\.?[-/ ]?{MONTH}[-/, ]{{0,2}}{_YEAR}",
        rf"{MONTH}[-/ ]?{_DAY}[-/, ]{{1,2}}{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{MONTH}[-/ ]{_DAY}",
    )
]
_PACKED = re.compile(
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:[Tt -]{1,2}(?P<hour>\d\d):?\d\d.{0,24})?"
)
_EPOCH = re.compile(r"([3-9]\d{8}|[1-3]\d{9})(?:\d{3}){0,3}(?:\.\d+)?")
"""Seconds since 1970, or thousandths, millionths or billionths of them."""
_SERIAL = re.compile(r"([2-6]\d{4})(?:\.\d+)?")
_ANY_FORM = [*_SPELLINGS, _PACKED, _SERIAL, _EPOCH]
_ANY_MONTH = MONTH.replace("P<month>", ":")
_WHOLE_DATE = re.compile(
    r"(?i)(?<!\d)(?:(?:19|20)\d\d([-.]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])"
    rf"|(?<![a-z])\d\d?[- ]?{_ANY_MONTH}[- ]?\d{{4}}|{_ANY_MONTH}[- ]\d\d?[-, ]{{1,2}}\d{{4}})(?!\d)"
)


def looks_like_date(cell: str, numbers: bool = True) -> bool:
    """With `numbers`, 20110403, spreadsheet serials and epoch stamps count."""
    return 4 < len(cell) < 64 and _match(_ANY_FORM if numbers else _SPELLINGS, cell) is not None


def first_part(cells: Iterable[str]) -> str | None:
    """Whether dates like 03/04/2011 have the "day" or the "month" first. Raises if they do not show it."""
    if not (matches := list(filter(None, map(_YEAR_LAST.fullmatch, cells)))):
        return None
    day_first = next((m[0] for m in matches if int(m["day"]) > 12 >= int(m["month"])), None)
    month_first = next((m[0] for m in matches if int(m["month"]) > 12 >= int(m["day"])), None)
    if day_first and month_first:
        raise BacktesterError(f"{day_first} has the day first and {month_first} the month; write them alike")
    mark, year = matches[0]["mark"], "%Y" if len(matches[0]["year"]) == 4 else "%y"
    formats = f"`date_format: '%d{mark}%m{mark}{year}'` or `'%m{mark}%d{mark}{year}'`"
    unclear = None if day_first else next((m[0] for m in matches if int(m["day"]) != int(m["month"])), None)
    if year == "%y" and len({m["day"] for m in matches}) < len({m["year"] for m in matches}) > 2:
        unclear, formats = matches[0][0], f"{formats} or, for the year first, `'%y{mark}%m{mark}%d'`"
    if unclear and not month_first:
        raise BacktesterError(f"dates such as {unclear} are ambiguous; set {formats}")
    return "month" if month_first else "day"


def parse_moment(cell: str, source: Source, first: str | None, serial_offset: int) -> datetime | None:
    """To the hour, on the clock that gives it its date. None if it is not a date from 1901 to 2099."""
    with suppress(ValueError, OverflowError, re.error):
        when = _as_told(cell, source) or _as_spelled(cell, first, serial_offset)
        if source.timezone and when.tzinfo:
            when = when.astimezone(ZoneInfo(source.timezone))
        return when if FIRST_DATE <= when.date() <= LAST_DATE else None
    return None


def dates_in(text: str) -> set[date]:
    """The whole dates in a file's name or a title, where the year comes first or the month is a word."""
    found = set()
    for match in _WHOLE_DATE.finditer(text.replace("_", "-")):
        with suppress(ValueError):
            found.add(_as_spelled(match[0]).date())
    return found


def without_dates(text: str) -> str:
    """A file's name or a title, less any whole dates."""
    text = _WHOLE_DATE.sub(" ", text.replace("_", "-"))
    return re.sub(r"(?<!\d)\d\d?[-./]\d\d?[-./]\d{4}(?!\d)", " ", text)


def _match(spellings: Iterable[re.Pattern[str]], text: str) -> re.Match[str] | None:
    for spelling in spellings:
        if match := spelling.fullmatch(text):
            return match
    return None


def _as_told(text: str, source: Source) -> datetime | None:
    """By the source's `date_format` or `timezone`, if either bears on it."""
    if source.date_format:
        try:
            return datetime.strptime(text, source.date_format)
        except ValueError:
            # A workbook's own dates, or a second column of them, may be in a form that needs no format.
            if not _YEAR_FIRST.fullmatch(text) or re.match("%Y.?%d", source.date_format):
                raise
    return datetime.fromisoformat(text) if source.timezone and len(text) > 10 and text[4] == "-" else None


def _as_spelled(text: str, first: str | None = None, serial_offset: int = 0) -> datetime:
    if (match := _match(_ANY_FORM, text)) is None:
        raise ValueError(text)
    if match.re is _EPOCH:
        return datetime.fromtimestamp(int(match[1]), UTC)
    if match.re is _SERIAL:
        return datetime(1899, 12, 30) + timedelta(int(match[1]) + serial_offset)
    year, month, day, hours = match.group("year", "month", "day", "hour")
    if match.re is _YEAR_LAST and first == "month":
        month, day = day, month
    hour = min(int(hours or 0), 23)
    if hour and (half := match.groupdict().get("half")):
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    whole_year = int(year) if len(year) == 4 else 1950 + (int(year) - 50) % 100
    month_number = int(month) if month.isdigit() else MONTH_NAMES.index(month.lower()) + 1
    return datetime(whole_year, month_number, int(day), hour)
