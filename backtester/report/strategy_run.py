"""One strategy's part of a run, as its charts read it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.run_record import RunRecord


@dataclass(frozen=True)
class StrategyRun:
    """One strategy's figures from the summary, and its rows of each table."""

    figures: dict[str, Any]
    signals: pd.DataFrame
    trades: pd.DataFrame
    equity: pd.DataFrame
    """With the column `realised_so_far` added."""
    records: pd.DataFrame
    is_dealt_late: bool = False
    """Whether its orders were already dealt at the next quote, so that no further delay was tried."""

    @classmethod
    def of(cls, run: RunRecord, name: str) -> Self:
        tables = (run.signals, run.trades, run.equity, run.records)
        signals, trades, equity, records = (table[table["strategy"] == name] for table in tables)
        by_day = trades[trades["status"] == "closed"].groupby("end_date")["realised"].sum()
        so_far = by_day.cumsum().reindex(equity["date"]).ffill().fillna(0)
        equity = equity.assign(realised_so_far=so_far.to_numpy())
        return cls(run.summary["strategies"][name], signals, trades, equity, records, is_dealt_late(run))

    @property
    def currency(self) -> str:
        return str(self.figures["currency"])

    @property
    def closed(self) -> pd.DataFrame:
        return self.trades[self.trades["status"] == "closed"]

    def between(self, start: date, end: date) -> Self:
        """The days from `start` to `end`, and the trades entered on them, with those trades' attribution.

        Running totals keep their levels, so they still count from the start of the run.
        """
        trades = dated_between(self.trades, start, end, "entry_date")
        attribution = {name: round(trades[name].sum(), 2) for name in LINES if name in trades}
        return replace(
            self,
            figures=self.figures | {"attribution": attribution, "realised": trades["realised"].sum()},
            signals=dated_between(self.signals, start, end),
            trades=trades,
            equity=dated_between(self.equity, start, end),
            records=dated_between(self.records, start, end),
        )


def is_dealt_late(run: RunRecord) -> bool:
    return bool(run.manifest["config"].get("execution") == "next_quote")


def dated_between(table: pd.DataFrame, start: date, end: date, column: str = "date") -> pd.DataFrame:
    """The rows from `start` to `end`, both included."""
    return table[table[column].between(pd.Timestamp(start), pd.Timestamp(end))]
