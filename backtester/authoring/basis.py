"""A future beside its cash curve, as a strategy sees it."""

from datetime import date
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from backtester.authoring.legs import whole_contracts
from backtester.authoring.orders import LONGEST_REASON, CashAndCarry, Declined, Order, Side, check_length
from backtester.authoring.strip import Strip, strip_records
from backtester.carry.sheet import LONG, SHORT, CarrySheet, Financing
from backtester.carry.sheets import CarrySheets, make_sheet
from backtester.conventions.days import LAST_DATE, to_dates, to_day


class Basis(NamedTuple):
    """One future beside its forward rate on one day. Rates are in percent."""

    date: date
    """The day."""
    contract: str
    """The future."""
    financing: Financing
    """Whether the near leg is fixed (`"term"`) or rolled (`"overnight"`)."""
    price: float
    """As quoted: 91.70."""
    futures_rate: float
    """100 less the price."""
    forward_rate: float
    """The cash curve's fair rate for the contract, before costs."""
    lower: float
    """The band's lower edge."""
    upper: float
    """Its upper edge. Between the two, the costs and the doubt about the forward exceed the gap."""
    gap_bp: float
    """The futures rate less the forward, and less any convexity adjustment.

    Above zero, the price is cheap.
    """
    excess_bp: float
    """How far the future is outside the band; negative inside it."""
    side: Side
    """Of the future, in the trade on the nearer edge of the band: long above it, short below."""
    promised: float
    """What one contract on that side locks in, in money, after all costs. It may be a loss."""
    days_to_expiry: int
    """To the last trading day."""
    period_days: int
    """The days in the contract's deposit or period, or those left on the long bill at delivery."""
    doubt_bp: float = 0.0
    """One standard deviation of the forward. By default the band is wider by two."""
    live: bool = True
    """False if its price, or a cash quote behind its forward, is dead. By default no trade is then opened."""

    def cash_and_carry(self, contracts: int = 1, side: Side | None = None) -> Order:
        """A positive number of futures with their hedge, on `side` or by default on this basis's own."""
        if (contracts := whole_contracts(contracts)) < 0 or side not in (None, "long", "short"):
            raise ValueError("give a positive number of contracts, and a side of 'long' or 'short'")
        return CashAndCarry(
            self.contract,
            contracts if (side or self.side) == "long" else -contracts,
            self.financing,
            self.period_days,
        )

    def decline(self, reason: str) -> Order:
        """Trades nothing, and records the reason among the refusals."""
        check_length(text := str(reason), "a reason", LONGEST_REASON)
        return Declined(self.contract, text)


def basis_columns(sheet: CarrySheet, financing: Financing) -> dict[str, Any]:
    """Each field of `Basis`, as an array with an item for each row of the sheet."""
    rows, rate = sheet.rows, sheet.rows.futures_rate
    above, below = rate - sheet.upper, sheet.lower - rate
    return {
        "date": to_dates(rows.day).astype("M8[D]"),
        "contract": np.array(list(sheet.futures.contracts), object)[rows.contract],
        "financing": np.array([financing], object).repeat(len(rate)),
        "price": rows.price,
        "futures_rate": np.round(100 - rows.price, 10),
        "forward_rate": sheet.forward * 100,
        "lower": sheet.lower * 100,
        "upper": sheet.upper * 100,
        "gap_bp": (rate - sheet.forward - sheet.bias) * 1e4,
        "excess_bp": np.maximum(above, below) * 1e4,
        "side": np.array(["short", "long"], dtype=object)[(above > below).astype(int)],
        "promised": np.where(above > below, sheet.promised[LONG], sheet.promised[SHORT]),
        "days_to_expiry": sheet.days_to_expiry(rows),
        "period_days": rows.end - rows.start,
        "doubt_bp": sheet.doubt * 1e4,
        "live": ~sheet.rests_on(sheet.valuation.dead(sheet.terms.entry)),
    }


class Bases:
    """A run's pricing sheets as `Basis` records. They are made once, for the views of all its strategies."""

    def __init__(self, sheets: CarrySheets) -> None:
        self.sheets = sheets
        self._by_row: dict[Financing, list[Basis]] = {}
        self._outside: dict[Financing, dict[int, list[Basis]]] = {}
        self._by_contract: dict[Financing, dict[str, list[Basis]]] = {}

    def reaching(self, day: int) -> "Bases":
        """These; or, for a strategy that still holds a trade when they end, those of all later days."""
        return self if day <= self.sheets.last_day else self._later

    @cached_property
    def _later(self) -> "Bases":
        return Bases(CarrySheets(self.sheets.pricing, self.sheets.last_day + 1, to_day(LAST_DATE)))

    def on(self, day: int, financing: Financing) -> list[Basis]:
        """One day's bases, nearest contract first."""
        every = self._by_row.get(financing) or self._all(financing)
        rows = self.sheets[financing].rows_on.get(day)
        return every[rows.start : rows.stop] if rows else []

    def outside_on(self, day: int, financing: Financing) -> list[Basis]:
        """Those of them that are outside their bands. No record is made of the rest."""
        if financing not in self._outside:
            by_day = self._outside[financing] = {}
            sheet = self.sheets[financing]
            rate = sheet.rows.futures_rate
            rows = np.flatnonzero((rate > sheet.upper) | (rate < sheet.lower))
            for own_day, basis in zip(
                sheet.rows.day[rows].tolist(), _records(sheet, financing, rows), strict=True
            ):
                by_day.setdefault(own_day, []).append(basis)
        return list(self._outside[financing].get(day, ()))

    @cached_property
    def strips(self) -> list[Strip]:
        """By the row of their sheet."""
        return strip_records(self.sheets.strips)

    def of_contract(self, contract: str, financing: Financing) -> list[Basis]:
        """One contract's bases in date order, from the start of the data and not only of the period."""
        if financing not in self._by_contract:
            earlier = make_sheet(self.sheets.pricing, financing, 0, self.sheets.first_day - 1)
            by_contract = self._by_contract[financing] = {}
            for basis in (*_records(earlier, financing), *self._all(financing)):
                by_contract.setdefault(basis.contract, []).append(basis)
        return self._by_contract[financing].get(contract, [])

    def _all(self, financing: Financing) -> list[Basis]:
        if financing not in self._by_row:
            self._by_row[financing] = _records(self.sheets[financing], financing)
        return self._by_row[financing]


def _records(sheet: CarrySheet, financing: Financing, chosen: Any = slice(None)) -> list[Basis]:
    columns = basis_columns(sheet, financing)
    rows = zip(*(columns[name][chosen].tolist() for name in Basis._fields), strict=True)
    return list(map(tuple.__new__, repeat(Basis), rows))  # as `Basis._make`, with no Python call for a row
