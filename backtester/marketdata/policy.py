"""Policy decisions, and the overnight rates that they make obsolete."""

import numpy as np

from backtester.conventions.calendars import Calendar
from backtester.conventions.days import Floats, Ints, to_days
from backtester.conventions.meetings import Meetings
from backtester.pricing.curves import Knots

NEVER = 10**7


class Decisions:
    """The days on which a central bank's decisions take effect."""

    def __init__(self, meetings: Meetings, lag_days: int, calendar: Calendar) -> None:
        self.scheduled: Ints = np.unique(calendar.following[to_days(meetings.scheduled) + lag_days])
        self._surprises = [
            (day, int(calendar.following[day + lag_days])) for day in to_days(meetings.unscheduled).tolist()
        ]

    def next_after(self, nights: Ints, today: Ints) -> Ints:
        """The first day after each of `nights` on which a decision known by `today` takes effect, or `NEVER`.

        An unscheduled decision counts as known from the day after it, since it may have followed the close.
        """
        first = np.append(self.scheduled, NEVER)[np.searchsorted(self.scheduled, nights, side="right")]
        for decided, effective in self._surprises:
            first = np.where((decided < today) & (nights < effective), np.minimum(first, effective), first)
        return first

    def overnight_at_spot(self, terms: Knots, spot: Ints, today: Ints, year_days: int) -> Floats:
        """The overnight rate that each row's shortest term quote implies, if that rate is flat to its end.

        It is NaN where another decision falls inside the tenor, since the quote then mixes two levels.
        """
        days, rate = terms.days[:, 0], terms.rates[:, 0]
        nightly = year_days * np.expm1(np.log1p(rate * days / year_days) / days)
        return np.where(self.next_after(spot, today) >= spot + days, nightly, np.nan)
