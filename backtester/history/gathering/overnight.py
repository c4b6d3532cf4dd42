"""When an overnight rate is known: by what it is, and not by the key or the file that holds it."""

import re
from dataclasses import replace
from datetime import date

from backtester.conventions.days import to_day
from backtester.conventions.indices import RateIndex
from backtester.history.readers.headings import FIXINGS, meaning_of, tags_of
from backtester.history.readers.parser import Quotes

_LAST_EVENING_EONIA = date(2019, 9, 30)
_A_NIGHT = re.compile("(?i)(effective|reference|value|fixing|rate).?date")


def sort_overnight_rates(by_key: dict[str, list[Quotes]], index: RateIndex) -> None:
    """Moves a deposit market's overnight columns to the key whose timing is theirs.

    Overnight LIBOR is a quote of the curve, out that morning. Fed funds is a fixing, out the next.
    """
    if index.curve != "deposit" or not by_key["curve"]:
        return
    given = by_key["overnight"]
    for key in ("curve", "curve_bid"):
        fixings = [each for each in by_key[key] if each.is_overnight and _is_a_fixing(each, index)]
        by_key[key] = [each for each in by_key[key] if each not in fixings]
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


def evening_fixings_until(fixings: list[Quotes]) -> int:
    """The last night whose rate was published that same evening, which only EONIA's ever was; else 0."""
    is_eonia = all("eonia" in (each.figures.says | tags_of(each.table.captions)).tags for each in fixings)
    return to_day(_LAST_EVENING_EONIA) if fixings and is_eonia else 0


def _is_a_fixing(quotes: Quotes, index: RateIndex) -> bool:
    """By its headings if they name a rate, or else by its file's name and its titles."""
    says = quotes.figures.says | meaning_of(quotes.column.heading)
    return bool((says if says.names_rate_of(index) else says | tags_of(quotes.table.captions)).tags & FIXINGS)


def _is_a_quote(quotes: Quotes, index: RateIndex) -> bool:
    """It takes a heading or a ticker, as a name like libor_overnight may only say what it is used for."""
    tickers = [each for each in quotes.table.captions if "ticker" in meaning_of(each).tags]
    return (quotes.figures.says | tags_of(tickers)).names_rate_of(index) and not _is_a_fixing(quotes, index)


def dated_by_night(quotes: Quotes, index: RateIndex) -> Quotes:
    """A fixing on the night that it is for, where its file has the day on which it came out."""
    table = quotes.table
    if table.source.dated == "when_published":
        return replace(quotes, days=index.overnight_days.preceding[quotes.days - 1])
    if re.search("(?i)publi|releas", table.date.heading) and not table.source.dated:
        table.fault(
            f"its dates are from column {table.date.heading}, but a night's rate is published on the next "
            "business day. Set `dated: when_published` to move each back to its night, or "
            "`dated: as_written` if they are the nights already"
        )
    for other in (each for each in table.columns if _A_NIGHT.search(each.heading) and not each.is_renamed):
        is_settled = table.date.is_renamed or _A_NIGHT.search(table.date.heading)
        if not is_settled and other.cells != table.date.cells and table.quietly().days_by_cell(other):
            options = " or ".join(table.naming({each: "date"}) for each in (other, table.date))
            table.fault(f"two columns could date its rates. For the one that has their nights, set {options}")
    return quotes
