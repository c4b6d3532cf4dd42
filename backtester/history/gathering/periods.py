"""The last day that each row of a user's own series covers, and so when it is known."""

from dataclasses import replace

import numpy as np

from backtester.conventions.days import LAST_DATE, Ints, to_date, to_day
from backtester.history.gathering.day_checks import periods
from backtester.history.readers.headings import FIXINGS, tags_of
from backtester.history.readers.parser import Quotes


def fixings_among(gathered: list[Quotes]) -> frozenset[str]:
    """The series whose heading or file names an overnight fixing, which no weekend or holiday publishes."""
    named = (
        each for each in gathered if tags_of([each.column.heading, each.table.captions[-1]]).tags & FIXINGS
    )
    return frozenset(each.series[0] for each in named)


def dated_when_complete(gathered: list[Quotes]) -> list[Quotes]:
    """Each row on the day after which it is known: the end of its period, and then `lag_days`."""
    together: dict[tuple[str, int], list[Quotes]] = {}
    for each in gathered:
        together.setdefault((each.series[0], id(each.table.source)), []).append(each)
    dated = []
    for columns in together.values():
        all_days = np.unique(np.concatenate([each.days for each in columns]))
        for each in columns:
            days = _period_ends(each, all_days) + each.table.source.lag_days
            dated.append(replace(each, days=np.minimum(days, to_day(LAST_DATE))))
    return dated


def _period_ends(quotes: Quotes, all_days: Ints) -> Ints:
    table, name, dated = quotes.table, quotes.series[0], quotes.table.source.dated
    if dated in ("as_written", "when_published"):
        return quotes.days
    if (apart := periods(quotes.days, all_days)) is None:
        if dated == "period_start":
            table.fault(f"`dated: period_start` needs rows a week or months apart, and {name} has none")
    elif apart.is_start or dated == "period_start":
        table.reading.note(
            f"each row of {name} is for the {apart.name} from its date, and is dated at the end"
        )
        return apart.ends
    elif apart.is_unclear:
        table.fault(
            f"{name} has a row each {apart.name}, such as {to_date(all_days[0])}, and nothing says "
            "when it was known. Set `dated: period_start` if its period had not ended by then, or "
            "`dated: as_written` if it had. `lag_days` adds the days until it was published",
        )
    return quotes.days
