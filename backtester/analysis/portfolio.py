"""The strategies of a shared account, taken together."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.performance import Performance
from backtester.analysis.run_record import FIGURES
from backtester.analysis.summary import capital_figures, interval_figures, luck_of, risk_figures, rounded
from backtester.engine.record import DeskRecord

_SUMMED = ["pnl", "cash", "margin", "gross_notional", "dv01", "trading_pnl", "dealable_pnl"]


def portfolio_equity(equity: pd.DataFrame) -> pd.DataFrame:
    """The sums over the strategies, by date. One whose data has ended stays as it last stood."""
    by_strategy = {name: equity.pivot(index="date", columns="strategy", values=name) for name in _SUMMED}
    sums = {name: each.ffill().sum(axis=1).round(2) for name, each in by_strategy.items()}
    sums["margin"] = by_strategy["margin"].sum(axis=1).round(2)  # those still running bear it all
    if equity["dealable_pnl"].isna().any():  # one strategy could not be tested
        sums["dealable_pnl"] *= np.nan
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
    luck = luck_of(equity, trades, strategies)
    days = np.unique(np.concatenate([each.days[each.measured] for each in performances]))
    cash = pd.concat([pd.Series(each.cash_without_capital, each.days) for each in performances], axis=1)
    risk = risk_figures(portfolio_equity(equity), luck, len(desks[0].breaches))
    risk |= capital_figures(totals["trading_pnl"], cash.sort_index().ffill().sum(axis=1).min(), capital, days)
    about = {"currency": figures[0]["currency"], "capital": capital}
    rungs = pd.DataFrame([each["reality"]["ladder"] for each in figures], dtype=float).sum(skipna=False)
    ladder = {rung: rounded(pnl) for rung, pnl in rungs.items()}
    return (
        {"dealable_pnl": ladder["next_quote"]}
        | totals
        | {"ladder": ladder}
        | about
        | {"risk": risk}
        | interval_figures(luck)
    )
