"""The one-factor Heath-Jarrow-Morton binomial tree, in monthly steps, for many days at once.

From Chance, "Another Look at the Forward-Futures Price Differential in LIBOR Markets". Forwards are arrays of
days by months ahead, continuously compounded; prices are per unit of par.
"""

from math import comb
from typing import Any, Literal, TypeAlias

import numpy as np

from backtester.conventions.days import Floats

Drift: TypeAlias = Literal["no_arbitrage", "as_published"]
STEP_YEARS = 1 / 12
MONTH_YEARS = 30 / 365
DEPOSIT_MONTHS = 3
_SLIPPED_MONTH = 6


def monthly_forwards(rates: Floats) -> Floats:
    """f(0,0) to f(0,11) from the 1- to 12-month deposit rates."""
    log_growth = np.log1p(rates * np.arange(1, rates.shape[1] + 1) / 12)
    return np.diff(log_growth, axis=1, prepend=0) / MONTH_YEARS


def node_shifts(volatility: Floats, steps: int, drift: Drift) -> Floats:
    """How far each forward has moved after `steps`: days, by the number of up moves, by months ahead."""
    total = np.cumsum(volatility, axis=1)

    def alpha(step: int) -> Any:
        return volatility * (total - total[:, step, None]) - volatility**2 / 2

    if drift == "as_published":
        moved = steps * alpha(0) * STEP_YEARS
    else:
        moved = sum(map(alpha, range(steps)), np.zeros_like(volatility)) * STEP_YEARS * MONTH_YEARS
    shocks = (2 * np.arange(steps + 1) - steps) * np.sqrt(STEP_YEARS)
    return np.asarray(moved[:, None, :] + shocks[:, None] * volatility[:, None, :])


def forward_price(forwards: Floats, months: int) -> Floats:
    return np.asarray(np.exp(-forwards[:, months : months + DEPOSIT_MONTHS].sum(axis=1) * MONTH_YEARS))


def futures_prices(
    forwards: Floats, volatility: Floats, months: int, drift: Drift, with_slip: bool = False
) -> dict[str, Floats]:
    """The expected settlement price, by its rule. `volatility` has one row, or a row a day.

    `with_slip` counts one cell as the paper's tables do: month 6's forward at the top node, at 30/360.
    """
    shifts = node_shifts(volatility, months, drift)
    in_deposit = shifts[:, :, months : months + DEPOSIT_MONTHS].sum(axis=2)
    deposit = forward_price(forwards, months)[:, None] * np.exp(-in_deposit * MONTH_YEARS)
    if with_slip and months < _SLIPPED_MONTH < months + DEPOSIT_MONTHS:
        slipped = forwards[:, _SLIPPED_MONTH] + shifts[:, -1, _SLIPPED_MONTH]
        deposit[:, -1] *= np.exp(-slipped * (STEP_YEARS - MONTH_YEARS))
    weights = np.array([comb(months, up) for up in range(months + 1)]) / 2**months
    return {"add_on": deposit @ weights, "discount": (2 - 1 / deposit) @ weights}


def add_on_price(rate: Any, days: Any = 90) -> Any:
    """A deposit's price."""
    return 1 / (1 + rate * days / 360)


def discount_price(rate: Any, days: Any = 90) -> Any:
    """The Eurodollar future's price."""
    return 1 - rate * days / 360


def futures_rate_readings(quoted_price: float) -> dict[str, float]:
    """Five things that "the futures rate" can mean, in percent."""
    rate = 1 - quoted_price / 100
    readings = {"100 less the quoted price": rate}
    for name, price in (("discount", discount_price(rate)), ("add-on", add_on_price(rate))):
        for year_days in (365, 360):
            readings[f"{name} price, compounded over {year_days} days"] = price ** (-year_days / 90) - 1
    return {name: 100 * value for name, value in readings.items()}
