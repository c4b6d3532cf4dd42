"""Whether a file's words speak of another rate, or another kind of rate, than the one that is wanted."""

import re

from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.readers.names import other_currency, other_rate, speaks_of_yields
from backtester.history.readers.numbers import text_of
from backtester.history.readers.rates import A_YEAR_DAYS, Wanted, is_of_currencies
from backtester.history.readers.read_columns import ReadColumn


def doubt_the_kind_of_rate(gathered: list[ReadColumn], wanted: Wanted) -> None:
    """Warns where a file's words speak of another currency or rate, and refuses yields for bills."""
    index = wanted.market.index
    for quotes in {id(each.table.reading): each for each in gathered[::-1]}.values():
        table, reading = quotes.table, quotes.table.reading
        types = (
            text_of(each.cells[0])
            for each in table.columns
            if (each.role == "series" or is_of_currencies(each)) and len(set(each.cells)) == 1
        )
        text = " ".join([table.name, table.grid.sheet, quotes.column.words, *types, *table.titles[:1]])
        is_own_rate = wanted.key in ("curve", "curve_bid") or (
            wanted.key == "overnight" and index.curve == "swap"
        )
        if is_own_rate and (rate := other_rate(text, index)):
            reading.warnings.append(
                f"{reading.file} seems to hold {rate} rates, to which {wanted.market.name} futures do not "
                "settle."
            )
        elif currency := other_currency(text, index):
            reading.warnings.append(
                f"{reading.file} seems to hold {currency} rates, but {wanted.market.name} is in "
                f"{index.currency}."
            )
        else:
            _doubt_each_column([each for each in gathered if each.table.reading is reading], wanted)
        if wanted.key == "overnight" and re.search("(?i)publi|releas", table.date.heading):
            table.warn(
                None,
                f"its dates are from column {table.date.heading}, but a night's rate is published on the "
                "next business day. If another column has the night itself, name that, as in `columns: "
                "{HEADING: date}`",
            )
        if wanted.key == "auctions" and speaks_of_yields(quotes.column.words):
            table.fault(
                None,
                f"column {quotes.column.heading} is a yield, and the future settles to the high discount "
                "rate; download that column",
            )
        has_notes = any(by_length(tenor) >= 2 * A_YEAR_DAYS for tenor in reading.long_tenors)
        if wanted.key == "bills" and not table.source.units and (speaks_of_yields(text) or has_notes):
            table.fault(
                None,
                f"column {quotes.column.heading} seems to hold yields, which are higher than bills' discount "
                "rates. Set `units: yield` to have them turned into those, or `units: percent` if they "
                "already are",
            )


def _doubt_each_column(gathered: list[ReadColumn], wanted: Wanted) -> None:
    """One stray column can spoil a curve whose file is otherwise of the right rate."""
    index = wanted.market.index
    for quotes in gathered if wanted.key in ("curve", "curve_bid") else ():
        words, is_overnight = (
            quotes.column.words,
            isinstance(quotes.series, str) and quotes.series == OVERNIGHT,
        )
        rate = None if is_overnight and index.curve != "swap" else other_rate(words, index)
        if other := rate or other_currency(words, index):
            quotes.table.warn(
                None,
                f"column {quotes.column.heading} seems to hold {other} rates, and not those of "
                f"{wanted.market.name}; `only` lists the columns to keep",
            )
