"""Futures prices from one table: long, wide, by rank, or one contract."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.contracts import contract_name, dated_contract, listed_months
from backtester.conventions.days import MONTH_OF, MONTH_START, Floats, Ints, month_number, to_day
from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.names import ContractLabel, contract_in, market_of, parse_contract, symbols
from backtester.history.readers.numbers import is_number, parse_number, text_of
from backtester.history.readers.read_columns import ReadColumn, note_unread
from backtester.history.readers.source import Source
from backtester.history.readers.tables import NO_DAY, Column, Table
from backtester.marketdata.tables import PRICE_FIELDS

_CLOSE_ROLES = ("settle", "close", "last", "value")
_PRICE_RANGE = (50, 125)
_MOST_SLIPS, _RARE = 10, 0.001
"""Impossible opens, highs or lows that are this few and this rare are slips, and not a misread column."""
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ]\d{3})+")


def futures_quotes(table: Table, name: str, market: FuturesMarket, with_volume: bool) -> list[ReadColumn]:
    """`name` is the file's, which may be all that names the contract."""
    _keep_own_futures(table, market)
    headed = [
        (column, label)
        for column in table.columns
        if (label := next(filter(None, (parse_contract(each, market) for each in column.labels)), None))
    ]
    key = _contract_column(table, market)
    if headed and key is None:
        return _wide(table, headed, market, with_volume)
    fields = {"close": table.find(*_CLOSE_ROLES)} | {
        role: table.find(role) for role in ("open", "high", "low")
    }
    if fields["close"] is None and fields["open"] is None:
        return []
    if key:
        labels = table.each(key, lambda cell: _known_contract(cell, market), f"a {market.name} contract")
    elif table.source.contract:
        if not (label := _known_contract(table.source.contract, market)):
            example = f"{market.symbol}Z2007 or {market.symbol}1"
            table.fault(None, f"`contract: {table.source.contract}` is not a name such as {example}")
        labels = [label] * len(table.rows)
    elif label := contract_in(table.grid.sheet, market) or contract_in(name, market):
        labels = [label] * len(table.rows)
    else:
        return []
    if not _any_own(table, set(labels), market):
        return []
    delivery, volume = table.find("delivery"), table.find("volume") if with_volume else None
    note_unread(table, [key, delivery, volume, *fields.values()])
    days = table.days()
    names = _names(table, labels, days, market)
    quotes = [
        ReadColumn(table, column, days, names, _prices(table, column, field), field)
        for field, column in fields.items()
        if column
    ]
    if volume:
        quotes.append(ReadColumn(table, volume, days, names, _volumes(table, volume), "volume"))
    if market.expiry == "delivery":
        if delivery is None:
            table.fault(None, "has no `delivery` column, which a delivered contract needs")
        else:
            due = table.days(delivery, blanks=True)
            quotes.append(
                ReadColumn(table, delivery, days, names, np.where(due == NO_DAY, np.nan, due), "delivery")
            )
    return quotes


def _wide(
    table: Table, headed: list[tuple[Column, ContractLabel]], market: FuturesMarket, with_volume: bool
) -> list[ReadColumn]:
    if not _any_own(table, {label for _, label in headed}, market):
        return []
    note_unread(table, [column for column, _ in headed])
    days, quotes = table.days(), []
    for column, label in headed:
        field = "close" if column.role is None or column.role in _CLOSE_ROLES else column.role
        if field in (*PRICE_FIELDS, *["volume"] * with_volume) and _is_own(label, market):
            names = _names(table, [label] * len(days), days, market, column.heading)
            values = _volumes(table, column) if field == "volume" else _prices(table, column, field)
            quotes.append(ReadColumn(table, column, days, names, values, field))
    return quotes


def _keep_own_futures(table: Table, market: FuturesMarket) -> None:
    """An exchange's settlement file also has options, and may have other products."""
    for column in table.columns:
        if column.role == "strike":
            table.keep([parse_number(cell) is not None and not is_number(cell) for cell in column.cells])
            table.reading.note("rows with a strike are options, and are left out")
        elif column.role == "product":
            own = [text_of(cell).upper() in symbols(market) for cell in column.cells]
            if not all(own):
                table.reading.note(f"rows whose {column.heading} is not a {market.name} symbol are left out")
                table.keep(own)


def _contract_column(table: Table, market: FuturesMarket) -> Column | None:
    keys = [column for role in ("series", "maturity") for column in table.columns if column.role == role]
    readable = (each for each in keys if any(parse_contract(cell, market) for cell in each.cells[:50]))
    return next(readable, None) or next((each for each in keys if "contract" in each.heading.lower()), None)


def _is_own(label: ContractLabel | None, market: FuturesMarket) -> bool:
    return label is not None and (not label.root or label.root in symbols(market))


def _known_contract(cell: Any, market: FuturesMarket) -> ContractLabel | None:
    label = parse_contract(cell, market)
    return label if label and (_is_own(label, market) or market_of(label.root)) else None


