"""Figures, counts and lists as text."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

NOT_TESTED = "not tested"
"""Stands for a rung of the ladder that has no figure."""
_SIGNS = {"USD": "$", "EUR": "\u20ac", "GBP": "\u00a3"}


def number(value: Any, digits: int = 2) -> str:
    """A figure with separators, or n/a where it is undefined."""
    if value is None or pd.isna(value) or not math.isfinite(value):
        return "n/a"
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def money(amount: float, currency: str, digits: int = 0) -> str:
    sign = "-" if round(amount, digits) < 0 else ""
    return f"{sign}{_SIGNS.get(currency, currency + ' ')}{abs(amount):,.{digits}f}"


def result_in_words(figures: Mapping[str, Any], interval: list[float] | None) -> tuple[str, str, str]:
    """A strategy's or an account's dealable profit, its profit on paper, and the interval of that."""
    cash, dealable, paper = (
        partial(money, currency=figures["currency"]),
        figures["dealable_pnl"],
        figures["trading_pnl"],
    )
    return (
        NOT_TESTED if dealable is None else cash(dealable),
        "n/a" if paper is None else cash(paper),
        " to ".join(map(cash, interval)) if interval else "too little to tell",
    )


def capitalised(phrase: str) -> str:
    """The phrase with a capital first letter, and the rest unchanged."""
    return phrase[:1].upper() + phrase[1:]


def listed(phrases: Iterable[str]) -> str:
    """The distinct phrases, as "a, b and c"."""
    *others, last = dict.fromkeys(phrases)
    return f"{', '.join(others)} and {last}" if others else last


def hit_rate(winners: int, closed: int) -> str | None:
    """The share of closed trades that made money. It is 100% or 0% only if that is exactly so."""
    if not closed:
        return None
    percent = 100 * winners / closed
    if winners in (0, closed) or 1 <= percent <= 99:
        return f"{percent:.0f}%"
    if 0.1 <= percent <= 99.9:
        return f"{percent:.1f}%"
    return "over 99.9%" if percent > 50 else "under 0.1%"
