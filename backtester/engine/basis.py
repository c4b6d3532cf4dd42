"""A future beside its cash curve, as a strategy sees it."""

from datetime import date
from itertools import repeat
from typing import NamedTuple

import numpy as np

from backtester.carry.sheet import LONG, SHORT, CarrySheet, Financing
from backtester.conventions.days import to_dates
from backtester.engine.orders import CashAndCarry, Declined, Order, Side, whole_contracts


class Basis(NamedTuple):
    """One contract on one day. Rates are in percent."""

    date: date
    contract: str
    financing: Financing
    price: float
    """As quoted: 91.70."""
    futures_rate: float
    forward_rate: float
    """The cash curve's fair rate for the contract, before costs."""
    lower: float
    upper: float
    """Between these the costs exceed the gap."""
    gap_bp: float
    """The futures rate less the forward, less any convexity adjustment."""
    excess_bp: float
    """How far the future is outside the band; negative inside it."""
    side: Side
    """Of the future, in the trade on the nearer edge of the band: long above it, short below."""
    promised: float
    """What one contract on that side locks in, in money, after all costs."""
    days_to_expiry: int
    period_days: int
    """The days in the contract's deposit or period, or those left on the long bill at delivery."""

    def cash_and_carry(self, contracts: int = 1, side: Side | None = None) -> Order:
        """The future with its cash hedge, on `side` or by default on this basis's own."""
        if (contracts := whole_contracts(contracts)) < 0 or side not in (None, "long", "short"):
            raise ValueError("give a positive number of contracts, and a side of 'long' or 'short'")
        return CashAndCarry(
            self.contract,
            contracts if (side or self.side) == "long" else -contracts,
            self.financing,
            self.period_days,
        )

    def decline(self, reason: str) -> Order:
        """Records among the refusals why this signal is not traded."""
        return Declined(self.contract, str(reason))


def bases_of(sheet: CarrySheet, financing: Financing) -> list[Basis]:
    rows, rate = sheet.rows, sheet.rows.futures_rate
    is_long = rate - sheet.upper > sheet.lower - rate
    columns = (
        rows.price,
        np.round(100 - rows.price, 10),
        sheet.forward * 100,
        sheet.lower * 100,
        sheet.upper * 100,
        (rate - sheet.forward - sheet.bias) * 1e4,
        np.maximum(rate - sheet.upper, sheet.lower - rate) * 1e4,
        np.array(["short", "long"], dtype=object)[is_long.astype(int)],
        np.where(is_long, sheet.promised[LONG], sheet.promised[SHORT]),
        sheet.market.term("last_day")[rows.contract] - rows.day,
        rows.end - rows.start,
    )
    dates = to_dates(rows.day).astype("M8[D]").tolist()
    fields = zip(
        dates, sheet.names, repeat(financing), *(column.tolist() for column in columns), strict=False
    )
    return list(map(Basis._make, fields))
