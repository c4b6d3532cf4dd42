"""The tables of one strategy's detail. A line that has nothing to say is left out."""

from typing import Any

import pandas as pd

from backtester.analysis.breakdowns import (
    by_contract_and_bucket,
    results_by_year,
    waterfall_steps,
    with_shares,
)
from backtester.analysis.causes import CAUSES
from backtester.analysis.doubts import doubts_in
from backtester.analysis.strategy_run import StrategyRun
from backtester.exhibits.tables import FigureRow, Table, bars, figure_table, table_of, totalled_table

_ANNUALISED = {
    "trades": "Trades",
    "promised_annualised": "Promised",
    "realised_annualised": "Realised",
    "realised_annualised_held": "Realised, by days held",
}
_FLAG_HEADINGS = {
    "suspect_quote": "Suspect quotes",
    "across_year_end": "Across a year end",
    "wide_tenor_gap": "Distant tenors",
    "persistent_gap": "Lasted for weeks",
    "extrapolated": "Beyond the curve",
}


def strategy_tables(run: StrategyRun, annualised: pd.DataFrame) -> dict[str, Table]:
    """Each table by the name that the template knows it by. `annualised` has the strategy's own rows."""
    is_total = annualised["contract"] == "all"
    has_traded = len(run.trades) or run.figures["reality"]["interval"]
    return {
        "causes": _causes(run),
        "checks": figure_table(run.currency, _checks(run)),
        "flags": figure_table(run.currency, _flags(run)),
        "luck": figure_table("Value", luck_figures(run.figures) if has_traded else []),
        "parts": _parts(run),
        "buckets": _annualised(annualised[is_total]),
        "contracts": _annualised(annualised[~is_total]),
        "attribution": _attribution(run),
        "result": figure_table(run.currency, result_figures(run)),
        "years": _years(run),
        "exposure": exposure_table(run.figures),
    }


def luck_figures(figures: dict[str, Any]) -> list[FigureRow]:
    """The trading P&L and the Sharpe ratio, each with how uncertain it is."""
    reality, risk, currency = figures["reality"], figures["risk"], figures["currency"]
    low, high = reality["interval"] or (None, None)
    sharpe_low, sharpe_high = reality["sharpe_interval"] or (None, None)
    return [
        FigureRow(f"Trading P&L ({currency})", figures["trading_pnl"], is_total=True),
        FigureRow("Low end of its 95% interval", low),
        FigureRow("High end of its 95% interval", high),
        FigureRow("Sharpe ratio", risk["sharpe"], 2, is_total=True),
        FigureRow("Low end of its 95% interval", sharpe_low, 2),
        FigureRow("High end of its 95% interval", sharpe_high, 2),
        FigureRow("Its standard error", risk["sharpe_error"], 2),
    ]


def result_figures(run: StrategyRun) -> list[FigureRow]:
    """From what the closed trades realised to the P&L with interest. A window has no marks or rounding."""
    figures = run.figures
    has_interest = bool(figures["cash_interest"])
    if run.trades.empty and not figures["pnl"]:
        return []
    return [
        FigureRow("Promised at entry", figures["promised"] or None, 2),
        FigureRow("Realised by closed trades", figures["realised"] if len(run.closed) else None, 2),
        FigureRow("Open trades, at their marks", figures.get("unrealised") or None, 2),
        FigureRow("Rounding in the books", figures.get("rounding") or None, 2),
        FigureRow("Trading P&L", figures["trading_pnl"], 2, is_total=True),
        FigureRow("Interest on capital and past results", figures["cash_interest"] or None, 2),
        FigureRow("P&L with that interest", figures["pnl"] if has_interest else None, 2),
    ]


