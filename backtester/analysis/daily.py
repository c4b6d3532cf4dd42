"""Each day's trading P&L by where it came from, worked out from the deals and the market's data.

No line is read from the journal or from cash, and none is what the others leave. So `unexplained` is a check.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.performance import Performance
from backtester.conventions.days import Bools, Floats, Ints, to_dates
from backtester.engine.record import DeskRecord
from backtester.ledger.books import Books
from backtester.ledger.marks import HeldFutures
from backtester.ledger.payments import Rows
from backtester.ledger.positions import FuturesLog
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.marking_curves import NEAR_ENOUGH_DAYS

DAILY_LINES = {
    "carry": "Carry",
    "curve": "Curve",
    "gap": "Gap",
    "costs": "Costs",
    "financing": "Financing",
    "unexplained": "Unexplained",
}
"""The columns of `daily_attribution.csv`, and their names in a report."""
_WORST_DAYS = 10


class _Parts(NamedTuple):
    """Money on each of the books' days."""

    carry: Floats
    curve: Floats
    gap: Floats
    costs: Floats
    cash: Floats
    """What was paid to the desk, on which it is then financed."""


def daily_attribution(desk: DeskRecord, performance: Performance) -> pd.DataFrame:
    """A row for each day of the clock. The lines sum to its change in trading P&L."""
    books = desk.books
    parts = _of_cash_legs(books)
    for log, held in zip(books.futures, books.marks.futures, strict=True):
        _add_futures(parts, books, log, held)
    lines = {
        "carry": parts.carry,
        "curve": parts.curve + np.diff(books.marks.spread_corrections, prepend=0),
        "gap": parts.gap + np.diff(books.marks.hedge_corrections, prepend=0),
        "costs": parts.costs,
        "financing": _financing(books, parts.cash),
    }
    table = pd.DataFrame(lines).round(2)
    table[performance.active_days :] = 0
    table["unexplained"] = (np.diff(performance.trading_pnl, prepend=0) - table.sum(axis=1)).round(2)
    return pd.DataFrame({"date": to_dates(books.days), "strategy": desk.name}).join(table + 0.0)


def worst_days(daily: pd.DataFrame) -> pd.DataFrame:
    """Some rows of `daily_attribution.csv`: those that lost most, with their total and their worst line."""
    lines = daily[list(DAILY_LINES)].astype(float)
    worst = lines.sum(axis=1).round(2).loc[lambda totals: totals < 0].nsmallest(_WORST_DAYS)
    causes = [DAILY_LINES[str(each)] for each in lines.loc[worst.index].idxmin(axis=1)] if len(worst) else []
    days = daily.loc[worst.index, ["date", "strategy"]]
    return days.assign(trading_pnl=worst, main_cause=causes).join(lines).reset_index(drop=True)


def running_lines(daily: pd.DataFrame) -> pd.DataFrame:
    """By date, the sum so far of each line that has any, under its name in a report."""
    sums = daily.groupby("date")[list(DAILY_LINES)].sum().cumsum()
    return sums.loc[:, sums.any()].rename(columns=DAILY_LINES)


def _of_cash_legs(books: Books) -> _Parts:
    """Carry is time passing at the rates that the last day's curve implied. The rest is the curve's move.

    A leg is worth less than nothing when it is dealt, by its costs. One that was dealt on no quote of that
    day, as a delivered bill was, is off the curve by a gap.
    """
    days, marks, rows = books.days, books.marks, books.payments.rows

    def by_day(chosen: Bools, on: str, amounts: Floats) -> Floats:
        return np.bincount(np.searchsorted(days, rows[on][chosen]), amounts, len(days)).astype(float)

    def worth(chosen: Bools, on: str) -> Floats:
        return by_day(chosen, on, _worth(books, rows.compress(chosen), rows[on][chosen].astype(np.int64)))

    off_the_curve = [
        (trade.id << 16) + place
        for trade in books.trades
        if trade.is_given or any(leg.deliverable for leg in trade.futures)
        for place, leg in enumerate(trade.legs)
        if trade.is_given or leg.is_delivered
    ]
    is_off = np.isin((rows["trade"].astype(np.int64) << 16) + rows["leg"], off_the_curve)
    is_off &= (rows["due"] > rows["booked_on"]) | rows["is_opening"]  # an unwind's payment is at the mark
    gap, paid = worth(is_off, "booked_on"), worth(rows["is_paid"], "ends_on")
    costs = worth(~is_off, "booked_on") - worth(rows["is_cancelled"], "ends_on")
    carry = np.zeros(len(days))
    for name, values in marks.value_by_curve.items():
        held = np.flatnonzero(values[:-1])
        carry[held + 1] += values[held] * (
            1 / books.valuation.rates[name].discount(days[held], days[held + 1]) - 1
        )
    revalued = np.diff(marks.payments_value, prepend=0) + paid - gap - costs
    return _Parts(carry, revalued - carry, gap, costs, paid)


