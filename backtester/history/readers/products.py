"""Keeping one market's futures, from a file that also has options, other products or other statistics."""

from backtester.conventions.markets import FuturesMarket
from backtester.history.readers import contract_names as names
from backtester.history.readers.cells import is_missing, is_number, parse_number
from backtester.history.readers.tables import Column, DatedTable

_MOST_PRODUCTS = 50
_SETTLEMENT_STATISTIC = 3
"""Databento's code for a settlement price, among the other statistics in its files."""


def keep_own_futures(table: DatedTable) -> None:
    market = table.market

    def is_own(cell: str) -> bool:
        return cell.upper() in names.symbols(market) or (" " in cell and names.describes(cell, market))

    def may_be_own(cell: str) -> bool:
        is_contract = names.parse_contract(table.source.name_for(cell) or cell, market)
        return bool(is_contract or not names.other_product(cell, market))

    for column in table.columns:
        if column.role == "strike" and column.has_numbers:
            table.keep_where(column, is_missing)
        elif column.role == "statistic":
            table.keep_where(column, lambda cell: parse_number(cell) == _SETTLEMENT_STATISTIC)
            table.source = table.source.model_copy(update={"repeats": table.source.repeats or "last"})
        elif names_products(column, market):
            table.keep_where(column, is_own)
        elif column.role in (None, "series") and not column.is_renamed and _has_a_few_names(column):
            table.keep_where(column, may_be_own)


def _has_a_few_names(column: Column) -> bool:
    """Whatever its heading, such a column may say what each row is of."""
    return not any(map(is_number, column.cells[:50])) and len(set(column.cells)) <= _MOST_PRODUCTS


def names_products(column: Column, market: FuturesMarket) -> bool:
    """Whether a column has bare symbols or products' names, and not contracts."""
    if column.role != "series":
        return column.role == "product"
    cells = {cell.upper() for cell in set(column.cells)}
    has_symbol = any(cell in names.symbols(market) or names.market_of(cell) for cell in cells)
    return has_symbol and not any(names.is_own(names.parse_contract(cell, market), market) for cell in cells)
