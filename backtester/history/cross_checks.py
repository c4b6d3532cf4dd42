"""One market's files against each other, since a file of the wrong rate may look sound alone.

Each check takes a median over all the days, and allows for the widest gaps of real crises. So it finds a
wrong file, and leaves wrong days to the audit.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.contracts import Contract
from backtester.conventions.days import LAST_DATE, Bools, Floats, Ints, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.conventions.tenors import OVERNIGHT, by_length, is_long
from backtester.history.audit.stretches import forwards_bp
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.market_data import MarketQuotes, quotes_alone
from backtester.marketdata.tables import History

_FEWEST_DAYS, _QUARTER_DAYS, _LONG_SAMPLE_DAYS = 5, 60, 500
_CRISIS = date(2008, 9, 1), date(2009, 12, 31)
_CRISIS_PCT = 4.0
"""How far deposits stood above the overnight rate, and their forwards above futures, in October 2008."""
_GAP_PCT, _PREMIUM_PCT = 0.7, 1.0
"""The widest lasting gap to a forward outside that crisis; and that once deposits paid for bank credit."""
_GAP_SHARE = 0.12
"""Gaps were wider when rates were high: up to this share of the rate, in 1981 and 1982."""
_FINAL_MISS_BP = {"deposit": 10.0, "swap": 1.5, "bill": 10.0}
"""How far a last price usually stands, at most, from the final one that the right fixings give."""
_NEAR_RATE_MISS_BP, _NEAR_RATE_CRISIS_MISS_BP = 25.0, 75.0
"""The Federal Reserve's Eurodollar rate runs up to 20 bp from LIBOR, and was 68 bp off in December 2008."""
_FEWEST_EXPIRIES = 3
_LONE_MISS_BP = 50.0
"""With fewer expiries than that, only a miss of this size, by several closes, shows anything."""


class Suspicion(NamedTuple):
    """A sign that one of some files holds the wrong rate."""

    keys: tuple[str, ...]
    """The data keys of those files, the likeliest first. With none, the sign stops nothing."""
    sign: str


def suspicions(history: History, is_near_rate: bool = False) -> list[Suspicion]:
    """They are sought on straight lines through the first year's quotes, whatever a config's curve is.

    `is_near_rate` says that the curve is a known stand-in for the market's own deposit rate.
    """
    if history.curve is not None and any(is_long(str(tenor)) for tenor in history.curve):
        short = history.curve[[tenor for tenor in history.curve if not is_long(str(tenor))]].dropna(how="all")
        history = replace(history, curve=short if len(short) else None)
    quotes = quotes_alone(history, Interpolation(method="linear"))
    return [
        *_curve_against_futures(quotes),
        *_final_prices(quotes, is_near_rate),
        *_fixings_against_curve(quotes),
        *_smoothed_fixings(quotes),
    ]


def _file(quotes: MarketQuotes, key: str) -> str:
    return quotes.history.files.get(key, f"data.{key}")


def _unless_made_up(keys: tuple[str, ...], *tables: pd.DataFrame | None) -> tuple[str, ...]:
    """Rates that never move are somebody's assumption, and no other rate's history."""
    is_made_up = any(each is not None and len(each) > 1 and (each.nunique() <= 1).all() for each in tables)
    return () if is_made_up else keys


def _in_crisis(days: Ints) -> Bools:
    return np.asarray((days >= to_day(_CRISIS[0])) & (days <= to_day(_CRISIS[1])))


def _fixings_against_curve(quotes: MarketQuotes) -> Iterator[Suspicion]:
    history, kind = quotes.history, quotes.cash.index.curve
    if history.curve is None or history.overnight is None:
        return
    short = [tenor for tenor in history.curve if tenor != OVERNIGHT and by_length(str(tenor)) <= 92]
    shortest = history.curve[short].bfill(axis=1).iloc[:, 0] if short else pd.Series(dtype=float)
    both = pd.concat([shortest, history.overnight[OVERNIGHT]], axis=1, join="inner").dropna()
    if len(both) < _FEWEST_DAYS or not both[OVERNIGHT].any():  # all zeros is a way to turn interest off
        return
    term, overnight = both.to_numpy().T
    is_long_sample, above = len(both) >= _LONG_SAMPLE_DAYS, term - overnight
    if kind == "bill":  # which paid a third less than fed funds in 1974, and almost nothing in a panic
        allowed = 0.4 * np.abs(overnight) + (0.5 if is_long_sample else 2.0)
    elif is_long_sample:
        allowed = np.maximum(0.75 if kind == "deposit" else 0.3, _GAP_SHARE * overnight)
    else:  # three months' rate stood over a point above the night's in 2022, and deposits more at year ends
        may_be_wide = (len(both) < _QUARTER_DAYS) | _in_crisis(to_days(both.index))
        is_premium = (kind == "deposit") & (above > 0) & may_be_wide
        allowed = np.where(is_premium, _CRISIS_PCT, np.maximum(1.5, 2 * _GAP_SHARE * overnight))
    if np.median(np.abs(above) / allowed) > 1:
        yield Suspicion(
            _unless_made_up(("overnight", history.cash_key), history.overnight, history.curve),
            f"The overnight rate in {_file(quotes, 'overnight')} is usually {np.median(np.abs(above)):.2f} "
            f"points from the shortest rate in {_file(quotes, history.cash_key)}. One of them may be another "
            "currency's rate, an index or in other units.",
        )


