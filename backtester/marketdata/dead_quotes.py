"""Quotes that nobody could have dealt on. Each rule uses only what is known when strategies run that day."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints, to_dates
from backtester.conventions.grouping import places_by_key
from backtester.marketdata.cash_curves import NO_ROW, CashCurves
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.series import ContractDays, picked, unless
from backtester.marketdata.timing import Timing
from backtester.pricing.curves import Interpolated

NO_VOLUME, NO_VOLUME_BEFORE = "it had no volume", "it had no volume the day before"
STOOD_STILL = "it stood still while its neighbours moved"
FROZEN = "its whole row stood still while the other market moved"
ONE_PRICE = "it has one price with contracts that were far from it"
LEAPT = "it leapt while the rest of the market did not"

_LONGEST_STEP_DAYS = 10
"""A change over a longer gap in the data says nothing of either quote."""
_STILL_STEPS, _STILL_BP = 3, 2
"""Neighbours have moved once they have gone so many of the usual smallest steps, and this far."""
_RECENT_CHANGES = 60
_LIVELY_DAYS = 10
"""A row can freeze only if it had changed on most of so many days. Any other may be an assumption."""
_ONE_PRICE_CONTRACTS, _FAR_APART_BP = 3, 15
_LEAP_BP, _LEAP_MULTIPLE = 20, 4
"""A leap is at least this far, and so many times the largest move that could explain it."""
_LEAP_QUOTES, _RETURN_QUOTES = 10, 60
"""A quote that stays where it leapt to is then believed. For longer, its way back is not taken for a leap."""
_MONTH_DAYS = 28
_NEVER = 10**6


class _Rates(ContractDays):
    """The quotes of some contracts or tenors, in order of day and then of length, in basis points of rate."""

    def __init__(self, series: Ints, day: Ints, bp: Floats) -> None:
        super().__init__(series, day)
        self.bp = bp.round(6)
        self.before = self.find(series, day - 1, _LONGEST_STEP_DAYS)
        """The place of each one's last quote, or -1."""
        self.move = self.bp - picked(self.bp, self.before)

    @cached_property
    def far_bp(self) -> Floats:
        """By day, the move that would have shown. The quotes' rounding is their usual smallest change."""
        smallest = np.full(len(self.days), np.nan)
        np.fmin.at(smallest, self.day_number, unless(self.move == 0, np.abs(self.move)))
        usual = pd.Series(smallest).dropna().rolling(_RECENT_CHANGES, min_periods=1).median()
        return np.asarray(
            np.fmax(_STILL_STEPS * usual.reindex(range(len(smallest))).ffill(), _STILL_BP) + 1e-6
        )

    def beside(self, steps: int) -> Ints:
        """The place of the quote that is so many longer on the same day, or -1."""
        places = np.clip(np.arange(len(self.day)) + steps, -1, len(self.day))
        return np.where(picked(self.day, places) == self.day, places, -1)


def dead_quotes(quotes: MarketQuotes, timing: Timing) -> pd.DataFrame:
    """`date, source, series, reason`, with the first reason that holds for each quote; and `known_on`.

    That is its own date, but for the first days of a quote that is only later seen to have stuck.
    """
    futures, cash, _ = quotes
    day, number, price = futures.quotes(timing.price)
    prices = _Rates(number, day, 100 * (100 - price))
    is_untraded = _untraded(quotes, timing, prices)
    by_rule = {
        NO_VOLUME if timing.price == "close" else NO_VOLUME_BEFORE: is_untraded,
        ONE_PRICE: _at_one_price(prices, is_untraded),
    }
    rates = _rates_of(cash)
    cash_level = _level(rates, rates.move)
    seen_on = {
        STOOD_STILL: _stuck_on(prices, _own_forwards(quotes, timing, prices)),
        FROZEN: _frozen_on(prices, cash_level[timing.newest("cash", prices.days)]),
    }
    tables = [_table(prices, "futures", np.array(list(futures.contracts), object)[number], by_rule, seen_on)]
    is_live = ~np.any([*by_rule.values(), *(each <= day for each in seen_on.values())], axis=0)
    tables.append(_dead_cash(cash, rates, quotes.history.cash_key, prices, is_live))
    if cash.swaps:
        swaps = _dead_cash(cash.swaps, _rates_of(cash.swaps), "swaps", prices, is_live)
        tables.append(swaps[swaps["series"] != cash.resets.tenor])
    return pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)


def _rates_of(cash: CashCurves) -> _Rates:
    quotes = cash.each_quote()
    return _Rates(quotes.series, cash.days[quotes.row], 100 * quotes.pct)


def _dead_cash(cash: CashCurves, rates: _Rates, source: str, prices: _Rates, is_live: Bools) -> pd.DataFrame:
    """`is_live` says which of the futures' `prices` are."""
    quotes, live_moves = cash.each_quote(), unless(~(is_live & is_live[prices.before]), prices.move)
    futures_level = _level(prices, live_moves)
    by_rule = {LEAPT: _leapt(rates, cash.spot[quotes.row], quotes.days, prices, is_live, live_moves)}
    seen_on = {
        STOOD_STILL: _stuck_on(rates, np.full(len(rates.day), np.nan)),
        FROZEN: _frozen_on(rates, futures_level[rates.days]),
    }
    return _table(rates, source, quotes.label, by_rule, seen_on)


