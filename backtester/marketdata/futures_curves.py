"""The rates that one market's futures imply for any dates, on each of some days, with no cash quote."""

from functools import cached_property

import numpy as np

from backtester.conventions.contracts import dated_contract
from backtester.conventions.days import MONTH_OF, Bools, Floats, Ints
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.listed_futures import ListedFutures
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.series import ContractDays, picked
from backtester.marketdata.timing import Timing
from backtester.pricing.curves import Knots
from backtester.pricing.period_curves import FITTED_PERIODS, Growth, PeriodCurves, moves_from
from backtester.pricing.posterior import FIXING_ROUGHNESS


class Chain:
    """On each of some days, the contracts whose periods follow one another, whether or not they are priced.

    Arrays have a row a day and a column a contract. Serial months are no part of it.
    """

    def __init__(self, futures: ListedFutures, price: str, days: Ints, ending_after: Ints) -> None:
        market, quotes, step = futures.market, futures.quotes(price), futures.market.period_months
        listed_months = (MONTH_OF[futures.term("end")[quotes.number]] - MONTH_OF[quotes.day]).max(initial=0)
        count = max(FITTED_PERIODS, max(listed_months, futures.history.horizon_months) // step + 3)
        first, last = (int(MONTH_OF[pick(ending_after)]) // step for pick in (np.min, np.max))
        months = (divmod(step * each - 1, 12) for each in range(first - 1, last + count + 3))
        cycle = [dated_contract(market, 1900 + year, month + 1) for year, month in months]
        numbers = {
            name: number for number, (name, each) in enumerate(futures.contracts.items()) if not each.is_void
        }
        starts, ends, numbered = np.array(
            [(each.start, each.end, numbers.get(each.name, -1)) for each in cycle]
        ).T
        places = np.searchsorted(ends, ending_after, side="right")[:, None] + np.arange(count)
        self.days, self.names = days, np.array([each.name for each in cycle], object)[places]
        self.starts: Ints = starts[places]
        self.ends: Ints = ends[places]
        self.numbers: Ints = numbered[places]
        """In `ListedFutures.listed`, or -1."""
        found = ContractDays(quotes.number, quotes.day).find(self.numbers.ravel(), days.repeat(count))
        self.rates: Floats = 1 - picked(quotes.price, found).reshape(places.shape) / 100
        """NaN where there is no price."""

    def are_among(self, flagged: Flagged) -> Bools:
        is_flagged = flagged.behind_rows(self.days.repeat(self.rates.shape[1]), self.numbers.ravel(), ())
        return is_flagged.reshape(self.rates.shape)


class OvernightFutures:
    """The curve through futures on an overnight rate, and the fixings so far. A row is one of `days`.

    A dead price is still met exactly, but has no say in where the rate moves within the periods.
    """

    def __init__(self, quotes: MarketQuotes, timing: Timing, dead: Flagged, days: Ints) -> None:
        futures, self._cash, self._fixings = quotes
        self._index = index = futures.market.index
        self.first_night: Ints = index.fixing_days.following[timing.newest("fixing", days) + 1]
        """The first whose rate is not yet known."""
        self.chain = chain = Chain(futures, timing.price, days, self.first_night)
        bounds = np.column_stack([self.first_night, chain.ends])
        log_growth, self._per_rate = self._periods(futures.market.settlement == "mean", bounds)
        decisions, newest = self._cash.best_decisions, self._fixings.fixed_for[self.first_night - 1]
        is_current = decisions.next_after(newest, days) > self.first_night
        is_current &= self._fixings.covers(self.first_night - 1, self.first_night)
        # A few nights magnify the error in a price, so a contract counts by the share of them that is left.
        weights = np.diff(bounds) / (chain.ends - chain.starts) * ~chain.are_among(dead)
        self._curves = PeriodCurves(
            moves_from(self.first_night, decisions.scheduled, futures.market.period_months),
            bounds - bounds[:, :1],
            log_growth - np.diff(self._turns[bounds]),
            np.column_stack([is_current / FIXING_ROUGHNESS, weights[:, :FITTED_PERIODS]]),
            np.log1p(self._fixings.rate[newest.clip(0)] / index.year_days),
        )

    def growth(self, rows: Ints, starts: Ints, ends: Ints) -> Growth:
        """Between two dates, with any nights that have gone at their fixings. It moves by futures' rates."""
        first, fixings = self.first_night[rows], self._fixings
        since = np.clip(first, starts, ends)
        found = self._curves.growth(rows, np.maximum(since - first, 0), np.maximum(ends - first, 0))
        gone = np.where(
            self._has_fixings(starts, since), np.log(fixings.accrued(starts, since).growth), np.nan
        )
        log = found.log + gone + self._turns[ends] - self._turns[since]
        return Growth(log, found.per_period * np.nan_to_num(self._per_rate[rows]), found.variance)

    def needed(self, rows: Ints, starts: Ints, ends: Ints) -> Bools:
        """By span and contract, whether they have a night to come in common."""
        first = self.first_night[rows]
        return self._curves.overlaps(rows, starts - first, ends - first) > 0

    def _periods(self, is_mean: bool, bounds: Ints) -> tuple[Floats, Floats]:
        """The log growth over the nights to come of each contract, and how that moves with its rate."""
        chain, since, year_days = self.chain, bounds[:, :-1], self._index.year_days
        years, accrued = (chain.ends - chain.starts) / year_days, self._fixings.accrued(chain.starts, since)
        rates = np.where(self._has_fixings(chain.starts, since), chain.rates, np.nan)
        if not is_mean:
            return np.log((1 + rates * years) / accrued.growth), years / (1 + rates * years)
        nightly = (rates * years - accrued.rate_sum / year_days) / np.diff(bounds)
        # Interest is simple over a weekend, so the loss to the logarithm goes by the square of each stretch.
        squares = np.diff(self._squared_nights[bounds])
        log_growth = nightly * np.diff(bounds) - nightly**2 * squares / 2
        return log_growth, years * (1 - nightly * squares / np.diff(bounds))

    def _has_fixings(self, starts: Ints, ends: Ints) -> Bools:
        return np.asarray(
            (starts >= ends) | self._fixings.covers(self._index.fixing_days.preceding[starts], ends)
        )

    @cached_property
    def _squared_nights(self) -> Floats:
        """A running sum, in which a stretch from one business day to the next counts its length squared."""
        calendar = self._index.fixing_days
        return np.append(0.0, np.cumsum(calendar.following[1:] - calendar.preceding[:-1]))

    @cached_property
    def _turns(self) -> Floats:
        """A running sum of the log growth that the config gives for the turn of the year."""
        return np.append(0.0, np.cumsum(self._cash.turn_premium() / self._index.year_days))


class TermFutures:
    """The curve through the day's term fixing and the futures that settle to it. A row is one of `days`."""

    def __init__(self, quotes: MarketQuotes, timing: Timing, days: Ints) -> None:
        futures, cash, _ = quotes
        self.year_days, self.spot = cash.index.year_days, cash.index.spot(days)
        self._fixing, self._first_end = cash.resets.offer[days], futures.market.deposit_end(self.spot)
        self.chain = Chain(futures, timing.price, days, self._first_end)

    @cached_property
    def knots(self) -> Knots:
        """The log growth from spot to each end, up to the first contract with no price. It is log-linear."""
        chain = self.chain
        days = np.column_stack([self.spot, self._first_end, chain.ends]) - self.spot[:, None]
        starts, log_growth = chain.starts - self.spot[:, None], np.zeros(days.shape)
        log_growth[:, 1] = np.log1p(self._fixing * days[:, 1] / self.year_days)
        own = np.log1p(chain.rates * (chain.ends - chain.starts) / self.year_days)
        for place, start in enumerate(starts.T, 2):
            # A contract starts before the last end that is known, or a few days after it.
            (before, last, end), (at_before, at_last) = (
                days.T[place - 2 : place + 1],
                log_growth.T[place - 2 : place],
            )
            inside = at_last - (at_last - at_before) * (last - start) / (last - before) + own[:, place - 2]
            is_earlier = (start < before) & (place > 2)
            inside = np.where(is_earlier, log_growth[:, 1] * start / days[:, 1] + own[:, place - 2], inside)
            beyond = at_last + own[:, place - 2] * (end - last) / (end - start)
            log_growth[:, place] = np.where(start > last, beyond, inside) + 0 * at_last
        return Knots.pack(days[:, 1:], log_growth[:, 1:])

    def resets(self, starts: Ints) -> tuple[Floats, Floats]:
        """The fixing for periods with these `starts`, on a line in time between the contracts on either side.

        That is what futures can lock in. With it comes, by row, period and contract, each one's share.
        """
        days = np.column_stack([self.spot, self.chain.starts])
        along = (starts[:, :, None] - days[:, None, :-1]) / np.maximum(np.diff(days), 1)[:, None, :]
        shares = -np.diff(np.clip(along, 0, 1), prepend=1, append=0)
        rates = np.column_stack([self._fixing, self.chain.rates])[:, None, :]
        return np.where(shares > 0, shares * rates, 0).cumsum(axis=2)[:, :, -1], shares[:, :, 1:]
