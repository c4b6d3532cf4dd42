"""Which contract each row of a table is of, where the columns are fields and not contracts."""

import re
from dataclasses import replace
from typing import Any

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.days import MONTH_OF, MONTH_START, Ints, to_date
from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.contract_names import (
    ContractLabel,
    contracts_in,
    is_not_outright,
    market_of,
    parse_contract,
    symbols,
)
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.expiries import expiring_on, is_own
from backtester.history.readers.numbers import text_of
from backtester.history.readers.products import names_products
from backtester.history.readers.tables import NO_DAY, Column, Table

_WHEN = re.compile(
    r"(?<![a-z])(as.?(of|at)|download|copyright|export|print|creat|updat|generat|retriev|report|since|from|through"
    r"|until|dated)|©|\(c\)",
    re.IGNORECASE,
)


def row_contracts(
    table: Table, key: Column | None, expiry: Column | None, market: FuturesMarket
) -> list[Any]:
    """Each row's contract, from the strongest evidence: the user's option, a column, or a title or a name."""
    given = _known_contract(table.source.contract, market) if table.source.contract else None
    if table.source.contract and given is None:
        example = f"{market.symbol}Z2007 or {market.symbol}1"
        table.fault(None, f"`contract: {table.source.contract}` is not a name such as {example}")
        return []
    column = key or expiry
    if given and (column is None or len(set(column.cells)) == 1):
        return [given] * len(table.rows)
    if column is None:
        titled = _titled(table, market)
        for text, label in titled[:1]:
            check_against_titles(table, label, repr(text), market)
        return [label for _, label in titled[:1]] * len(table.rows)
    if given:
        table.warn(None, f"`contract` is not used, since column {column.heading} names several")
    labels = _in_column(table, key, market) if key else _by_expiry(table, column, market)
    if key and expiry and market.expiry != "delivery":
        _check_against_expiries(table, key, labels, expiry, market)
    if len(set(labels)) == 1 and labels[0] and table.renamed(column.cells[0]) is column.cells[0]:
        check_against_titles(table, labels[0], f"column {column.heading}", market)
    return labels


def _in_column(table: Table, key: Column, market: FuturesMarket) -> list[ContractLabel | None]:
    is_future = {cell: not is_not_outright(cell, market) for cell in set(key.cells)}
    if not all(is_future.values()):
        table.reading.note("rows for spreads and options are left out")
    if table.source.only:
        is_future = {
            cell: is_it and bool(_known_contract(table.renamed(cell), market) or table.wants(text_of(cell)))
            for cell, is_it in is_future.items()
        }
    table.keep([is_future[cell] for cell in key.cells])
    if key.role == "maturity" and market.expiry == "period_end":
        _refuse_months_of_expiry(table, key, market)
    example = f"{market.symbol}Z2024"
    expected = (
        f"a {market.name} contract; name it, as in `columns: {{CELL: {example}}}`, or keep others with "
        f"`only: '{market.symbol}*'`"
    )
    return table.each(key, lambda cell: _known_contract(table.renamed(cell), market), expected)


def _refuse_months_of_expiry(table: Table, key: Column, market: FuturesMarket) -> None:
    """Such a contract is named for the month in which its period starts, so a bare month may be either."""
    labels = [parse_contract(table.renamed(cell), market) for cell in key.cells[:50]]
    months = [(cell, each) for cell, each in zip(key.cells, labels, strict=False) if each and each.month]
    if months and not any(each and each.root for each in labels):
        cell, label = months[0]
        start_year, start_month = divmod(12 * int(label.year) + label.month - 1 - market.period_months, 12)
        digits = len(label.year)
        earlier = f"{market.symbol}{MONTH_CODES[start_month]}{start_year % 10**digits:0{digits}}"
        table.fault(
            None,
            f"{text_of(cell)!r} in column {key.heading} may be the month that a contract is named for, or "
            f"that in which it expires, {market.period_months} months later. For the first, set `columns: "
            f"{{{key.heading}: contract}}`. For the second, name each, as in `columns: "
            f"{{'{text_of(cell)}': {earlier}}}`",
        )


