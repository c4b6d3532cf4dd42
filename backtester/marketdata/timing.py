"""When each kind of datum becomes known.

This is the only statement of it. The view, the pricing sheets, the dealing rates and the look-ahead check all
ask a `Timing`.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal, TypeAlias

from backtester.conventions.calendars import calendar
from backtester.conventions.indices import RateIndex

PriceField: TypeAlias = Literal["open", "close"]
OpenTime: TypeAlias = Literal["after_fixing", "before_fixing"]
Datum: TypeAlias = Literal["open", "high", "low", "close", "cash", "fixing", "series"]
"""A futures price; a curve's or a bill's quote; an overnight fixing; or a row of the user's own series."""


class Moment(IntEnum):
    """The moments of a day, in order. An early open may fall on the evening before."""

    EARLY_OPEN = 0
    MORNING = 1
    LATE_OPEN = 2
    CLOSE = 3


@dataclass(frozen=True)
class Timing:
    """What is known of one index and its futures at the moment when strategies run.

    Methods take one day or an array of days.
    """

    index: RateIndex
    price: PriceField = "close"
    open_time: OpenTime | None = None

    @cached_property
    def now(self) -> Moment:
        """The moment of each day at which strategies run."""
        if self.price == "close":
            return Moment.CLOSE
        return Moment.EARLY_OPEN if self.open_time == "before_fixing" else Moment.LATE_OPEN

    @cached_property
    def knows_todays_cash(self) -> bool:
        """Whether the day's cash quotes are out, so that cash legs can be priced and dealt."""
        return self._comes_at("cash") <= self.now

    @property
    def why_no_cash(self) -> str:
        """The reason to give when `knows_todays_cash` is false."""
        if self._comes_at("cash") == Moment.CLOSE:
            return "this market's cash quotes are not known until the close"
        return "the day's cash quotes are fixed after the open (open_time: before_fixing)"

    def last_release(self, datum: Datum, day: Any) -> Any:
        """The latest day whose release of `datum` has been seen: `day` itself, or the day before."""
        return day - (self._comes_at(datum) > self.now)

    def newest(self, datum: Datum, day: Any) -> Any:
        """The latest date that a known row of `datum` can bear."""
        released = self.last_release(datum, day)
        if datum == "fixing":
            on_own_days = self.index.fixings_known == "next_business_day"
            publishing = self.index.fixing_days if on_own_days else calendar("weekdays")
            return publishing.preceding[released] - 1
        return released - (datum == "series")

    def of_tenor(self, is_overnight: bool) -> Datum:
        """What a curve's column is. A deposit curve's ON is a quote like the rest; any other is a fixing."""
        return "fixing" if is_overnight and self.index.curve != "deposit" else "cash"

    def _comes_at(self, datum: Datum) -> Moment:
        if datum == "open":
            return Moment.EARLY_OPEN
        if datum in ("fixing", "series") or (datum == "cash" and self.index.quotes_known == "morning"):
            return Moment.MORNING
        return Moment.CLOSE
