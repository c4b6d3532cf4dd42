"""What a sweep keeps of each run. It is plain data, so that it can travel and be saved as JSON."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from backtester.analysis import doubts
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.conclusion import evidence_by_trade, judge
from backtester.analysis.doubts import Suspects
from backtester.analysis.performance import Performance
from backtester.analysis.run_record import BUCKETS
from backtester.analysis.statistics import yearly_sharpe
from backtester.analysis.summary import main_figures
from backtester.analysis.trades import trades_table
from backtester.assembly.dataset import Dataset
from backtester.config.model import Config, Period
from backtester.conventions.days import LAST_DATE, to_day
from backtester.engine.context import RunContext
from backtester.engine.record import DeskRecord
from backtester.engine.replay import replay
from backtester.ledger.trade_values import trade_locked_in
from backtester.sweeps.tasks import DAILY, Role
from backtester.wording.verdict import headline


def context_for(role: Role, whole: Period, context: RunContext) -> RunContext:
    """A training run's clock stops on its window's last day, so that nothing later can reach the choice.

    Bare futures may outlive the window that opened them, but not the `whole` period of the sweep.
    """
    if role in ("training", "clean_training"):
        return replace(context, stop_day=context.last_signal_day, on_end="hold", bare_until=to_day(LAST_DATE))
    return replace(context, bare_until=whole.bare_until) if role == "test" else context


def measure(role: Role, desk: DeskRecord, dataset: Dataset, config: Config) -> dict[str, Any]:
    """One strategy's figures for a row of `sweep.csv`, for a walk-forward's choice, or for its test."""
    performance = Performance(desk)
    if role == "point":
        return _of_a_point(desk, performance, dataset.gap_causes(config))
    if role == "test":
        return _of_a_test(desk, performance)
    figures = _of_a_training(desk, performance)
    if role == "clean_training":
        last_day = desk.context.last_signal_day
        suspects = {name: dataset.suspects_known_by(last_day, config, name) for name in desk.markets_used}
        figures["clean_pnl"] = figures["pnl"] - _locked_in_on_suspects(desk, suspects)
    return figures


def _of_a_point(
    desk: DeskRecord, performance: Performance, causes: Mapping[str, GapCauses]
) -> dict[str, Any]:
    figures, active = main_figures(desk, performance), performance.active_days
    trades = trades_table(desk, causes, np.zeros(figures["trades"]), replay, BUCKETS)
    judgement = judge(evidence_by_trade(trades))
    on_suspects = trades["realised"].fillna(trades["unrealised"])[trades["suspect_quote"]].sum()
    gains_cents = np.diff(np.round(performance.trading_pnl[:active] * 100), prepend=0).astype(np.int64)
    return figures | {
        "sharpe": performance.luck.sharpe,
        "clean_pnl": round(figures["trading_pnl"] - on_suspects, 2) + 0.0,
        "conclusion": judgement.conclusion,
        "main_cause": judgement.main_cause or "",
        "verdict": headline(judgement, desk.context.market.index.currency),
        DAILY: [performance.days[:active].tolist(), gains_cents.tolist()],
    }


def _of_a_training(desk: DeskRecord, performance: Performance) -> dict[str, Any]:
    active = performance.active_days
    locked_in = performance.locked_in_pnl[:active]
    sharpe = yearly_sharpe(performance.days[:active], np.diff(locked_in, prepend=0))
    return {"trades": len(desk.books.trades), "pnl": float(locked_in[-1]), "sharpe": sharpe}


def _of_a_test(desk: DeskRecord, performance: Performance) -> dict[str, Any]:
    books, active = desk.books, performance.active_days
    return {
        "days": performance.days[:active].tolist(),
        "trading_pnl": performance.trading_pnl[:active].tolist(),
        "locked_in_pnl": performance.locked_in_pnl[:active].tolist(),
        "signal_days": [desk.signal_day(trade) for trade in books.trades],
        "to_gain": [trade_locked_in(books.valuation, trade, books.day) for trade in books.trades],
        "results": list(map(books.result, books.trades)),
    }


def _locked_in_on_suspects(desk: DeskRecord, suspects: Mapping[str, Suspects]) -> float:
    books = desk.books
    on_suspects = compress(books.trades, doubts.on_suspects(desk, suspects))
    return sum(books.result(each) + trade_locked_in(books.valuation, each, books.day) for each in on_suspects)
