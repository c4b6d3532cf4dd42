"""Oddities that are noted and not held suspect, since on real data most are true quotes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from backtester.conventions.calendars import Calendar
from backtester.conventions.counts import counted
from backtester.conventions.days import Floats, Ints, to_date, to_days
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.audit.findings import Finding
from backtester.history.audit.moves import out_and_back
from backtester.marketdata.tables import History

KINK_BP = 25
STALE_ROWS = 20
LONE_MOVE_BP = 40
"""Daigler and Nurawan's rule for the overnight and 12-month rates."""


def find(history: History) -> list[Finding]:
    """Oddities that are worth a note, but mostly fall on true quotes."""
    market, futures, cash = history.market, history.futures, history.cash_days()
    days = to_days(futures["date"])
    trading_days = market.trading_days if market.exchange_calendar else market.index.value_days
    found = [
        *_missing(cash, market.index.fixing_days, history.cash_key, "all"),
        *_missing(np.unique(days), trading_days, "futures", "all"),
    ]
    holiday = "a row on a holiday, which is never dealt on"
    found += [
        Finding(day, history.cash_key, "all", "holiday_row", holiday)
        for day in cash[~market.index.fixing_days.is_open[cash]].tolist()
    ]
    found += [
        Finding(each.day, "futures", each.contract, f"unreadable_{each.field}", each.detail)
        for each in history.unread_prices
    ]
    closes, contracts = futures["close"].to_numpy(), history.contracts
    for name, rows in futures.groupby("contract").indices.items():
        found += _stale(days[rows], closes[rows], "futures", str(name))
        if len(late := days[rows][days[rows] > contracts[str(name)].final_day]):
            detail = f"it has {counted(len(late), 'row')} from here, past its last trading day and not used"
            found.append(Finding(int(late[0]), "futures", str(name), "after_expiry", detail))
    if (curve := history.curve) is not None:
        found += [*_kinks(curve, history.cash_key), *_lone_moves(curve, history.cash_key)]
        for tenor in curve:
            found += _stale(cash, curve[tenor].to_numpy(), history.cash_key, str(tenor))
    if (overnight := history.overnight) is not None:
        in_use = overnight.loc[pd.Timestamp(to_date(history.first_quoted_day - 366)) :]
        found += _missing(to_days(in_use.index), market.index.value_days, "overnight", OVERNIGHT)
        found += _lone_moves(in_use, "overnight")
    return found


def _missing(days: Ints, calendar: Calendar, source: str, series: str) -> Iterator[Finding]:
    span = np.arange(days[0], days[-1]) if len(days) else days
    for day in span[calendar.is_open[span] & ~np.isin(span, days)].tolist():
        yield Finding(day, source, series, "missing_day", "no row on a business day")


def _stale(days: Ints, values: Floats, source: str, series: str) -> Iterator[Finding]:
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    for start, length in zip(starts[lengths >= STALE_ROWS], lengths[lengths >= STALE_ROWS], strict=True):
        detail = f"stays at {values[start]:g} for {length} rows, to {to_date(days[start + length - 1])}"
        yield Finding(int(days[start]), source, series, "stale", detail)


def _kinks(curve: pd.DataFrame, source: str) -> Iterator[Finding]:
    """A tenor above both its neighbours, or below both."""
    terms = curve[[tenor for tenor in curve if by_length(str(tenor)) >= 28]]
    rates = terms.to_numpy() * 100
    before = pd.DataFrame(rates.T).ffill().shift(1).to_numpy().T
    after = pd.DataFrame(rates.T).bfill().shift(-1).to_numpy().T
    out = np.maximum(rates - np.maximum(before, after), np.minimum(before, after) - rates)
    days = to_days(curve.index)
    for row, column in np.argwhere(out > KINK_BP):
        detail = f"{out[row, column]:.0f} bp beyond both neighbouring tenors"
        yield Finding(int(days[row]), source, str(terms.columns[column]), "kink", detail)


def _lone_moves(table: pd.DataFrame, source: str) -> Iterator[Finding]:
    changes, days = table.diff() * 100, to_days(table.index)
    for tenor in changes.columns.intersection([OVERNIGHT, "12M"]):
        size = out_and_back(changes[tenor].to_numpy())
        others = np.nan_to_num(np.abs(changes.drop(columns=tenor).to_numpy())).max(axis=1, initial=0)
        for row in np.flatnonzero((np.abs(size) > LONE_MOVE_BP) & (others < LONE_MOVE_BP / 2)):
            yield Finding(
                int(days[row]), source, tenor, "lone_move", f"moves {size[row]:+.0f} bp for one day, alone"
            )
