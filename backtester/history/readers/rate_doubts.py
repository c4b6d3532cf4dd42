"""Whether a file's words speak of another rate, or another kind of rate, than the one that is wanted."""

from backtester.conventions.tenors import by_length
from backtester.history.readers.names import EURODOLLAR_DEPOSITS, YIELDS, foreign_rate, speaks_of
from backtester.history.readers.rates import A_YEAR_DAYS
from backtester.history.readers.read_columns import ReadColumn


def doubt_the_kind_of_rate(columns: list[ReadColumn]) -> None:
    """Doubts a table whose words speak of another currency or rate, and refuses yields for bills."""
    first = min(columns, key=lambda each: each.is_overnight)
    table, reading, heading = first.table, first.table.reading, first.column.heading
    types = (each.cells[0] for each in table.having("series", "currency") if len(set(each.cells)) == 1)
    text = " ".join([table.name, table.grid.sheet, first.column.words, *types, *table.titles[:1]])
    reading.is_near_rate |= speaks_of(EURODOLLAR_DEPOSITS, text, heading)
    not_own = f"rates, and not those of {table.market.name}"
    if other := foreign_rate(text, table.market.index, first.is_overnight):
        table.doubt(f"it seems to hold {other} {not_own}")
    for each in () if other else columns:  # one stray column can spoil a file of the right rate
        if stray := foreign_rate(each.column.words, table.market.index, each.is_overnight):
            advice = "`only` lists the columns to keep"
            table.doubt(f"column {each.column.heading} seems to hold {stray} {not_own}; {advice}")
    if reading.key == "auctions" and speaks_of(YIELDS, first.column.words):
        table.fault(
            f"column {heading} is a yield; download the high discount rate, which the future settles to"
        )
    has_notes = any(by_length(tenor) >= 2 * A_YEAR_DAYS for tenor in reading.long_tenors)
    if reading.key == "bills" and not table.source.units and (speaks_of(YIELDS, text) or has_notes):
        table.fault(
            f"column {heading} seems to hold yields, which are higher than bills' discount rates. Set "
            "`units: yield` to have them turned into those, or `units: percent` if they already are"
        )
