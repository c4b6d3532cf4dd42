"""Moving the band by the convexity adjustment."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from backtester.conventions.days import Floats, Ints
from backtester.conventions.settings import Settings, bare_word
from backtester.marketdata.cash_curves import CashCurves
from backtester.pricing.convexity import convexity_bias, trailing_volatility


class Convexity(Settings):
    """The model by which daily margin puts a futures rate above its forward."""

    model: Literal["none", "ho_lee", "hull_white"] = "none"
    volatility_pct: float | None = Field(None, ge=0, le=20)
    """The short rate's, in percent a year. By default, from past changes in the 3-month rate."""
    window_days: int = Field(250, ge=10, le=5000)
    """The curve days behind that estimate. There is no signal until that many have passed."""
    mean_reversion: float = Field(0.03, ge=0, le=10)
    """A year, for hull_white."""

    _short_form = bare_word("model")

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if self.model == "none" and self.volatility_pct is not None:
            raise ValueError("a volatility needs `model: ho_lee` or `hull_white`")
        return self

    def bias(self, cash: CashCurves, days: Ints, start: Ints, end: Ints, futures_rate: Floats) -> Floats:
        """How far above the forward each futures rate should be; NaN until there is a volatility."""
        if self.model == "none":
            return np.zeros(len(days))
        volatility: Any = (self.volatility_pct or 0) / 100
        if self.volatility_pct is None:
            rows = np.flatnonzero(cash.is_usable)
            rates, quoted_on = cash.curves.rate(rows, np.full(len(rows), 91)), cash.days[rows]
            trailing = trailing_volatility(quoted_on, rates, self.window_days)
            volatility = trailing[np.searchsorted(quoted_on, days)]
        reversion = self.mean_reversion if self.model == "hull_white" else 0.0
        ahead, length = np.maximum(start - days, 0) / 365, (end - np.maximum(start, days)) / 365
        return np.asarray(convexity_bias(futures_rate, ahead, length, volatility, reversion))
