"""The user's own dated numbers, from one table."""

from backtester.history.readers.numbers import may_be_thousands, text_of
from backtester.history.readers.rates import value_column
from backtester.history.readers.read_columns import ReadColumn
from backtester.history.readers.tables import Column, Table

BY_HEADING = "*"
"""The name of a source whose series all take the names of their columns."""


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
