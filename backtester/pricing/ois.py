"""Fair rates of futures on an overnight rate, and the swap notional that hedges one unit of rate.

`near` and `far` are the growth of cash from spot to the reference period's start and end. Inside the period
`near` is 1, `days_left` is less than `days`, and `accrued` describes the part that has gone.
"""

from typing import Any, NamedTuple


class Accrued(NamedTuple):
    """The fixings from a reference period's start to some day. Before the period they are 1 and 0."""

    growth: Any
    """What one unit has compounded to."""
    rate_sum: Any
    """The sum of each calendar day's rate."""


class FairRate(NamedTuple):
    """The rate at which the swaps say that a contract will settle, and the size of those swaps."""

    rate: Any
    notional: Any
    """For a future that pays one unit of money for each unit of rate."""


def forward_swap_notional(far: Any, days: Any, year_days: int) -> Any:
    """Of a swap over the reference period whose value today moves by one unit for each unit of its rate.

    The future pays its margin at once and the swap pays at the period's end, hence `far`.
    """
    return year_days / days * far


def compounded(near: Any, far: Any, accrued: Accrued, days_left: Any, days: Any, year_days: int) -> FairRate:
    """For a contract that settles to the fixings compounded over its period."""
    scale = year_days / days
    return FairRate((accrued.growth * far / near - 1) * scale, scale * accrued.growth / near)


def mean(near: Any, far: Any, accrued: Accrued, days_left: Any, days: Any, year_days: int) -> FairRate:
    """For a contract that settles to the mean of the fixings, which is below their compounded rate."""
    daily = year_days * ((far / near) ** (1 / days_left) - 1)
    return FairRate((accrued.rate_sum + days_left * daily) / days, year_days / (days * far))


def compounded_from_mean(mean_rate: Any, days: Any, year_days: int) -> Any:
    """The simple rate that a flat overnight rate compounds to over a period."""
    return ((1 + mean_rate / year_days) ** days - 1) * year_days / days
