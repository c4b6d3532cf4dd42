"""One strategy's part of a run, and the trades that count in a run or a window of it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.run_record import BY_TENOR, DAILY_TRADING_PNL, RunRecord, lacks_of

WINDOW = "window"
"""The key that a window's summary has and a whole run's lacks. It holds the first and last day shown."""


@dataclass(frozen=True)
class StrategyRun:
    """One strategy's figures from the summary, and its rows of each table."""

    figures: dict[str, Any]
    signals: pd.DataFrame
    strips: pd.DataFrame
    """The rows of `signals.csv` for quoted tenors, which `signals` leaves out."""
    trades: pd.DataFrame
    """Those that were entered on its days."""
    closed: pd.DataFrame
    """The trades that its realised figures are of."""
    equity: pd.DataFrame
    """With the column `realised_so_far` added."""
    records: pd.DataFrame
    daily: pd.DataFrame
    """Its rows of `daily_attribution.csv`."""
    is_dealt_late: bool = False
    """Whether its orders were already dealt at the next quote, so that no further delay was tried."""
    has_trading_pnl: bool = True
    """Whether `equity` has it. If not, there is only the P&L with interest."""
    is_window: bool = False
    """Whether its running totals count from the close before its first day."""

    @classmethod
    def of(cls, run: RunRecord, name: str) -> Self:
        tables = (run.signals, entered_trades(run), closed_trades(run), run.equity, run.records)
        signals, trades, closed, equity, records = (table[table["strategy"] == name] for table in tables)
        by_day = closed.groupby("end_date")["realised"].sum()
        so_far = by_day.cumsum().reindex(equity["date"]).ffill().fillna(0)
        equity = equity.assign(realised_so_far=so_far.to_numpy())
        figures, has_trading_pnl = run.summary["strategies"][name], DAILY_TRADING_PNL not in lacks_of(run)
        is_dealt_late = run.manifest["config"]["execution"] == "next_quote"
        daily = run.daily_attribution[run.daily_attribution["strategy"] == name]
        is_strip = signals["financing"] == BY_TENOR
        seen = signals[~is_strip], signals[is_strip]
        kind = is_dealt_late, has_trading_pnl, WINDOW in run.summary
        return cls(figures, *seen, trades, closed, equity, records, daily, *kind)

    @property
    def currency(self) -> str:
        return str(self.figures["currency"])

    def between(self, start: date, end: date) -> Self:
        """The days from `start` to `end`, and the trades entered on them, with those trades' attribution.

        Running totals keep their levels, so they still count from the start of the run.
        """
        trades = dated_between(self.trades, start, end, "entry_date")
        attribution = {name: round(trades[name].sum(), 2) for name in LINES}
        return replace(
            self,
            figures=self.figures | {"attribution": attribution, "realised": trades["realised"].sum()},
            signals=dated_between(self.signals, start, end),
            strips=dated_between(self.strips, start, end),
            trades=trades,
            closed=dated_between(self.closed, start, end, "entry_date"),
            equity=dated_between(self.equity, start, end),
            daily=dated_between(self.daily, start, end),
            records=dated_between(self.records, start, end),
        )


def entered_trades(run: RunRecord) -> pd.DataFrame:
    """All of a run's trades; or those of a window that were not carried into it."""
    if WINDOW not in run.summary:
        return run.trades
    is_entered: pd.Series[bool] = run.trades["entry_date"] >= run.summary[WINDOW]["start"]
    return run.trades[is_entered]


def closed_trades(run: RunRecord) -> pd.DataFrame:
    """The trades that had closed by the end of a run, or of a window."""
    closed = run.trades[run.trades["status"] == "closed"]
    return closed[closed["end_date"] <= run.summary[WINDOW]["end"]] if WINDOW in run.summary else closed


def from_zero(curves: pd.DataFrame) -> pd.DataFrame:
    """A window's running totals by date, with the nothing at which they stood the day before."""
    start = pd.DataFrame(0.0, pd.DatetimeIndex(curves.index[:1]) - pd.Timedelta(days=1), curves.columns)
    return pd.concat([start, curves])


def dated_between(table: pd.DataFrame, start: date, end: date, column: str = "date") -> pd.DataFrame:
    """The rows from `start` to `end`, both included."""
    return table[table[column].between(pd.Timestamp(start), pd.Timestamp(end))]
