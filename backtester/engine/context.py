"""What the strategies of one run share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from backtester.authoring.basis import Bases
from backtester.carry.convexity import Convexity
from backtester.carry.sheet import Pricing
from backtester.carry.sheets import CarrySheets
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, Ints, to_day
from backtester.conventions.markets import FuturesMarket
from backtester.engine.risk import Risk
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.timing import Timing
from backtester.marketdata.valuation import Valuation

_WAITING_DAYS = 400
"""How long after the last signal an order may still be priced."""

OnEnd: TypeAlias = Literal["hold", "manage", "unwind"]


@dataclass(frozen=True)
class RunContext:
    """The data, costs and rules of a run. A job makes one from a config, and the clock gives it to each desk.

    Its pricing sheets are made when first asked for. A copy made with `dataclasses.replace` makes its own.
    """

    valuation: Valuation
    market: FuturesMarket
    costs: Costs
    first_day: int
    last_signal_day: int
    next_quote: bool = False
    """Whether an order waits for the quote after its signal."""
    convexity: Convexity = field(default_factory=Convexity)
    risk: Risk = field(default_factory=Risk)
    stop_day: int | None = None
    """Stops the clock here, with open trades at their marks."""
    on_end: OnEnd = "hold"
    unwind_day: int = 0
    """The period's last day with quotes, from which `on_end: unwind` closes trades."""
    marked: bool = True
    """Whether to mark and record each day. A run that wants only the trades' results need not."""
    measures_dv01: bool = True
    measures_locked_in: bool = False
    """Whether each day's record has these two figures. Each takes a second valuation."""

    @cached_property
    def quotes(self) -> MarketQuotes:
        """The market's futures, curve and fixings."""
        return self.valuation.data.of(self.market)

    @property
    def timing(self) -> Timing:
        return self.valuation.timing[self.market.index.name]

    @cached_property
    def dealing_days(self) -> Ints:
        """The days of the period on which any future has the price that strategies deal at."""
        days = np.unique(self.quotes.futures.quotes(self.valuation.price_field).day)
        return days[(days >= self.first_day) & (days <= self.last_signal_day)]

    @cached_property
    def sheets(self) -> CarrySheets:
        pricing = Pricing(self.valuation, self.market, self.costs, self.convexity)
        last_day = to_day(LAST_DATE) if self.on_end == "manage" else self.last_signal_day + _WAITING_DAYS
        return CarrySheets(pricing, self.first_day, last_day)

    @cached_property
    def bases(self) -> Bases:
        return Bases(self.sheets)

    @cached_property
    def fees(self) -> list[float]:
        """The futures fee on each day, counted from `first_day`."""
        days = np.arange(self.first_day, self.quotes.last_day + 1)
        return list(self.costs.on(days).fee.tolist())
