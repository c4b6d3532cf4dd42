"""The charts of a run. Each gives None where there is nothing to draw."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import breakdowns
from backtester.analysis.causes import CAUSES
from backtester.analysis.daily import DAILY_LINES, running_lines
from backtester.analysis.portfolio import portfolio_equity
from backtester.analysis.run_record import PORTFOLIO, RunRecord
from backtester.analysis.signal_gaps import (
    RATES,
    gaps_bp,
    gaps_by_bucket,
    gaps_by_tenor,
    nearest_contract,
    weekly_medians,
)
from backtester.analysis.strategy_run import StrategyRun
from backtester.report import canvas
from backtester.report.canvas import BAND, BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY, Drawing
from backtester.report.clipping import clip

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RECORDS = 6
_CROWDED = 500
"""From this many points, a chart draws them small."""
_CAUSE_COLOURS = dict(zip(CAUSES, (RED, ORANGE, PINK, BLUE, SKY, GREY, GREEN), strict=True))
_CAUSE_HATCHES = dict(zip(CAUSES, ("xxx", "///", "...", "", "\\\\\\", "---", "|||"), strict=True))
_EXPOSURES = {
    "margined_contracts": "Futures held, net by contract",
    "gross_notional": "Gross cash notional ({})",
    "cash": "Cash ({})",
    "dv01": "DV01: the gain if all rates rise 1 bp ({})",
}
"""By column of `equity.csv`. The braces take the currency."""


def equity(run: StrategyRun) -> Drawing | None:
    """The dealable profit and the trading P&L at each day's marks, and what closed trades have realised."""
    labels = {"trading_pnl": "On paper"} if run.has_trading_pnl else {"pnl": "P&L with interest"}
    return _pnl_chart(run.equity, labels | {"realised_so_far": "Realised on paper"}, run.currency)


def ladder(run: StrategyRun) -> Drawing | None:
    """A bar for each rung that has a figure."""
    steps = breakdowns.ladder_steps(run.figures).dropna()
    colours = [*[GREY] * (len(steps) - 1), BLUE]
    return _bar_rows(steps, colours, f"Trading P&L ({run.currency})") if steps["amount"].any() else None


def portfolio(run: RunRecord) -> Drawing | None:
    """The trading P&L of a shared account, and the margin that it needed."""
    if PORTFOLIO not in run.summary:
        return None
    labels = {"trading_pnl": "On paper", "margin": "Margin required"}
    return _pnl_chart(portfolio_equity(run.equity), labels, run.summary[PORTFOLIO]["currency"])


def _pnl_chart(days: pd.DataFrame, labels: dict[str, str], currency: str) -> Drawing | None:
    """Any dealable profit, and two columns, by date. The second is left out if it is always zero."""
    pnl, other = labels

    def draw(axes: "Axes") -> None:
        lines = days.set_index("date")[[pnl, other] if days[other].any() else [pnl]]
        if days["dealable_pnl"].notna().any():
            lines.insert(0, "Could have been dealt", days["dealable_pnl"].to_numpy())
        canvas.plot_lines(axes, lines.rename(columns=labels))
        canvas.amounts(axes, currency)

    return Drawing(draw, height=2.7) if len(days) else None


def gaps_by_date(signals: pd.DataFrame, trades: pd.DataFrame | None = None) -> Drawing | None:
    """The nearest contract in its band, then a panel of gaps for each bucket that has many, or a trade."""
    if signals.empty:
        return None
    buckets, size = gaps_by_bucket(signals, trades), 5 if trades is None or len(trades) < _CROWDED else 2

    def draw(top: "Axes", *panels: "Axes") -> None:
        front = nearest_contract(signals).set_index("date")
        _shade(top, front)
        marker = "." if len(front) < 30 else ""
        top.plot(front["futures_rate"], color=INK, linewidth=0.8, marker=marker, label="Futures rate")
        top.set(title="Nearest contract", ylabel="Rate (%)")
        clip(top, front[RATES], "day", "%")
        for axes, (name, (rows, dealt, edges)) in zip(panels, buckets.items(), strict=True):
            _gaps_in_band(axes, rows, edges, dealt, size)
            axes.set(title=f"{name} months to expiry", ylabel="Future less\nforward (bp)")

    return Drawing(draw, canvas.WHOLE_PAGE, 2.2 + 1.5 * len(buckets), 1 + len(buckets))


