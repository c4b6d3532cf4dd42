"""The strategies of a shared account, taken together."""

from typing import Any

import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.daily_gains import luck_of, measured_gains
from backtester.analysis.performance import Performance
from backtester.analysis.run_record import FIGURES
from backtester.analysis.summary import interval_figures, peak_figures, ratio_figures, rounded
from backtester.engine.record import DeskRecord

_SUMMED = ["pnl", "cash", "margin", "gross_notional", "dv01", "trading_pnl"]


def portfolio_equity(equity: pd.DataFrame) -> pd.DataFrame:
    """The sums over the strategies, by date. One whose data has ended stays as it last stood."""
    by_strategy = {name: equity.pivot(index="date", columns="strategy", values=name) for name in _SUMMED}
    sums = {name: each.ffill().sum(axis=1).round(2) for name, each in by_strategy.items()}
    sums["margin"] = by_strategy["margin"].sum(axis=1).round(2)  # those still running bear it all
    return pd.DataFrame(sums).reset_index()


def portfolio_summary(
    desks: list[DeskRecord],
    performances: list[Performance],
    strategies: dict[str, dict[str, Any]],
    equity: pd.DataFrame,
    trades: pd.DataFrame,
) -> dict[str, Any]:
    """The summary's `portfolio`. `strategies` has their own figures, and the tables are the run's."""
    capital, figures = desks[0].context.risk.capital, list(strategies.values())
    totals = {key: round(sum(each[key] for each in figures), 2) for key in FIGURES}
    gains = measured_gains(equity, strategies)
    luck, years = luck_of(gains, trades), statistics.years_of(gains.days)
    return_pct = statistics.ratio(100 * totals["trading_pnl"], capital or 0.0)
    cash = pd.concat([pd.Series(each.cash_without_capital, each.days) for each in performances], axis=1)
    risk = {
        **peak_figures(portfolio_equity(equity)),
        "peak_cash_drawn": rounded(max(-cash.sort_index().ffill().sum(axis=1).min(), 0)),
        "return_on_capital_pct": rounded(return_pct),
        "yearly_return_on_capital_pct": rounded(return_pct / years),
        "breaches": len(desks[0].breaches),
        **ratio_figures(luck),
    }
    about = {"currency": figures[0]["currency"], "capital": capital}
    return totals | about | {"risk": risk} | interval_figures(luck)