def _table(
    rates: _Rates, source: str, names: np.ndarray, by_rule: dict[str, Bools], seen_on: dict[str, Ints]
) -> pd.DataFrame:
    """`by_rule` has the rules that hold on a quote's own day, and `seen_on` the day on which the rest do."""
    known_by_rule = [np.where(holds, rates.day, _NEVER) for holds in by_rule.values()]
    known_by_rule += [np.maximum(day, rates.day) for day in seen_on.values()]
    known_on = np.min(known_by_rule, axis=0)
    dead = np.flatnonzero(known_on < _NEVER)
    reasons = np.array([*by_rule, *seen_on])[np.argmin(known_by_rule, axis=0)[dead]]
    words = pd.DataFrame({"source": source, "series": names[dead], "reason": reasons}, dtype=object)
    return pd.DataFrame({"date": to_dates(rates.day[dead])}).join(words).assign(known_on=known_on[dead])


def _untraded(quotes: MarketQuotes, timing: Timing, prices: _Rates) -> Bools:
    """No volume, on a day when others had some. A blank is none once the contract has been given a figure.

    A day on which no contract has any says nothing, so a price that was dead stays so until it changes.
    """
    futures = quotes.futures
    if "volume" not in futures.table:
        return np.zeros(len(prices.day), bool)
    volume, rows = futures.table["volume"], ContractDays(futures.numbers, futures.days)
    is_told = volume.notna().groupby(futures.numbers).cummax() & (rows.sum_on_the_day(volume.to_numpy()) > 0)
    known = rows.find(prices.contract, timing.newest("close", prices.day), _LONGEST_STEP_DAYS)
    had_none = picked(np.where(is_told, ~(volume > 0), np.nan), known)
    return np.asarray(had_none[prices.last_where(~np.isnan(had_none) | (prices.move != 0))] == 1)


def _at_one_price(prices: _Rates, is_untraded: Bools) -> Bools:
    """Contracts in a row that were far apart before, for as long as they stay at one price.

    On a flat curve, one or two that come back into line are not that. So several prices must have become one.
    An exchange may settle untraded months at the last traded one's price, which says nothing against that.
    """
    is_dead = np.zeros(len(prices.day), bool)
    starts = np.flatnonzero((picked(prices.bp, prices.beside(-1)) != prices.bp) | is_untraded)
    ends, before = np.append(starts[1:], len(is_dead)), picked(prices.bp, prices.before)
    were_apart = np.fmax.reduceat(before, starts) - np.fmin.reduceat(before, starts) >= _FAR_APART_BP
    for group in np.flatnonzero(ends[: len(starts)] - starts >= _ONE_PRICE_CONTRACTS).tolist():
        own = slice(starts[group], ends[group])
        if were_apart[group]:
            is_dead[own] = len(np.unique(before[own])) >= min(own.stop - own.start, _ONE_PRICE_CONTRACTS + 1)
        is_dead[own] |= is_dead[prices.before[own]].sum() >= _ONE_PRICE_CONTRACTS
    return is_dead


def _own_forwards(quotes: MarketQuotes, timing: Timing, prices: _Rates) -> Floats:
    """The cash forward of each day's first contract, if its period is still ahead. The rest are NaN."""
    futures, cash, _ = quotes
    forwards, rows = np.full(len(prices.day), np.nan), cash.dealing_row(prices.day)
    first = np.flatnonzero((prices.beside(-1) < 0) & (rows != NO_ROW) & timing.knows_cash_on(prices.day))
    if len(first):
        rows, linear = rows[first], Interpolated(cash.curves.knots)
        near, far = (
            futures.term(name)[prices.contract[first]] - cash.spot[rows] for name in ("start", "end")
        )
        interest = linear.rate(rows, far) * far - linear.rate(rows, near) * near
        forwards[first] = np.where(near > 0, 1e4 * interest / (far - near), np.nan)
    return forwards


def _stuck_on(rates: _Rates, below_the_first: Floats) -> Ints:
    """For each quote in an unchanged run, the first day by which both neighbours had gone far, the same way.

    The longest has the two before it as neighbours. Policy can hold the shortest still while the rest move,
    so its other neighbour is `below_the_first`.
    """
    still = np.flatnonzero(rates.move == 0)
    since = rates.last_where(rates.move != 0)[still]

    def moved(places: Ints) -> Floats:
        then = rates.find(rates.contract[places], rates.day[since], _LONGEST_STEP_DAYS)
        return picked(rates.bp, places) - picked(rates.bp, then)

    shorter, longer = rates.beside(-1)[still], rates.beside(1)[still]
    one = np.where(shorter < 0, below_the_first[still] - below_the_first[since], moved(shorter))
    other = moved(np.where(longer < 0, rates.beside(-2)[still], longer))
    far_bp = rates.far_bp[rates.day_number[still]]
    is_left_behind = (one * other > 0) & (np.minimum(np.abs(one), np.abs(other)) > far_bp)
    stuck_on = np.full(len(rates.day), _NEVER)
    np.minimum.at(stuck_on, since[is_left_behind], rates.day[still[is_left_behind]])
    by_quote = np.full(len(rates.day), _NEVER)
    by_quote[still] = stuck_on[since]
    return by_quote


