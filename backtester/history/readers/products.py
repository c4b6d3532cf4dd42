"""Keeping one market's futures, from a file that also has options, other products or other statistics."""

from typing import Any

from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.contract_names import market_of, other_product, parse_contract, symbols
from backtester.history.readers.expiries import is_own
from backtester.history.readers.numbers import is_number, parse_number, text_of
from backtester.history.readers.tables import Column, Table

_MOST_PRODUCTS = 50
_SETTLEMENT_STATISTIC = 3
"""Databento's code for a settlement price, among the other statistics in its files."""


def keep_own_futures(table: Table, market: FuturesMarket) -> None:
    for column in table.columns:
        cells = set(column.cells) if column.role in ("product", "series") else set()
        if column.role == "strike" and any(map(is_number, column.cells)):
            table.keep([parse_number(cell) is not None and not is_number(cell) for cell in column.cells])
            table.reading.note("rows with a strike are options, and are left out")
        elif column.role == "statistic":
            table.keep([parse_number(cell) == _SETTLEMENT_STATISTIC for cell in column.cells])
            table.source = table.source.model_copy(update={"repeats": table.source.repeats or "last"})
            table.reading.note(
                f"only settlement prices are read, whose {column.heading} is {_SETTLEMENT_STATISTIC}"
            )
        elif names_products(column, cells, market):
            is_wanted = {cell: _is_own_product(text_of(cell), market) for cell in cells}
            if not all(is_wanted.values()):
                left_out = ", ".join(sorted(text_of(cell) for cell in cells if not is_wanted[cell])[:5])
                table.reading.note(
                    f"rows whose {column.heading} is not {market.name}'s are left out: {left_out}"
                )
                table.keep([is_wanted[cell] for cell in column.cells])
        elif column.role in (None, "series"):
            _leave_out_other_products(table, column, market)


def _leave_out_other_products(table: Table, column: Column, market: FuturesMarket) -> None:
    """Whatever its heading, a column of a few names may say what each row is of."""
    if (
        column.is_renamed
        or any(map(is_number, column.cells[:50]))
        or len(cells := set(column.cells)) > _MOST_PRODUCTS
    ):
        return
    named = (cell for cell in cells if not parse_contract(table.renamed(cell), market))
    if others := {cell for cell in named if other_product(text_of(cell), market)}:
        table.reading.note(
            f"rows whose {column.heading} is not {market.name}'s are left out: "
            f"{', '.join(sorted(others)[:5])}"
        )
        table.keep([cell not in others for cell in column.cells])


def names_products(column: Column, cells: set[Any], market: FuturesMarket) -> bool:
    """Whether a column has bare symbols or products' names, and not contracts."""
    if column.role == "product":
        return True
    has_symbol = any(
        text_of(cell).upper() in symbols(market) or market_of(text_of(cell).upper()) for cell in cells
    )
    return has_symbol and not any(is_own(parse_contract(cell, market), market) for cell in cells)


def _is_own_product(text: str, market: FuturesMarket) -> bool:
    return text.upper() in symbols(market) or bool(" " in text and parse_contract(f"{text} Mar 2000", market))
