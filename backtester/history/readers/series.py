"""The user's own dated numbers, from one table, and the last day that each row covers."""

from dataclasses import replace

import numpy as np

from backtester.conventions.days import LAST_DATE, MONTH_OF, MONTH_START, Ints, to_date, to_day
from backtester.history.readers.names import names_a_fixing
from backtester.history.readers.numbers import may_be_thousands, text_of
from backtester.history.readers.rates import value_column
from backtester.history.readers.read_columns import ReadColumn
from backtester.history.readers.tables import NO_DAY, Column, Table

BY_HEADING = "*"
"""The name of a source whose series all take the names of their columns."""
_MONDAY, _SUNDAY = 0, 6
_FIRST_DAYS, _LAST_DAYS = 4, 7
"""A month's first business day is among its first four, and its last Friday among its last seven."""
_MOST = 0.8
"""The share of rows that must keep to a pattern, since holidays move some."""


def series_quotes(table: Table) -> list[ReadColumn]:
    """One column takes the name in the config: that picked by `only`, so headed, or the table's one value.

    Where there are several and none of those, each is a series under its own heading.
    """
    name = table.reading.key.removeprefix("series.")
    columns = [each for each in table.columns if each.has_numbers and table.wants(*map(text_of, each.labels))]
    single = next((each for each in columns if each.heading.casefold() == name.casefold()), None)
    if table.source.only:
        single = single or next(iter(columns), None)
    if name != BY_HEADING and (column := single or value_column(table)):
        return [_series(table, column, name)]
    return [_series(table, column, text_of(column.labels[0])) for column in columns if column.labels]


def _series(table: Table, column: Column, name: str) -> ReadColumn:
    commas = [cell for cell in column.cells if "," in str(cell)]
    if commas and not table.source.decimal and all(map(may_be_thousands, commas)):
        table.fault(column.cells.index(commas[0]), f"{commas[0]} is ambiguous; set `decimal: '.'` or `','`")
    return ReadColumn(table, column, table.days(), name, table.numbers(column))


def fixings_among(gathered: list[ReadColumn]) -> frozenset[str]:
    """The series whose heading or file names an overnight fixing, which no weekend or holiday publishes."""
    said = {str(each.series): f"{each.column.heading} {each.table.name}" for each in gathered}
    return frozenset(name for name, words in said.items() if names_a_fixing(words))


def dated_when_complete(gathered: list[ReadColumn]) -> list[ReadColumn]:
    """Each row on the day after which it is known: the end of its period, and then `lag_days`."""
    days_of: dict[tuple[str, int], list[Ints]] = {}
    for each in gathered:
        days_of.setdefault((each.series, id(each.table.source)), []).append(each.days[each.known()])
    together = {key: np.unique(np.concatenate(days)) for key, days in days_of.items()}
    dated = []
    for each in gathered:
        ends = _period_ends(each, together[each.series, id(each.table.source)])
        days = np.minimum(ends + each.table.source.lag_days, to_day(LAST_DATE))
        dated.append(replace(each, days=np.where(each.days == NO_DAY, NO_DAY, days)))
    return dated


def _period_ends(quotes: ReadColumn, all_days: Ints) -> Ints:
    """Publishers date a month's or a quarter's figure on its first day, and vendors a week's on Monday."""
    table, days, steps = quotes.table, quotes.days, np.diff(all_days)
    dated = table.source.dated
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
        is_start = weekday == _MONDAY and weekdays[_MONDAY] > len(all_days) / 2
        is_unclear = weekdays[_SUNDAY] >= _MOST * len(all_days)
    else:
        if dated == "period_start":
            table.fault(
                None, f"`dated: period_start` needs rows a week or months apart, and {quotes.series} has none"
            )
        return days
    if is_start or dated == "period_start":
        table.reading.note(
            f"each row of {quotes.series} is for the {period} from its date, and is dated at the end"
        )
        return np.asarray(ends)
    if is_unclear:
        table.fault(
            None,
            f"{quotes.series} has a row each {period}, such as {to_date(all_days[0])}, and nothing says "
            "when it was known. Set `dated: period_start` if its period had not ended by then, or "
            "`dated: as_written` if it had. `lag_days` adds the days until it was published",
        )
    return days
