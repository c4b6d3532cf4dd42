"""Days or stretches in which the cash forwards jump and later return, while the futures stay quiet."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from backtester.conventions.days import Floats, Ints, to_date
from backtester.history.audit.findings import Finding
from backtester.history.audit.moves import QuoteSeries
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.market_data import MarketQuotes, quotes_alone
from backtester.marketdata.tables import History
from backtester.pricing.forwards import forward_rate

FLOOR_BP = 20
LOCAL_MULTIPLE = 5
QUIET_SHARE = 1 / 3
"""The most that the future may have moved that day or the day before, as a share of the jump."""
LONGEST_ROWS = 45


def find(history: History) -> list[Finding]:
    """The tenors that moved out and back with each such jump; all of them, if most did."""
    if (curve := history.curve) is None or history.futures.empty:
        return []
    quoted = quotes_alone(history, Interpolation(method="linear"))
    rates, found = curve.to_numpy() * 100, {}
    for first, back, size in _stretches(quoted):
        out, home = rates[first] - rates[first - 1], rates[back] - rates[back - 1]
        moved = np.where(out * home < 0, np.minimum(np.abs(out), np.abs(home)), 0)
        wrong = moved > max(moved.max() / 5, 5)
        if wrong.sum() > np.isfinite(out).sum() / 2:
            wrong[:] = True
        dates = to_date(quoted.cash.days[first]), to_date(quoted.cash.days[back])
        detail = (
            f"forwards jumped {size:+.0f} bp on {dates[0]} and came back on {dates[1]}, with futures quiet"
        )
        for row, column in np.argwhere(wrong & ~np.isnan(rates[first:back])):
            day, tenor = int(quoted.cash.days[first + row]), str(curve.columns[column])
            found[day, tenor] = Finding(day, history.cash_key, tenor, "curve_jump", detail)
    return list(found.values())


def _stretches(quoted: MarketQuotes) -> Iterator[tuple[int, int, float]]:
    """The curve rows on which a contract's forward left and returned, and its jump in basis points."""
    day, number, price = quoted.futures.quotes("close")
    futures = QuoteSeries.of(
        day, number, np.where(np.isnan(forwards_bp(quoted, day, number)), np.nan, -price * 100)
    )
    forward = forwards_bp(quoted, futures.day, futures.number)
    jump, move = futures.change(forward), futures.change()
    lagged = np.nan_to_num(np.roll(move, 1))  # a morning fixing follows yesterday's close
    is_quiet = np.maximum(np.abs(move), np.abs(lagged)) < QUIET_SHARE * np.abs(jump)
    jumps = np.flatnonzero(
        is_quiet & (np.abs(jump) > np.maximum(FLOOR_BP, LOCAL_MULTIPLE * futures.local_size(jump)))
    )
    gap, done = forward - futures.bp, -1
    for out, back in pairwise(jumps.tolist()):
        if out == done or futures.number[out] != futures.number[back] or back - out > LONGEST_ROWS:
            continue
        away = (gap[out : back + 1] - gap[out - 1]) / jump[out]
        if away[:-1].min() > 0.4 > abs(away[-1]):
            done = back
            first, last = quoted.cash.last_row(futures.day[[out, back]])
            yield int(first), int(last), float(jump[out])


def forwards_bp(quoted: MarketQuotes, day: Ints, number: Ints) -> Floats:
    """Each quoted contract's forward, on a year of 360 days; NaN if it has begun or is out of reach."""
    cash, rows = quoted.cash, quoted.cash.dealing_row(day)
    near, far = (quoted.futures.term(name)[number] - cash.spot[rows] for name in ("start", "end"))
    near = np.maximum(near, 0)
    forward = forward_rate(
        1 / cash.discount(rows, near), 1 / cash.discount(rows, far), np.maximum(far - near, 1)
    )
    return np.where((rows != NO_ROW) & (near > 0) & cash.curves.knots.reach(rows, far), forward * 1e4, np.nan)
