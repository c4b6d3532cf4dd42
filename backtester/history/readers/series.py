"""The user's own dated numbers, from one table, and the last day that each row covers."""

from dataclasses import replace

import numpy as np

from backtester.conventions.days import LAST_DATE, MONTH_OF, MONTH_START, Ints, to_date, to_day
from backtester.history.readers.cells import THOUSANDS
from backtester.history.readers.day_checks import MONDAY, SUNDAY
from backtester.history.readers.day_columns import row_days
from backtester.history.readers.names import A_FIXING, speaks_of
from backtester.history.readers.rates import value_column
from backtester.history.readers.read_columns import ReadColumn, read_column
from backtester.history.readers.tables import Column, DatedTable

BY_HEADING = "*"
"""The name of a source whose series all take the names of their columns."""
_FIRST_DAYS, _LAST_DAYS = 4, 7
"""A month's first business day is among its first four, and its last Friday among its last seven."""
_MOST = 0.8
"""The share of rows that must keep to a pattern, since holidays move some."""


def series_quotes(table: DatedTable) -> list[ReadColumn]:
    """One column takes the name in the config: that picked by `only`, so headed, or the table's one value.

    Where there are several and none of those, each is a series under its own heading.
    """
    name = table.reading.key.removeprefix("series.")
    columns = [each for each in table.columns if each.has_numbers and table.wants(*each.labels)]
    single = next((each for each in columns if each.heading.casefold() == name.casefold()), None)
    if table.source.only:
        single = single or next(iter(columns), None)
    if name != BY_HEADING and (column := single or value_column(table)):
        return [_series(table, column, name)]
    return [_series(table, column, column.labels[0]) for column in columns if column.labels]


def _series(table: DatedTable, column: Column, name: str) -> ReadColumn:
    commas = [cell for cell in column.cells if "," in cell]
    if commas and not table.source.decimal and all(map(THOUSANDS.fullmatch, commas)):
        table.fault(f"{commas[0]} is ambiguous; set `decimal: '.'` or `','`", column.cells.index(commas[0]))
    return read_column(table, column, row_days(table), name, table.numbers(column))


def fixings_among(gathered: list[ReadColumn]) -> frozenset[str]:
    """The series whose heading or file names an overnight fixing, which no weekend or holiday publishes."""
    named = (each for each in gathered if speaks_of(A_FIXING, each.column.heading, each.table.name))
    return frozenset(each.series[0] for each in named)


def dated_when_complete(gathered: list[ReadColumn]) -> list[ReadColumn]:
    """Each row on the day after which it is known: the end of its period, and then `lag_days`."""
    together: dict[tuple[str, int], list[ReadColumn]] = {}
    for each in gathered:
        together.setdefault((each.series[0], id(each.table.source)), []).append(each)
    dated = []
    for columns in together.values():
        all_days = np.unique(np.concatenate([each.days for each in columns]))
        for each in columns:
            days = _period_ends(each, all_days) + each.table.source.lag_days
            dated.append(replace(each, days=np.minimum(days, to_day(LAST_DATE))))
    return dated


def _period_ends(quotes: ReadColumn, all_days: Ints) -> Ints:
    """Publishers date a month's or a quarter's figure on its first day, and vendors a week's on Monday."""
    table, days, steps = quotes.table, quotes.days, np.diff(all_days)
    name, dated = quotes.series[0], table.source.dated
    if dated in ("as_written", "when_published"):
        return days
    months = MONTH_OF[all_days]
    day_of_month, weekdays = all_days - MONTH_START[months], np.bincount(all_days % 7, minlength=7)
    if len(steps) and np.median(steps) >= 26:
        length = int(np.gcd.reduce(np.append(np.diff(months), 12)))
        period = f"{length} months" if length > 1 else "month"
        ends = MONTH_START[np.minimum(MONTH_OF[days] + length, len(MONTH_START) - 1)] - 1
        is_start = (day_of_month < _FIRST_DAYS).mean() >= _MOST
        is_end = (MONTH_START[months + 1] - all_days <= _LAST_DAYS).mean() >= _MOST
        is_unclear = not is_end and len(steps) > 1 and np.ptp(day_of_month) < _LAST_DAYS
        if not np.diff(months).all():  # a month with two rows leaves the meaning of the rest in doubt
            is_start, is_unclear = False, is_start
    elif len(steps) > 1 and 6 <= np.median(steps) <= 8:
        period, weekday = "week", int(weekdays.argmax())
        ends = days - (days - weekday) % 7 + 6
        is_start = weekday == MONDAY and weekdays[MONDAY] > len(all_days) / 2
        is_unclear = weekdays[SUNDAY] >= _MOST * len(all_days)
    else:
        if dated == "period_start":
            table.fault(f"`dated: period_start` needs rows a week or months apart, and {name} has none")
        return days
    if is_start or dated == "period_start":
        table.reading.note(f"each row of {name} is for the {period} from its date, and is dated at the end")
        return np.asarray(ends)
    if is_unclear:
        table.fault(
            f"{name} has a row each {period}, such as {to_date(all_days[0])}, and nothing says "
            "when it was known. Set `dated: period_start` if its period had not ended by then, or "
            "`dated: as_written` if it had. `lag_days` adds the days until it was published",
        )
    return days
