"""The charts of one strategy's run. Each gives None where there is nothing to draw."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.breakdowns import results_by_year, waterfall_steps
from backtester.analysis.signal_gaps import gaps_bp, gaps_by_bucket, nearest_contract, weekly_medians
from backtester.analysis.strategy_run import StrategyRun
from backtester.conventions.days import Floats
from backtester.report.canvas import (
    BAND,
    BLUE,
    GREEN,
    INK,
    ORANGE,
    RED,
    SKY,
    Drawing,
    amounts,
    bar_rows,
    legend,
    short,
    three_figures,
    year_ticks,
)
from backtester.report.cause_charts import causes, causes_yearly
from backtester.report.clipping import clip, limits_of, mark, note_of, outside_in_words, view_of, write_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RECORDS = 6
_EDGES = ["lower", "upper"]
_BAND_STEPS = 1000
"""About as many as a wide chart has pixels."""


def equity(run: StrategyRun) -> Drawing | None:
    """Trading P&L at each day's marks, beside what closed trades have realised."""

    def draw(axes: "Axes") -> None:
        days = run.equity
        measure, label = (
            ("trading_pnl", "Trading P&L") if run.has_trading_pnl else ("pnl", "P&L with interest")
        )
        axes.plot(days["date"], days[measure], color=BLUE, marker="o" if len(days) == 1 else "", label=label)
        if len(run.closed) or days["realised_so_far"].any():
            axes.plot(days["date"], days["realised_so_far"], color=ORANGE, linestyle="--", label="Realised")
        amounts(axes, run.currency)
        legend(axes)

    return Drawing(draw, 5.2, 2.7) if len(run.equity) else None


def band(run: StrategyRun) -> Drawing | None:
    """The gaps against their band, with the trades marked."""
    return gaps_by_date(run.signals, run.trades)


def gaps_by_date(signals: pd.DataFrame, trades: pd.DataFrame | None = None) -> Drawing | None:
    """The nearest contract in its band, then a panel of gaps for each bucket that has many, or a trade."""
    if signals.empty:
        return None
    buckets, is_crowded = gaps_by_bucket(signals, trades), trades is not None and len(gaps_bp(trades)) >= 500

    def draw(top: "Axes", *panels: "Axes") -> None:
        front = nearest_contract(signals)
        _shade(top, front.set_index("date"))
        top.plot(
            front["date"],
            front["futures_rate"],
            color=INK,
            linewidth=0.8,
            marker="." if len(front) < 30 else "",
            label="Futures rate",
        )
        top.set(title="Nearest contract", ylabel="Rate (%)")
        shown = {"rate": front["futures_rate"], "band edge": front[_EDGES]}
        write_note(top, clip(top, front["date"], shown, "%"), 22)
        for axes, (name, (rows, dealt, edges)) in zip(panels, buckets.items(), strict=True):
            _shade(axes, edges)
            axes.plot(
                rows["date"],
                rows["futures_rate"],
                ".",
                color="#555555",
                markersize=1.5 if len(rows) > 1500 else 3,
                label="Gap",
            )
            if len(dealt):
                _mark_trades(axes, dealt, 2 if is_crowded else 5)
            axes.set(title=f"{name} months to expiry", ylabel="Future less\nforward (bp)")
            shown = {"gap": rows["futures_rate"], "band edge": rows[_EDGES]}
            write_note(axes, clip(axes, rows["date"], shown, " bp"))
        legend(top, *panels)

    return Drawing(draw, 10.5, 2.2 + 1.5 * len(buckets), 1 + len(buckets), left=0.9, bottom=0.4, top=0.5)


def _mark_trades(axes: "Axes", trades: pd.DataFrame, size: float) -> None:
    for side, marker, colour in (("long", "^", BLUE), ("short", "v", ORANGE)):
        own = trades[trades["side"] == side]
        if len(own):
            style: Any = {"color": colour, "markersize": size, "label": side.title()}
            axes.plot(own["entry_date"], own["futures_rate"], marker, **style)
    doubted = trades[trades["suspect_quote"].astype(bool)]
    if len(doubted):
        style = {"color": INK, "markersize": 5, "label": "Suspect quote"}
        axes.plot(doubted["entry_date"], doubted["futures_rate"], "x", **style)


