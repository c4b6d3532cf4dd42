"""Dates as they are written. The order of day and month comes from the whole column, never from one cell."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from backtester.conventions.days import FIRST_DATE, LAST_DATE
from backtester.conventions.errors import BacktesterError

MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"(?P<month>{'|'.join(MONTH_NAMES)})[a-z]{{0,6}}\.?"
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
_TIME = r"(?:(?:t|,? {1,3})(?P<clock>\d\d?:\d\d[^;|\t]{0,30}))?"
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
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:[Tt -]{1,2}(?P<clock>\d\d:?\d\d.{0,24}))?"
)
CLOCK = re.compile(r"(?i)([01]?\d|2[0-3]):?([0-5]\d)(?::?([0-5]\d))?(?:\.\d+)?(?: ?([ap])m)?(?!\d)")
_EPOCH = re.compile(r"([3-9]\d{8}|[1-3]\d{9})(?:\d{3}){0,3}(?:\.\d+)?")
"""Seconds since 1970, or thousandths, millionths or billionths of them."""
_SERIAL = re.compile(r"[2-6]\d{4}(?:\.\d+)?")
_QUARTER = re.compile(r"((?:19|20)\d\d)[- ]?[Qq]([1-4])")
_ANY_FORM = [*_SPELLINGS, _PACKED, _SERIAL, _EPOCH, _QUARTER]
_ANY_MONTH = MONTH.replace("P<month>", ":")
_WHOLE_DATE = re.compile(
    r"(?i)(?<!\d)(?:(?:19|20)\d\d([-.]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])"
    rf"|(?<![a-z])\d\d?[- ]?{_ANY_MONTH}[- ]?\d{{4}}|{_ANY_MONTH}[- ]\d\d?[-, ]{{1,2}}\d{{4}})(?!\d)"
)


def looks_like_date(cell: str, numbers: bool = True) -> bool:
    """With `numbers`, 20110403, spreadsheet serials and epoch stamps count."""
    return 4 < len(cell) < 64 and _match(_ANY_FORM if numbers else _SPELLINGS, cell) is not None


class DateForm(NamedTuple):
    """How a column's dates are written, where the cells alone do not settle it."""

    format: str | None = None
    first: str | None = None
    """Whether dates like 03/04/2011 have the "day" or the "month" first."""
    timezone: str | None = None
    serial_offset: int = 0
    """The days to add to a bare date number, in a workbook that counts from 1904."""

    def moment(self, cell: str) -> datetime | None:
        """On the clock that gives it its date. None if it is not a date from 1901 to 2099."""
        with suppress(ValueError, OverflowError, re.error):
            when = self._as_told(cell) or _as_spelled(cell, self.first, self.serial_offset)
            if self.timezone and when.tzinfo:
                when = when.astimezone(ZoneInfo(self.timezone))
            return when if FIRST_DATE <= when.date() <= LAST_DATE else None
        return None

    def _as_told(self, cell: str) -> datetime | None:
        """By `format`. A workbook's own dates, or a second column of them, may need none."""
        try:
            return datetime.strptime(cell, self.format) if self.format else None
        except ValueError:
            if not _YEAR_FIRST.fullmatch(cell) or re.match("%Y.?%d", self.format or ""):
                raise
            return None


def first_part(cells: Iterable[str]) -> str | None:
    """Whether dates like 03/04/2011 have the "day" or the "month" first. Raises if they do not show it."""
    if not (matches := list(filter(None, map(_YEAR_LAST.fullmatch, cells)))):
        return None
    day_first = next((m[0] for m in matches if int(m["day"]) > 12 >= int(m["month"])), None)
    month_first = next((m[0] for m in matches if int(m["month"]) > 12 >= int(m["day"])), None)
    if day_first and month_first:
        raise BacktesterError(f"{day_first} has the day first and {month_first} the month; write them alike")
    unclear = None if day_first else next((m[0] for m in matches if int(m["day"]) != int(m["month"])), None)
    orders = [format_of(matches[0][0], first) for first in ("day", "month")]
    if (
        len(matches[0]["year"]) == 2
        and len({m["day"] for m in matches}) < len({m["year"] for m in matches}) > 2
    ):
        unclear, orders = matches[0][0], [*orders, format_of(matches[0][0], "year")]
    if unclear and not month_first:
        options = " or ".join(f"`date_format: '{each}'`" for each in orders)
        raise BacktesterError(f"dates such as {unclear} are ambiguous; set {options}")
    return "month" if month_first else "day"


def format_of(cell: str, first: str) -> str:
    """The `date_format` of a date like 03/04/2011, or of one with a time, that has this part first."""
    parts = iter(
        {"day": "dmy", "month": "mdy", "year": "ymd"}[first] + ("I" if cell[-1] in "Mm" else "H") + "MSf"
    )
    form = re.sub(
        r"\d+", lambda m: "%" + (next(parts, "f").upper() if len(m[0]) == 4 else next(parts, "f")), cell
    )
    return re.sub(
        r"(?i)[ap]m$", "%p", re.sub(r"^[A-Za-z]+", lambda m: "%a" if len(m[0]) == 3 else "%A", form)
    )


def time_of_day(text: str) -> timedelta:
    """From the start of some text, such as 13:05, 130500 or 1:05 PM. It is nothing if there is none."""
    if not (match := CLOCK.match(text)):
        return timedelta()
    hours = int(match[1]) % 12 + 12 * (match[4] in "Pp") if match[4] else int(match[1])
    return timedelta(hours=hours, minutes=int(match[2]), seconds=int(match[3] or 0))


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


def _as_spelled(text: str, first: str | None = None, serial_offset: int = 0) -> datetime:
    if ISO_DATE.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    if (match := _match(_ANY_FORM, text)) is None:
        raise ValueError(text)
    if match.re is _EPOCH:
        return datetime.fromtimestamp(int(match[1]), UTC)
    if match.re is _QUARTER:  # its last day
        return datetime(int(match[1]), 3 * int(match[2]), 31 if match[2] in "14" else 30)
    if match.re is _SERIAL:
        return datetime(1899, 12, 30) + timedelta(serial_offset, round(float(text) * 86_400))
    year, month, day, clock = match.group("year", "month", "day", "clock")
    if match.re is _YEAR_LAST and first == "month":
        month, day = day, month
    whole_year = int(year) if len(year) == 4 else 1950 + (int(year) - 50) % 100
    month_number = int(month) if month.isdigit() else MONTH_NAMES.index(month.lower()) + 1
    return datetime(whole_year, month_number, int(day)) + time_of_day(clock or "")
