"""The path of the overnight rate that one day's swaps or futures imply, from decision to decision.

Each quote is an average of that rate over some nights. The rate is taken to be flat between decisions.
"""

from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.conventions.tenors import OVERNIGHT, is_long
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.tenor_curves import tenor_knots
from backtester.pricing.policy_levels import Levels, fit_levels

_MONTH_DAYS, _YEAR_DAYS = 28, 366
_MOST_FIRST_LEVERAGE = 2.5
"""Past this the quotes say too little of the nights before the first decision, and the fixing is used."""


class Averages(NamedTuple):
    """One day's quotes, as the mean rates, in decimals, of spans of nights that are not yet fixed."""

    starts: Ints
    ends: Ints
    rates: Floats
    weights: Floats
    """Below 1 where a few nights magnify a quote's error: a contract's last, or those between near tenors."""
    compounds: bool
    """Whether the rates are log growth a year, in which compounding is a plain sum."""

    def ending_by(self, day: int) -> "Averages":
        keep = self.ends <= day
        return Averages(
            self.starts[keep], self.ends[keep], self.rates[keep], self.weights[keep], self.compounds
        )

    def as_overnight(self, rates: Floats, year_days: int) -> Floats:
        """Rates of this kind as a fixing is quoted."""
        return year_days * np.expm1(rates / year_days) if self.compounds else rates


def swap_averages(quotes: MarketQuotes, day: int) -> Averages:
    """The forward rates from each tenor to the next, among a day's swaps of up to a year, which pay once."""
    cash, row = quotes.cash, int(quotes.cash.dealing_row(day))
    assert cash.table is not None
    left_out = {each: np.nan for each in cash.table.columns if each == OVERNIGHT or is_long(each)}
    knots = tenor_knots(cash.index, cash.table.iloc[[row]].assign(**left_out), cash.spot[[row]])
    days, rates = knots.days[0, : knots.size[0]], knots.rates[0, : knots.size[0]]
    year_days, ends = cash.index.year_days, cash.spot[row] + days
    nights = np.diff(days, prepend=0)
    forwards = np.diff(np.log1p(rates * days / year_days), prepend=0) * year_days / nights
    weights = np.minimum(nights / np.minimum(days, _MONTH_DAYS), 1)
    return _less_turns(Averages(ends - nights, ends, forwards, weights, compounds=True), quotes)


def futures_averages(quotes: MarketQuotes, prices: dict[str, float], day: int, newest: int) -> Averages:
    """From the contracts that start within a year, less their fixings up to that for the night `newest`."""
    fixings, market = quotes.fixings, quotes.futures.market
    year_days, compounds = market.index.year_days, market.settlement == "compounded"
    unfixed_from = int(market.index.fixing_days.following[newest + 1])
    rows = []
    for name, price in prices.items():
        contract, rate = quotes.futures.contracts[name], 1 - price / 100
        start, length = max(contract.start, unfixed_from), contract.end - contract.start
        if start >= contract.end or contract.start > day + _YEAR_DAYS:
            continue
        if compounds:
            grown = fixings.compounded[start] / fixings.compounded[contract.start]
            total = year_days * np.log((1 + rate * length / year_days) / grown)
        else:
            total = rate * length - fixings.rate[contract.start : start].sum()
        left = contract.end - start
        rows.append((start, contract.end, total / left, left / length))
    starts, ends, rates, weights = np.array(rows).reshape(-1, 4).T
    averages = Averages(starts.astype(np.int64), ends.astype(np.int64), rates, weights, compounds)
    return _less_turns(averages, quotes)


def implied_path(averages: Averages, effective: Ints, fixing: float | None, year_days: int) -> Levels:
    """The overnight rate before the first decision and after each, as decimals.

    `fixing` is the latest, from before the first of the `effective` days. One night's fixing can be out of
    line, as at a month's end, so it is used only where the quotes need it.
    """
    starts, ends = averages.starts[:, None], averages.ends[:, None]
    nights_at_each_level = np.diff(np.hstack([starts, np.clip(effective, starts, ends), ends]))
    shares = nights_at_each_level * (averages.weights[:, None] / (ends - starts))
    quotes = averages.rates * averages.weights
    levels = fit_levels(shares, quotes)
    if fixing is not None and levels.first_leverage > _MOST_FIRST_LEVERAGE:
        first = year_days * np.log1p(fixing / year_days) if averages.compounds else fixing
        levels = fit_levels(shares, quotes, first)
    return levels._replace(rates=averages.as_overnight(levels.rates, year_days))


def _less_turns(averages: Averages, quotes: MarketQuotes) -> Averages:
    """Takes out any premium that the config gives for the turn of the year, which is no decision's doing."""
    total = np.append(0.0, np.cumsum(quotes.cash.turn_premium()))
    premium = (total[averages.ends] - total[averages.starts]) / (averages.ends - averages.starts)
    return averages._replace(rates=averages.rates - premium)
