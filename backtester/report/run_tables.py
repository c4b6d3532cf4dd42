"""The tables of one strategy's detail. A comparison sets the same figures side by side."""

from typing import Any

import pandas as pd

from backtester.analysis import breakdowns
from backtester.analysis.causes import CAUSES
from backtester.analysis.daily import DAILY_LINES, worst_days
from backtester.analysis.doubts import DOUBTS
from backtester.analysis.ladder import RUNGS
from backtester.analysis.strategy_run import StrategyRun
from backtester.exhibits.tables import FigureRow, Table, bars, figure_table, table_of
from backtester.wording.labels import outcome_in_words
from backtester.wording.phrases import NOT_TESTED, number

_ANNUALISED = {
    "promised_annualised": "Promised",
    "realised_annualised": "Realised",
    "realised_annualised_held": "Realised, by days held",
}
_EXPOSURES = {
    "peak_contracts": ("Peak contracts held", 0),
    "peak_margin": ("Peak margin", 0),
    "peak_cash_drawn": ("Peak cash drawn", 0),
    "peak_gross_notional": ("Peak gross cash notional", 0),
    "peak_dv01": ("Peak DV01", 2),
    "max_drawdown": ("Deepest drawdown", 0),
    "return_on_capital_pct": ("Return on capital (%)", 1),
    "yearly_return_on_capital_pct": ("Return on capital (% a year)", 1),
    "breaches": ("Margin breaches", 0),
    "stale_days": ("Days with a stale mark", 0),
}
"""The label and the decimal places of each key of a summary's `risk`."""


def strategy_tables(run: StrategyRun, annualised: pd.DataFrame) -> dict[str, Table | None]:
    """Each table by the name that the template knows it by. `annualised` has the strategy's own rows.

    A strategy that never held a trade has none.
    """
    if run.trades.empty and run.closed.empty and not run.figures["pnl"]:
        return {}
    annualised = breakdowns.by_contract_and_bucket(annualised)
    annualised = (
        annualised[["contract", "bucket", "trades", *_ANNUALISED]].round().rename(columns=_ANNUALISED)
    )
    is_total, heading = annualised["contract"] == "all", f"Value ({run.currency})"
    parts = pd.DataFrame(run.figures["reality"].get("stability") or []).round()
    years = breakdowns.results_by_year(run.closed)
    years = years.loc[:, years.any() | (years.columns == "realised")]
    return {
        **{name: figure_table({heading: rows}) for name, rows in figure_groups(run).items()},
        "ladder": _ladder(run),
        "causes": _causes(run),
        "parts": table_of(parts.rename(columns={"start": "From", "end": "To", "trading_pnl": heading})),
        "buckets": table_of(annualised[is_total].drop(columns="contract")),
        "contracts": table_of(annualised[~is_total]),
        "attribution": _attribution(run),
        "worst_days": table_of(worst_days(run.daily).drop(columns="strategy").rename(columns=DAILY_LINES)),
        "years": table_of(years.reset_index(), drawn=bars(years["realised"])),
    }


def figure_groups(run: StrategyRun) -> dict[str, list[FigureRow]]:
    """The tables that have one figure a row. Every strategy has the same rows, whatever it lacks."""
    return {
        "luck": _luck(run.figures),
        "result": _result(run),
        "checks": _checks(run),
        "flags": _flags(run),
        "exposure": exposure_figures(run.figures),
    }


def exposure_figures(figures: dict[str, Any]) -> list[FigureRow]:
    """The peaks and returns of a strategy or a shared account, from its part of the summary."""
    risk = figures["risk"]
    return [FigureRow(label, risk.get(key) or None, digits) for key, (label, digits) in _EXPOSURES.items()]


def _luck(figures: dict[str, Any]) -> list[FigureRow]:
    """The trading P&L and the Sharpe ratio, each with how uncertain it is."""
    reality, risk = figures["reality"], figures["risk"]
    low, high = reality["interval"] or (None, None)
    sharpe_low, sharpe_high = reality["sharpe_interval"] or (None, None)
    return [
        FigureRow("Trading P&L", figures["trading_pnl"], is_total=True),
        FigureRow("Low end of its 95% interval", low),
        FigureRow("High end of its 95% interval", high),
        FigureRow("Sharpe ratio", risk["sharpe"], 2, is_total=True),
        FigureRow("Low end of its 95% interval", sharpe_low, 2),
        FigureRow("High end of its 95% interval", sharpe_high, 2),
        FigureRow("Its standard error", risk["sharpe_error"], 2),
    ]


