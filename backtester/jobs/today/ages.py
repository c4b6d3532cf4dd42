"""A market's newest day, how old each of its inputs is, and the warnings that follow."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Ints, to_date, to_day, to_days
from backtester.engine.context import RunContext

_FUTURES, _FIXINGS = "futures", "overnight fixings"
_CASH = {"swap": "swap quotes", "deposit": "deposit quotes", "bill": "bill quotes"}


class InputAge(NamedTuple):
    """How far one input of a market reaches."""

    input: str
    last_date: dt.date
    business_days_behind: int
    """From that date to the market's newest day; negative where the input runs past it."""
    days_old: int
    """Calendar days from that date to today's."""


def quoted_days(context: RunContext) -> Ints:
    """The days that have the futures price on which strategies run or, with no futures, cash quotes."""
    futures, cash, _ = context.quotes
    if len(futures.days):
        return np.unique(futures.quotes(context.valuation.price_field).day)
    return cash.days[cash.is_usable]


def newest_day(context: RunContext) -> int:
    """The last quoted day that the data which settles the market has reached, or else simply the last."""
    days = quoted_days(context)
    reached = days[days <= context.quotes.data_end]
    return int((reached if len(reached) else days).max(initial=0))


def input_ages(context: RunContext, day: int, today: dt.date) -> list[InputAge]:
    return [
        InputAge(name, to_date(last), _business_days(context, last, day), to_day(today) - last)
        for name, last in _last_days(context).items()
    ]


def age_warnings(context: RunContext, day: int, today: dt.date | None) -> Iterator[str]:
    """Names each daily input that lags. `today` is None for simulated data, whose dates are no guide."""
    last_days, cash = _last_days(context), _CASH[context.market.index.curve]
    daily = {name: last for name, last in last_days.items() if name in (_FUTURES, cash, "bids", _FIXINGS)}
    leader = max(daily, key=lambda name: (daily[name], name != _FIXINGS))
    settling = _FIXINGS if context.market.index.curve == "swap" else cash
    is_held_back = day < int(quoted_days(context).max())
    for name, last in daily.items():
        # A night's fixing comes out the next morning, so one that is a day behind is up to date.
        behind, usual = _business_days(context, last, daily[leader]), int(name == _FIXINGS)
        holds_back = is_held_back and name == settling
        if behind > usual or holds_back:
            yield (
                f"The {name} end on {to_date(last)}, {behind:,} business day(s) before the {leader}."
                + f" That holds the newest day back to {to_date(day)}." * holds_back
            )
    if unpriced := _newly_unpriced(context, day):
        yield (
            f"{len(unpriced)} contract(s), from {unpriced[0]} on, had a price on the day before and have "
            f"none on {to_date(day)}. That day's prices may not all be in yet."
        )
    if today is not None and _business_days(context, day, to_day(today) - 1) > 0:
        yield (
            f"The newest day, {to_date(day)}, is {to_day(today) - day:,} days before today, so these are not "
            "this morning's prices."
        )


def _newly_unpriced(context: RunContext, day: int) -> list[str]:
    """The contracts that trade on past `day`, and that lost their prices on it."""
    futures = context.quotes.futures
    prices = futures.prices_by_day(context.valuation.price_field)
    before = prices.get(max((each for each in prices if each < day), default=0), {})
    return [name for name in before if name not in prices[day] and futures.contracts[name].final_day > day]


def _last_days(context: RunContext) -> dict[str, int]:
    futures, cash, fixings = context.quotes
    history = cash.history
    days = {
        _FUTURES: quoted_days(context) if len(futures.days) else futures.days,
        _CASH[cash.index.curve]: cash.days[cash.is_usable],
        _FIXINGS: fixings.days,
    }
    others = {"bids": history.curve_bid, "auctions": history.auctions}
    days |= {name: to_days(table.index) for name, table in others.items() if table is not None}
    days |= {f"series {name}": to_days(each.index) for name, each in history.series.items()}
    return {name: int(each.max()) for name, each in days.items() if len(each)}


def _business_days(context: RunContext, first: int, last: int) -> int:
    """Those after `first` and up to `last`; negative if `last` is the earlier."""
    is_open = context.market.index.fixing_days.is_open
    return int(is_open[first + 1 : last + 1].sum()) - int(is_open[last + 1 : first + 1].sum())