def band(run: StrategyRun) -> Drawing | None:
    """Each contract's gap, with the trades that are not strips against a quoted tenor."""
    return gaps_by_date(run.signals, run.trades[run.trades["tenor"] == ""])


def strips(run: StrategyRun) -> Drawing | None:
    """A panel for each quoted tenor, with its strip's gap against the band, and the trades."""
    by_tenor = gaps_by_tenor(run.strips, run.trades)

    def draw(*panels: "Axes") -> None:
        for axes, (tenor, (gaps, dealt)) in zip(panels, by_tenor.items(), strict=True):
            _gaps_in_band(axes, gaps, gaps.set_index("date"), dealt, 5 if len(run.trades) < _CROWDED else 2)
            axes.set(title=tenor, ylabel="Strip less\nquote (bp)")

    return Drawing(draw, canvas.WHOLE_PAGE, 0.7 + 1.5 * len(by_tenor), len(by_tenor)) if by_tenor else None


def _gaps_in_band(
    axes: "Axes", rows: pd.DataFrame, edges: pd.DataFrame, dealt: pd.DataFrame, size: float
) -> None:
    gaps = rows.set_index("date")
    _shade(axes, edges)
    _dots(axes, gaps["futures_rate"], ".", "#555555", 3 if len(gaps) < _CROWDED else 1.5, "Gap")
    if len(dealt):
        entries = dealt.set_index("entry_date")
        dealt_bp, side = entries["futures_rate"], entries["side"]
        _dots(axes, dealt_bp[side == "long"], "^", BLUE, size, "Long")
        _dots(axes, dealt_bp[side == "short"], "v", ORANGE, size, "Short")
        _dots(axes, dealt_bp[entries["suspect_quote"].astype(bool)], "x", INK, 5, "Suspect quote")
    clip(axes, gaps[RATES], "quote", " bp")


def _dots(axes: "Axes", values: "pd.Series[Any]", marker: str, colour: str, size: float, label: str) -> None:
    """Plots the values against their index. With none, there is no entry in the legend."""
    if len(values):
        axes.plot(values, marker, color=colour, markersize=size, label=label)


def _shade(axes: "Axes", edges: pd.DataFrame) -> None:
    """The band by date, broken by an empty row wherever nothing was priced for over a fortnight."""
    dates = pd.DatetimeIndex(edges.index)
    breaks = dates[:-1][(dates[1:] - dates[:-1]).days > 14] + pd.Timedelta(days=1)
    edges = edges.reindex(dates.union(breaks))
    axes.fill_between(edges.index.values, edges["lower"], edges["upper"], color=BAND, lw=1, label="Band")


def gaps_by_expiry(signals: pd.DataFrame) -> Drawing | None:
    """Every gap against its days to expiry, with the median gap and band for each week."""

    def draw(axes: "Axes") -> None:
        rows = gaps_bp(signals)
        gaps, weekly = rows.set_index("days_to_expiry"), weekly_medians(rows).set_index("days_to_expiry")
        axes.fill_between(weekly.index, weekly["lower"], weekly["upper"], color=BAND, label="Median band")
        _dots(axes, gaps["futures_rate"], ".", SKY, 5 if len(gaps) < _CROWDED else 1.5, "Gap")
        axes.plot(weekly["futures_rate"], color=INK, label="Median gap")
        axes.plot(weekly[["lower", "upper"]], ":", color=INK, linewidth=1)
        axes.set(xlabel="Days to expiry", ylabel="Future less forward (bp)")
        clip(axes, gaps[RATES], "quote", " bp")

    return Drawing(draw) if len(signals) else None


def promise(run: StrategyRun) -> Drawing | None:
    """What each closed trade realised, against what it promised."""
    trades = run.closed.dropna(subset="promised").set_index("promised")

    def draw(axes: "Axes") -> None:
        realised, is_suspect = trades["realised"], trades["suspect_quote"].astype(bool)
        _dots(axes, realised[~is_suspect], "o", BLUE, 3 if len(trades) < _CROWDED else 1.2, "Trade")
        _dots(axes, realised[is_suspect], "x", RED, 4, "Suspect quote")
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8, linestyle="--", label="As promised")
        canvas.amounts(axes, f"Realised ({run.currency})")
        axes.set_xlabel(f"Promised ({run.currency})")
        axes.xaxis.set_major_formatter(canvas.short)
        clip(axes, trades[["realised"]], "result", x_noun="promise")

    return Drawing(draw) if len(trades) else None