def _result(run: StrategyRun) -> list[FigureRow]:
    """From what the closed trades realised to the P&L with interest. A window has no marks or rounding."""
    figures = run.figures
    return [
        FigureRow("Promised at entry", figures["promised"] or None, 2),
        FigureRow("Realised by closed trades", figures["realised"] if len(run.closed) else None, 2),
        FigureRow("Open trades, at their marks", figures.get("unrealised") or None, 2),
        FigureRow("Rounding in the books", figures.get("rounding") or None, 2),
        FigureRow("Trading P&L", figures["trading_pnl"], 2, is_total=True),
        FigureRow("Interest on capital and past results", figures["cash_interest"] or None, 2),
        FigureRow("P&L with that interest", figures["pnl"] if figures["cash_interest"] else None, 2),
    ]


def _checks(run: StrategyRun) -> list[FigureRow]:
    """What the closed trades would have realised on harder terms."""
    reality = run.figures["reality"]
    late = None if run.is_dealt_late else reality["at_next_quote"]
    clean = reality["clean_at_next_quote"] if run.closed["suspect_quote"].any() else None
    borrowing = reality.get("breakeven_bill_borrow_bp") if reality.get("arbitrage") else None
    rows = [
        FigureRow("Realised", run.figures["realised"], is_total=True),
        FigureRow("The same orders, dealt a quote later", late),
        FigureRow("The same, without the trades on suspect quotes", clean),
        FigureRow("Extra funding spread that wipes it out (bp)", reality["breakeven_funding_bp"], 1),
        FigureRow("Yearly cost of borrowing a bill at which a holder's profit is gone (bp)", borrowing, 1),
    ]
    return rows if len(run.closed) else [row._replace(value=None) for row in rows]


def _flags(run: StrategyRun) -> list[FigureRow]:
    """What the closed trades realised under each flag that any of them has."""
    reality = run.figures["reality"]
    realised = {key: reality[key] for key in DOUBTS if key in run.closed and run.closed[key].any()}
    return [
        *(FigureRow(f"Realised on {label.lower()}", realised.get(key)) for key, label in DOUBTS.items()),
        FigureRow("Realised on none of these", reality["undoubted"] if realised else None, is_total=True),
    ]


def ladder_figures(figures: dict[str, Any]) -> list[FigureRow]:
    """The dealable profit, and each rung before it. An older run, or a window of one, lacks those."""
    rungs, dealable = figures["reality"].get("ladder", {}), figures["dealable_pnl"]
    return [
        FigureRow("Could have been dealt", NOT_TESTED if dealable is None else dealable, is_total=True),
        *(FigureRow(RUNGS[rung], rungs.get(rung)) for rung in ("beyond_doubt", "live_quotes")),
        FigureRow(RUNGS["paper"], figures["trading_pnl"]),
    ]


def _ladder(run: StrategyRun) -> Table | None:
    """A bar for each rung, and what its test did."""
    if (steps := breakdowns.ladder_steps(run.figures)).empty:
        return None
    tests = ["", *map(outcome_in_words, run.figures["reality"]["tests"].values())]
    amounts = [NOT_TESTED if pd.isna(each) else number(each, 0) for each in steps["amount"]]
    rows = list(zip(steps.index, tests, amounts, strict=True))
    drawn = bars(steps["amount"].fillna(0))
    return Table(("Rung", "Its test", run.currency), (False, False, True), rows, [len(rows) - 1], drawn)


def _causes(run: StrategyRun) -> Table | None:
    reality = run.figures["reality"]
    causes = {CAUSES[key]: part for key, part in reality.get("causes", {}).items() if part}
    gaps = breakdowns.with_shares(pd.Series(causes, dtype=float)).rename({"total": "The gap before costs"})
    shown = gaps.round().reset_index(names="Cause").rename(columns={"amount": run.currency})
    return table_of(shown, drawn=bars(gaps["amount"].iloc[:-1]), has_total=True) if causes else None


def _attribution(run: StrategyRun) -> Table | None:
    """The lines as a waterfall, stepping from nothing to the realised result."""
    steps = breakdowns.waterfall_steps(run.figures["attribution"], run.figures["realised"])
    shown = pd.DataFrame({"Line": steps.index, run.currency: steps["amount"]})
    drawn = bars(steps["amount"], steps["start"])
    return table_of(shown, drawn=drawn, has_total=True) if len(steps) > 1 else None