def exposure_figures(risk: dict[str, Any], currency: str = "") -> list[FigureRow]:
    """A summary's `risk`, in words."""
    unit = f" ({currency})" if currency else ""
    labels = {
        "peak_contracts": ("Peak contracts held", 0),
        "peak_margin": (f"Peak margin{unit}", 0),
        "peak_cash_drawn": (f"Peak cash drawn{unit}", 0),
        "peak_gross_notional": (f"Peak gross cash notional{unit}", 0),
        "peak_dv01": (f"Peak DV01{unit}", 2),
        "max_drawdown": (f"Deepest drawdown{unit}", 0),
        "return_on_capital_pct": ("Return on capital (%)", 1),
        "yearly_return_on_capital_pct": ("Return on capital (% a year)", 1),
        "breaches": ("Margin breaches", 0),
        "stale_days": ("Days with a stale mark", 0),
    }
    return [FigureRow(label, risk.get(key), digits) for key, (label, digits) in labels.items()]


def exposure_table(figures: dict[str, Any]) -> Table:
    """The peaks and returns of a strategy or a shared account, without those that are zero."""
    rows = exposure_figures(figures["risk"], figures["currency"])
    return figure_table("Value", (each for each in rows if each.value))


def _causes(run: StrategyRun) -> Table:
    causes = {CAUSES[key]: part for key, part in run.figures["reality"].get("causes", {}).items() if part}
    gaps = with_shares(pd.Series(causes, dtype=float)).rename({"total": "The gap before costs"})
    gaps = gaps.rename(columns={"amount": run.currency, "share_pct": "Share (%)"})
    drawn = [*bars([0] * len(causes), list(causes.values())), None]
    return totalled_table(gaps.rename_axis("Cause"), (0, 1), drawn)


def _checks(run: StrategyRun) -> list[FigureRow]:
    if run.closed.empty:
        return []
    reality, has_suspects = run.figures["reality"], run.closed["suspect_quote"].any()
    borrowing = reality.get("breakeven_bill_borrow_bp") if reality.get("arbitrage") else None
    return [
        FigureRow("Realised", run.figures["realised"], is_total=True),
        FigureRow(
            "The same orders, dealt a quote later", None if run.is_dealt_late else reality["at_next_quote"]
        ),
        FigureRow(
            "The same, without the trades on suspect quotes",
            reality["clean_at_next_quote"] if has_suspects else None,
        ),
        FigureRow("Extra funding spread that wipes it out (bp)", reality["breakeven_funding_bp"], 1),
        FigureRow("Yearly cost of borrowing a bill at which a holder's profit is gone (bp)", borrowing, 1),
    ]


def _flags(run: StrategyRun) -> list[FigureRow]:
    reality, closed = run.figures["reality"], run.closed
    flagged = [
        FigureRow(label, reality[key]) for key, label in doubts_in(closed).items() if closed[key].any()
    ]
    return (
        [*flagged, FigureRow("Under none of these", reality["undoubted"], is_total=True)] if flagged else []
    )


def _parts(run: StrategyRun) -> Table:
    parts = pd.DataFrame(
        run.figures["reality"].get("stability") or [], columns=["start", "end", "trades", "trading_pnl"]
    )
    result = f"Result ({run.currency})"
    parts = parts.astype({"trading_pnl": float}).round().set_axis(["From", "To", "Trades", result], axis=1)
    return table_of(parts)


def _annualised(rows: pd.DataFrame) -> Table:
    """A row for each contract and bucket, the contracts by expiry. The rows of `all` need no contract."""
    rows = by_contract_and_bucket(rows)
    shown = rows[list(_ANNUALISED)].round().rename(columns=_ANNUALISED)
    shown.insert(0, "To expiry", [f"{bucket} months" for bucket in rows["bucket"]])
    if (rows["contract"] != "all").any():
        shown.insert(0, "Contract", rows["contract"])
    return table_of(shown, most_rows=None)


def _attribution(run: StrategyRun) -> Table:
    """The lines as a waterfall, stepping from nothing to the realised result."""
    steps = waterfall_steps(run.figures["attribution"], run.figures["realised"])
    drawn = bars(steps["start"].tolist(), steps["amount"].tolist())
    return totalled_table(steps["amount"].to_frame(run.currency).rename_axis("Line"), (2,), drawn)


def _years(run: StrategyRun) -> Table:
    sums = results_by_year(run.closed).rename(columns=_FLAG_HEADINGS)
    sums = sums[[name for name in sums if name == "realised" or sums[name].any()]]
    return table_of(sums.reset_index(), most_rows=None, bars_of="realised")
