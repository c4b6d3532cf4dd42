"""Moving the band by the convexity adjustment."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from backtester.conventions.days import Floats, Ints
from backtester.conventions.indices import LONGEST_SINGLE_PERIOD_DAYS
from backtester.conventions.settings import Settings, bare_word
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.market_data import MarketQuotes
from backtester.pricing.convexity import WEEK_ROWS, share_reaching, trailing_volatility

_THREE_MONTHS_DAYS = 91
_USUAL_VOLATILITY = 0.01
"""About that of dollar short rates over the last forty years."""


class Periods(NamedTuple):
    """Futures quotes as columns, each with its day and the dates of its deposit or reference period."""

    day: Ints
    start: Ints
    end: Ints
    futures_rate: Floats

    @property
    def years_ahead(self) -> Floats:
        return np.asarray(np.maximum(self.start - self.day, 0) / 365)


class Convexity(Settings):
    """How far daily margin puts a fair futures rate above its forward. A bare word stands for `model`."""

    model: Literal["none", "ho_lee", "hull_white"] | None = None
    """It moves the band up by the adjustment.

    By default it is `hull_white` where swaps have a `horizon` of over a year, and otherwise `none`.
    """
    volatility_pct: float | None = Field(None, ge=0, le=20)
    """The short-term rate's, in percentage points a year.

    By default it is estimated from past five-day changes in the 3-month rate or, on a curve of swaps, in the
    rate to the contract's start.
    """
    window_days: int = Field(250, ge=10, le=5000)
    """The curve days behind that estimate."""
    waiting: Literal["all", "far"] | None = None
    """The contracts that give no signal until those days have passed.

    Under `far`, one that ends within a year is meanwhile priced with no adjustment. By default it is `all`
    only if you give `model`.
    """
    mean_reversion: float = Field(0.03, ge=0, le=10)
    """How fast that rate is pulled back to its usual level, a year. For `hull_white`."""

    _short_form = bare_word("model")

    def with_defaults(self, is_beyond_a_year: bool) -> "Convexity":
        model = self.model or ("hull_white" if is_beyond_a_year else "none")
        waiting = self.waiting or ("all" if self.model or not is_beyond_a_year else "far")
        return self.model_copy(update={"model": model, "waiting": waiting})

    @property
    def days_needed(self) -> int:
        """The curve days that must pass before there is a volatility."""
        is_estimated = self.model != "none" and self.volatility_pct is None
        return self.window_days + WEEK_ROWS - 1 if is_estimated else 0

    @property
    def risk_volatility(self) -> float:
        """That at which the risk of a hedge is stated, as a decimal a year."""
        return _USUAL_VOLATILITY if self.volatility_pct is None else self.volatility_pct / 100

    def bias(self, quotes: MarketQuotes, periods: Periods) -> Floats:
        """How far above the forward each futures rate should be; NaN while it waits for a volatility."""
        if self.model in (None, "none") or not len(periods.day):
            return np.zeros(len(periods.day))
        reversion = self.mean_reversion if self.model == "hull_white" else 0.0
        volatility: Any = (self.volatility_pct or 0) / 100
        if self.volatility_pct is None:
            cash, rows = quotes.cash, np.flatnonzero(quotes.cash.is_usable)

            def trailing(rates: Floats) -> Floats:
                by_row = trailing_volatility(cash.days[rows], rates, self.window_days)
                return by_row[np.searchsorted(cash.days[rows], periods.day)]

            volatility = estimated_volatility(cash, rows, periods, trailing, reversion)
        bias = model_bias(quotes, periods, volatility, reversion)
        is_near = periods.end - periods.day <= LONGEST_SINGLE_PERIOD_DAYS
        return np.where(np.isnan(bias) & is_near & (self.waiting == "far"), 0.0, bias)


def estimated_volatility(
    cash: CashCurves, rows: Ints, periods: Periods, measure: Callable[[Floats], Floats], mean_reversion: float
) -> Floats:
    """The short rate's volatility for each period. `measure` gives one for each from a rate on `rows`.

    It is taken from the rate to the period's start, between the terms that the curve has for this.
    """
    years_ahead = periods.years_ahead
    terms = [_THREE_MONTHS_DAYS / 365, *cash.volatility_years(years_ahead.max())]
    by_term = [measure(cash.curves.rate(rows, np.full(len(rows), _THREE_MONTHS_DAYS)))]
    for years in terms[1:]:
        days = cash.curves.knots.clip(rows, np.full(len(rows), 365 * int(years)))
        zero_rates = -np.log(cash.discount(rows, days)) * 365 / days
        by_term.append(measure(zero_rates) / share_reaching(years, mean_reversion))
    weights = [np.interp(years_ahead, terms, unit) for unit in np.eye(len(terms))]
    return np.asarray(np.sum(np.multiply(weights, by_term), axis=0))


def model_bias(
    quotes: MarketQuotes, periods: Periods, volatility: Any, mean_reversion: float = 0.0
) -> Floats:
    """The futures rate less the forward under Hull-White, or Ho-Lee at no mean reversion."""
    years_left = (periods.end - np.maximum(periods.start, periods.day)) / 365
    accrual = (periods.end - periods.start) / quotes.cash.index.year_days
    terms = periods.futures_rate, periods.years_ahead, years_left, accrual
    return np.asarray(quotes.futures.settlement.convexity(*terms, volatility, mean_reversion))
