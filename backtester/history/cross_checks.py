"""One market's files against each other, since a file of the wrong rate may look sound alone.

Each check takes a median over all the days, and allows for the widest gaps of real crises. So it finds a
wrong file, and leaves wrong days to the audit.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from backtester.conventions.days import LAST_DATE, Floats, Ints, to_day
from backtester.conventions.errors import BacktesterError
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.market_data import MarketQuotes
from backtester.pricing.forwards import forward_rate

_FEWEST_DAYS, _LONG_SAMPLE_DAYS = 5, 500
_CRISIS_PCT = 4.0
"""How far deposits stood above the overnight rate, and their forwards above futures, in October 2008."""
_FINAL_MISS_BP = {"deposit": 25.0, "swap": 1.5, "bill": 10.0}
"""Other deposit rates run up to 20 bp from LIBOR. The right overnight fixings give the final price."""
_FEWEST_EXPIRIES = 3


def suspicions(quotes: MarketQuotes) -> list[str]:
    """A sentence for each file that seems to hold the wrong rate."""
    return [
        *_fixings_against_curve(quotes),
        *_smoothed_fixings(quotes),
        *_curve_against_futures(quotes),
        *_final_prices(quotes),
    ]


def _file(quotes: MarketQuotes, key: str) -> str:
    return quotes.history.files.get(key, f"data.{key}")


def _fixings_against_curve(quotes: MarketQuotes) -> Iterator[str]:
    history, kind = quotes.history, quotes.cash.index.curve
    if history.curve is None or history.overnight is None:
        return
    short = [tenor for tenor in history.curve if tenor != OVERNIGHT and by_length(str(tenor)) <= 92]
    shortest = history.curve[short].bfill(axis=1).iloc[:, 0] if short else pd.Series(dtype=float)
    both = pd.concat([shortest, history.overnight[OVERNIGHT]], axis=1, join="inner").dropna()
    if len(both) < _FEWEST_DAYS or not both[OVERNIGHT].any():  # all zeros is a way to turn interest off
        return
    term, overnight = both.to_numpy().T
    is_long, above = len(both) >= _LONG_SAMPLE_DAYS, term - overnight
    if kind == "bill":  # which paid a third less than fed funds in 1974, and almost nothing in a panic
        is_odd = np.median(np.abs(above) - 0.4 * np.abs(overnight)) > (0.5 if is_long else 1.5)
    elif is_long:
        is_odd = np.median(np.abs(above)) > (0.75 if kind == "deposit" else 0.3)
    else:
        is_odd = not -1 < np.median(above) < (_CRISIS_PCT if kind == "deposit" else 1)
    if is_odd:
        yield (
            f"The overnight rate in {_file(quotes, 'overnight')} is usually {np.median(np.abs(above)):.2f} "
            f"points from the shortest rate in {_file(quotes, history.cash_key)}. One of them may be another "
            "currency's rate, an index or in other units."
        )


def _smoothed_fixings(quotes: MarketQuotes) -> Iterator[str]:
    """A night's rate jumps and stands still, but an average drifts the same way day after day."""
    if (overnight := quotes.history.overnight) is None:
        return
    steps = np.diff(overnight[OVERNIGHT].to_numpy())
    if len(steps) < 60 or (steps != 0).mean() < 0.8:
        return
    signs = np.sign(steps[steps != 0])
    if 0.8 < (signs[1:] == signs[:-1]).mean() < 1:
        yield (
            f"The overnight rate in {_file(quotes, 'overnight')} drifts smoothly from day to day, so it may "
            "be an average, such as the 30-day one, and not each night's rate."
        )


def _curve_against_futures(quotes: MarketQuotes) -> Iterator[str]:
    days, gaps_pct = _nearest_gaps(quotes)
    if len(days) < _FEWEST_DAYS:
        return
    index = quotes.cash.index
    has_premium = days >= to_day(index.credit_premium_from or LAST_DATE)
    allowed = np.where(has_premium & (gaps_pct < 0) & (len(days) < _LONG_SAMPLE_DAYS), _CRISIS_PCT, 0.6)
    if np.median(np.abs(gaps_pct) / allowed) > 1:
        yield (
            f"The futures in {_file(quotes, 'futures')} are usually {np.median(np.abs(gaps_pct)):.2f} points "
            f"from the forwards of {_file(quotes, quotes.history.cash_key)}, which is far more than any "
            "arbitrage. One of them may be of another currency or rate, or have the wrong dates or contracts."
        )


def _nearest_gaps(quotes: MarketQuotes) -> tuple[Ints, Floats]:
    """Each day's first contract that has not begun, and its rate less its forward."""
    futures, cash, _ = quotes
    day, number, price = futures.quotes("close")
    if not len(day) or not len(cash.days):
        return day[:0], price[:0]
    rows = cash.dealing_row(day)
    near, far = (futures.term(name)[number] - cash.spot[rows] for name in ("start", "end"))
    priced = np.flatnonzero(
        (rows != NO_ROW) & (near > 0) & (far <= cash.last_maturity[rows] - cash.spot[rows])
    )
    days, firsts = np.unique(day[priced], return_index=True)
    rows, near, far = (each[priced[firsts]] for each in (rows, near, far))
    with np.errstate(all="ignore"):
        forward = forward_rate(
            1 / cash.discount(rows, near), 1 / cash.discount(rows, far), far - near, cash.index.year_days
        )
    return days, 100 - price[priced[firsts]] - 100 * forward


def _final_prices(quotes: MarketQuotes) -> Iterator[str]:
    futures, kind = quotes.futures, quotes.cash.index.curve
    day, number, price = futures.quotes("close")
    is_last, misses_bp = day == futures.term("last_day")[number], []
    for each, close in zip(number[is_last].tolist(), price[is_last].tolist(), strict=True):
        with suppress(BacktesterError):
            if futures.settlement.is_fixed(contract := futures.listed[each]):
                misses_bp.append(100 * abs(close - futures.settlement.final_price(contract)))
    if len(misses_bp) >= _FEWEST_EXPIRIES and np.median(misses_bp) > _FINAL_MISS_BP[kind]:
        key = {"deposit": "curve", "swap": "overnight", "bill": "auctions"}[kind]
        yield (
            f"The last prices of {len(misses_bp)} contracts are usually {np.median(misses_bp):.1f} bp from "
            f"those at which {_file(quotes, key)} settles them, so that file may not hold the rate that "
            f"{futures.market.name} settles to."
        )
