"""Final settlement: one class a rule."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.contracts import Contract
from backtester.conventions.days import Floats, Ints, to_date, to_days
from backtester.conventions.errors import BacktesterError
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.tables import History
from backtester.pricing import ois
from backtester.pricing.bills import price_ratio_forward
from backtester.pricing.convexity import compounded_bias, convexity_bias, mean_bias
from backtester.pricing.forwards import forward_rate, growth


class Settlement(ABC):
    """How one market's contracts get their final price. Each subclass is one `SettlementRule`."""

    is_on_fixings = False
    """Whether it follows from overnight fixings, and not from the cash quotes."""

    def __init__(self, history: History, fixings: Fixings) -> None:
        self._history, self._market, self._fixings = history, history.market, fixings

    @cached_property
    @abstractmethod
    def data_end(self) -> int:
        """The last day of the data that settles contracts."""

    @abstractmethod
    def final_rate_pct(self, contract: Contract) -> float:
        """The final rate before the exchange rounds it. Raises `BacktesterError` if a fixing is missing."""

    def implied_rate(self, contract: Contract, days: Ints, near: Floats, far: Floats) -> Floats:
        """The final rate implied by the growth of cash from each day to the contract's start and its end."""
        return np.asarray(
            forward_rate(near, far, contract.end - contract.start, self._market.index.year_days)
        )

    def convexity(self, rate: Floats, ahead: Floats, left: Floats, accrual: Floats, *model: Any) -> Any:
        """The futures `rate` less its forward, under a `model` of a volatility and a mean reversion.

        `ahead` and `left` are the years to the part of the period that is still to come, and in that part.
        `accrual` is the whole period by the rate's day count.
        """
        return convexity_bias(rate, ahead, left, *model)

    def unfixed_share(self, contract: Contract, day: Any) -> Any:
        """How much of a move in rates on `day` can still reach the final price."""
        return 1.0

    def final_price(self, contract: Contract) -> float:
        return self._market.final_price(self.final_rate_pct(contract))

    def is_fixed(self, contract: Contract) -> bool:
        """Whether the final price follows from the data, with nothing yet to be published."""
        return contract.last_day <= self.data_end

    def missing_night(self, contract: Contract, before: int | None = None) -> int | None:
        """The first night (`before` a day) whose rate the final price needs, and which the data lacks."""
        return None

    def _missing(self, key: str, what: str, contract: Contract) -> BacktesterError:
        return BacktesterError(
            f"{self._history.files.get(key, f'data.{key}')}: {what}, so {contract.name} cannot be settled. "
            "Add it to the data, or end `period` before that contract is traded"
        )


class TermFixing(Settlement):
    """Settles to the curve's own tenor on the last trading day, as Eurodollars did to 3-month LIBOR."""

    @cached_property
    def data_end(self) -> int:
        """With no curve it is the futures' last day, and to hold a contract to its expiry is an error."""
        history = self._history
        return int(history.cash_days().max()) if history.has_curve else history.last_quoted_day

    def is_fixed(self, contract: Contract) -> bool:
        if contract.becomes:
            return contract.final_day <= self._history.last_quoted_day
        return super().is_fixed(contract)

    def final_price(self, contract: Contract) -> float:
        """For a contract that was converted, its settlement price on that day."""
        if not contract.becomes:
            return super().final_price(contract)
        rows = self._history.futures.query("contract == @contract.name").set_index("date")
        if (close := _by_day(rows, "close").get(contract.final_day)) is None:
            what = f"the close of {to_date(contract.final_day)}, on which it was converted, is missing"
            raise self._missing("futures", what, contract)
        return close

    def final_rate_pct(self, contract: Contract) -> float:
        tenor, day = f"{self._market.period_months}M", contract.last_day
        if (fixing := self._term_fixings.get(day)) is None:
            raise self._missing("curve", f"the {tenor} fixing of {to_date(day)} is missing", contract)
        return fixing

    @cached_property
    def _term_fixings(self) -> dict[int, float]:
        return _by_day(self._history.curve, f"{self._market.period_months}M")


