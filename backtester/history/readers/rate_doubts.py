"""Whether a file's words speak of another rate, or another kind of rate, than the one that is wanted."""

from backtester.conventions.tenors import by_length
from backtester.history.readers.names import (
    names_eurodollar_deposits,
    other_currency,
    other_rate,
    speaks_of_yields,
)
from backtester.history.readers.numbers import text_of
from backtester.history.readers.rates import A_YEAR_DAYS, Wanted, is_of_currencies
from backtester.history.readers.read_columns import ReadColumn


def doubt_the_kind_of_rate(gathered: list[ReadColumn], wanted: Wanted) -> None:
    """Doubts a file whose words speak of another currency or rate, and refuses yields for bills."""
    by_table: dict[int, list[ReadColumn]] = {}
    for quotes in gathered:
        by_table.setdefault(id(quotes.table), []).append(quotes)
    for columns in by_table.values():
        quotes = next((each for each in columns if not each.is_overnight), columns[0])
        table, reading = quotes.table, quotes.table.reading
        types = (
            text_of(each.cells[0])
            for each in table.columns
            if (each.role == "series" or is_of_currencies(each)) and len(set(each.cells)) == 1
        )
        text = " ".join([table.name, table.grid.sheet, quotes.column.words, *types, *table.titles[:1]])
        reading.is_near_rate |= names_eurodollar_deposits(f"{text} {quotes.column.heading}")
        if other := _another(text, quotes, wanted):
            table.doubt(f"it seems to hold {other} rates, and not those of {wanted.market.name}")
        # One stray column can spoil a file that is otherwise of the right rate.
        for each in () if other else columns:
            if stray := _another(each.column.words, each, wanted):
                table.doubt(
                    f"column {each.column.heading} seems to hold {stray} rates, and not those of "
                    f"{wanted.market.name}; `only` lists the columns to keep"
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


def _another(text: str, quotes: ReadColumn, wanted: Wanted) -> str | None:
    """Beside deposits or bills, the overnight rate may be any in their currency."""
    index = wanted.market.index
    may_be_any = index.curve != "swap" and (wanted.key == "overnight" or quotes.is_overnight)
    return (None if may_be_any else other_rate(text, index)) or other_currency(text, index)
