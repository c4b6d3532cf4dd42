"""When an overnight rate is known: by what it is, and not by the key or the file that holds it."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from backtester.conventions import calendars
from backtester.conventions.days import to_day
from backtester.conventions.indices import RateIndex
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.readers.names import A_FIXING, names_own_rate, parse_tenor, speaks_of, ticker_tenor
from backtester.history.readers.read_columns import ReadColumn

_LAST_EVENING_EONIA = date(2019, 9, 30)


def sort_overnight_rates(by_key: dict[str, list[ReadColumn]], index: RateIndex) -> None:
    """Moves a deposit market's overnight columns to the key whose timing is theirs.

    Overnight LIBOR is a quote of the curve, out that morning. Fed funds is a fixing, out the next.
    """
    if index.curve != "deposit" or not by_key["curve"]:
        return
    given = by_key["overnight"]
    for key in ("curve", "curve_bid"):
        parts = [part for each in by_key[key] for part in _overnight_apart(each) if len(part.rows)]
        fixings = [each for each in parts if each.is_overnight and _is_a_fixing(each, index)]
        by_key[key] = [each for each in parts if each not in fixings]
        if is_used := key == "curve" and fixings and not given:
            by_key["overnight"] = fixings
        for each in fixings:
            use = "is known the next morning" if is_used else "is left out of the curve"
            each.table.reading.note(f"column {each.column.heading} has an overnight fixing, which {use}")
            if not by_key[key]:
                each.table.fault("has only an overnight fixing, and no deposit rates; give it as `overnight`")
    if given and all(_is_a_quote(each, index) for each in given):
        terms = [each for each in by_key["curve"] if not each.is_overnight]
        by_key.update(curve=terms + given, overnight=[])
        for each in given:
            each.table.reading.note("it is the curve's own overnight quote, and is known the same morning")


def evening_fixings_until(fixings: list[ReadColumn]) -> int:
    """The last night whose rate was published that same evening, which only EONIA's ever was; else 0."""
    said = ((each.column.words, each.table.name, *each.table.titles) for each in fixings)
    is_eonia = all(speaks_of("EONIA", *words) for words in said)
    return to_day(_LAST_EVENING_EONIA) if fixings and is_eonia else 0


def _overnight_apart(quotes: ReadColumn) -> list[ReadColumn]:
    """A long table's column as its term rates, and a column for each name that its overnight rows bear."""
    keys, is_overnight = quotes.table.having("series", "maturity"), quotes.series == OVERNIGHT
    if not keys or not is_overnight.any() or any(map(parse_tenor, quotes.column.labels)):
        return [quotes]
    nights = quotes.where(is_overnight)
    names = np.array([" ".join(key.cells[row] for key in keys) for row in nights.rows], dtype=object)
    columns = {name: replace(quotes.column, labels=(name,)) for name in dict.fromkeys(names)}
    named = (replace(nights.where(names == name), column=column) for name, column in columns.items())
    return [quotes.where(~is_overnight), *named]


def _is_a_fixing(quotes: ReadColumn, index: RateIndex) -> bool:
    """By its headings if they name a rate, or else by its file's name and its titles."""
    headings = f"{quotes.column.heading} {quotes.column.words}"
    captions = () if names_own_rate(headings, index) else quotes.table.captions
    return speaks_of(A_FIXING, headings, *captions)


def _is_a_quote(quotes: ReadColumn, index: RateIndex) -> bool:
    """It takes a heading or a ticker, as a name like libor_overnight may only say what it is used for."""
    said = " ".join([quotes.column.words, *filter(ticker_tenor, (quotes.table.name, *quotes.table.titles))])
    return names_own_rate(said, index) and not _is_a_fixing(quotes, index)


def dated_by_night(quotes: ReadColumn, index: RateIndex) -> ReadColumn:
    """A fixing on the night that it is for, where its file has the day on which it came out."""
    table = quotes.table
    if table.source.dated == "when_published":
        is_fed_funds = index.curve != "swap" and index.currency == "USD"
        calendar = calendars.calendar("federal_reserve") if is_fed_funds else index.fixing_days
        return replace(quotes, days=calendar.preceding[quotes.days - 1])
    if re.search("(?i)publi|releas", table.date.heading) and not table.source.dated:
        table.fault(
            f"its dates are from column {table.date.heading}, but a night's rate is published on the next "
            "business day. Set `dated: when_published` to move each back to its night, or "
            "`dated: as_written` if they are the nights already"
        )
    return quotes