def waterfall(run: StrategyRun) -> Drawing | None:
    """The attribution's lines, stepping from nothing to the realised result."""
    steps = breakdowns.waterfall_steps(run.figures["attribution"] | {"rounding": 0}, run.figures["realised"])
    colours = [*(BLUE if line > 0 else ORANGE for line in steps["amount"].iloc[:-1]), INK]
    return _bar_rows(steps, colours, run.currency) if len(run.closed) else None


def causes(run: StrategyRun) -> Drawing | None:
    """A bar for each cause, with its share of the gap."""
    gaps = breakdowns.causes_in_all(run).iloc[:-1]
    label = f"Gap before costs ({run.currency})"
    return _bar_rows(gaps, list(_CAUSE_COLOURS.values()), label) if gaps["amount"].any() else None


def _bar_rows(rows: pd.DataFrame, colours: Sequence[str], x_label: str) -> Drawing:
    """A horizontal bar for each row's `amount`, from any `start`, and labelled with any `share_pct`."""
    labels = rows["amount"].map(canvas.three_figures)
    if "share_pct" in rows:
        labels += rows["share_pct"].map(lambda share: f" ({round(share)}%)")

    def draw(axes: "Axes") -> None:
        axes.use_sticky_edges = False  # so that a label has room at either end
        bars = axes.barh(rows.index, rows["amount"], 0.65, rows.get("start"), color=colours)
        axes.bar_label(bars, labels, padding=4)
        axes.set(xlabel=x_label, xmargin=0.12)
        axes.invert_yaxis()
        axes.xaxis.set_major_formatter(canvas.short)
        axes.grid(False, axis="y")

    return Drawing(draw)


def years(run: StrategyRun) -> Drawing | None:
    """What the closed trades promised and realised, by their year of entry."""

    def draw(axes: "Axes") -> None:
        sums = breakdowns.results_by_year(run.closed)
        hatched: Any = {"facecolor": "white", "edgecolor": ORANGE, "hatch": "////"}
        axes.bar(sums.index - 0.2, sums["promised"], 0.4, label="Promised", **hatched)
        axes.bar(sums.index + 0.2, sums["realised"], 0.4, color=BLUE, label="Realised")
        _by_year(axes, run.currency)

    return Drawing(draw) if len(run.closed) else None


def causes_yearly(run: StrategyRun) -> Drawing | None:
    """A stacked bar a year, with negative parts below the axis."""
    sums = breakdowns.causes_by_year(run)

    def draw(axes: "Axes") -> None:
        # One broken fill for each cause draws several times faster than a bar for each year.
        sides = np.add.outer(sums.index.to_numpy(), [-0.4, 0.4, np.nan]).ravel()
        for cause, (feet, heads) in breakdowns.stacked(sums).items():
            style: Any = {"fc": _CAUSE_COLOURS[cause], "hatch": _CAUSE_HATCHES[cause], "ec": "white", "lw": 0}
            axes.fill_between(sides, feet.repeat(3), heads.repeat(3), label=CAUSES[cause], **style)
        _by_year(axes, f"Gap before costs ({run.currency})")

    return Drawing(draw) if sums.size else None


def _by_year(axes: "Axes", y_label: str) -> None:
    axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=8)
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set_xlabel("Year of entry")
    canvas.amounts(axes, y_label)


def exposure(run: StrategyRun) -> Drawing | None:
    """The positions, cash and DV01 on each day."""
    days = run.equity.set_index("date")
    if not len(run.trades) and not days[["margined_contracts", "gross_notional"]].any(axis=None):
        return None
    series = {title.format(run.currency): days[key] for key, title in _EXPOSURES.items() if days[key].any()}
    return _panels(series, are_held=True)


def daily(run: StrategyRun) -> Drawing | None:
    """Each line of the daily attribution, summed from the first day shown."""

    def draw(axes: "Axes") -> None:
        canvas.plot_lines(axes, running_lines(run.daily))
        canvas.amounts(axes, run.currency)

    return Drawing(draw, canvas.WHOLE_PAGE) if run.daily[list(DAILY_LINES)].any(axis=None) else None


