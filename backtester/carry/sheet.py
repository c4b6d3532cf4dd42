"""The pricing sheet: a row for each day and contract that can be priced, from that day's knowledge alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from backtester.carry.convexity import Convexity, Periods
from backtester.conventions.contracts import Contract
from backtester.conventions.costs import Costs, DailyCosts
from backtester.conventions.days import Bools, Floats, Ints
from backtester.ledger.booked_legs import CashLeg, FutureLeg, RollLeg
from backtester.ledger.booked_trades import BookedTrade, SheetRow
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.charges import Charges
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.series import ContractDays
from backtester.marketdata.valuation import Valuation

LONG, SHORT, MID = 1, -1, 0
"""The side of the future in a trade. `MID` is no trade, but the curve itself with no costs."""
Financing: TypeAlias = Literal["term", "overnight"]
"""Whether the near leg of a hedge is dealt once, or rolled every night."""
Hedging: TypeAlias = Literal["spot_swaps", "forward_swap"]
"""Whether a future within a year is hedged by two overnight index swaps from spot, or one over its period."""


class Pricing(NamedTuple):
    """All that a market's bands depend on."""

    valuation: Valuation
    entry: str
    """The market's name in the config."""
    costs: Costs
    convexity: Convexity
    doubt_sd: float
    """The standard deviations of the forward that are added to each side of the band."""
    hedge: Hedging = "spot_swaps"


@dataclass(frozen=True)
class Rows:
    """Futures quotes as columns, with the dates of their hedges and the costs of their day."""

    day: Ints
    contract: Ints
    """Its number in `ListedFutures.listed`."""
    price: Floats
    curve_row: Ints
    spot: Ints
    """When the hedge starts: the curve's spot, or the issue of a bill that it needs, if that is later."""
    start: Ints
    end: Ints
    """The contract's period. For a bill, its delivery and the delivered bill's maturity."""
    costs: DailyCosts

    def where(self, keep: Any) -> "Rows":
        """The rows that a mask, or an array of places, picks."""
        if isinstance(keep, np.ndarray) and keep.dtype == bool:
            if keep.all():
                return self
            keep = np.flatnonzero(keep)
        columns = {each.name: getattr(self, each.name)[keep] for each in fields(self) if each.name != "costs"}
        return Rows(**columns, costs=DailyCosts(*(levels[keep] for levels in self.costs)))

    @cached_property
    def futures_rate(self) -> Floats:
        return 1 - self.price / 100


class Hedge(NamedTuple):
    """The cash side of the trade for one contract, in columns. It is NaN in a row that cannot be priced."""

    locked: Floats
    """The futures rate at which it breaks even, before the futures fee."""
    unit: Floats
    """Money for each unit of rate between the future and `locked`."""
    near_rate: Floats
    far_rate: Floats
    """The rates dealt to the contract's start and to its end, after costs."""
    notional: Floats
    """Of the near leg, or of the only one."""

    def where(self, keep: Any) -> "Hedge":
        places = np.flatnonzero(keep) if keep.dtype == bool else keep
        return Hedge(*(column.take(places) for column in self))


def picked(row: Any, *columns: Any) -> list[Any]:
    """Each column's item on one row, as a plain value; or its items on an array of rows."""
    return [column[row] if isinstance(row, np.ndarray) else column.item(row) for column in columns]


