"""Turning what a file calls each row's contract into a dated contract, through the expiry calendar."""

from functools import cache
from typing import Any

import numpy as np

from backtester.conventions.contracts import Contract, contract_name, dated_contract, listed_months
from backtester.conventions.days import FIRST_DATE, MONTH_OF, MONTH_START, Ints, month_number, to_day
from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.headings import ContractLabel
from backtester.history.readers.source import Source
from backtester.history.readers.tables import Table

_MOST_LISTED = {"TBF3": 6}
"""Monthly contracts of which the exchange lists only the nearest three, and then quarterly ones."""


def dated_names(table: Table, label: ContractLabel, days: Ints, heading: str = "") -> Any:
    """The contract that a label means on each of some days, or "" to leave that day's row out."""
    market = table.market
    days = np.maximum(days, to_day(FIRST_DATE))  # a row with no day is left out later
    if not label.rank:
        years, places = np.unique(_years(label, days, market), return_inverse=True)
        names = [contract_name(market, year, label.month) for year in years.tolist()]
        return np.array([name if table.wants(name, heading) else "" for name in names], dtype=object)[places]
    if market.expiry == "delivery":
        table.fault("delivered contracts cannot be read by rank; name each, with its `delivery`")
    elif label.rank > (most := _MOST_LISTED.get(market.symbol, label.rank)):
        table.reading.note(f"{market.name} lists {most} contracts, so later ranks are left out")
    elif len(days) and table.wants(f"{label.root}{label.rank}", heading):
        table.reading.note("ranks are turned into contracts through the expiry calendar")
        return _by_rank(label.rank, days, market, table.source)
    return ""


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


@cache
def _listed(market: FuturesMarket, first_year: int, last_year: int) -> list[Contract]:
    """In order of expiry."""
    contracts = (dated_contract(market, *month) for month in listed_months(market, first_year, last_year))
    return [each for each in contracts if each.last_day >= to_day(market.first_expiry or FIRST_DATE)]


def _by_rank(rank: int, days: Ints, market: FuturesMarket, source: Source) -> Any:
    years = 1900 + MONTH_OF[[days.min(), days.max()]] // 12
    listed = _listed(market, max(int(years[0]) - 1, 1901), int(years[1]) + 26)
    last_days = np.array([each.last_day for each in listed], int)
    held_until = market.trading_days.shift(last_days, -source.roll_days_early)
    front = np.searchsorted(held_until, days)
    place = front + rank - 1
    if market.symbol in _MOST_LISTED and market.cycle == "monthly" and rank > 3:
        months_to_quarterly = 2 - MONTH_OF[last_days[np.minimum(front, len(last_days) - 1)]] % 3
        place = front + months_to_quarterly + 3 * (rank - 3)
    ranked = np.array([*(each.name for each in listed), ""], dtype=object)[np.minimum(place, len(listed))]
    if source.roll_days_dropped:
        unsure_from = market.trading_days.shift(held_until, 1 - source.roll_days_dropped)
        ranked[np.searchsorted(unsure_from, days, side="right") > front] = ""
    return ranked
