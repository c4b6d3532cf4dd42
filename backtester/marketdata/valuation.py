"""What things are worth on a day. Each answer uses only what is known by that day's settlement."""

from bisect import bisect_right
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import BP
from backtester.conventions.days import MONTH_OF, Floats, Ints
from backtester.marketdata.beside_curve import BesideCurve, carried_prices
from backtester.marketdata.market_data import MarketData
from backtester.marketdata.timing import OpenTime, PriceField, Timing
from backtester.pricing.forwards import growth

_CACHED_MATURITIES = 2048


class Valuation:
    """Holds no state of a run, so that runs on the same data can share it. Lists are indexed by day."""

    def __init__(self, market: MarketData, price: PriceField, open_time: OpenTime = "after_fixing") -> None:
        self.data, self.price_field = market, price
        self.timing = Timing(market.spec, price, open_time)
        self.year_days, self.point_value = market.spec.year_days, market.spec.point_value
        self.dealing_prices = market.prices_by_day(price)
        self.closes = market.prices_by_day("close")
        """By day and contract. A run that deals at the open marks there on a day with no close."""
        if price == "open":
            days = self.closes.keys() | self.dealing_prices.keys()
            self.closes = {day: self.dealing_prices.get(day, {}) | self.closes.get(day, {}) for day in days}
        self.curve_days = frozenset(market.cash.days[market.cash.is_usable].tolist())
        self._shift = 0.0
        self._growth: dict[float | None, list[float]] = {}
        self._discounts: dict[int, tuple[int, list[float]]] = {}
        self._margin_carry: dict[str, tuple[int, list[float]]] = {}
        self._beside_curve: dict[str, BesideCurve] = {}
        self._together: dict[frozenset[str], list[int]] = {}
        self._final: dict[str, float] = {}
        self.cash_growth = self.growth(0.0)
        every_day = np.arange(len(MONTH_OF))
        self.next_clock_day: list[int] = market.clock.take(
            np.searchsorted(market.clock, every_day), mode="clip"
        ).tolist()
        self.spot: list[int] = market.spec.spot(every_day[:-30]).tolist()

    @cached_property
    def bumped(self) -> "Valuation":
        """The same marks with every cash rate that is not yet fixed one basis point higher."""
        bumped = copy(self)
        bumped._shift, bumped._discounts, bumped._overnight = BP, {}, self._overnight
        return bumped

    def growth(self, spread: float | None) -> list[float]:
        """Cash rolled nightly at a spread to the overnight rate; with None, the index that swaps pay."""
        if spread not in self._growth:
            overnight = self.data.overnight
            index = overnight.compounded if spread is None else overnight.nightly_growth(spread)
            self._growth[spread] = index.tolist()
        return self._growth[spread]

    def discount(self, day: int, maturity: int) -> float:
        """The value on `day` of one unit paid at `maturity`: the overnight rate to spot, then the curve."""
        if maturity <= self.spot[day]:
            return 1 / (1 + (self._overnight[day] + self._shift) * max(maturity - day, 0) / self.year_days)
        column = self._discounts.get(maturity)
        if column is None or day < column[0]:
            column = self._discount_column(day, maturity)
        return column[1][day - column[0]]

    def deflated_price(self, contract: Contract, day: int, price: float) -> float:
        """A price in a form from which a trade's margin, and all the interest on it, follow by subtraction.

        One point bought on one day and sold on another gains the difference of their deflated prices, times
        `cash_growth` on any later day. So no trade needs a daily posting of its own.
        """
        if contract.name not in self._margin_carry:
            days, prices = self._marks_by_contract[contract.name]
            span = np.arange(days[0], max(self.next_clock_day[contract.settles_on], days[-1]) + 1)
            held = np.array(prices)[np.searchsorted(days, span[:-1], side="right") - 1]
            decay = -np.diff(1 / np.array(self.cash_growth[span[0] : span[-1] + 1]))
            self._margin_carry[contract.name] = days[0], [0.0, *np.cumsum(held * decay).tolist()]
        first, carry = self._margin_carry[contract.name]
        return price / self.cash_growth[day] + carry[day - first]

    def discounts(self, days: Ints, maturity: int) -> Floats:
        """As `discount`, for each of an unbroken run of days."""
        cash, spot = self.data.cash, self.data.spec.spot(days)
        overnight = np.array(self._overnight[days[0] : days[-1] + 1]) + self._shift
        to_spot = growth(overnight, np.maximum(np.minimum(spot, maturity) - days, 0), self.year_days)
        from_spot = cash.discount(cash.marking_row(days), np.maximum(maturity - spot, 1), self._shift)
        return np.asarray(np.where(maturity > spot, from_spot, 1) / to_spot)

    def beside_curve(self, contract: Contract) -> BesideCurve:
        """What marks a future that is hedged, on each day of its life."""
        if contract.name not in self._beside_curve:
            priced_on, prices = self._marks_by_contract[contract.name]
            days = np.arange(priced_on[0], self.next_clock_day[contract.settles_on] + 1)
            fair, bumped = (valuation._fair_prices(contract, days) for valuation in (self, self.bumped))
            carried = carried_prices(self.data.cash, contract, days, fair, priced_on, prices)
            self._beside_curve[contract.name] = BesideCurve(
                priced_on[0], fair.tolist(), (bumped - fair).tolist(), carried
            )
        return self._beside_curve[contract.name]

    def closes_together(self, names: frozenset[str], day: int) -> dict[str, float]:
        """The closes of the last day, up to `day`, on which all of these contracts had one."""
        if names not in self._together:
            each_ones_days = [self._marks_by_contract[name][0] for name in names]
            self._together[names] = sorted(set(each_ones_days[0]).intersection(*each_ones_days))
        days = self._together[names]
        return self.closes[days[bisect_right(days, day) - 1]]

    def final_price(self, contract: Contract) -> float:
        if contract.name not in self._final:
            self._final[contract.name] = self.data.settlement.final_price(contract)
        return self._final[contract.name]

    def quoted_spread(self, contract: Contract, day: int) -> float:
        """The offer less the bid on the contract's deposit, as last quoted by `day`."""
        spreads = self._quoted_spreads
        return float(spreads[self.data.cash.last_row(min(day, contract.last_day))])

    @cached_property
    def _quoted_spreads(self) -> list[float]:
        cash, spec = self.data.cash, self.data.spec
        rows, days = np.arange(len(cash.days)), spec.deposit_end(cash.spot) - cash.spot
        return pd.Series(cash.quoted_spread(rows, days)).where(cash.is_usable).ffill().tolist()

    @cached_property
    def _overnight(self) -> list[float]:
        """The mean rate expected from each day to its spot."""
        cash, rates = self.data.cash, self.data.overnight.known.copy()
        stand_in = cash.nights_to_spot(cash.days)
        nights = np.maximum(cash.spot - cash.days, 1)
        share_after = np.clip(cash.spot - stand_in.change_day, 0, nights) / nights
        rates[cash.days] += share_after * np.nan_to_num(stand_in.after_change - stand_in.latest)
        return list(rates.tolist())

    def _fair_prices(self, contract: Contract, days: Ints) -> Floats:
        near, far = (1 / self.discounts(days, each) for each in (contract.start, contract.end))
        return np.asarray(100 - 100 * self.data.settlement.implied_rate(contract, days, near, far))

    @cached_property
    def _marks_by_contract(self) -> dict[str, tuple[list[int], list[float]]]:
        valuation: dict[str, tuple[list[int], list[float]]] = {name: ([], []) for name in self.data.contracts}
        for day in sorted(self.closes):
            for name, price in self.closes[day].items():
                valuation[name][0].append(day)
                valuation[name][1].append(price)
        return valuation

    def _discount_column(self, first: int, maturity: int) -> tuple[int, list[float]]:
        factors = self.discounts(np.arange(first, maturity), maturity)
        if len(self._discounts) >= _CACHED_MATURITIES:
            del self._discounts[next(iter(self._discounts))]
        self._discounts[maturity] = first, factors.tolist()
        return self._discounts[maturity]
