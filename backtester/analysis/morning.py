"""What the morning sheet holds."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from backtester.analysis.coverage import suspects_on
from backtester.analysis.positions import StrategyDay
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.policy_path import PolicyPath


class MarketDay(NamedTuple):
    """One market's part of the morning sheet."""

    market: str
    date: dt.date
    inputs: pd.DataFrame
    gaps_date: dt.date
    """Earlier than `date` where that day has no cash quotes."""
    gaps: pd.DataFrame
    policy_path: PolicyPath
    tenors: pd.DataFrame | None
    """As `gaps`, for the quoted tenors against their strips, if a strategy has looked at those."""


class StripDay(NamedTuple):
    """One market's contracts against the strips of another, as some strategy has looked at them."""

    front: str
    against: str
    date: dt.date
    gaps: pd.DataFrame


class Morning(NamedTuple):
    """All that `backtester today` says."""

    simulated: bool
    today: dt.date
    date: dt.date
    """The newest day of any market."""
    price: str
    currency: str
    markets: dict[str, MarketDay]
    strips: list[StripDay]
    strategies: dict[str, StrategyDay]
    open_trades: int
    value: float
    dv01: float
    """These three are summed over the strategies."""
    risk: pd.DataFrame
    scenarios: pd.DataFrame
    explained: pd.DataFrame
    """As `daily_attribution.csv`, from the start of the replay."""
    worst_days: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def market_warnings(
    own: MarketDay, newest: dt.date, findings: pd.DataFrame, dead: pd.DataFrame
) -> Iterator[Notice]:
    """Where a market's gaps are older than the sheet's `newest` day, or a quote is dead or suspect."""
    if own.date < newest:
        yield notice("market_lags", own=own.date, newest=newest)
    if own.gaps_date < own.date:
        yield notice("gaps_lag", date=own.date, gaps_date=own.gaps_date)
    for reason, rows in dead[dead["date"] == pd.Timestamp(own.gaps_date)].groupby("reason", sort=False):
        yield notice("dead_quotes", date=own.gaps_date, series=", ".join(rows["series"]), reason=reason)
    for row in suspects_on(findings, own.gaps_date).itertuples():
        yield notice(
            "suspect_quote", date=own.gaps_date, source=row.source, series=row.series, detail=row.detail
        )
