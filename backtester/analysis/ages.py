"""How old each of a market's inputs is on its newest day, and the warnings that follow."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from backtester.conventions.days import to_date, to_day, to_days
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.reach import quoted_days

_FIXINGS = "overnight fixings"


def input_ages(quotes: MarketQuotes, price: str, today: dt.date) -> pd.DataFrame:
    """Each input's last date, its business days behind the newest daily one, and its days to `today`."""
    history, last_days = quotes.history, _daily_inputs(quotes, price)
    newest = max(last_days.values())
    others = {
        "auctions": history.auctions,
        **{f"series {name}": each for name, each in history.series.items()},
    }
    for name, table in others.items():
        if table is not None and len(table):
            last_days[name] = int(to_days(table.index).max())
    rows = [
        (name, to_date(last), _business_days(quotes, last, newest), to_day(today) - last)
        for name, last in last_days.items()
    ]
    return pd.DataFrame(rows, columns=["input", "last_date", "business_days_behind", "days_old"])


def age_warnings(quotes: MarketQuotes, price: str, day: int, today: dt.date | None) -> Iterator[Notice]:
    """Names each daily input that lags. `today` is None for simulated data, whose dates are no guide."""
    daily = _daily_inputs(quotes, price)
    leader = max(daily, key=lambda name: (daily[name], name != _FIXINGS))
    settling = _FIXINGS if quotes.futures.settlement.is_on_fixings else quotes.cash.title
    for name, last in daily.items():
        behind = _business_days(quotes, last, daily[leader])
        lag = notice("input_lags", input=name, last=last, behind=behind, leader=leader)
        if name == settling and day < quoted_days(quotes, price).max():
            yield notice("holds_back", lag=lag, day=day)
        elif behind > (1 if name == _FIXINGS else 0):  # a night's fixing comes out the next morning
            yield lag
    if unpriced := _newly_unpriced(quotes, price, day):
        yield notice("prices_not_in", count=len(unpriced), first=unpriced[0], day=day)
    if today is not None and _business_days(quotes, day, to_day(today) - 1) > 0:
        yield notice("old_data", day=day, age=to_day(today) - day)


def _daily_inputs(quotes: MarketQuotes, price: str) -> dict[str, int]:
    """The last day of each input that the market has, and that should come every business day, by name."""
    futures, cash, fixings = quotes
    days = {
        "futures": futures.quotes(price).day,
        cash.title: cash.days[cash.is_usable],
        _FIXINGS: fixings.days,
    }
    if (bids := quotes.history.curve_bid) is not None:
        days["bids"] = to_days(bids.index)
    if cash.swaps:
        days[cash.swaps.title] = cash.swaps.days[cash.swaps.is_usable]
    return {name: int(each.max()) for name, each in days.items() if len(each)}


def _newly_unpriced(quotes: MarketQuotes, price: str, day: int) -> list[str]:
    """The contracts that trade on past `day`, and that lost their prices on it."""
    prices, contracts = quotes.futures.prices_by_day(price), quotes.futures.contracts
    before = prices.get(max((each for each in prices if each < day), default=0), {})
    return [name for name in before if name not in prices[day] and contracts[name].final_day > day]


def _business_days(quotes: MarketQuotes, first: int, last: int) -> int:
    """Those after `first` and up to `last`."""
    return int(quotes.futures.market.index.fixing_days.is_open[first + 1 : last + 1].sum())
