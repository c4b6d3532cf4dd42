"""What things are worth on a day. Each answer uses only what is known by that day's settlement."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import BP
from backtester.conventions.days import MONTH_OF, DailyValues, Floats, Ints, to_date, to_days
from backtester.conventions.errors import BacktesterError
from backtester.marketdata.dead_quotes import dead_quotes
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.futures_curves import OvernightFutures, TermFutures
from backtester.marketdata.futures_history import FuturesHistory
from backtester.marketdata.hedged_marks import Closes, HedgedMarks, hedged_marks
from backtester.marketdata.market_data import MarketData, overlaid
from backtester.marketdata.rates import Rates
from backtester.marketdata.spread_rates import SpreadRates
from backtester.marketdata.strip_rates import StripRates
from backtester.marketdata.timing import OpenTime, PriceField, Timing, last_late_open


def _next_stops(clock: Ints) -> Sequence[int]:
    """For every day, the first day of the clock that is not before it."""
    return array(
        "i", clock.astype(np.intc).take(clock.searchsorted(np.arange(len(MONTH_OF))), mode="clip").tobytes()
    )


class Valuation:
    """The prices at which the ledger deals and marks, for a run at the open or at the close.

    It holds no state of a run, so runs on the same data can share it. Its sequences are indexed by day.
    """

    def __init__(self, data: MarketData, price: PriceField, open_time: OpenTime | None = None) -> None:
        self.data, self.price_field, self.open_time = data, price, open_time
        late_until = last_late_open((each.market for each in data.futures.values() if each.listed), open_time)
        self.rates = data.rates
        self.timing = {
            name: Timing(history.index, price, late_until, history.evening_fixings_until)
            for name, (history, _) in data.sources.items()
        }
        self.opens_early = next(iter(self.timing.values())).opens_early
        """Whether strategies run before the morning's fixings on a day: in all markets, or in none."""
        self.dealing_prices = data.prices_by_day(price)
        self.closes = data.prices_by_day("close")
        """By day and contract. A run that deals at the open marks there on a day with no close."""
        if price == "open":
            self.closes = overlaid(self.dealing_prices, self.closes)
        self.paid_on = {name: _next_stops(data.clock_of(name)) for name in data.sources}
        """By entry, the day on which what falls due on each day is paid."""
        self.final_price = cache(lambda contract: data.settlement(contract).final_price(contract))
        self.final_rate_pct = cache(lambda contract: data.settlement(contract).final_rate_pct(contract))
        """A contract's, and the fixing behind it. Each raises `BacktesterError` if the data lacks that."""
        # The caches are its own, so that they go when it does.
        self.daily_closes, self.hedged_marks = cache(self._daily_closes), cache(self._hedged_marks)
        self._days_together, self._spreads = cache(self._days_with_closes), cache(self._spreads_by_row)
        self._ever_dead = cache(lambda entry: dead_quotes(data.of(entry), self.timing[entry]))
        self.dead, self._best = cache(self._dead), cache(self._on_the_best_curves)
        self.strip_rates, self.spread_rates = cache(self._strip_rates), cache(self._spread_rates)
        self.futures_curve, self.futures_history = cache(self._futures_curve), cache(self._futures_history)
        self.distrusted = lru_cache(2 * len(data.sources))(self._distrusted)
        self.recent_sheets: dict[Any, Any] = {}
        """Where `carry.sheets` keeps those that rest on this."""
        self._earn(data.cash_entry(data.sources))
        self._by_cash_entry = {self.cash_entry: self}

    def _earn(self, entry: str) -> None:
        self.cash_entry, self.cash_rate = entry, self.rates.fixings[entry]
        """The overnight rate that a balance of cash earns or pays."""
        rate = self.cash_rate
        self.cash_growth: Sequence[float] = array("d", rate.cash_growth.tobytes())
        """What one unit left in cash has grown to."""
        self.margin_interest = cache(self._margin_interest)
        is_published = rate.index.overnight_days.is_open | (rate.datum == "cash" or not rate.pays_interest)
        self.is_publication_day: bytes = is_published.tobytes()
        """Whether the rates of the nights before each day are out by its end."""

    def _dead(self, entry: str) -> Flagged:
        """The quotes of a market that were known on their own day to be dead."""
        table = self._ever_dead(entry)
        on_the_day = table[table["known_on"] == to_days(table["date"])].drop(columns="known_on")
        return Flagged(on_the_day, self.data.of(entry))

    def _distrusted(self, entry: str, suspects: Flagged) -> Flagged:
        """Some suspects, and all the quotes that were seen to be dead by the time that those were known."""
        dead = self._ever_dead(entry)
        dead = dead[dead["known_on"] <= suspects.known_by].drop(columns="known_on")
        return Flagged(pd.concat([suspects.table, dead], ignore_index=True), self.data.of(entry))

    def _strip_rates(self, entry: str) -> StripRates:
        return StripRates(self.data.of(entry), self.rates, self.timing[entry], self.dead(entry))

    def _spread_rates(self, front: str, against: str) -> SpreadRates:
        quotes = self.data.of(against)
        return SpreadRates(self.data.futures[front], quotes, self.timing[against], self.dead(against))

    def _futures_curve(self, entry: str) -> OvernightFutures | TermFutures | None:
        """On every day with prices. Futures on bills have none."""
        quotes, timing = self.data.of(entry), self.timing[entry]
        if not len(days := quotes.futures.priced_days(timing.price)):
            return None
        if quotes.futures.settlement.is_on_fixings:
            return OvernightFutures(quotes, timing, self.dead(entry), days)
        return TermFutures(quotes, timing, days) if quotes.cash.has_term_fixing else None

    def _futures_history(self, entry: str) -> FuturesHistory:
        return FuturesHistory(self.data.futures[entry])

    def at_its_best(self) -> "Valuation":
        """The same with each market's default curve, which may be this."""
        return self._best().earning(self.cash_entry)

    def _on_the_best_curves(self) -> "Valuation":
        if all(cash.is_best for cash in self.rates.curves.values()):
            return self
        sources = {
            name: (history, interpolation.at_its_best(history.index))
            for name, (history, interpolation) in self.data.sources.items()
        }
        return Valuation(MarketData(sources), self.price_field, self.open_time)

    def earning(self, entry: str) -> "Valuation":
        """The same for an account whose cash earns one entry's overnight rate."""
        if entry not in self._by_cash_entry:
            self._by_cash_entry[entry] = other = copy(self)
            other._earn(entry)  # noqa: SLF001 (a copy of this same object)
        return self._by_cash_entry[entry]

    @cached_property
    def bumped(self) -> "Valuation":
        """The same with every cash rate that is not yet fixed one basis point higher."""
        return self.under(self.rates.shifted(BP))

    def under(self, rates: Rates) -> "Valuation":
        """The same for valuing cash legs on a scenario's rates."""
        other = copy(self)
        other.rates = rates
        return other

    @cached_property
    def expiry_days(self) -> frozenset[int]:
        """The days of the clock on which any contract settles."""
        return frozenset(map(self.expiry_day, self.data.contracts.values()))

    def expiry_day(self, contract: Contract) -> int:
        """The day of its market's clock on which a contract settles."""
        return self.paid_on[contract.entry][contract.settles_on]

    def successor(self, contract: Contract) -> Contract | None:
        """What a contract is converted into; None unless the run prices that in the week before."""
        successor = self.data.contracts.get(contract.becomes or "")
        week = range(contract.final_day - FRESH_DAYS, contract.final_day + 1)
        return successor if successor and not self.closes_by_day(successor).keys().isdisjoint(week) else None

    def closes_by_day(self, contract: Contract) -> dict[int, float]:
        """The price at which a contract was marked on each day that it was, in order."""
        return self._closes_by_contract[contract.name]

    def last_close(self, contract: Contract, day: int) -> float:
        """The latest such price up to a day of its life."""
        closes = self.daily_closes(contract)
        return closes.price.item(day - closes.first_day)

    def converted_price(self, contract: Contract) -> float:
        """The price at which its successor is opened."""
        assert contract.market.conversion is not None
        return round(self.final_price(contract) + contract.market.conversion.price_added, 10)

    def deflated_price(self, contract: Contract, day: int, price: float) -> float:
        """A price in a form from which a trade's margin, and all the interest on it, follow by subtraction.

        Write G for `cash_growth`, and P for the price at which one point is bought on day a, marked each day,
        and sold on day b. Each day's margin is divided by that day's G, so that it can be grown to any date:

            sum of (P[t] - P[t-1]) / G[t]  =  P[b]/G[b] - P[a]/G[a] + sum of P[t-1] (1/G[t-1] - 1/G[t])
                                           =  D[b] - D[a],  where  D[t] = P[t]/G[t] + that last sum up to t

        D is the deflated price. Its sum is over the closes alone, so no trade needs a daily posting of its
        own.
        """
        first_day, sums = self.margin_interest(contract)
        return price / self.cash_growth[day] + sums[day - first_day]

    def _margin_interest(self, contract: Contract) -> DailyValues:
        """The sum in `deflated_price`, for each day of a contract's life."""
        first_day, prices, _ = self.daily_closes(contract)
        nightly_decay = -np.diff(1 / self.cash_rate.cash_growth[first_day : first_day + len(prices)])
        return DailyValues(first_day, [0.0, *np.cumsum(prices[:-1] * nightly_decay).tolist()])

    def _daily_closes(self, contract: Contract) -> Closes:
        """From its first price to its expiry."""
        closes = self.closes_by_day(contract)
        days, prices = np.array(list(closes)), np.array(list(closes.values()))
        life = np.arange(days[0], max(self.expiry_day(contract), days[-1]) + 1)
        latest = np.searchsorted(days, life, side="right") - 1
        return Closes(int(days[0]), prices[latest], days[latest] == life)

    def _hedged_marks(self, contract: Contract, name: str) -> HedgedMarks:
        """What marks a future that is hedged on the curve of this name, on the same days."""
        closes = self.daily_closes(contract)
        days = closes.first_day + np.arange(len(closes.price))
        prices = []
        for curve in (self.rates[name], self.bumped.rates[name]):
            near, far = (1 / curve.discount(days, each) for each in (contract.start, contract.end))
            prices.append(100 - 100 * self.data.settlement(contract).implied_rate(contract, days, near, far))
        return hedged_marks(self.rates[name].cash, contract, closes, *prices)

    def last_priced_together(self, names: frozenset[str], day: int) -> int | None:
        """The last day, up to `day`, on which all of these contracts had a close, if there is one."""
        days = self._days_together(names)
        return days[place - 1] if (place := bisect_right(days, day)) else None

    def _days_with_closes(self, names: frozenset[str]) -> list[int]:
        return sorted(set.intersection(*(set(self._closes_by_contract[name]) for name in names)))

    def quoted_spread(self, contract: Contract, day: Any) -> Any:
        """The offer less the bid on the contract's deposit, as last quoted by a day or by each of some."""
        spreads, last_quoted = self._spreads(contract.entry)
        row = self.rates.curves[contract.entry].last_row(np.minimum(day, contract.last_day))
        return spreads[last_quoted[row]]

    def spread_at_fixing(self, contract: Contract) -> float:
        """The same on the day of its final fixing. Raises `BacktesterError` if that day has no bid."""
        cash = self.rates.curves[contract.entry]
        if np.isnan(spread := self._spreads(contract.entry)[0][cash.last_row(contract.last_day)]):
            files = self.data.futures[contract.entry].history.files
            raise BacktesterError(
                f"{files.get('curve_bid', 'data.curve_bid')}: the bid of "
                f"{to_date(contract.last_day)} is missing, so the deposit at the fixing of {contract.name} "
                "has no rate. Add it to the data, or end `period` before that contract is traded"
            )
        return float(spread)

    def _spreads_by_row(self, entry: str) -> tuple[Floats, Ints]:
        """Each row's quoted spread, or NaN; and the last row by then that has one."""
        futures, cash, _ = self.data.of(entry)
        rows, days = np.arange(len(cash.days)), futures.market.deposit_end(cash.spot) - cash.spot
        spreads = np.where(cash.is_usable, cash.quoted_spread(rows, days), np.nan)
        return spreads, np.maximum.accumulate(rows * ~np.isnan(spreads))

    @cached_property
    def _closes_by_contract(self) -> dict[str, dict[int, float]]:
        closes: dict[str, dict[int, float]] = {name: {} for name in self.data.contracts}
        for day in sorted(self.closes):
            for name, price in self.closes[day].items():
                closes[name][day] = price
        return closes
