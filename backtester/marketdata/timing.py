"""When each kind of datum becomes known.

This is the only statement of it. The view, the pricing sheets, the dealing rates and the look-ahead check all
ask a `Timing`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal, TypeAlias

import numpy as np

from backtester.conventions.days import LAST_DATE, to_day
from backtester.conventions.indices import RateIndex
from backtester.conventions.markets import FuturesMarket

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
    late_opens_until: int = 0
    """The last day on which the futures opened after the morning's fixings."""
    evening_fixings_until: int = 0
    """The last night whose overnight fixing was out before even an early open."""

    def opens_early(self, day: Any) -> Any:
        """Whether strategies run before the morning's fixings."""
        return self.price == "open" and day > self.late_opens_until

    def now(self, day: Any) -> Any:
        """The `Moment` of a day at which strategies run."""
        if self.price == "close":
            return Moment.CLOSE
        return np.where(self.opens_early(day), Moment.EARLY_OPEN, Moment.LATE_OPEN)[()]

    def knows_cash_on(self, day: Any) -> Any:
        """Whether the day's own cash quotes are out, so that cash legs can be priced and dealt."""
        return self._comes_at("cash") <= self.now(day)

    @property
    def knows_swaps(self) -> bool:
        """Whether the day's swaps against a term fixing are out. They are quoted after any open."""
        return self.price == "close"

    @property
    def why_no_cash(self) -> str:
        """The reason to give when `knows_cash_on` is false."""
        if self._comes_at("cash") == Moment.CLOSE:
            return "this market's cash quotes are not known until the close"
        return "the day's cash quotes are fixed after the open (unless `open_time` is after_fixing)"

    def last_release(self, datum: Datum, day: Any) -> Any:
        """The latest day whose release of `datum` has been seen: `day` itself, or the day before."""
        is_to_come = self._comes_at(datum) > self.now(day)
        return day - (is_to_come & (datum != "fixing" or day > self.evening_fixings_until + 1))

    def newest(self, datum: Datum, day: Any) -> Any:
        """The latest date that a known row of `datum` can bear."""
        released = self.last_release(datum, day)
        if datum == "fixing":
            return self.index.overnight_days.preceding[released] - 1
        return released - (datum == "series")

    def of_tenor(self, is_overnight: bool) -> Datum:
        """What a curve's column is. A deposit curve's ON is a quote like the rest; any other is a fixing."""
        return "fixing" if is_overnight and self.index.curve != "deposit" else "cash"

    def _comes_at(self, datum: Datum) -> Moment:
        """Term deposits are fixed in the morning. Dealers' quotes of swaps and bills are the close's."""
        if datum == "open":
            return Moment.EARLY_OPEN
        if datum in ("fixing", "series") or (datum == "cash" and self.index.curve == "deposit"):
            return Moment.MORNING
        return Moment.CLOSE


def last_late_open(markets: Iterable[FuturesMarket], open_time: OpenTime | None) -> int:
    """The last day on which a run's opens follow the morning's fixings.

    Unless the config says, that is while every market's terms say so, since a strategy can deal in any.
    """
    if open_time is not None:
        return to_day(LAST_DATE) if open_time == "after_fixing" else 0
    return min((to_day(each.late_opens_until) if each.late_opens_until else 0 for each in markets), default=0)
