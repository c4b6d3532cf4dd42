"""What the strategies of one run share."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from operator import methodcaller
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from backtester.authoring.basis import Bases
from backtester.authoring.legs import Swap
from backtester.authoring.orders import Given
from backtester.authoring.records import SheetKey
from backtester.carry.convexity import Convexity
from backtester.carry.sheet import CarrySheet, Hedging, Pricing
from backtester.carry.sheets import CarrySheets, sheets_of
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, Ints, to_day
from backtester.conventions.errors import BacktesterError, suggest
from backtester.conventions.markets import FuturesMarket
from backtester.engine.leg_pricing import price_leg
from backtester.engine.risk import Risk
from backtester.ledger.booked_legs import CashLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.trade_values import trade_dv01
from backtester.marketdata.dealing_rates import DealingRates, RefusedError
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.interpolation import DOUBT_SD
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.timing import Timing
from backtester.marketdata.valuation import Valuation

_WAITING_DAYS = 400
"""How long after the last signal an order may still be priced."""

OnEnd: TypeAlias = Literal["close_bare_futures", "hold", "manage", "unwind"]


@dataclass(frozen=True, slots=True)
class FuturesCharges:
    """What one contract pays, in money, on each day counted from `first_day`."""

    first_day: int
    to_open: Sequence[float]
    """The round trip's fee, and half the bid-ask spread."""
    to_close: Sequence[float]
    """The other half."""


class MarketTerms(NamedTuple):
    """One entry of `markets`, as a run deals in it."""

    costs: Costs
    convexity: Convexity
    doubt_sd: float
    set_aside: Callable[[Valuation], Flagged] | None
    """Gives the quotes on which no trade is opened, and for which an exit waits."""
    hedge: Hedging = "spot_swaps"