def records(run: StrategyRun) -> Drawing | None:
    """The first few series that the strategy kept with `book.record`."""
    groups = list(run.records.set_index("date").groupby("name", sort=False)["value"])
    return _panels({str(name): values for name, values in groups[:_MOST_RECORDS]}, are_held=False)


def _panels(series: dict[str, "pd.Series[float]"], are_held: bool) -> Drawing | None:
    """A panel for each series by date, under its title. Amounts that `are_held` are drawn as steps."""

    def draw(*panels: "Axes") -> None:
        for axes, (title, values) in zip(panels, series.items(), strict=True):
            marker, style = "." if len(values) < 50 else "", "steps-post" if are_held else "default"
            axes.plot(values, color=BLUE, linewidth=1, marker=marker, drawstyle=style)
            axes.set_title(title[:70])
            if are_held:
                canvas.amounts(axes, "")
            clip(axes, values.to_frame(), "day")

    return Drawing(draw, canvas.WHOLE_PAGE, 0.6 + 1.2 * len(series), len(series)) if series else None


def convexity(run: RunRecord) -> Drawing | None:
    """For each curve of over a year, the median future less forward by years ahead, and the model's."""
    by_market = run.summary.get("convexity_bias", {})

    def draw(*panels: "Axes") -> None:
        for axes, (name, rows) in zip(panels, by_market.items(), strict=True):
            table = pd.DataFrame(rows).set_index("years_ahead").astype(float)
            axes.bar(table.index, table["observed_bp"], 0.6, color=BLUE, label="Observed")
            axes.plot(table["model_bp"], "o--", color=INK, label="Model")
            axes.set(title=name, ylabel="Future less forward (bp)", xticks=table.index)
        panels[-1].set_xlabel("Years until the period starts")

    return Drawing(draw, height=0.9 + 2.4 * len(by_market), panels=len(by_market)) if by_market else None


class RunChart(NamedTuple):
    """A chart that a run's page and `Result.plot` can show."""

    drawing: Callable[[Any], Drawing | None]
    title: str
    needs: str
    """What there must be for there to be anything to draw."""
    is_of_trades: bool = False

    def title_over(self, dates: str) -> str:
        """`dates` is a window in words. A chart of trades keeps those entered in it, whenever they ended."""
        return self.title + (f", for trades entered{dates}" if dates and self.is_of_trades else dates)


_MEASURED, _PROMISED = "closed trade with a measured gap", "closed trade with a promise"
_PRICED = "priced contract"
RUN_CHARTS = {
    "equity": RunChart(equity, "profit and loss", "day on the clock"),
    "ladder": RunChart(ladder, "what could have been dealt, in the whole run", "tested trade"),
    "causes": RunChart(causes, "where the gap came from", _MEASURED, is_of_trades=True),
    "causes_by_year": RunChart(causes_yearly, "the gap's causes by year", _MEASURED, is_of_trades=True),
    "band": RunChart(band, "the gap and its band", _PRICED),
    "expiry": RunChart(lambda run: gaps_by_expiry(run.signals), "the gap by days to expiry", _PRICED),
    "strips": RunChart(strips, "each tenor's gap and its band", "strip against a quoted tenor"),
    "waterfall": RunChart(waterfall, "what made the realised result", "closed trade", is_of_trades=True),
    "promise": RunChart(promise, "each trade against its promise", _PROMISED, is_of_trades=True),
    "years": RunChart(years, "results by year", "closed trade", is_of_trades=True),
    "daily": RunChart(daily, "each day explained, summed", "trade"),
    "exposure": RunChart(exposure, "exposure", "trade"),
    "records": RunChart(records, f"recorded values, up to {_MOST_RECORDS} series", "recorded value"),
}
"""Those that are drawn from a `StrategyRun`."""
WHOLE_RUN_CHARTS = {
    PORTFOLIO: RunChart(portfolio, "The shared account", "`account: shared`"),
    "convexity": RunChart(convexity, "The convexity bias", "swaps and a `horizon` of over a year"),
}
"""Those that are drawn from a `RunRecord`."""
