"""What is said of a window of a run."""

from collections.abc import Iterator
from typing import Any

from backtester.analysis.run_record import RunRecord
from backtester.conventions.counts import counted
from backtester.wording.phrases import money
from backtester.wording.verdict import headline

WINDOW_NOTE = (
    "Trading P&L, its interval, the Sharpe ratio, drawdown and exposure are of the window's days, counted "
    "from zero at the close before it, with every open trade at its marks. Realised figures are of the "
    "trades that closed in the window, each over its whole life. Promises, conclusions and causes are of the "
    'trades entered in it. Neither need add up to that P&L. Anything else is marked "whole run".'
)


def add_window_verdicts(window: RunRecord, run: RunRecord) -> RunRecord:
    """A window of a run, with its `warnings` and each strategy's `verdict` in its summary."""
    summary, whole = window.summary, run.summary
    absent = [name for name in whole["strategies"] if name not in summary["strategies"]]
    summary["warnings"] = [f"{name} has no day in this window." for name in absent]
    summary["warnings"] += [f"Whole run: {each}" for each in whole["warnings"]]
    for name, figures in summary["strategies"].items():
        figures["verdict"] = list(_verdict(figures, whole["strategies"][name]))
    return window


def window_result(figures: dict[str, Any]) -> str:
    """The sentence that leads for a strategy or a shared account, from its part of a window's summary."""
    paper, dealable = money(figures["trading_pnl"], figures["currency"]), figures["dealable_pnl"]
    if dealable is None:
        return f"In this window the trading P&L was {paper}, on paper."
    dealt = money(dealable, figures["currency"])
    return f"In this window {dealt} could have been dealt, against {paper} on paper."


def _verdict(figures: dict[str, Any], whole: dict[str, Any]) -> Iterator[str]:
    currency, entered, turnover = figures["currency"], figures["trades"], figures["turnover"]
    yield window_result(figures)
    if turnover["carried_in"]:
        yield f"It carried in {counted(turnover['carried_in'], 'trade')} from before the window."
    yield f"It entered {counted(entered, 'trade')}." if entered else "No trade was entered."
    if turnover["closed"]:
        realised = money(figures["realised"], currency)
        yield f"The {counted(turnover['closed'], 'trade')} that closed in the window realised {realised}."
    if turnover["carried_out"]:
        yield f"It ended the window with {counted(turnover['carried_out'], 'trade')} open."
    if entered:
        yield f"The trades entered, followed to their ends. {headline(turnover['judgement'], currency)}"
    if turnover["unended"]:
        yield (
            f"Of the trades entered, {turnover['unended']:,} had not ended when the data did, and are "
            f"marked at {money(turnover['unended_value'], currency)}."
        )
    yield f"Whole run, from {whole['start']} to {whole['end']}. {whole['verdict'][0]}"