class OvernightMean(Settlement):
    """Settles to the mean of the overnight rate over the calendar days of the reference period."""

    is_on_fixings = True
    _formula = staticmethod(ois.mean)

    @cached_property
    def data_end(self) -> int:
        """A day's quotes come before its own fixing, so they count up to the last fixing's publication."""
        if not len(self._fixings.days):
            return 0
        last_fixing = int(self._fixings.days[-1])
        published_on = int(self._market.index.fixing_days.shift(last_fixing, 1))
        return max(last_fixing, min(published_on, self._history.last_quoted_day))

    def is_fixed(self, contract: Contract) -> bool:
        return self.missing_night(contract) is None

    def missing_night(self, contract: Contract, before: int | None = None) -> int | None:
        night = int(self._fixings.next_missing[self._market.index.fixing_days.preceding[contract.start]])
        return night if night < min(contract.end, before or contract.end) else None

    def implied_rate(self, contract: Contract, days: Ints, near: Floats, far: Floats) -> Floats:
        since = np.clip(days, contract.start, contract.end - 1)
        accrued = self._fixings.accrued(contract.start, since)
        days_left, length = contract.end - since, contract.end - contract.start
        fair = self._formula(near, far, accrued, days_left, length, self._market.index.year_days)
        return np.asarray(fair.rate)

    def convexity(self, rate: Floats, ahead: Floats, left: Floats, accrual: Floats, *model: Any) -> Any:
        return mean_bias(ahead, left, accrual, *model)

    def unfixed_share(self, contract: Contract, day: Any) -> Any:
        return np.minimum(np.maximum(contract.end - day, 0) / (contract.end - contract.start), 1.0)

    def final_rate_pct(self, contract: Contract) -> float:
        if (night := self.missing_night(contract)) is not None:
            raise self._missing("overnight", f"the fixing of {to_date(night)} is missing", contract)
        return 100 * self._rate(contract)

    def _rate(self, contract: Contract) -> float:
        return float(self._fixings.rate[contract.start : contract.end].mean())


class OvernightCompounded(OvernightMean):
    """Settles to the overnight rate compounded on the business days of the reference period."""

    _formula = staticmethod(ois.compounded)

    def convexity(self, rate: Floats, ahead: Floats, left: Floats, accrual: Floats, *model: Any) -> Any:
        return compounded_bias(rate, ahead, left, accrual, *model)

    def _rate(self, contract: Contract) -> float:
        days, year_days = np.arange(contract.start, contract.end), self._market.index.year_days
        resets = days[self._market.index.fixing_days.is_open[days] | (days == contract.start)]
        nights = np.diff(resets, append=contract.end)
        factors = growth(self._fixings.rate[resets], nights, year_days)
        if (places := self._market.factor_decimals) is not None:
            # Float noise is taken off first, so that a factor that ends in an exact half goes up.
            factors = np.floor(np.round(factors * 10**places, 4) + 0.5) / 10**places
        return float(forward_rate(1, np.prod(factors), len(days), year_days))


class OnBills(Settlement):
    """A contract on a bill, whose rate is a discount rate."""

    @cached_property
    def data_end(self) -> int:
        return self._history.last_quoted_day

    def implied_rate(self, contract: Contract, days: Ints, near: Floats, far: Floats) -> Floats:
        return np.asarray(price_ratio_forward(1 / near, 1 / far, contract.end - contract.start))


class Auction(OnBills):
    """Settles in cash, to the high discount rate at the bill's auction on the last trading day."""

    def is_fixed(self, contract: Contract) -> bool:
        return contract.last_day in self._auction_rates

    @cached_property
    def _auction_rates(self) -> dict[int, float]:
        return _by_day(self._history.auctions, "rate")

    def final_rate_pct(self, contract: Contract) -> float:
        if (rate := self._auction_rates.get(day := contract.last_day)) is None:
            raise self._missing("auctions", f"the auction of {to_date(day)} is missing", contract)
        return rate


class Delivery(OnBills):
    """Settles by delivering a bill, which is invoiced at the last settlement price."""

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


def _by_day(table: pd.DataFrame | None, column: str) -> dict[int, float]:
    """One column of a table by date, without its blanks."""
    if table is None or column not in table:
        return {}
    values = table[column].dropna().astype(float)
    return dict(zip(to_days(values.index).tolist(), values.tolist(), strict=True))


SETTLEMENTS: dict[str, type[Settlement]] = {
    "term_fixing": TermFixing,
    "compounded": OvernightCompounded,
    "mean": OvernightMean,
    "delivery": Delivery,
    "auction": Auction,
}
