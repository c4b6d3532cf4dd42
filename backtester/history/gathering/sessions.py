"""The day that each row is for, from its time stamp and the calendar: sessions, weekends and weekly bars."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Ints, to_dates
from backtester.history.gathering import day_checks
from backtester.history.gathering.day_checks import FRIDAY, SATURDAY, SUNDAY
from backtester.history.readers.dates import CLOCK, DateForm, time_of_day
from backtester.history.readers.parser import DAY_SECONDS, NO_DAY, RowDays, read_stamps
from backtester.history.readers.tables import Table

_HOUR = 3600
_EVENING = 15 * _HOUR
"""A stamp from this hour on may mark the start of the next day's session, in some time zone."""
_FILLED = 0.05
"""A table with a larger share of Saturdays has had its calendar filled in."""
_CHICAGO, _SESSION_START = ZoneInfo("America/Chicago"), 17 * _HOUR
"""Where and when the next day's session starts."""


def row_days(table: Table, form: DateForm) -> RowDays:
    """As `dated` says. Without it, dates that the calendar shows to be doubtful are a fault."""
    is_futures, dated = table.slot.key == "futures", table.source.dated
    stamps, in_chicago = read_stamps(table, form, _CHICAGO)
    is_read, days, is_the_eve = table.kept & (stamps >= 0), stamps // DAY_SECONDS, np.zeros(len(stamps), bool)
    for clock in (each for each in table.having("date") if CLOCK.fullmatch(each.cells[0])):
        timed = stamps + np.array([time_of_day(cell).seconds for cell in clock.coded[1]])[clock.coded[0]]
        stamps = timed if _is_intraday(timed[is_read]) else stamps
    if (is_read == table.kept).all():
        if dated:
            days = days + {"day_early": 1, "day_late": -1}.get(dated, 0)
        elif is_futures and _is_intraday(stamps[is_read]):
            days, is_the_eve = _sessions_of_bars(table, stamps, in_chicago)
        else:
            days = days + _starts_a_session(table, stamps, is_zoned=in_chicago is not None)
        days[is_read] = _checked(table, days[is_read])
    if is_futures and not dated and (is_weekend := is_read & (days % 7 >= SATURDAY)).any():
        if (days[is_read] % 7 == SATURDAY).mean() > _FILLED:
            table.reading.note("it has a row for every day, and those of weekends are left out")
            is_read &= ~is_weekend
        else:
            _refuse_stray_weekends(table, days, is_weekend)
            days, is_the_eve = days + is_weekend, is_the_eve | is_weekend
    return RowDays(np.where(is_read, days, NO_DAY), stamps, is_the_eve)


def _refuse_stray_weekends(table: Table, days: Ints, is_weekend: Bools) -> None:
    """Only a Sunday evening, in a week that the table has, is part of a session."""
    is_in_a_week = np.isin(days + 1, days[table.kept]) | np.isin(days - 2, days[table.kept])
    stray = np.flatnonzero(is_weekend & ~((days % 7 == SUNDAY) & is_in_a_week))
    table.refuse(
        table.date, stray[:1], "a day of trading. Correct it or, if it is right, set `dated: as_written`"
    )
    table.reading.note("a Sunday evening's bar is part of Monday")


def _is_intraday(stamps: Ints) -> bool:
    return len(np.unique(stamps)) > 1.5 * len(np.unique(stamps // DAY_SECONDS))


def _sessions_of_bars(table: Table, stamps: Ints, in_chicago: Ints | None) -> tuple[Ints, Bools]:
    """With no time zone, a session starts at the hour of the first bar on a Sunday evening."""
    days, times = np.divmod(stamps, DAY_SECONDS)
    if in_chicago is None and table.source.timezone:
        written = pd.DatetimeIndex(to_dates(days[table.kept])) + pd.to_timedelta(times[table.kept], "s")
        zoned = written.tz_localize(table.source.timezone, np.ones(len(written), bool), "shift_forward")
        in_chicago = stamps.copy()
        in_chicago[table.kept] += (zoned.tz_convert(_CHICAGO).tz_localize(None) - written) // pd.Timedelta(
            "1s"
        )
    start = times[table.kept & (days % 7 == SUNDAY) & (times >= _EVENING)].min(initial=DAY_SECONDS)
    if in_chicago is not None:
        (days, times), start = np.divmod(in_chicago, DAY_SECONDS), _SESSION_START
    elif start == DAY_SECONDS and table.market.index.currency == "USD":
        late = np.flatnonzero(table.kept & (times >= _SESSION_START))
        advice = "sure to be before the close. Say whose clock it is, as in `timezone: America/Chicago`"
        table.refuse(table.date, late[:1], advice)
    is_the_eve = times >= start
    table.reading.note("each day's bars are made into one, and an evening's are part of the next day")
    return days + is_the_eve, is_the_eve


def _starts_a_session(table: Table, stamps: Ints, is_zoned: bool) -> Bools:
    """A vendor may stamp a day's bar with the start of its session, on the evening before."""
    days, times = np.divmod(stamps, DAY_SECONDS)
    is_evening = table.kept & (times >= _EVENING)
    weekdays = np.bincount(np.unique(days[is_evening]) % 7, minlength=7)
    if weekdays[SUNDAY] > 4 * weekdays[FRIDAY]:
        table.reading.note("evening stamps are on Sundays and not Fridays, so each is dated the next day")
        return np.asarray(is_evening)
    # Midnight in Europe is 22:00 or 23:00 of the day before, by an epoch stamp's clock.
    may_be_next_day = table.slot.key == "futures" or times[table.kept].min() >= 22 * _HOUR
    is_settled = weekdays[FRIDAY] > 4 * weekdays[SUNDAY] or (table.source.timezone and is_zoned)
    if (
        may_be_next_day
        and not is_settled
        and times[row := int(np.where(table.kept, times, -1).argmax())] >= _SESSION_START
    ):
        table.fault(
            f"{table.date.cells[row]!r} is in the evening. If it starts the next day's session, set "
            "`dated: day_early`, so as not to look ahead. If it is a close, set `dated: as_written`",
            row,
        )
    return np.zeros(len(days), bool)


def _checked(table: Table, days: Ints) -> Ints:
    """A week's or a month's close that bears its first day is refused, or moved to its last as told."""
    key, dated, heading = table.slot.key, table.source.dated, table.date.heading
    periods = day_checks.periods(days, np.unique(days)) if key != "auctions" else None
    if dated == "period_start" and not key.startswith("series"):
        if periods:
            calendar = table.market.trading_days if key == "futures" else table.market.index.fixing_days
            return np.asarray(calendar.preceding[periods.ends])
        table.fault("`dated: period_start` needs rows that are a week or months apart")
    elif not dated and (row := day_checks.first_swapped(days)) is not None:
        table.fault(
            "day and month seem to be swapped on some rows, from here, as when a spreadsheet opens a file "
            "from another country. Go back to the original file, or write its dates as 2024-03-13",
            int(np.flatnonzero(table.kept)[row]),
        )
    elif not dated and not key.startswith("series") and (cause := day_checks.misdated(days, periods)):
        table.fault(f"column {heading} {cause}. If the dates are right, set `dated: as_written`")
    return days
