"""Rate indices as rows of data. An index is a rate with a curve, and each futures market names one."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal, TypeAlias

from backtester.conventions import calendars
from backtester.conventions.calendars import Calendar
from backtester.conventions.days import MONTH_OF
from backtester.conventions.tenors import Tenor

CurveKind: TypeAlias = Literal["deposit", "swap", "bill"]
"""What a curve quotes: deposit offers, the mids of overnight index swaps, or bills' discount rates."""
DayCount: TypeAlias = Literal["act/360", "act/365"]
LONGEST_SINGLE_PERIOD_DAYS = 380
"""A year, with room for the holidays that move its end."""


@dataclass(frozen=True, kw_only=True)
class RateIndex:
    """The conventions of one cash market. Several entries of a config may be on one index."""

    name: str
    currency: str
    curve: CurveKind
    calendar: str
    """The days on which the rate is fixed and cash is dealt."""
    value_calendar: str | None = None
    """A second calendar that must be open on value dates, as New York must for USD LIBOR."""
    holidays: tuple[date, ...] = ()
    """Further closed days."""
    day_count: DayCount = "act/360"
    spot_days: int = 2
    """Business days from a cash deal to its start."""
    lone_bill_quote: Literal["bid", "mid"] = "bid"
    """What a bill's quote is, where it has only one. The Treasury and the Federal Reserve publish bids."""
    credit_premium_from: date | None = None
    """Since when its term deposits have paid for bank credit."""

    @cached_property
    def year_days(self) -> int:
        """The days in a year of interest."""
        return int(self.day_count[-3:])

    @property
    def fixing_days(self) -> Calendar:
        return calendars.calendar(self.calendar, closed=self.holidays)

    @property
    def value_days(self) -> Calendar:
        """The days on which cash can start or end."""
        if self.value_calendar is None:
            return self.fixing_days
        return calendars.calendar(self.calendar, self.value_calendar, closed=self.holidays)

    @property
    def overnight_days(self) -> Calendar:
        """The days on which its overnight rate is fixed, and on whose mornings the last one is published.

        Dollar deposits and bills go with the Federal Reserve's rates, wherever they are dealt.
        """
        if self.curve == "swap":
            return self.fixing_days
        home = "federal_reserve" if self.currency == "USD" else self.value_calendar or self.calendar
        return calendars.calendar(home, closed=self.holidays)

    def tenor_end(self, starts: Any, tenor: Tenor) -> Any:
        """The end of a deal of this length. A swap of some weeks, unlike a deposit, stays in its month."""
        if self.curve == "swap" and tenor.unit == "W":
            return self.value_days.modified_following(starts + tenor.nominal_days)
        return self.value_days.add(starts, tenor)

    def spot(self, days: Any) -> Any:
        """The start of cash dealt on a day, or on each of an array of days."""
        return self.value_days.following[self.fixing_days.shift(days, self.spot_days)]

    def swap_pay_days(self, start: int, end: int) -> list[int]:
        """The days on which a swap pays: yearly, counted back from its end, so any short period is first."""
        if end - start <= LONGEST_SINGLE_PERIOD_DAYS:
            return [end]
        calendar, months = self.value_days, int(MONTH_OF[end] - MONTH_OF[start])
        # A swap of whole months keeps the day of the month on which it started, even if its end was rolled.
        if calendar.add(start, Tenor(months, "M")) == end:
            return list(map(int, calendar.yearly_to(start, months)))
        earlier = (int(calendar.add(end, Tenor(-back, "M"))) for back in range(12, months + 1, 12))
        return [*sorted(day for day in earlier if day > start), end]


_CREDIT_CRISIS = date(2007, 8, 1)
_ROWS: dict[str, dict[str, Any]] = {
    "usd_libor": {
        "currency": "USD",
        "curve": "deposit",
        "calendar": "london",
        "value_calendar": "new_york",
        "credit_premium_from": _CREDIT_CRISIS,
    },
    "euribor": {
        "currency": "EUR",
        "curve": "deposit",
        "calendar": "target",
        "credit_premium_from": _CREDIT_CRISIS,
    },
    "us_bills": {"currency": "USD", "curve": "bill", "calendar": "new_york", "spot_days": 0},
    "us_bills_next_day": {
        "currency": "USD",
        "curve": "bill",
        "calendar": "us_government_securities",
        "spot_days": 1,
    },
    "sofr": {"currency": "USD", "curve": "swap", "calendar": "us_government_securities"},
    "fed_funds": {"currency": "USD", "curve": "swap", "calendar": "federal_reserve"},
    "sonia": {
        "currency": "GBP",
        "curve": "swap",
        "calendar": "london",
        "day_count": "act/365",
        "spot_days": 0,
    },
    "estr": {"currency": "EUR", "curve": "swap", "calendar": "target"},
}
INDICES = {name: RateIndex(name=name, **row) for name, row in _ROWS.items()}