def _any_own(table: Table, labels: set[ContractLabel | None], market: FuturesMarket) -> bool:
    for root in sorted({label.root for label in labels if label and not _is_own(label, market)}):
        owner = f"market {other}" if (other := market_of(root)) else "another market"
        table.reading.note(f"{root} contracts belong to {owner}, not {market.name}, and are left out")
    return any(_is_own(label, market) for label in labels)


def _prices(table: Table, column: Column, field: str) -> Floats:
    prices = table.numbers(column)
    if field != "close" and (prices == 0).any():
        table.reading.note(f"a zero in column {column.heading} is read as no trade")
        prices[prices == 0] = np.nan
    wild = np.flatnonzero((prices < _PRICE_RANGE[0]) | (prices > _PRICE_RANGE[1])).tolist()
    are_slips = field != "close" and len(wild) <= min(_MOST_SLIPS, _RARE * len(prices))
    for row in wild:
        cause = f"{prices[row]:g} in column {column.heading} is not a futures price, such as 95.25"
        if are_slips:
            place = table.reading.file + table.grid.place(table.rows[row])
            table.reading.warnings.append(f"{place}: {cause}, and is read as missing.")
            prices[row] = np.nan
        else:
            table.fault(row, cause)
    return prices


def _volumes(table: Table, column: Column) -> Floats:
    """Volumes are whole numbers, so a comma or a point before three digits marks thousands."""
    volumes = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        is_grouped = isinstance(cell, str) and _GROUPED.fullmatch(text_of(cell))
        number = parse_number(re.sub(r"\D", "", cell) if is_grouped else cell)
        if number is None or number < 0:
            table.fault(row, f"{text_of(cell)!r} in column {column.heading} is not a number of contracts")
        else:
            volumes[row] = number
    return volumes


def _names(table: Table, labels: list[Any], days: Ints, market: FuturesMarket, heading: str = "") -> Any:
    """Each row's dated contract, or "" to leave the row out."""
    rows_of: dict[ContractLabel | None, list[int]] = {}
    for row in np.flatnonzero(days != NO_DAY).tolist():
        rows_of.setdefault(labels[row], []).append(row)
    names = np.full(len(days), "", dtype=object)
    for label, rows in rows_of.items():
        if label is None or not _is_own(label, market):
            continue
        if not label.rank:
            years = _years(label, days[rows], market)
            for year in set(years.tolist()):
                name = contract_name(market, year, label.month)
                names[np.array(rows)[years == year]] = name if table.wants(name, heading) else ""
        elif market.expiry == "delivery":
            table.fault(None, "delivered contracts cannot be read by rank; name each, with its `delivery`")
        elif table.wants(f"{label.root}{label.rank}", heading):
            table.reading.note("ranks are turned into contracts through the expiry calendar")
            names[rows] = _by_rank(label.rank, days[rows], market, table.source)
    return names


def _years(label: ContractLabel, days: Ints, market: FuturesMarket) -> Ints:
    """Two digits name the nearest such year; one names the first such contract that has not expired."""
    written, row_year = int(label.year), 1900 + MONTH_OF[days] // 12
    if len(label.year) == 4:
        return np.full(len(days), written)
    if len(label.year) == 2:
        return np.asarray(np.clip(row_year - 50 + (written - row_year + 50) % 100, 1901, 2149))
    years = np.maximum(row_year - 1 + (written - row_year + 1) % 10, 1901)
    last_days = {year: _last_day(market, year, label.month) for year in set(years.tolist())}
    return np.asarray(years + 10 * (days > np.array([last_days[year] for year in years.tolist()])))


def _last_day(market: FuturesMarket, year: int, month: int) -> int:
    if market.expiry == "delivery":
        return int(MONTH_START[month_number(year, month) + 1])
    return dated_contract(market, year, month).last_day


class _Cycle(NamedTuple):
    """A market's listed contracts, in order of expiry."""

    names: Any
    """With an empty one at the end, for a rank that is beyond them all."""
    last_days: Ints


@cache
def _cycle(market: FuturesMarket, first_year: int, last_year: int) -> _Cycle:
    contracts = [dated_contract(market, *month) for month in listed_months(market, first_year, last_year)]
    listed = [
        c for c in contracts if market.first_expiry is None or c.last_day >= to_day(market.first_expiry)
    ]
    names = np.array([c.name for c in listed] + [""], dtype=object)
    return _Cycle(names, np.array([c.last_day for c in listed], int))


def _by_rank(rank: int, days: Ints, market: FuturesMarket, source: Source) -> Any:
    years = 1900 + MONTH_OF[[days.min(), days.max()]] // 12
    names, last_days = _cycle(market, max(int(years[0]) - 1, 1901), int(years[1]) + 26)
    held_until = market.trading_days.shift(last_days, -source.roll_days_early)
    front = np.searchsorted(held_until, days)
    ranked = names[np.minimum(front + rank - 1, len(last_days))]
    if source.roll_days_dropped:
        unsure_from = market.trading_days.shift(held_until, 1 - source.roll_days_dropped)
        ranked[np.searchsorted(unsure_from, days, side="right") > front] = ""
    return ranked
