"""One market's closing rates by rank and at constant maturities, in which a roll is no move."""

from collections.abc import Iterator
from functools import cache
from itertools import count, islice, takewhile

import numpy as np

from backtester.conventions.contracts import Contract, contract_name, dated_contract
from backtester.conventions.days import MONTH_OF, Floats, Ints, third_wednesday
from backtester.marketdata.listed_futures import ListedFutures

_MONTH_DAYS, _YEAR_DAYS = 365.25 / 12, 366


def _cycle_from(futures: ListedFutures, day: int) -> Iterator[Contract]:
    """The market's contracts in order, listed or not, from before the nearest on a day."""
    market = futures.market
    step = 3 if market.cycle == "quarterly" else 1
    for number in count(max(int(MONTH_OF[day]) - market.period_months - step, 12)):
        if (number + 1) % step == 0:
            year, month = 1900 + number // 12, number % 12 + 1
            listed = futures.contracts.get(contract_name(market, year, month))
            yield listed or dated_contract(market, year, month, third_wednesday(number) + 1)


def contract_at_rank(futures: ListedFutures, day: int, rank: int) -> str:
    if rank < 1:
        raise ValueError(f"ranks count from 1, and so cannot be {rank!r}")
    trading = (each.name for each in _cycle_from(futures, day) if each.last_day >= day)
    return next(islice(trading, rank - 1, None))


class FuturesHistory:
    """A row for each day with closes. Ranks count the market's cycle, whether or not a contract is priced."""

    def __init__(self, futures: ListedFutures) -> None:
        quotes = futures.quotes("close")
        self.days, rows = np.unique(quotes.day, return_inverse=True)
        last = int(futures.term("end").max(initial=_YEAR_DAYS)) + _YEAR_DAYS
        since = _cycle_from(futures, int(self.days.min(initial=last - 1)))
        cycle = list(takewhile(lambda each: each.start <= last, since))
        self._starts = np.array([each.start for each in cycle], np.int64)
        self._nearest = np.searchsorted([each.last_day for each in cycle], self.days)
        places = {each.name: place for place, each in enumerate(cycle)}
        columns = np.array([places.get(name, -1) for name in futures.contracts], np.int64)[quotes.number]
        self._rates = np.full((len(self.days), len(cycle) + 1), np.nan)
        self._rates[rows, columns] = np.round(100 - quotes.price, 10)
        self._rates[:, -1] = np.nan  # which stands for any contract beyond the cycle
        self.by_rank, self.by_maturity = cache(self._by_rank), cache(self._by_maturity)

    def _by_rank(self, rank: int, changes: bool) -> Floats:
        return self._of(self._nearest + rank - 1, changes)

    def _by_maturity(self, months: float, changes: bool) -> Floats:
        """On a line between the two contracts whose periods start on either side of so many months ahead."""
        wanted = self.days + months * _MONTH_DAYS
        later = np.clip(np.searchsorted(self._starts, wanted), 1, len(self._starts) - 1)
        along = (wanted - self._starts[later - 1]) / (self._starts[later] - self._starts[later - 1])
        near, far = self._of(later - 1, changes), self._of(later, changes)
        return np.where(along == 1, far, np.where(along < 1, near + along * (far - near), np.nan))

    def _of(self, places: Ints, changes: bool) -> Floats:
        """Each day's rate of one contract; or its change since the day before, in that same contract."""
        rows, places = np.arange(len(self.days)), np.minimum(places, self._rates.shape[1] - 1)
        rates = self._rates[rows, places]
        return (
            np.round(rates - np.where(rows, self._rates[rows - 1, places], np.nan), 10) if changes else rates
        )
