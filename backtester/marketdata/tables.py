"""A market's history in the plain layouts. Rates are in percent, as in the files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.contracts import Contract, contract_month, dated_contract
from backtester.conventions.days import LAST_DATE, Ints, to_day, to_days
from backtester.conventions.indices import RateIndex
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.meetings import Meetings
from backtester.conventions.tenors import ONE_YEAR_MONTHS
from backtester.marketdata.timing import Datum

PRICE_FIELDS = ("open", "high", "low", "close")


class UnreadPrice(NamedTuple):
    """An open, a high or a low that could not be a price. It is read as missing, and the audit lists it."""

    day: int
    contract: str
    field: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class RateHistory:
    """One index's quotes and fixings. Dates are `datetime64[ns]`, and a missing quote is NaN.

    A *rate table* has a sorted, unique index named `date`, and a float column for each canonical tenor,
    shortest first. No row or column of it is wholly empty.
    """

    index: RateIndex
    curve: pd.DataFrame | None = None
    """A rate table of deposit offers or swaps' par mids; for bills given by tenor, of discount rates."""
    curve_bid: pd.DataFrame | None = None
    """A rate table of deposit bids."""
    swaps: pd.DataFrame | None = None
    """A rate table of the par rates of swaps against the curve's own term fixing."""
    discounted_on: str | None = None
    """The entry of `markets` whose curve discounts those. With None, their own does."""
    overnight: pd.DataFrame | None = None
    """A rate table with the one column ON. A row is known from the next morning."""
    bills: pd.DataFrame | None = None
    """`date, maturity, bid, ask` as discount rates, by date then maturity. Stands in place of `curve`.

    A bill that has only one quote has no ask."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Where each data key was read from, for messages."""
    meetings: Meetings | None = None
    """The policy meetings, where the config names a file of them."""
    evening_fixings_until: int = 0
    """The last night whose overnight fixing came out after that day's close, and not the next morning."""

    @property
    def term_months(self) -> int:
        """The tenor of the fixing on which swaps and deposits reset."""
        return 3

    @property
    def has_curve(self) -> bool:
        return len(self.cash_days()) > 0

    def cash_days(self) -> Ints:
        """The days that have cash quotes."""
        if self.bills is not None:
            return np.unique(to_days(self.bills["date"]))
        return to_days([] if self.curve is None else self.curve.index)

    @property
    def first_quoted_day(self) -> int:
        return int(self.cash_days().min(initial=to_day(LAST_DATE)))


@dataclass(frozen=True)
class History(RateHistory):
    """One futures market's prices beside its index's rates, as a reader or the simulator gives them."""

    index: RateIndex = field(init=False)
    market: FuturesMarket
    futures: pd.DataFrame
    """`date, contract, open, high, low, close, delivery`: a row a date and contract, by date then expiry.

    It has no rows for a market that was given no futures, and a column `volume` if a file has that."""
    series: Mapping[str, pd.Series] = field(default_factory=dict)
    """The user's own dated numbers, each with an index like a rate table's."""
    auctions: pd.DataFrame | None = None
    """With an index like a rate table's, and the one column `rate`: each auction's high discount rate."""
    horizon_months: int = ONE_YEAR_MONTHS
    """How far ahead a curve of swaps was read, for messages."""
    unread_prices: tuple[UnreadPrice, ...] = ()
    fixing_series: frozenset[str] = frozenset()
    """Those of `series` that are overnight fixings."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "index", self.market.index)

    @property
    def term_months(self) -> int:
        return self.market.period_months

    @property
    def cash_key(self) -> str:
        """The config's data key for the cash quotes."""
        return "bills" if self.index.curve == "bill" else "curve"

    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies in the plain layouts, by the config's data key."""
        rates = {
            self.cash_key: self.curve,
            "curve_bid": self.curve_bid,
            "swaps": self.swaps,
            "overnight": self.overnight,
            "auctions": self.auctions,
        }
        tables = {key: table.reset_index() for key, table in rates.items() if table is not None}
        tables |= {} if self.bills is None else {"bills": self.bills.copy()}
        return tables | (
            {"futures": self.futures.dropna(axis=1, how="all").copy()} if len(self.futures) else {}
        )

    def datum_of(self, series: str) -> Datum:
        return "fixing" if series in self.fixing_series else "series"

    @property
    def first_quoted_day(self) -> int:
        """The first day with a cash quote or, if there is none, with a futures price."""
        days = self.cash_days() if self.has_curve else to_days(self.futures.get("date", []))
        return int(days.min(initial=to_day(LAST_DATE)))

    @cached_property
    def last_quoted_day(self) -> int:
        """The last day with a cash quote or a futures price."""
        return int(max(self.cash_days().max(initial=0), to_days(self.futures.get("date", [])).max(initial=0)))

    @cached_property
    def contracts(self) -> dict[str, Contract]:
        """Every contract in the futures data, in order of expiry."""
        deliveries = self.futures.groupby("contract")["delivery"].first()
        contracts = [
            dated_contract(self.market, *contract_month(str(name)), None if pd.isna(when) else to_day(when))
            for name, when in deliveries.items()
        ]
        return {contract.name: contract for contract in sorted(contracts, key=lambda c: (c.last_day, c.name))}


def futures_table(rows: pd.DataFrame) -> pd.DataFrame:
    """`History.futures` from rows that have a date, a contract and some of its other columns."""
    volume = ["volume"] if "volume" in rows else []
    table = rows.reindex(columns=["date", "contract", *PRICE_FIELDS, "delivery", *volume])
    table = table.dropna(subset=list(PRICE_FIELDS), how="all").astype(dict.fromkeys(PRICE_FIELDS, float))
    names = sorted(table["contract"].unique(), key=contract_month)
    order = table["contract"].map({name: rank for rank, name in enumerate(names)})
    table = table.iloc[np.lexsort((order, table["date"]))].reset_index(drop=True)
    return table.astype({"date": "M8[ns]", "delivery": "M8[ns]"})