@dataclass(frozen=True)
class RunContext:
    """The data, costs and rules of a run, seen from one of its markets.

    A job makes it from a config, and the desks whose strategies have the same market and period share it. Its
    pricing sheets are made when first asked for.
    """

    valuation: Valuation
    markets: Mapping[str, MarketTerms]
    """By their names in the config."""
    name: str
    """Of the market that it is seen from."""
    first_day: int
    last_signal_day: int
    next_quote: bool = False
    """Whether an order waits for the quote after its signal."""
    risk: Risk = field(default_factory=Risk)
    is_shared: bool = False
    """Whether the strategies have one account between them."""
    needed: tuple[str, ...] = ()
    """Other markets on whose days the strategies run from the start."""
    stop_day: int | None = None
    """Stops the clock here, with open trades at their marks."""
    on_end: OnEnd = "hold"
    unwind_day: int = 0
    """The period's last day with quotes, from which `on_end: unwind` closes trades."""
    bare_until: int = to_day(LAST_DATE)
    """The last day on which bare futures may be held, whether or not the data goes so far."""
    given: tuple[Given, ...] = ()
    """The trades of the config's `positions` that are this desk's, in order of day."""
    left_out: int = 0
    """How many more of those were made after its period."""
    first_signal_day: int = 0
    """Before it the strategy is not called, though those trades may start the clock."""

    @property
    def market(self) -> FuturesMarket:
        return self.quotes.futures.market

    @property
    def costs(self) -> Costs:
        return self.markets[self.name].costs

    @property
    def convexity(self) -> Convexity:
        return self.markets[self.name].convexity

    def of(self, name: str) -> "RunContext":
        """The same period and rules, seen from another market."""
        if name == self.name:
            return self
        if name not in self._others:
            if name not in self.markets:
                raise BacktesterError(f"the config has no market {name!r}. {suggest(name, self.markets)}")
            self._others[name] = replace(self, name=name)
        return self._others[name]

    def bases(self, name: str) -> Bases:
        """One market's pricing sheets, as its view hands them out."""
        return self._bases if name == self.name else self.of(name).bases(name)

    def dv01_of(self, leg: Swap, name: str, day: int) -> float | None:
        """That of a leg dealt in a market on a day; None if it cannot be."""
        try:
            dealt = price_leg(leg, DealingRates(self.valuation, name, self.markets[name].costs, day))
        except RefusedError:
            return None
        assert isinstance(dealt, CashLeg)
        return round(trade_dv01(self.valuation, BookedTrade(day, [], [dealt], 0.0), day), 8)

    def sheet(self, key: SheetKey) -> CarrySheet:
        return self.of(key.market).sheets[key.financing]

    def with_costs(self, changed: Callable[[Costs], Costs]) -> "RunContext":
        """The same with every market's costs changed in one way."""
        return self._with_terms(lambda _, terms: terms._replace(costs=changed(terms.costs)))

    def without_limits(self) -> "RunContext":
        return replace(self, risk=Risk())

    def on_all_quotes(self) -> "RunContext":
        return self._with_terms(lambda _, terms: terms._replace(set_aside=None))

    def distrusting(self, suspects: Mapping[str, Flagged]) -> "RunContext":
        """The same with each market's dead quotes, and these suspects, set aside."""
        return self._with_terms(
            lambda name, terms: terms._replace(set_aside=methodcaller("distrusted", name, suspects[name]))
        )

    def at_its_best(self) -> "RunContext":
        """The same on each market's default curve, with a band that is at least as wide as by default."""
        doubting = self._with_terms(lambda _, terms: terms._replace(doubt_sd=max(terms.doubt_sd, DOUBT_SD)))
        return replace(doubting, valuation=self.valuation.at_its_best())

    def _with_terms(self, changed: Callable[[str, MarketTerms], MarketTerms]) -> "RunContext":
        return replace(self, markets={name: changed(name, terms) for name, terms in self.markets.items()})

    @property
    def set_aside(self) -> Flagged | None:
        find = self.markets[self.name].set_aside
        return find(self.valuation) if find else None

    @cached_property
    def quotes(self) -> MarketQuotes:
        """The market's futures, curve and fixings."""
        return self.valuation.data.of(self.name)

    @property
    def timing(self) -> Timing:
        return self.valuation.timing[self.name]

    @property
    def runs_on(self) -> bool:
        """Whether a strategy is still called after its period, to close what it holds."""
        return self.on_end in ("close_bare_futures", "manage")

    @cached_property
    def closing_day(self) -> int:
        """The day on which this market's bare futures are closed."""
        return self.last_dealing_day(self.bare_until)

    def last_dealing_day(self, until: int) -> int:
        """The last day up to `until` on which this market's futures could be dealt.

        It is the calendar's, even if the data lacks it, since nobody could have known to deal a day sooner.
        """
        day, priced = until, self.quotes.futures.days
        while not (self.market.trading_days.is_open[day] and self.market.index.value_days.is_open[day]):
            day -= 1
        return int(priced[priced <= until].max(initial=day))

    @cached_property
    def dealing_days(self) -> Ints:
        """The days of the period on which any future has the price that strategies deal at."""
        days = self.quotes.futures.priced_days(self.valuation.price_field)
        return days[(days >= self.first_day) & (days <= self.last_signal_day)]

    @cached_property
    def sheets(self) -> CarrySheets:
        terms = self.markets[self.name]
        pricing = Pricing(
            self.valuation, self.name, terms.costs, terms.convexity, terms.doubt_sd, terms.hedge
        )
        last_day = min(self.last_signal_day + _WAITING_DAYS, self.quotes.futures.last_priced_day)
        return sheets_of(pricing, self.first_day, last_day)

    @property
    def futures_charges(self) -> FuturesCharges:
        return _futures_charges(self.market, self.costs, self.first_day, self.quotes.futures.last_priced_day)

    @cached_property
    def _bases(self) -> Bases:
        return Bases(self.sheets)

    @cached_property
    def _others(self) -> dict[str, "RunContext"]:
        return {}


@lru_cache(maxsize=16)
def _futures_charges(market: FuturesMarket, costs: Costs, first_day: int, last_day: int) -> FuturesCharges:
    """They are kept, since a run's replays and a sweep's points mostly have the same."""
    days = np.arange(first_day, last_day + 1)
    daily, ticks = costs.on(days), market.tick_values(days)
    charges = daily.at_entry(ticks).fee, daily.half_spread(ticks)
    return FuturesCharges(first_day, *(array("d", each.astype(float).tobytes()) for each in charges))
