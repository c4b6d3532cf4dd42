"""Which contract each row of a table is of, where the columns are fields and not contracts."""

import re
from dataclasses import replace
from itertools import combinations
from typing import Any, TypeAlias

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.days import to_date
from backtester.conventions.markets import FuturesMarket
from backtester.history.readers import contract_names as names
from backtester.history.readers.contract_names import ContractLabel
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.day_columns import NO_DAY, days_in
from backtester.history.readers.expiries import expiring_on
from backtester.history.readers.products import names_products
from backtester.history.readers.source import Reading
from backtester.history.readers.tables import Column, DatedTable

Evidence: TypeAlias = dict[str, ContractLabel]
"""Each text that names a contract, with that contract."""
_WHEN = re.compile(
    r"(?<![a-z])(as.?(of|at)|download|copyright|export|print|creat|updat|generat|retriev|report|since|from|through"
    r"|until|dated)|©|\(c\)",
    re.IGNORECASE,
)


def contract_column(table: DatedTable) -> Column | None:
    """One that names a contract; or, if nothing else says what the rows are of, one that ought to."""
    for column in table.having("series", "maturity"):
        cells = list(dict.fromkeys(column.cells[:5000]))[:200]
        if any(names.parse_contract(table.source.name_for(cell) or cell, table.market) for cell in cells):
            return column
    if _expiry_column(table) or table.source.contract or _titled(table):
        return None
    return next((each for each in table.having("series") if not names_products(each, table.market)), None)


def row_contracts(table: DatedTable, key: Column | None) -> list[ContractLabel | None]:
    """Each row's contract, from the strongest evidence: the user's option, a column, or a caption."""
    expiry = _expiry_column(table)
    column = key or expiry
    if column is None or (table.source.contract and len(set(column.cells)) == 1):
        return [sole_contract(table, {})] * len(table.rows)
    labels = _in_column(table, key) if key else _by_expiry(table, column)
    if key and expiry and table.market.expiry != "delivery":
        _check_against_expiries(table, key, labels, expiry)
    if len(set(labels)) == 1 and labels[0] and not table.source.name_for(column.cells[0]):
        sole_contract(table, {column.cells[0]: labels[0]})
    return labels


def sole_contract(table: DatedTable, named: Evidence, is_sure: bool = False) -> ContractLabel | None:
    """The contract of a table that has one. Unless the user has named it, no caption may name another."""
    if given := table.source.contract:
        if (label := _known_contract(given, table.market)) is None:
            table.fault(f"`contract: {given}` is not a name such as {table.market.symbol}Z2007, or a rank")
        return label
    captions = {} if is_sure else _titled(table)
    tickers = {text: label for text, label in captions.items() if label.root}
    sole = named or tickers or dict(list(captions.items())[:1])
    return agreed(table, sole | tickers, "`contract`") and next(iter(sole.values()))


def agreed(table: DatedTable, evidence: Evidence, option: str) -> ContractLabel | None:
    """The first contract that has a symbol, or else the first. Any that differs from it is a fault."""
    ranked = sorted(evidence, key=lambda text: not evidence[text].root)
    for first, other in combinations(ranked, 2):
        if evidence[first].differs_from(evidence[other]):
            table.fault(f"{first!r} and {other!r} name different contracts; say which it is with {option}")
    return evidence[ranked[0]] if ranked else None


def _expiry_column(table: DatedTable) -> Column | None:
    """One of expiry dates or, failing that, of contract months that are written as dates."""
    for column in table.having("maturity", "series"):
        if any(map(looks_like_date, column.cells[:50])) and not re.fullmatch(r"\d{6}00", column.cells[0]):
            return column
    return None


def _known_contract(cell: str, market: FuturesMarket) -> ContractLabel | None:
    label = names.parse_contract(cell, market)
    return label if label and (names.is_own(label, market) or names.market_of(label.root)) else None