def _worth(books: Books, rows: Rows, days: Ints) -> Floats:
    """Each payment's value on its day, which is its amount once it is paid."""
    worth, is_due = np.zeros(len(rows)), (rows["ends_on"] <= days) & ~rows["is_cancelled"]
    for number, amounts in (("certain", "fixed"), ("claim", "units")):
        used = np.flatnonzero(rows[amounts])
        for claim, own in books.payments.by_claim(rows[number][used]):
            due, ahead = (used[own][is_due[used[own]] == each] for each in (True, False))
            if len(due):
                worth[due] += rows[amounts][due] * claim.payoff(
                    books.valuation, rows["start"][due], rows["due"][due]
                )
            if len(ahead):
                terms = (
                    days[ahead],
                    rows["start"][ahead].astype(np.int64),
                    rows["due"][ahead].astype(np.int64),
                )
                worth[ahead] += rows[amounts][ahead] * claim.value(books.valuation, *terms)
    return worth


def _add_futures(parts: _Parts, books: Books, log: FuturesLog, held: HeldFutures) -> None:
    """What the curve's price for a contract moved by is the curve's, and the rest is the gap's.

    With no curve that reaches it on both days, a bare future's whole move is the curve's.
    """
    valuation, contract = books.valuation, log.contract
    closes, places = valuation.daily_closes(contract), np.searchsorted(books.days, log.column("day"))
    span = slice(places[0], max(places[-1], held.place.max(initial=0)) + 1)
    days, dealt, places = books.days[span], log.column("contracts"), places - places[0]
    life = days - closes.first_day
    close, position = closes.price[life], np.cumsum(np.bincount(places, dealt, len(days)))
    paid_for = np.bincount(places, dealt * np.array(log.cells("price"), float), len(days))
    gain = contract.point_value * (np.diff(position * close, prepend=0) - paid_for)
    fees = np.bincount(places, log.column("fee_cents") / 100, len(days))

    def by_the_curve(name: str, contracts: Floats | Ints) -> Floats:
        marks = valuation.hedged_marks(contract, name)
        fair = close + marks.correction[life] + marks.to_converge[life]
        if days[-1] == valuation.expiry_day(contract) and not contract.deliverable and position[-2:].any():
            fair[-1] = valuation.final_price(contract)
        return np.append(0.0, contract.point_value * contracts[:-1] * np.diff(fair))

    curve, bare, is_split_on = np.zeros(len(days)), position.copy(), np.ones(len(days), bool)
    for name, (following, _) in held.beside.items():
        contracts = np.bincount(held.place - span.start, following, len(days))
        curve, bare = curve + by_the_curve(name, contracts), bare - contracts
    if bare.any() or not held.beside:
        cash = valuation.rates.curves[contract.entry]
        rows = cash.dealing_row(days)
        is_priced = (rows != NO_ROW) & closes.is_fresh[life] & (not contract.is_void)
        if is_priced.any():
            is_priced &= cash.last_maturity[rows] + NEAR_ENOUGH_DAYS >= contract.end
        is_split = is_priced & np.append(True, is_priced[:-1] | (bare[:-1] == 0))
        of_hedged = np.append(0.0, contract.point_value * (position - bare)[:-1] * np.diff(close))
        split = by_the_curve(contract.entry, bare) if is_split.any() else 0
        has_none = (bare == 0) & (np.append(0, bare[:-1]) == 0) & bool(held.beside)
        is_split_on = is_split | has_none
        curve += np.where(is_split_on, split, gain - of_hedged)
    if (
        valuation.price_field == "open"
    ):  # with no curve at the open, a deal's move to the close is the curve's
        is_alone = np.logical_not(valuation.timing[contract.entry].knows_cash_on(days))
        to_close = contract.point_value * (np.bincount(places, dealt, len(days)) * close - paid_for)
        curve += np.where(is_alone & is_split_on, to_close, 0)
    parts.curve[span] += curve
    parts.gap[span] += gain - curve
    parts.costs[span] -= fees
    parts.cash[span] += gain - fees


def _financing(books: Books, cash: Floats) -> Floats:
    """The interest on what the open trades have paid or been paid. A trade takes its result with it."""
    is_closed, growth = ~np.isnan(books.realised), books.valuation.cash_rate.cash_growth[books.days]
    ends = np.searchsorted(books.days, books.spans[1][is_closed])
    kept = cash - np.bincount(ends, books.realised[is_closed], len(cash))
    return np.append(0.0, np.cumsum(kept / growth)[:-1] * np.diff(growth))
