"""How old each of a market's inputs is on its newest day, and the warnings that follow."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from backtester.conventions.days import to_date, to_day, to_days
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.reach import FIXINGS, daily_inputs, quoted_days, settling_input


class InputAge(NamedTuple):
    """How far one input of a market reaches."""

    input: str
    last_date: dt.date
    business_days_behind: int
    """From that date to the market's newest day; negative where the input runs past it."""
    days_old: int
    """Calendar days from that date to today's."""


def input_ages(quotes: MarketQuotes, price: str, day: int, today: dt.date) -> list[InputAge]:
    history, last_days = quotes.history, daily_inputs(quotes, price)
    others = {
        "auctions": history.auctions,
        **{f"series {name}": each for name, each in history.series.items()},
    }
    for name, table in others.items():
        if table is not None and len(table):
            last_days[name] = int(to_days(table.index).max())
    return [
        InputAge(name, to_date(last), _business_days(quotes, last, day), to_day(today) - last)
        for name, last in last_days.items()
    ]


def age_warnings(quotes: MarketQuotes, price: str, day: int, today: dt.date | None) -> Iterator[Notice]:
    """Names each daily input that lags. `today` is None for simulated data, whose dates are no guide."""
    daily = daily_inputs(quotes, price)
    leader = max(daily, key=lambda name: (daily[name], name != FIXINGS))
    for name, last in daily.items():
        behind = _business_days(quotes, last, daily[leader])
        lag = notice("input_lags", input=name, last=last, behind=behind, leader=leader)
        if name == settling_input(quotes) and day < quoted_days(quotes, price).max():
            yield notice("holds_back", lag=lag, day=day)
        elif behind > (1 if name == FIXINGS else 0):  # a night's fixing comes out the next morning
            yield lag
    if unpriced := _newly_unpriced(quotes, price, day):
        yield notice("prices_not_in", count=len(unpriced), first=unpriced[0], day=day)
    if today is not None and _business_days(quotes, day, to_day(today) - 1) > 0:
        yield notice("old_data", day=day, age=to_day(today) - day)


def _newly_unpriced(quotes: MarketQuotes, price: str, day: int) -> list[str]:
    """The contracts that trade on past `day`, and that lost their prices on it."""
    prices, contracts = quotes.futures.prices_by_day(price), quotes.futures.contracts
    before = prices.get(max((each for each in prices if each < day), default=0), {})
    return [name for name in before if name not in prices[day] and contracts[name].final_day > day]


def _business_days(quotes: MarketQuotes, first: int, last: int) -> int:
    """Those after `first` and up to `last`; negative if `last` is the earlier."""
    is_open = quotes.futures.market.index.fixing_days.is_open
    return int(is_open[first + 1 : last + 1].sum()) - int(is_open[last + 1 : first + 1].sum())