def _in_column(table: DatedTable, key: Column) -> list[ContractLabel | None]:
    market, symbol, cells = table.market, table.market.symbol, dict.fromkeys(key.cells)
    found = {cell: _known_contract(table.source.name_for(cell) or cell, market) for cell in cells}
    table.keep_where(key, lambda cell: names.is_outright(cell, market) and (found[cell] or table.wants(cell)))
    bare = [(cell, label) for cell, label in found.items() if label and not label.root]
    # Such a contract is named for the month in which its period starts, so a bare month may be either.
    for cell, label in bare[:1] if key.role == "maturity" and market.expiry == "period_end" else ():
        year, month = divmod(12 * int(label.year) + label.month - 1 - market.period_months, 12)
        earlier = f"{symbol}{MONTH_CODES[month]}{str(10_000 + year)[-len(label.year) :]}"
        table.fault(
            f"{cell!r} in column {key.heading} may be the month that a contract is named for, or that in "
            f"which it expires. For the first, set `columns: {{{key.heading}: contract}}`. For the second, "
            f"name each, as in `columns: {{'{cell}': {earlier}}}`"
        )
    advice = f"name it, as in `columns: {{CELL: {symbol}Z2024}}`, or keep others with `only: '{symbol}*'`"
    return table.each(key, found.get, f"a {market.name} contract; {advice}")


def _by_expiry(table: DatedTable, column: Column) -> list[ContractLabel | None]:
    """Each row's contract from its last trading day or, in a column of months, a month's first day."""
    days = dict(zip(column.cells, days_in(table, column).tolist(), strict=True))
    if column.role == "maturity":
        what = f"the last trading day of any {table.market.name} contract"
        found = {cell: expiring_on(day, table.market) for cell, day in days.items() if day != NO_DAY}
    else:
        what = "the first of a month"
        found = {cell: _month_of(day) for cell, day in days.items() if to_date(day).day == 1}
    table.reading.note(f"each contract is found from its date in column {column.heading}")
    advice = "name its contract in the file, or with `contract`"
    return [] if NO_DAY in days.values() else table.each(column, found.get, f"{what}; {advice}")


def _check_against_expiries(table: DatedTable, key: Column, labels: list[Any], expiry: Column) -> None:
    """A cell that is not a date, or not any contract's last day, is no evidence."""
    pairs = list(zip(labels, _days_if_any(table, expiry), strict=True))
    for label, day in dict.fromkeys(pairs):
        other = expiring_on(day, table.market) if day != NO_DAY else None
        if other and names.is_own(label, table.market) and label.differs_from(other):
            expected = f"the contract that expires on {to_date(day)}, as column {expiry.heading} says"
            advice = f"Set aside the one that is wrong, as in `columns: {{{key.heading}: unused}}`"
            table.refuse(key, pairs.index((label, day)), f"{expected}. {advice}")


def _titled(table: DatedTable) -> Evidence:
    """Each caption that names one contract."""
    found = {text: names.contracts_in(text, table.market) for text in table.captions}
    named = {text: labels[0] for text, labels in found.items() if len(labels) == 1}
    return {text: label for text, label in named.items() if label.root or not _says_when(table, text, label)}


def _says_when(table: DatedTable, text: str, label: ContractLabel) -> bool:
    """Whether a month with no symbol is that of a note about the file, or that of all its rows."""
    months = set(map(_month_of, set(_days_if_any(table, table.date)) - {NO_DAY}))
    is_of_its_rows = len(months) == 1 and not label.differs_from(months.pop())
    return bool(_WHEN.search(text)) or (is_of_its_rows and not names.has_symbol(text, table.market))


def _month_of(day: int) -> ContractLabel:
    return ContractLabel(month=to_date(day).month, year=str(to_date(day).year))


def _days_if_any(table: DatedTable, column: Column) -> list[int]:
    """With no fault for a cell that is not a date."""
    return list(days_in(replace(table, reading=Reading("", "")), column).tolist())