def _frozen_on(rates: _Rates, other_bp: Floats) -> Ints:
    """For each quote in a run of unchanged rows, the first day by which the other market had gone far.

    `other_bp` is that market's level on each of the days, be it the cash's or the futures'.
    """
    changed, repeated = (
        np.bincount(rates.day_number, each) for each in (np.abs(rates.move) > 0, rates.move == 0)
    )
    is_still = (changed == 0) & (repeated > 1)
    since = np.maximum.accumulate(np.arange(len(is_still)) * ~is_still)
    was_lively = (pd.Series(changed > 0).rolling(_LIVELY_DAYS).mean() > 0.5).to_numpy()[since]
    is_left_behind = is_still & was_lively & (np.abs(other_bp - other_bp[since]) > rates.far_bp)
    frozen_on = np.full(len(is_still), _NEVER)
    np.minimum.at(frozen_on, since[is_left_behind], rates.days[is_left_behind])
    return np.where(is_still, frozen_on[since], _NEVER)[rates.day_number]


def _leapt(
    rates: _Rates, spot: Ints, days: Ints, prices: _Rates, is_live: Bools, live_moves: Floats
) -> Bools:
    """Cash quotes, each for so many `days`, that went far further than the futures did.

    A fixing may follow the last close, so that day's futures count too. With no futures that day, the other
    tenors stand for the market. The fixing or a year end can explain a move of a month's tenor or less. A
    year end that a tenor has just come to span, or ceased to, can explain any.
    """
    up, down = (_so_far(prices, _largest_by_day(prices, way * live_moves)) for way in (1, -1))
    usual = _level(prices, live_moves)
    way, last_day = np.sign(rates.move), rates.day[rates.before]
    since = np.append(0, prices.days)[np.maximum(np.searchsorted(prices.days, last_day), 0)]
    by_futures = np.where(way > 0, up[rates.day] - up[since], down[rates.day] - down[since])
    has_futures = np.isin(rates.day, prices.day[is_live & ~np.isnan(prices.move)])
    by_tenors = way * rates.median_by_day(rates.move)[rates.day_number]
    by_fixing = way * rates.sum_on_the_day(rates.move * (days == 1)) * (days < 2 * _MONTH_DAYS)
    explained = np.maximum(np.where(has_futures, by_futures, by_tenors), by_fixing)
    years = MONTH_OF[spot + days] // 12 - MONTH_OF[spot] // 12
    is_a_turn = (years != years[rates.before]) | ((years > 0) & (days < 2 * _MONTH_DAYS))
    # A short tenor moves further for the same news of a few nights.
    least = np.maximum(_LEAP_BP * np.maximum(_MONTH_DAYS / days, 1), _LEAP_MULTIPLE * explained)
    leaps = (np.abs(rates.move) > least) & ~is_a_turn & (days > 1)
    from_market = rates.bp - usual[rates.day]
    over_two_quotes = from_market - picked(picked(from_market, rates.before), rates.before)
    leaps &= ~(np.abs(over_two_quotes) < np.abs(rates.move) / 2)  # the way back from a day's error
    is_dead = np.zeros(len(days), bool)
    for away in _until_back(rates, leaps, from_market):
        is_dead[away[:_LEAP_QUOTES]] = True
    return is_dead


def _largest_by_day(prices: _Rates, moves: Floats) -> Floats:
    """For each of their days, the largest of some moves; 0 if none is above that."""
    np.fmax.at(largest := np.zeros(len(prices.days)), prices.day_number, moves)
    return largest


def _level(rates: _Rates, moves: Floats) -> Floats:
    """For every calendar day, how far the market has come: the running sum of each day's median move."""
    return _so_far(rates, rates.median_by_day(moves))


def _so_far(rates: _Rates, moves: Floats) -> Floats:
    """For every calendar day, the running sum of a move on each of their days."""
    return np.cumsum(np.bincount(rates.days, np.nan_to_num(moves), len(MONTH_OF)))


def _until_back(rates: _Rates, leaps: Bools, from_market: Floats) -> Iterator[Ints]:
    """For each leap, the places of the quotes that stay over half of it away. Its way back is no leap."""
    for places in places_by_key(rates.contract):
        back = -1
        for start in np.flatnonzero(leaps[places]).tolist():
            leap, following = places[start], places[start : start + _RETURN_QUOTES]
            if start > back:
                is_away = (from_market[following] - from_market[rates.before[leap]]) / rates.move[leap] > 0.5
                length = int(np.argmin(np.append(is_away, False)))
                back = start + length if length < _RETURN_QUOTES else start
                yield following[:length]