def _shade(axes: "Axes", edges: pd.DataFrame) -> None:
    """The band, broken where nothing was priced for over a fortnight.

    Days that would share a pixel are drawn as one, at their widest.
    """
    dates = edges.index.to_numpy()
    if not len(dates):
        return
    resumes = np.diff(dates, prepend=dates[0]) > np.timedelta64(14, "D")
    is_first = resumes | (np.arange(len(dates)) % -(-len(dates) // _BAND_STEPS) == 0)
    firsts = np.flatnonzero(is_first)
    lower, upper = (
        np.fmin.reduceat(edges["lower"].to_numpy(), firsts),
        np.fmax.reduceat(edges["upper"].to_numpy(), firsts),
    )
    breaks = np.flatnonzero(resumes[firsts])
    axes.fill_between(
        np.insert(dates[firsts], breaks, dates[firsts][breaks]),
        np.insert(lower, breaks, np.nan),
        np.insert(upper, breaks, np.nan),
        color=BAND,
        linewidth=1,
        label="Band",
    )


def expiry(run: StrategyRun) -> Drawing | None:
    return gaps_by_expiry(run.signals)


def gaps_by_expiry(signals: pd.DataFrame) -> Drawing | None:
    """Every gap against its days to expiry, with the median gap and band for each week."""

    def draw(axes: "Axes") -> None:
        gaps = gaps_bp(signals)
        weekly = weekly_medians(gaps)
        axes.fill_between(
            weekly["days_to_expiry"], weekly["lower"], weekly["upper"], color=BAND, label="Median band"
        )
        axes.plot(
            gaps["days_to_expiry"],
            gaps["futures_rate"],
            ".",
            color=SKY,
            markersize=1.5 if len(gaps) > 500 else 5,
            label="Gap",
        )
        axes.plot(weekly["days_to_expiry"], weekly["futures_rate"], color=INK, label="Median gap")
        axes.plot(weekly["days_to_expiry"], weekly[["lower", "upper"]], ":", color=INK, linewidth=1)
        axes.set(xlabel="Days to expiry", ylabel="Future less forward (bp)")
        legend(axes)
        shown = {"gap": gaps["futures_rate"], "band edge": gaps[_EDGES]}
        write_note(axes, clip(axes, gaps["days_to_expiry"], shown, " bp"), 22)

    return Drawing(draw, 5.2, 3.3, top=0.5) if len(signals) else None


def waterfall(run: StrategyRun) -> Drawing | None:
    """The attribution's lines, stepping from nothing to the realised result."""

    def draw(axes: "Axes") -> None:
        steps = waterfall_steps(run.figures["attribution"] | {"rounding": 0}, run.figures["realised"])
        *lines, total = steps["amount"]
        labels = [f"+{three_figures(line)}" if line > 0 else three_figures(line) for line in lines]
        colours = [*(BLUE if line > 0 else ORANGE for line in lines), INK]
        bar_rows(axes, steps.assign(colour=colours, label=[*labels, three_figures(total)]), run.currency)

    return Drawing(draw, 5.2, 3.3, left=1.5, right=0.6, top=0.1) if len(run.closed) else None


def promise(run: StrategyRun) -> Drawing | None:
    """What each closed trade realised, against what it promised."""
    trades = run.closed.dropna(subset="promised")

    def draw(axes: "Axes") -> None:
        doubted = trades["suspect_quote"].astype(bool)
        axes.plot(
            trades["promised"][~doubted],
            trades["realised"][~doubted],
            "o",
            color=BLUE,
            markersize=3 if len(trades) < 500 else 1.2,
            label="Trade",
        )
        if doubted.any():
            axes.plot(
                trades["promised"][doubted],
                trades["realised"][doubted],
                "x",
                color=RED,
                markersize=4,
                label="Suspect quote",
            )
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8, linestyle="--", label="As promised")
        amounts(axes, f"Realised ({run.currency})")
        axes.set_xlabel(f"Promised ({run.currency})")
        axes.xaxis.set_major_formatter(short)
        legend(axes)
        _clip_promises(axes, trades["promised"].to_numpy(), trades["realised"].to_numpy())

    return Drawing(draw, 5.2, 3.3, top=0.65) if len(trades) else None


def _clip_promises(axes: "Axes", promised: Floats, realised: Floats) -> None:
    """Cuts either axis that needs it, and marks each trade that is out of view on the nearest edge."""
    across, up = view_of(promised, limits_of(promised)), view_of(realised, limits_of(realised))
    notes = outside_in_words("promise", promised, across), outside_in_words("result", realised, up)
    if any(notes):
        x, y = np.clip(promised, *across), np.clip(realised, *up)
        is_outside = (x != promised) | (y != realised)
        mark(axes, x[is_outside], y[is_outside], "D")
        axes.set(xlim=across, ylim=up)
        write_note(axes, note_of(*notes, separator=";\n"), 22)


def years(run: StrategyRun) -> Drawing | None:
    """What the closed trades promised and realised, by their year of entry."""

    def draw(axes: "Axes") -> None:
        sums = results_by_year(run.closed)
        axes.bar(
            sums.index - 0.2,
            sums["promised"],
            0.4,
            color="white",
            edgecolor=ORANGE,
            hatch="////",
            label="Promised",
        )
        axes.bar(sums.index + 0.2, sums["realised"], 0.4, color=BLUE, label="Realised")
        year_ticks(axes, sums.index)
        amounts(axes, run.currency)
        legend(axes)

    return Drawing(draw, 5.2, 3.3) if len(run.closed) else None


def exposure(run: StrategyRun) -> Drawing | None:
    """The positions, cash and DV01 on each day."""
    series = {
        "margined_contracts": ("Futures held, net by contract", "Contracts"),
        "gross_notional": ("Gross cash notional", run.currency),
        "cash": ("Cash", run.currency),
        "dv01": ("DV01: the gain if all rates rise 1 bp", run.currency),
    }

    if not len(run.trades) and not run.equity[["margined_contracts", "gross_notional"]].to_numpy().any():
        return None
    series = {name: labels for name, labels in series.items() if run.equity[name].any()}

    def draw(*panels: "Axes") -> None:
        for axes, (name, (title, unit)) in zip(panels, series.items(), strict=True):
            axes.plot(run.equity["date"], run.equity[name], color=BLUE, linewidth=1, drawstyle="steps-post")
            axes.set_title(title)
            amounts(axes, unit)
            write_note(axes, clip(axes, run.equity["date"], {"day": run.equity[name]}))

    return Drawing(draw, 10.5, 0.8 + 1.2 * len(series), len(series), bottom=0.4) if series else None


def records(run: StrategyRun) -> Drawing | None:
    """The first few series that the strategy kept with `book.record`."""
    series = list(run.records.groupby("name", sort=False))[:_MOST_RECORDS]

    def draw(*panels: "Axes") -> None:
        for axes, (name, points) in zip(panels, series, strict=True):
            axes.plot(points["date"], points["value"], color=GREEN, marker="." if len(points) < 50 else "")
            axes.set_title(str(name)[:100])
            write_note(axes, clip(axes, points["date"], {"value": points["value"]}))

    return Drawing(draw, 10.5, 0.8 + 1.4 * len(series), len(series), bottom=0.4) if series else None


class RunChart(NamedTuple):
    """A chart that a run's page and `Result.plot` can show."""

    drawing: Callable[[StrategyRun], Drawing | None]
    title: str
    needs: str
    """What a strategy must have for there to be anything to draw."""
    is_of_trades: bool = False

    def title_over(self, dates: str) -> str:
        """`dates` is a window in words. A chart of trades keeps those entered in it, whenever they ended."""
        return self.title + (f", for trades entered{dates}" if dates and self.is_of_trades else dates)


_MEASURED = "closed trade with a measured gap"
RUN_CHARTS = {
    "equity": RunChart(equity, "profit and loss", "day on the clock"),
    "causes": RunChart(causes, "where the gap came from", _MEASURED, is_of_trades=True),
    "causes_by_year": RunChart(causes_yearly, "the gap's causes by year", _MEASURED, is_of_trades=True),
    "band": RunChart(band, "the gap and its band", "priced contract"),
    "expiry": RunChart(expiry, "the gap by days to expiry", "priced contract"),
    "waterfall": RunChart(waterfall, "what made the realised result", "closed trade", is_of_trades=True),
    "promise": RunChart(
        promise, "each trade against its promise", "closed trade with a promise", is_of_trades=True
    ),
    "years": RunChart(years, "results by year", "closed trade", is_of_trades=True),
    "exposure": RunChart(exposure, "exposure", "trade"),
    "records": RunChart(records, f"recorded values, up to {_MOST_RECORDS} series", "recorded value"),
}
