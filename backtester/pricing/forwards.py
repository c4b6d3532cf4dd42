"""Growth of cash, and the forwards that it implies. Each function takes numbers or arrays."""

from typing import Any

import numpy as np


def growth(rate: Any, days: Any, year_days: int = 360) -> Any:
    """What one unit becomes at a simple rate."""
    return 1 + rate * days / year_days


def rolled_growth(rate: Any, days: Any, year_days: int = 360) -> Any:
    """What one unit is expected to become if it is lent again every night at the same rate."""
    return np.exp(rate * days / year_days)


def forward_rate(near_growth: Any, far_growth: Any, days: Any, year_days: int = 360) -> Any:
    """The simple rate over the `days` from a near date to a far one."""
    return (far_growth / near_growth - 1) * year_days / days


def hedge_notional(futures_rate: Any, days: Any, bp_value: float, year_days: int = 360) -> Any:
    """The deposit that one contract hedges. The contract pays at the deposit's start, hence the rate."""
    return bp_value * 10_000 * (year_days / days + futures_rate)