def _by_expiry(table: Table, column: Column, market: FuturesMarket) -> list[ContractLabel | None]:
    """Each row's contract from its last trading day or, in a column of months, a month's first day."""
    days, is_months = table.days(column), column.role == "series"
    found = {
        day: _month_starting(day) if is_months else expiring_on(day, market)
        for day in set(days.tolist()) - {NO_DAY}
    }
    what = "the first of a month" if is_months else f"the last trading day of any {market.name} contract"
    for row in (row for row, day in enumerate(days.tolist()) if day in found and found[day] is None):
        cell = text_of(column.cells[row])
        table.fault(
            row,
            f"{cell!r} in column {column.heading} is not {what}; name its contract in the file, or with "
            "`contract`",
        )
    table.reading.note(f"each contract is found from its date in column {column.heading}")
    return [found.get(day) for day in days.tolist()]


def _month_starting(day: int) -> ContractLabel | None:
    return (
        ContractLabel(month=to_date(day).month, year=str(to_date(day).year))
        if MONTH_START[MONTH_OF[day]] == day
        else None
    )


def _check_against_expiries(
    table: Table, key: Column, labels: list[Any], expiry: Column, market: FuturesMarket
) -> None:
    """A cell that is not a date, or not any contract's last day, is no evidence."""
    days: Ints = _quiet(table).days(expiry, blanks=True)
    first_rows = {
        pair: row for row, pair in reversed(list(enumerate(zip(labels, days.tolist(), strict=True))))
    }
    for (label, day), row in first_rows.items():
        if (
            is_own(label, market)
            and day != NO_DAY
            and (other := expiring_on(day, market))
            and label.differs_from(other)
        ):
            table.fault(
                row,
                f"{text_of(key.cells[row])!r} in column {key.heading} is not the contract that expires on "
                f"{to_date(day)}, as column {expiry.heading} says. Set aside the one that is wrong, as in "
                f"`columns: {{{key.heading}: unused}}`",
            )


def _titled(table: Table, market: FuturesMarket) -> list[tuple[str, ContractLabel]]:
    """Each title, sheet's name or file's name that names one contract. Tickers come first."""
    found = ((text, contracts_in(text, market)) for text in (*table.titles, table.grid.sheet, table.name))
    named = [(text, labels[0]) for text, labels in found if len(labels) == 1]
    return sorted(
        (pair for pair in named if not _says_when(table, *pair, market)), key=lambda pair: not pair[1].root
    )


def _says_when(table: Table, text: str, label: ContractLabel, market: FuturesMarket) -> bool:
    """Whether a month with no symbol is that of a note about the file, or that of all its rows."""
    if label.root:
        return False
    if _WHEN.search(text):
        return True
    if not symbols(market).isdisjoint(re.split(r"[^A-Z0-9]+", text.upper())):
        return False
    days = _quiet(table).days()
    months = {to_date(day).replace(day=1) for day in set(days.tolist()) - {NO_DAY}}
    return len(months) == 1 and not any(
        label.differs_from(ContractLabel(month=each.month, year=str(each.year))) for each in months
    )


def _quiet(table: Table) -> Table:
    """A copy whose faults and warnings go unheard."""
    return replace(table, reading=replace(table.reading, faults=[], notes=[], warnings=[]))


def check_against_titles(table: Table, label: ContractLabel, where: str, market: FuturesMarket) -> None:
    for text, other in _titled(table, market):
        if other.root and label.differs_from(other):
            table.fault(
                None, f"{where} and {text!r} name different contracts; say which it is with `contract`"
            )


def contract_column(table: Table, market: FuturesMarket) -> Column | None:
    def names_any(column: Column) -> bool:
        cells = list(dict.fromkeys(column.cells[:5000]))[:200]
        return any(parse_contract(table.renamed(cell), market) for cell in cells)

    keys = [column for role in ("series", "maturity") for column in table.columns if column.role == role]
    if named := next(filter(names_any, keys), None):
        return named
    if expiry_column(table) or table.source.contract or _titled(table, market):
        return None
    unread = (
        each for each in keys if each.role == "series" and not names_products(each, set(each.cells), market)
    )
    return next(unread, None)


def expiry_column(table: Table) -> Column | None:
    """One of expiry dates or, failing that, of contract months that are written as dates."""
    dated = (each for role in ("maturity", "series") for each in table.columns if each.role == role)
    return next(
        (
            each
            for each in dated
            if any(looks_like_date(cell, numbers=True) for cell in each.cells[:50])
            and not re.fullmatch(r"\d{6}00", text_of(each.cells[0]))
        ),
        None,
    )


def _known_contract(cell: Any, market: FuturesMarket) -> ContractLabel | None:
    label = parse_contract(cell, market)
    return label if label and (is_own(label, market) or market_of(label.root)) else None
