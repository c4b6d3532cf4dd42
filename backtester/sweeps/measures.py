"""What a sweep keeps of each run. It is plain data, so that it can travel and be saved as JSON."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from backtester.analysis import doubts
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.conclusion import evidence_by_trade, judge
from backtester.analysis.ladder import Ladder, climb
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
from backtester.marketdata.flagged import Flagged
from backtester.sweeps.tasks import DAILY, Role
from backtester.wording.verdict import headline


def context_for(role: Role, whole: Period, context: RunContext) -> RunContext:
    """A training run's clock stops on its window's last day, so that nothing later can reach the choice.

    Bare futures may outlive the window that opened them, but not the `whole` period of the sweep.
    """
    if role.endswith("training"):
        return replace(context, stop_day=context.last_signal_day, on_end="hold", bare_until=to_day(LAST_DATE))
    return replace(context, bare_until=whole.bare_until) if role == "test" else context


def measure(
    role: Role, desks: list[DeskRecord], dataset: Dataset, config: Config
) -> dict[str, dict[str, Any]]:
    """Each strategy's figures for a row of `sweep.csv`, for a walk-forward's choice, or for its test."""
    performances = list(map(Performance, desks))
    if role.endswith("training"):
        found = _of_trainings(role, desks, performances, dataset, config)
    else:
        causes = dataset.gap_causes(config)
        ladders = climb(desks, performances, {name: each.suspects for name, each in causes.items()}, replay)
        found = [
            _of_a_point(ladder, performance, causes) if role == "point" else _of_a_test(ladder, performance)
            for ladder, performance in zip(ladders, performances, strict=True)
        ]
    return {desk.name: figures for desk, figures in zip(desks, found, strict=True)}


def _of_trainings(
    role: Role, desks: list[DeskRecord], performances: list[Performance], dataset: Dataset, config: Config
) -> list[dict[str, Any]]:
    """Nothing after the window is used: the audit ends with it, and so does the clock of every replay."""
    found = list(map(_of_a_training, desks, performances))
    if role == "training":
        return found
    last_day = max(desk.context.last_signal_day for desk in desks)
    suspects = {name: dataset.suspects_known_by(last_day, config, name) for name in dataset.markets}
    if role == "clean_training":
        for desk, figures in zip(desks, found, strict=True):
            figures["clean_pnl"] = figures["pnl"] - _locked_in_on_suspects(desk, suspects)
        return found
    for ladder, figures in zip(climb(desks, performances, suspects, replay), found, strict=True):
        locked_in = float(ladder.performance.locked_in_pnl[ladder.performance.active_days - 1])
        is_tested = ladder.rungs["next_quote"] is not None
        figures |= {"dealable_pnl": locked_in if is_tested else None, "beyond_doubt_pnl": locked_in}
    return found


def _of_a_point(ladder: Ladder, performance: Performance, causes: Mapping[str, GapCauses]) -> dict[str, Any]:
    desk, rungs = ladder.desk, ladder.rungs
    figures, active = main_figures(desk, performance), performance.active_days
    trades = trades_table(desk, causes, np.zeros(figures["trades"]), None, BUCKETS)
    judgement = judge(evidence_by_trade(trades.assign(**ladder.trade_columns)), ladder)
    on_suspects = trades["realised"].fillna(trades["unrealised"])[trades["suspect_quote"]].sum()
    gains_cents = np.diff(np.round(performance.trading_pnl[:active] * 100), prepend=0).astype(np.int64)
    return figures | {
        "sharpe": performance.sharpe,
        "clean_pnl": round(figures["trading_pnl"] - on_suspects, 2) + 0.0,
        "conclusion": judgement.conclusion,
        "main_cause": judgement.main_cause or "",
        "verdict": headline(judgement, desk.context.market.index.currency, rungs["beyond_doubt"]),
        "dealable_pnl": rungs["next_quote"],
        "beyond_doubt_pnl": rungs["beyond_doubt"],
        DAILY: [np.diff(performance.days[:active], prepend=0).tolist(), gains_cents.tolist()],
    }


def _of_a_training(desk: DeskRecord, performance: Performance) -> dict[str, Any]:
    active = performance.active_days
    locked_in = performance.locked_in_pnl[:active]
    sharpe = yearly_sharpe(performance.days[:active], np.diff(locked_in, prepend=0))
    return {"trades": len(desk.books.trades), "pnl": float(locked_in[-1]), "sharpe": sharpe}


def _of_a_test(ladder: Ladder, performance: Performance) -> dict[str, Any]:
    desk, active, late = ladder.desk, performance.active_days, ladder.record.books
    books, dealable = desk.books, ladder.results
    for place, trade in ladder.trades.items():
        dealable[place] += trade_locked_in(late.valuation, trade, late.day)
    return {
        "days": performance.days[:active].tolist(),
        "trading_pnl": performance.trading_pnl[:active].tolist(),
        "locked_in_pnl": performance.locked_in_pnl[:active].tolist(),
        "signal_days": [desk.signal_day(trade) for trade in books.trades],
        "to_gain": [trade_locked_in(books.valuation, trade, books.day) for trade in books.trades],
        "results": list(map(books.result, books.trades)),
        "dealable": [None] * len(dealable) if ladder.rungs["next_quote"] is None else dealable.tolist(),
    }


def _locked_in_on_suspects(desk: DeskRecord, suspects: Mapping[str, Flagged]) -> float:
    books = desk.books
    on_suspects = compress(books.trades, np.any(doubts.rest_on(desk, suspects), axis=0))
    return sum(books.result(each) + trade_locked_in(books.valuation, each, books.day) for each in on_suspects)
