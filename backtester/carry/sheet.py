"""The pricing sheet: a row for each day and contract that can be priced, from that day's knowledge alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from backtester.carry.convexity import Convexity
from backtester.conventions.contracts import Contract
from backtester.conventions.costs import SHORT_DAYS, Costs, DailyCosts
from backtester.conventions.days import Floats, Ints
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.valuation import Valuation

LONG, SHORT = 1, -1
Financing: TypeAlias = Literal["term", "overnight"]
"""Whether the near leg of a hedge is dealt once, or rolled every night."""


@dataclass(frozen=True)
class Rows:
    """Futures quotes, with their dates and the costs of their day."""

    day: Ints
    contract: Ints
    """Its number in `MarketData.listed`."""
    price: Floats
    curve_row: Ints
    spot: Ints
    start: Ints
    end: Ints
    costs: DailyCosts[Floats]

    def where(self, keep: Any) -> Self:
        columns = [getattr(self, each.name)[keep] for each in fields(self)[:-1]]
        return type(self)(*columns, DailyCosts(*(levels[keep] for levels in self.costs)))  # type: ignore[call-arg]

    @cached_property
    def futures_rate(self) -> Floats:
        return 1 - self.price / 100

    def spread(self, days: Ints) -> Floats:
        return np.where(days < SHORT_DAYS, self.costs.short_spread, self.costs.spread)


class Hedge(NamedTuple):
    """The cash side of the trade for one contract, at one set of costs. NaN where it cannot be priced."""

    locked: Floats
    """The futures rate at which it breaks even, before the futures fee."""
    unit: Floats
    """Money for each unit of rate between the future and `locked`."""
    near_rate: Floats
    far_rate: Floats
    notional: Floats


class CarrySheet(ABC):
    """Prices the whole history at once. A subclass gives one settlement rule's formulas and legs."""

    def __init__(
        self, valuation: Valuation, costs: Costs, convexity: Convexity, first_day: int, last_day: int
    ) -> None:
        self.valuation, self.market, self.spec = valuation, valuation.data, valuation.data.spec
        self.cash = self.market.cash
        rows = self._choose(self._quoted(costs, first_day, last_day))
        bias = convexity.bias(self.cash, rows.day, rows.start, rows.end, rows.futures_rate)
        hedges = {side: self.hedge(rows, side) for side in (LONG, SHORT, 0)}
        priced = ~np.isnan(hedges[LONG].locked + hedges[SHORT].locked + bias)
        self.rows, self.bias = rows.where(priced), bias[priced]
        self.hedges = {side: Hedge(*(column[priced] for column in hedge)) for side, hedge in hedges.items()}
        """By the side of the future; 0 is the curve itself, with no costs."""
        self.forward = self.hedges[0].locked
        fee_rate = self.rows.costs.fee / self._fee_unit()
        self.upper = self.hedges[LONG].locked + fee_rate + self.bias
        self.lower = self.hedges[SHORT].locked - fee_rate + self.bias
        self.promised = {
            side: side * hedge.unit * (self.rows.futures_rate - hedge.locked) - self.rows.costs.fee
            for side, hedge in self.hedges.items()
            if side
        }
        """Money a contract, by side."""
        self.names = [self.market.listed[number].name for number in self.rows.contract.tolist()]
        self.period_days: list[int] = (self.rows.end - self.rows.start).tolist()
        days, firsts = np.unique(self.rows.day, return_index=True)
        bounds = [*firsts.tolist(), len(self.names)]
        self.rows_on = dict(zip(days.tolist(), map(range, bounds, bounds[1:]), strict=True))

    @abstractmethod
    def hedge(self, rows: Rows, side: int) -> Hedge:
        """`side` is `LONG` or `SHORT` the future, or 0 for the curve with no costs."""

    @abstractmethod
    def legs(self, row: int, side: int, contracts: int) -> list[CashLeg]: ...

    @abstractmethod
    def misses(self, rows: Rows, side: int, hedge: Hedge, final_rate: Floats) -> dict[str, Floats]:
        """Why a contract held to the end missed its promise, by attribution line, from market data alone."""

    def future(self, row: int, side: int, contracts: int) -> FutureLeg:
        return FutureLeg(self.contract(row), side * contracts, self.rows.price.item(row), hedged=1.0)

    def contract(self, row: int) -> Contract:
        return self.market.contracts[self.names[row]]

    def final_rates(self, rows: Rows) -> Floats:
        """The rate at which each row's contract settled."""
        return 1 - self._by_contract(rows, self.valuation.final_price) / 100

    def row(self, day: int, contract: str) -> int | None:
        for row in self.rows_on.get(day, ()):
            if self.names[row] == contract:
                return row
        return None

    def curve_days(self, rows: Rows) -> list[Ints]:
        """The points, in days from spot, at which each row reads the curve."""
        return [rows.start - rows.spot, rows.end - rows.spot]

    def _by_contract(self, rows: Rows, figure: Callable[[Contract], float]) -> Floats:
        """A figure of each row's contract, worked out once a contract."""
        numbers, places = np.unique(rows.contract, return_inverse=True)
        return np.array([figure(self.market.listed[number]) for number in numbers.tolist()])[places]

    def _carried_to_end(self, rows: Rows) -> Floats:
        """What cash received at the near date has grown to by the far one."""
        valuation = self.valuation
        near, far = (
            np.array([valuation.cash_growth[valuation.next_clock_day[day]] for day in days.tolist()])
            for days in (rows.start, rows.end)
        )
        return np.asarray(far / near)

    def _choose(self, rows: Rows) -> Rows:
        """The rows that this trade applies to."""
        return rows.where(rows.start > rows.spot)

    def _fee_unit(self) -> Any:
        return self.spec.point_value * 100

    def _quoted(self, costs: Costs, first_day: int, last_day: int) -> Rows:
        market, field = self.market, self.valuation.price_field
        day, number, price = market.quotes(field)
        curve_row = self.cash.dealing_row(day)
        live = (
            (day >= first_day)
            & (day <= last_day)
            & (curve_row != NO_ROW)
            & (market.term("is_void")[number] == 0)
        )
        if not self.valuation.timing.knows_todays_cash:
            live[:] = False
        day, number, curve_row = day[live], number[live], curve_row[live]
        dates = self.cash.spot[curve_row], market.term("start")[number], market.term("end")[number]
        return Rows(day, number, price[live], curve_row, *dates, costs.on(day))
