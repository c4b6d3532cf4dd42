"""Final settlement: one class a rule."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints, to_date, to_days
from backtester.conventions.errors import BacktesterError
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.tables import History
from backtester.pricing import ois
from backtester.pricing.bills import price_ratio_forward
from backtester.pricing.forwards import forward_rate

MOST_MISSING_FIXINGS = 3
"""A reference period may lack this many fixings: each takes the one before, and the audit reports it."""


class Settlement(ABC):
    """How one market's contracts get their final price."""

    def __init__(self, history: History, overnight: Fixings) -> None:
        self._history, self._spec, self._overnight = history, history.spec, overnight

    @cached_property
    @abstractmethod
    def data_end(self) -> int:
        """The last day of the data that settles contracts."""

    @abstractmethod
    def final_rate_pct(self, contract: Contract) -> float:
        """Before the exchange rounds it. Raises `BacktesterError` if a fixing is missing."""

    def implied_rate(self, contract: Contract, days: Ints, near: Floats, far: Floats) -> Floats:
        """The final rate implied by the growth of cash from each day to the contract's start and its end."""
        return np.asarray(forward_rate(near, far, contract.end - contract.start, self._spec.year_days))

    def unfixed_share(self, contract: Contract, day: int) -> float:
        """How much of a move in rates on `day` can still reach the final price."""
        return 1.0

    def final_price(self, contract: Contract) -> float:
        return self._spec.final_price(self.final_rate_pct(contract))

    def is_fixed(self, contract: Contract) -> bool:
        """Whether the final price follows from the data, with nothing yet to be published."""
        return contract.last_day <= self.data_end

    def _missing(self, key: str, what: str, contract: Contract) -> BacktesterError:
        return BacktesterError(
            f"{self._history.files.get(key, f'data.{key}')}: {what}, so {contract.name} cannot be settled. "
            "Add it to the data, or end `period` before that contract is traded"
        )


class TermFixing(Settlement):
    def __init__(self, history: History, overnight: Fixings) -> None:
        super().__init__(history, overnight)
        self.tenor = f"{self._spec.period_months}M"
        assert history.curve is not None
        quoted = history.curve.reindex(columns=[self.tenor])[self.tenor].dropna()
        self._fixings_pct = dict(zip(to_days(quoted.index).tolist(), quoted.tolist(), strict=True))

    @cached_property
    def data_end(self) -> int:
        return int(self._history.cash_days().max())

    def final_rate_pct(self, contract: Contract) -> float:
        if (fixing := self._fixings_pct.get(contract.last_day)) is None:
            raise self._missing(
                "curve", f"the {self.tenor} fixing of {to_date(contract.last_day)} is missing", contract
            )
        return float(fixing)


class OvernightMean(Settlement):
    _formula = staticmethod(ois.mean)

    @cached_property
    def data_end(self) -> int:
        """A day's quotes come before its own fixing, so they count up to the last fixing's publication."""
        if not len(self._overnight.days):
            return 0
        last_fixing = int(self._overnight.days[-1])
        published_on = int(self._spec.fixing_days.shift(last_fixing, 1))
        return max(last_fixing, min(published_on, self._history.last_quoted_day))

    def is_fixed(self, contract: Contract) -> bool:
        return self._overnight.covers(contract.end)

    def implied_rate(self, contract: Contract, days: Ints, near: Floats, far: Floats) -> Floats:
        since = np.clip(days, contract.start, contract.end - 1)
        accrued = self._overnight.accrued(contract.start, since)
        days_left, length = contract.end - since, contract.end - contract.start
        return np.asarray(self._formula(near, far, accrued, days_left, length, self._spec.year_days)[0])

    def unfixed_share(self, contract: Contract, day: int) -> float:
        return min(max(contract.end - day, 0) / (contract.end - contract.start), 1.0)

    def final_rate_pct(self, contract: Contract) -> float:
        calendar = self._spec.fixing_days
        days = np.arange(calendar.preceding[contract.start], contract.end)
        missing = np.setdiff1d(days[calendar.is_open[days]], self._overnight.days)
        if len(missing) > MOST_MISSING_FIXINGS or days[0] < self._overnight.days[0]:
            what = (
                f"{len(missing)} fixing(s) from {to_date(missing[0])} to {to_date(missing[-1])} are missing"
            )
            raise self._missing("overnight", what, contract)
        return 100 * self._rate(contract)

    def _rate(self, contract: Contract) -> float:
        return float(self._overnight.rate[contract.start : contract.end].mean())


class OvernightCompounded(OvernightMean):
    _formula = staticmethod(ois.compounded)

    def _rate(self, contract: Contract) -> float:
        days, year_days = np.arange(contract.start, contract.end), self._spec.year_days
        resets = days[self._spec.fixing_days.is_open[days] | (days == contract.start)]
        growth = np.prod(1 + self._overnight.rate[resets] * np.diff(resets, append=contract.end) / year_days)
        return float((growth - 1) * year_days / len(days))


class Delivery(Settlement):
    @cached_property
    def data_end(self) -> int:
        return self._history.last_quoted_day

    def implied_rate(self, contract: Contract, days: Ints, near: Floats, far: Floats) -> Floats:
        return np.asarray(price_ratio_forward(1 / near, 1 / far, contract.end - contract.start))

    def is_fixed(self, contract: Contract) -> bool:
        return True

    def final_rate_pct(self, contract: Contract) -> float:
        return 100 - self.final_price(contract)

    def final_price(self, contract: Contract) -> float:
        """The last known settlement price."""
        rows = self._history.futures.query("contract == @contract.name")
        closes = rows["close"][to_days(rows["date"]) <= contract.last_day].dropna()
        if closes.empty:
            raise self._missing("futures", f"there is no close by {to_date(contract.last_day)}", contract)
        return float(closes.iloc[-1])


SETTLEMENTS: dict[str, type[Settlement]] = {
    "term_fixing": TermFixing,
    "compounded": OvernightCompounded,
    "mean": OvernightMean,
    "delivery": Delivery,
}
