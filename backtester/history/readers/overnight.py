"""When an overnight rate is known: by what it is, and not by the key or the file that holds it."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from backtester.conventions import calendars
from backtester.conventions.days import to_day
from backtester.conventions.indices import RateIndex
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.readers.names import names_a_fixing, names_own_rate, ticker_tenor
from backtester.history.readers.numbers import text_of
from backtester.history.readers.read_columns import ReadColumn
from backtester.history.readers.tables import NO_DAY

_LAST_EVENING_EONIA = date(2019, 9, 30)


def sort_overnight_rates(by_key: dict[str, list[ReadColumn]], index: RateIndex) -> None:
    """Moves a deposit market's overnight columns to the key whose timing is theirs.

    Overnight LIBOR is a quote of the curve, out that morning. Fed funds is a fixing, out the next.
    """
    if index.curve != "deposit" or not by_key.get("curve"):
        return
    given = by_key.get("overnight", [])
    for key in ("curve", "curve_bid"):
        parts = [part for each in by_key.get(key, ()) for part in _overnight_apart(each)]
        fixings = [each for each in parts if each.is_overnight and _is_a_fixing(each, index)]
        if not fixings:
            continue
        by_key[key] = [each for each in parts if not any(each is fixing for fixing in fixings)]
        if not by_key[key]:
            fixings[0].table.fault(
                None, "has only an overnight fixing, and no deposit rates; give it as `overnight`"
            )
        is_used = key == "curve" and not given
        if is_used:
            by_key["overnight"] = fixings
        for each in fixings:
            use = "is known the next morning" if is_used else "is left out of the curve"
            each.table.reading.note(
                f"the overnight rate in column {each.column.heading} is a fixing, and {use}"
            )
    if given and all(_is_a_quote(each, index) for each in given):
        terms = [part for each in by_key["curve"] for part in _overnight_apart(each) if not part.is_overnight]
        by_key["curve"] = terms + by_key.pop("overnight")
        for each in given:
            each.table.reading.note("it is the curve's own overnight quote, and is known the same morning")


def evening_fixings_until(fixings: list[ReadColumn]) -> int:
    """The last night whose rate was published that same evening, which only EONIA's ever was; else 0."""
    said = (" ".join([each.column.words, each.table.name, *each.table.titles]) for each in fixings)
    is_eonia = bool(fixings) and all("EONIA" in words.upper() for words in said)
    return to_day(_LAST_EVENING_EONIA) if is_eonia else 0


def _overnight_apart(quotes: ReadColumn) -> list[ReadColumn]:
    """A long table's column as its term rates, and a column for each name that its overnight rows bear."""
    if isinstance(quotes.series, str) or not (is_overnight := quotes.series == OVERNIGHT).any():
        return [quotes]
    keys = [each.cells for each in quotes.table.columns if each.role in ("series", "maturity")]
    names = np.array([" ".join(map(text_of, cells)) for cells in zip(*keys, strict=True)], dtype=object)
    return [replace(quotes, series=np.where(is_overnight, "", quotes.series))] + [
        replace(
            quotes,
            column=replace(quotes.column, labels=(name,)),
            series=OVERNIGHT,
            values=np.where(is_overnight & (names == name), quotes.values, np.nan),
        )
        for name in dict.fromkeys(names[is_overnight])
    ]


def _is_a_fixing(quotes: ReadColumn, index: RateIndex) -> bool:
    """By its headings if they name a rate, or else by its file's name and its titles."""
    table, headings = quotes.table, f"{quotes.column.heading} {quotes.column.words}"
    if names_a_fixing(headings) or names_own_rate(headings, index):
        return names_a_fixing(headings)
    return names_a_fixing(" ".join([table.name, table.grid.sheet, *table.titles]))


def _is_a_quote(quotes: ReadColumn, index: RateIndex) -> bool:
    """It takes a heading or a ticker, as a name like libor_overnight may only say what it is used for."""
    tickers = filter(ticker_tenor, (quotes.table.name, *quotes.table.titles))
    said = " ".join([quotes.column.words, *tickers])
    return names_own_rate(said, index) and not _is_a_fixing(quotes, index)


def dated_by_night(quotes: ReadColumn, index: RateIndex) -> ReadColumn:
    """A fixing on the night that it is for, where its file has the day on which it came out."""
    table = quotes.table
    if table.source.dated == "when_published":
        is_fed_funds = index.curve != "swap" and index.currency == "USD"
        calendar = calendars.calendar("federal_reserve") if is_fed_funds else index.fixing_days
        nights = calendar.preceding[np.maximum(quotes.days - 1, 0)]
        return replace(quotes, days=np.where(quotes.days == NO_DAY, NO_DAY, nights))
    if re.search("(?i)publi|releas", table.date.heading) and not table.source.dated:
        table.fault(
            None,
            f"its dates are from column {table.date.heading}, but a night's rate is published on the next "
            "business day. Set `dated: when_published` to move each back to its night, or "
            "`dated: as_written` if they are the nights already",
        )
    return quotes