class CarrySheet(ABC):
    """Prices a market's whole history at once. A subclass gives the formulas and the legs of one hedge.

    The view hands strategies one day's rows, the dealer books a row's legs, and the analysis explains a
    trade's result from the same formulas. Rates are decimals.
    """

    borrows_bills: ClassVar[bool] = False
    """Whether its hedge may sell a bill short."""

    def __init__(self, pricing: Pricing, first_day: int, last_day: int) -> None:
        self.valuation, quotes = pricing.valuation, pricing.valuation.data.of(pricing.entry)
        self.futures, self.cash, self.fixings = quotes
        self.market, self.terms = self.futures.market, self.valuation.rates.terms[pricing.entry]
        self.index, self._paid_on = self.terms.index, self.valuation.paid_on[pricing.entry]
        self.hedging = pricing.hedge
        rows = self._choose(self._quoted(pricing.costs, first_day, last_day))
        bias = pricing.convexity.bias(quotes, Periods(rows.day, rows.start, rows.end, rows.futures_rate))
        hedges = {side: self.hedge(rows, side) for side in (LONG, SHORT, MID)}
        priced = ~np.isnan(hedges[LONG].locked + hedges[SHORT].locked + bias)
        self.rows, self.bias = rows.where(priced), bias[priced]
        self.hedges = {side: hedge.where(priced) for side, hedge in hedges.items()}
        """By the side of the future."""
        self.forward = self.hedges[MID].locked
        margin = self.rows.costs.fee / self._fee_unit()
        if pricing.doubt_sd:
            margin = margin + pricing.doubt_sd * self.doubt
        self.upper = self.hedges[LONG].locked + margin + self.bias
        self.lower = self.hedges[SHORT].locked - margin + self.bias
        self.promised = {side: self._promised(side) for side in (LONG, SHORT)}
        """Money a contract, by side."""
        self.names: list[str] = np.array(list(self.futures.contracts), object)[self.rows.contract].tolist()
        self.period_days: list[int] = (self.rows.end - self.rows.start).tolist()
        days, firsts = np.unique(self.rows.day, return_index=True)
        bounds = [*firsts.tolist(), len(self.names)]
        self.rows_on = dict(zip(days.tolist(), map(range, bounds, bounds[1:]), strict=True))
        """The rows of each day that has any."""

    @abstractmethod
    def hedge(self, rows: Rows, side: int) -> Hedge:
        """The hedge of a future on `side`, at the rows' own costs."""

    @abstractmethod
    def legs(self, row: Any, side: int, contracts: Any) -> list[CashLeg]:
        """The cash legs that hedge so many contracts as dealt on a row; or the same for arrays of both.

        A leg that a row has no need of has no notional.
        """

    @abstractmethod
    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        """Why a contract held to the end missed its promise, by attribution line, from market data alone."""

    def trade(self, row: int, side: int, contracts: int) -> BookedTrade:
        """A future and its hedge, ready to book. Its cash legs are not made until somebody asks for them."""
        day, price, fee, promised, gross, paid_until, deliverable = self._per_contract[side].item(row)
        contract = self.futures.contracts[self.names[row]]
        future = FutureLeg(contract, side * contracts, price, deliverable, 1.0, self.terms.projected_on)
        cash = SheetRow(self, row, side, contracts)
        trade = BookedTrade(day, [future], cash, contracts * fee, contracts * promised)
        trade.gross, trade.paid_until = contracts * gross, paid_until
        return trade

    def ends_on(self, contract: Contract) -> int:
        """The day on which a trade in a contract closes, if it is held."""
        return self._paid_on[contract.end]

    def _deliverables(self) -> Ints:
        """Each row's `FutureLeg.deliverable`."""
        return np.zeros(len(self.names), np.int64)

    def contract(self, row: int) -> Contract:
        return self.futures.contracts[self.names[row]]

    def days_to_expiry(self, rows: Rows) -> Ints:
        return self.futures.term("last_day")[rows.contract] - rows.day

    def final_rates(self, rows: Rows) -> Floats:
        """The rate at which each row's contract settled."""
        return 1 - self._by_contract(rows, self.valuation.final_price) / 100

    def row(self, day: int, contract: str) -> int | None:
        """The row that prices a contract on a day, if there is one."""
        try:
            rows = self.rows_on[day]
            return self.names.index(contract, rows.start, rows.stop)
        except (KeyError, ValueError):
            return None

    @cached_property
    def doubt(self) -> Floats:
        """One standard deviation of each row's forward, from reading the curve between its tenors."""
        rows, (*nearer, far) = self.rows, self.curve_days(self.rows)
        doubt = self.cash.doubt(rows.curve_row, nearer[0] if nearer else 0 * far, far)
        return np.asarray(doubt * self.index.year_days / (rows.end - rows.start))

    @cached_property
    def curve_ends(self) -> Ints:
        """For each row, the days to which it reads the curve."""
        return np.column_stack(self.curve_days(self.rows)) + self.cash.spot[self.rows.curve_row, None]

    @cached_property
    def items(self) -> ContractDays:
        """Finds rows by their contracts' numbers and days."""
        return ContractDays(self.rows.contract, self.rows.day)

    def rests_on(self, flagged: Flagged) -> Bools:
        """Whether each row's price, or a quote behind its forward, is among these."""
        return flagged.behind_rows(self.rows.day, self.rows.contract, self.curve_days(self.rows))

    def curve_days(self, rows: Rows) -> list[Ints]:
        """The points, in days from spot, at which each row reads the curve."""
        return [self._from_curves_spot(rows, rows.start), self._from_curves_spot(rows, rows.end)]

    @cached_property
    def _per_contract(self) -> dict[int, Any]:
        """By side, what `trade` needs of each row. They are records, so that one look finds all of it."""
        rows, records = self.rows, {}
        for side in (LONG, SHORT):
            legs = self.legs(np.arange(len(self.names)), side, 1)
            gross = sum(leg.gross for leg in legs)
            paid_until = np.take(self._paid_on, np.max([leg.end for leg in legs], axis=0))
            money = rows.price, rows.costs.fee, self.promised[side], gross
            columns: Any = rows.day, *money, paid_until, self._deliverables()
            records[side] = np.rec.fromarrays(columns, aligned=True).view(np.ndarray)
        return records

    def _from_curves_spot(self, rows: Rows, days: Ints) -> Ints:
        return days - self.cash.spot[rows.curve_row]

    def _charges(self, rows: Rows) -> Charges:
        return Charges(self.cash, rows.curve_row, rows.costs)

    def _dealt_rate(self, rows: Rows, days: Ints, lend: int) -> Floats:
        """The rate at which a swap or a bill is dealt by one who lends (+1) or borrows (-1)."""
        quoted = self.cash.dealing_rate(rows.curve_row, days)
        return np.asarray(self._charges(rows).swap_or_bill(lend, days).applied(quoted, lend))

    def _overnight_rate(self, rows: Rows, lend: int) -> Floats:
        """The rate that a roll is priced on, after costs: the latest that has been published."""
        overnight = self.cash.nights_to_spot(rows.day).rate_on(rows.spot)
        return np.asarray(self._charges(rows).overnight(lend).applied(overnight, lend))

    def _roll(self, row: Any, side: int, lent: Any) -> RollLeg:
        """Cash that is rolled every night from spot to the contract's start."""
        return RollLeg(
            self.terms, lent, *picked(row, self.rows.spot, self.rows.start, self._roll_spreads[side])
        )

    def _as_rolled(self, rows: Rows, side: int) -> Floats:
        """What one unit in such a roll grew to, at the rates that came."""
        discounting = self.valuation.rates[self.terms.entry]
        spreads, rolled = self._charges(rows).overnight(side).as_spread(side), np.zeros(len(rows.day))
        for spread in np.unique(spreads).tolist():
            grown, own = discounting.growth(spread), spreads == spread
            rolled[own] = grown[rows.start[own]] / grown[rows.spot[own]]
        return rolled

    @cached_property
    def _roll_spreads(self) -> dict[int, Floats]:
        """A roll's rate, as a spread to the overnight rate, by side."""
        return {side: self._charges(self.rows).overnight(side).as_spread(side) for side in (LONG, SHORT)}

    def _promised(self, side: int) -> Floats:
        hedge = self.hedges[side]
        return side * hedge.unit * (self.rows.futures_rate - hedge.locked) - self.rows.costs.fee

    def _by_contract(self, rows: Rows, figure: Callable[[Contract], float]) -> Floats:
        """A figure of each row's contract, worked out once a contract."""
        numbers, places = np.unique(rows.contract, return_inverse=True)
        return np.array([figure(self.futures.listed[number]) for number in numbers.tolist()])[places]

    def _carried_to_end(self, rows: Rows) -> Floats:
        """What cash received at the near date has grown to by the far one."""
        clock, growth = self.valuation.data.clock_of(self.terms.entry), self.valuation.cash_rate.cash_growth
        near, far = (
            growth[clock.take(clock.searchsorted(each), mode="clip")] for each in (rows.start, rows.end)
        )
        return np.asarray(far / near)

    def _choose(self, rows: Rows) -> Rows:
        """The rows that this hedge applies to."""
        return rows.where(rows.start > rows.spot)

    def _fee_unit(self) -> Any:
        """The money in one unit of rate, by which the futures fee widens the band."""
        return self.market.point_value * 100

    def _quoted(self, costs: Costs, first_day: int, last_day: int) -> Rows:
        """Each futures price in the span that has a curve to deal on beside it."""
        day, number, price = self.futures.quotes(self.valuation.price_field)
        curve_row = self.cash.dealing_row(day)
        kept = (day >= first_day) & (day <= last_day) & (self.futures.term("is_void")[number] == 0)
        kept &= (curve_row != NO_ROW) & self.valuation.timing[self.terms.entry].knows_cash_on(day)
        day, number, curve_row = day[kept], number[kept], curve_row[kept]
        start, end = self.futures.term("start")[number], self.futures.term("end")[number]
        daily_costs = costs.on(day).at_entry(self.market.tick_values(day))
        return Rows(day, number, price[kept], curve_row, self.cash.spot[curve_row], start, end, daily_costs)
