"""Treasury bills and their implied forwards. Rates are discount rates; prices are per unit of face.

The formulas are those compared in Dunmall, "The Pure Expectations Theory of the Term Structure of Interest
Rates". Each takes the short bill's rate and days, then the long bill's.
"""

from typing import Any

COMMISSION = 60 / 1e6
MARGIN = 1500 / 1e6
"""Poole's costs, per unit of face."""


def bill_price(discount: Any, days: Any) -> Any:
    return 1 - discount * days / 360


def bond_equivalent(discount: Any, days: Any) -> Any:
    return 365 * discount / (360 - discount * days)


def price_ratio_forward(short_price: Any, long_price: Any, days: Any) -> Any:
    """The discount rate at which the long bill, `days` from maturity, is worth rolling into."""
    return (1 - long_price / short_price) * 360 / days


def stigum(short: Any, short_days: Any, long: Any, long_days: Any) -> Any:
    """The industry's formula; the same as Kane's price ratio."""
    return price_ratio_forward(
        bill_price(short, short_days), bill_price(long, long_days), long_days - short_days
    )


def stigum_with_commission(short: Any, short_days: Any, long: Any, long_days: Any) -> Any:
    return stigum(short, short_days, long, long_days) + COMMISSION * 360 / (long_days - short_days)


def poole(short: Any, short_days: Any, long: Any, long_days: Any) -> Any:
    """Poole's price identity, with margin and commission."""
    price = bill_price(long, long_days) / (bill_price(short, short_days) + MARGIN + COMMISSION) + MARGIN
    return (1 - price) * 360 / (long_days - short_days)


def poole_limits(short: Any, short_days: Any, long: Any, long_days: Any) -> tuple[Any, Any]:
    """The lower and upper futures rates between which Poole finds no arbitrage."""
    days = long_days - short_days
    costs = (360 * COMMISSION + short_days * MARGIN * short) / days
    centre, price = roll(short, short_days, long, long_days), bill_price(short, short_days)
    return (centre - costs) / price, (centre + costs) / price


def roll(short: Any, short_days: Any, long: Any, long_days: Any) -> Any:
    """Roll's day-weighted difference, which ignores compounding."""
    return (long * long_days - short * short_days) / (long_days - short_days)


def lang_rasche(short: Any, short_days: Any, long: Any, long_days: Any) -> Any:
    """Roll's formula on bond-equivalent yields. Compare it with the future's bond-equivalent yield."""
    return roll(bond_equivalent(short, short_days), short_days, bond_equivalent(long, long_days), long_days)


def implied_long_rate(short: Any, short_days: Any, futures_rate: Any, long_days: Any) -> Any:
    """Capozza and Cornell's long rate: the day-weighted mean of the short bill's and the future's."""
    return (short * short_days + futures_rate * (long_days - short_days)) / long_days