def _smoothed_fixings(quotes: MarketQuotes) -> Iterator[Suspicion]:
    """A night's rate jumps and stands still, but an average drifts the same way day after day."""
    if (overnight := quotes.history.overnight) is None:
        return
    steps = np.diff(overnight[OVERNIGHT].to_numpy())
    if len(steps) < 60 or (steps != 0).mean() < 0.8:
        return
    signs = np.sign(steps[steps != 0])
    if 0.8 < (signs[1:] == signs[:-1]).mean() < 1:
        yield Suspicion(
            ("overnight",),
            f"The overnight rate in {_file(quotes, 'overnight')} drifts smoothly from day to day, so it may "
            "be an average, such as the 30-day one, and not each night's rate.",
        )


def _curve_against_futures(quotes: MarketQuotes) -> Iterator[Suspicion]:
    days, futures_pct, forwards_pct = _nearest_rates(quotes)
    if len(days) < _FEWEST_DAYS:
        return
    history, gaps_pct = quotes.history, futures_pct - forwards_pct
    has_premium = (days >= to_day(quotes.cash.index.credit_premium_from or LAST_DATE)) & (gaps_pct < 0)
    allowed = np.where(
        has_premium,
        np.where(_in_crisis(days), _CRISIS_PCT, _PREMIUM_PCT),
        np.maximum(_GAP_PCT, _GAP_SHARE * futures_pct),
    )
    if np.median(np.abs(gaps_pct) / allowed) > 1:
        yield Suspicion(
            _unless_made_up((history.cash_key, "futures"), history.curve),
            f"The futures in {_file(quotes, 'futures')} are usually {np.median(np.abs(gaps_pct)):.2f} points "
            f"from the forwards of {_file(quotes, history.cash_key)}, which is far more than any arbitrage. "
            "One of them may be of another currency or rate, or have the wrong dates or contracts.",
        )


def _nearest_rates(quotes: MarketQuotes) -> tuple[Ints, Floats, Floats]:
    """The days, the rate of each one's first contract that has not begun, and its forward, in percent."""
    futures, cash, _ = quotes
    day, number, price = futures.quotes("close")
    if not len(day) or not len(cash.days):
        return day[:0], price[:0], price[:0]
    forwards_pct = forwards_bp(quotes, day, number) / 100 * cash.index.year_days / 360
    priced = np.flatnonzero(~np.isnan(forwards_pct))
    days, firsts = np.unique(day[priced], return_index=True)
    return days, 100 - price[priced[firsts]], forwards_pct[priced[firsts]]


def _final_prices(quotes: MarketQuotes, is_near_rate: bool) -> Iterator[Suspicion]:
    futures, history, kind = quotes.futures, quotes.history, quotes.cash.index.curve
    day, number, price = futures.quotes("close")
    last_day = futures.term("last_day")[number]
    # One close may be the next contract's, so a term fixing is set against the best of the last week's.
    is_late = (day <= last_day) & (day >= last_day - (7 if kind == "deposit" else 0))
    late_numbers, late_prices = number[is_late], price[is_late]
    misses_bp, allowed_bp = [], []
    for each in number[day == last_day].tolist():
        with suppress(BacktesterError):
            if futures.settlement.is_fixed(contract := futures.listed[each]):
                final = futures.settlement.final_price(contract)
                misses_bp.append(100 * np.abs(late_prices[late_numbers == each] - final).min())
                allowed_bp.append(_allowed_miss_bp(quotes, contract, is_near_rate))
    least_bp = 0 if len(misses_bp) >= _FEWEST_EXPIRIES else _LONE_MISS_BP
    closes = np.isin(late_numbers, number[day == last_day]).sum()
    if (
        misses_bp
        and closes >= _FEWEST_EXPIRIES
        and np.median(misses_bp / np.maximum(allowed_bp, least_bp)) > 1
    ):
        key = {"deposit": "curve", "swap": "overnight", "bill": "auctions"}[kind]
        if key == "overnight" and history.overnight is None:
            key = "curve"
        yield Suspicion(
            _unless_made_up((key, "futures"), getattr(history, key)),
            f"The last prices of {len(misses_bp)} contract{'s' if len(misses_bp) > 1 else ''} are usually "
            f"{np.median(misses_bp):.1f} bp from those at which {_file(quotes, key)} settles them, so that "
            f"file may not hold the rate that {futures.market.name} settles to.",
        )


def _allowed_miss_bp(quotes: MarketQuotes, contract: Contract, is_near_rate: bool) -> float:
    kind = quotes.cash.index.curve
    if is_near_rate:
        return _NEAR_RATE_CRISIS_MISS_BP if _in_crisis(np.array(contract.last_day)) else _NEAR_RATE_MISS_BP
    if kind != "swap":
        return _FINAL_MISS_BP[kind]
    # The last nights are not yet fixed at the last close, and in the 1990s they often jumped by a point.
    rates = quotes.fixings.rate[contract.start : contract.end]
    unfixed = rates[contract.last_day - contract.start - 1 :]
    return _FINAL_MISS_BP[kind] + 10_000 * float(np.abs(unfixed - np.median(rates[-10:])).sum()) / len(rates)
