"""The charts of a run. Each gives None where there is nothing to draw."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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
    gaps_traded,
    nearest_contract,
    weekly_medians,
    with_their_signals,
)
from backtester.analysis.strategy_run import WINDOW, StrategyRun, from_zero
from backtester.exhibits.drawings import (
    WHOLE_PAGE,
    Colour,
    Drawing,
    Mark,
    Panel,
    Words,
    series_mark,
    upright_bars,
)
from backtester.report.clipping import clipped
from backtester.report.scales import ends_for, three_figures
from backtester.report.sections import line_marks

_MOST_RECORDS = 6
_CROWDED = 500
"""From this many points, a chart draws them small."""
_COLOURS: tuple[Colour, ...] = ("red", "orange", "pink", "blue", "sky", "grey", "green")
_CAUSE_COLOURS = dict(zip(CAUSES, _COLOURS, strict=True))
_STACKED = 130
"""The height of a panel that is one of several."""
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
    return _pnl_chart(
        run.equity, labels | {"realised_so_far": "Realised on paper"}, run.currency, run.is_window
    )


def ladder(run: StrategyRun) -> Drawing | None:
    """A bar for each rung that has a figure."""
    steps = breakdowns.ladder_steps(run.figures).dropna()
    colours: list[Any] = [*["grey"] * (len(steps) - 1), "blue"]
    return _bar_rows(steps, colours, f"Trading P&L ({run.currency})") if steps["amount"].any() else None


def portfolio(run: RunRecord) -> Drawing | None:
    """The trading P&L of a shared account, and the margin that it needed."""
    if PORTFOLIO not in run.summary:
        return None
    labels = {"trading_pnl": "On paper", "margin": "Margin required"}
    return _pnl_chart(
        portfolio_equity(run.equity), labels, run.summary[PORTFOLIO]["currency"], WINDOW in run.summary
    )


def _pnl_chart(days: pd.DataFrame, labels: dict[str, str], currency: str, is_window: bool) -> Drawing | None:
    """Any dealable profit, and two columns, by date. The second is left out if it is always zero."""
    pnl, other = labels
    lines = days.set_index("date")[[pnl, other] if days[other].any() else [pnl]]
    if days["dealable_pnl"].notna().any():
        lines.insert(0, "Could have been dealt", days["dealable_pnl"].to_numpy())
    lines = (from_zero(lines) if is_window else lines).rename(columns=labels)
    panel = Panel(line_marks(lines), currency, shows_zero=True)
    return Drawing([panel], panel_height=190) if len(days) else None


def gaps_by_date(signals: pd.DataFrame, trades: pd.DataFrame | None = None) -> Drawing | None:
    """The nearest contract in its band, then a panel of gaps for each bucket that has many, or a trade."""
    if signals.empty:
        return None
    front = nearest_contract(signals).set_index("date")
    marks = [_shade(front), *series_mark("line", front["futures_rate"], "ink", "Futures rate", size=1)]
    marks += series_mark("dot", front["futures_rate"], "ink", size=4) if len(front) < 30 else []
    panels = [clipped(Panel(marks, "Rate (%)", "Nearest contract"), front[RATES], "day", "%")]
    for name, (rows, dealt, edges) in gaps_by_bucket(signals, trades).items():
        panel = Panel([], _gap_label(signals), f"{name} months to expiry")
        panels.append(_gaps_in_band(panel, rows, edges, dealt, 0 if trades is None else len(trades)))
    return Drawing(panels, width=WHOLE_PAGE, panel_height=_STACKED)


def band(run: StrategyRun) -> Drawing | None:
    """Each contract's gap, with the trades that are not strips against a quoted tenor."""
    return gaps_by_date(run.signals, with_their_signals(run.trades[run.trades["tenor"] == ""], run.signals))


def strips(run: StrategyRun) -> Drawing | None:
    """A panel for each quoted tenor, with its strip's gap against the band, and the trades."""
    panels = [
        _gaps_in_band(
            Panel([], "Strip less quote (bp)", tenor), gaps, gaps.set_index("date"), dealt, len(run.trades)
        )
        for tenor, (gaps, dealt) in gaps_by_tenor(run.strips, run.trades).items()
    ]
    return Drawing(panels, width=WHOLE_PAGE, panel_height=_STACKED) if panels else None


def _gaps_in_band(
    panel: Panel, rows: pd.DataFrame, edges: pd.DataFrame, dealt: pd.DataFrame, trades: int
) -> Panel:
    """`trades` is the count of all that the chart shows."""
    gaps, size = rows.set_index("date"), 7 if trades < _CROWDED else 3
    panel.marks += [
        _shade(edges),
        *series_mark("dot", gaps["futures_rate"], "grey", "Gap", size=_dot_size(gaps)),
    ]
    if len(dealt):
        entries = dealt.set_index("entry_date")
        dealt_bp, side, is_suspect = (
            entries["futures_rate"],
            entries["side"],
            entries["suspect_quote"].astype(bool),
        )
        panel.marks += series_mark("dot", dealt_bp[side == "long"], "blue", "Long", size=size)
        panel.marks += series_mark("square", dealt_bp[side == "short"], "orange", "Short", size=size)
        panel.marks += series_mark("ring", dealt_bp[is_suspect], "ink", "Suspect quote", size=7)
    return clipped(panel, gaps[RATES], "quote", " bp", kept=gaps_traded(rows, dealt))


def _gap_label(signals: pd.DataFrame) -> str:
    return f"Future less {'strip' if (signals['financing'] == 'strip').all() else 'forward'} (bp)"


def _dot_size(points: pd.DataFrame) -> float:
    return 4 if len(points) < _CROWDED else 2


def _shade(edges: pd.DataFrame) -> Mark:
    """The band by date, broken by an empty row wherever nothing was priced for over a fortnight."""
    dates = pd.DatetimeIndex(edges.index)
    breaks = dates[:-1][(dates[1:] - dates[:-1]).days > 14] + pd.Timedelta(days=1)
    return _band(edges[["lower", "upper"]].reindex(dates.union(breaks)), "Band")


def _band(edges: pd.DataFrame, label: str) -> Mark:
    lower, upper = (edges[each].to_numpy(float) for each in ("lower", "upper"))
    return Mark("band", edges.index.to_numpy(), lower, "band", label, top=upper)


def gaps_by_expiry(signals: pd.DataFrame, trades: pd.DataFrame | None = None) -> Drawing | None:
    """Every gap against its days to expiry, with the median gap and band for each week."""
    if signals.empty:
        return None
    rows = gaps_bp(signals)
    kept = () if trades is None else gaps_traded(rows, gaps_bp(with_their_signals(trades, signals)))
    gaps, weekly = rows.set_index("days_to_expiry"), weekly_medians(rows).set_index("days_to_expiry")
    marks = [
        _band(weekly, "Median band"),
        *series_mark("dot", gaps["futures_rate"], "sky", "Gap", size=_dot_size(gaps)),
        *series_mark("line", weekly["futures_rate"], "ink", "Median gap"),
        *(
            mark
            for edge in ("lower", "upper")
            for mark in series_mark("line", weekly[edge], "ink", size=1, dashes=(2, 3))
        ),
    ]
    return Drawing(
        [clipped(Panel(marks, _gap_label(signals)), gaps[RATES], "quote", " bp", kept=kept)], "Days to expiry"
    )


def promise(run: StrategyRun) -> Drawing | None:
    """What each closed trade realised, against what it promised."""
    if (trades := run.closed.dropna(subset="promised").set_index("promised")).empty:
        return None
    realised, is_suspect = trades["realised"], trades["suspect_quote"].astype(bool)
    marks = series_mark("dot", realised[~is_suspect], "blue", "Trade", size=_dot_size(trades) + 1)
    marks += series_mark("ring", realised[is_suspect], "ink", "Suspect quote", size=7)
    panel = Panel(marks, f"Realised ({run.currency})", shows_zero=True)
    clipped(panel, trades[["realised"]], "result", x_noun="promise")
    ends = np.array(panel.x_limits or ends_for(trades.index.to_numpy(float)))
    ends = ends.clip(*panel.y_limits) if panel.y_limits else ends
    marks.append(Mark("line", ends, ends, "ink", "As promised", 1, (6, 3)))
    return Drawing([panel], f"Promised ({run.currency})")


def waterfall(run: StrategyRun) -> Drawing | None:
    """The attribution's lines, stepping from nothing to the realised result."""
    steps = breakdowns.waterfall_steps(run.figures["attribution"] | {"rounding": 0}, run.figures["realised"])
    colours: list[Any] = [*("blue" if line > 0 else "orange" for line in steps["amount"].iloc[:-1]), "ink"]
    return _bar_rows(steps, colours, run.currency) if len(run.closed) else None


def causes(run: StrategyRun) -> Drawing | None:
    """A bar for each cause, with its share of the gap."""
    gaps = breakdowns.causes_in_all(run).iloc[:-1]
    label = f"Gap before costs ({run.currency})"
    return _bar_rows(gaps, _COLOURS, label) if gaps["amount"].any() else None


def _bar_rows(rows: pd.DataFrame, colours: Sequence[Colour], x_label: str) -> Drawing:
    """A horizontal bar for each row's `amount`, from any `start`, and labelled with any `share_pct`."""
    labels = rows["amount"].map(three_figures)
    if "share_pct" in rows:
        labels += rows["share_pct"].map(lambda share: f" ({round(share)}%)")
    starts = rows.get("start", 0.0 * rows["amount"]).to_numpy(float)
    ends, places = starts + rows["amount"].to_numpy(float), range(len(rows))
    panel = Panel([], y_names=list(rows.index), y_limits=(len(rows) - 0.5, -0.5))
    for place, start, end, colour, label in zip(places, starts, ends, colours, labels, strict=True):
        left, foot, right, top = np.array([[start], [place - 0.33], [end], [place + 0.33]])
        panel.marks.append(Mark("boxes", left, foot, colour, top=top, right=right))
        panel.words.append(Words(max(start, end), place, f" {label}", "start"))
    low, high = ends_for(np.append(starts, ends))
    panel.x_limits = low, high + 0.12 * (high - low)  # so that a label has room
    return Drawing([panel], x_label)


def years(run: StrategyRun) -> Drawing | None:
    """What the closed trades promised and realised, by their year of entry."""
    if run.closed.empty:
        return None
    sums, names = _every_year(breakdowns.results_by_year(run.closed))
    marks = [
        upright_bars(sums.index - 0.2, 0.4, 0, sums["promised"], "orange", "Promised"),
        upright_bars(sums.index + 0.2, 0.4, 0, sums["realised"], "blue", "Realised"),
    ]
    return Drawing([Panel(marks, run.currency, shows_zero=True)], "Year of entry", x_names=names)


def causes_yearly(run: StrategyRun) -> Drawing | None:
    """A stacked bar a year, with negative parts below the axis."""
    if not (sums := breakdowns.causes_by_year(run)).size:
        return None
    sums, names = _every_year(sums)
    marks = [
        upright_bars(sums.index, 0.8, feet, heads, _CAUSE_COLOURS[cause], CAUSES[cause])
        for cause, (feet, heads) in breakdowns.stacked(sums).items()
    ]
    panel = Panel(marks, f"Gap before costs ({run.currency})", shows_zero=True)
    return Drawing([panel], "Year of entry", x_names=names)


def _every_year(sums: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A row for each year from the first to the last, counted from 0; and those years."""
    every = range(sums.index[0], sums.index[-1] + 1)
    return sums.reindex(every, fill_value=0).reset_index(drop=True), list(map(str, every))


def exposure(run: StrategyRun) -> Drawing | None:
    """The positions, cash and DV01 on each day."""
    days = run.equity.set_index("date")
    if not len(run.trades) and not days[["margined_contracts", "gross_notional"]].any(axis=None):
        return None
    series = {title.format(run.currency): days[key] for key, title in _EXPOSURES.items() if days[key].any()}
    return _panels(series, are_held=True)


def daily(run: StrategyRun) -> Drawing | None:
    """Each line of the daily attribution, summed from the first day shown."""
    if not run.daily[list(DAILY_LINES)].any(axis=None):
        return None
    lines = from_zero(running_lines(run.daily))
    return Drawing([Panel(line_marks(lines), run.currency, shows_zero=True)], width=WHOLE_PAGE)


def records(run: StrategyRun) -> Drawing | None:
    """The first few series that the strategy kept with `book.record`."""
    groups = list(run.records.set_index("date").groupby("name", sort=False)["value"])
    return _panels({str(name): values for name, values in groups[:_MOST_RECORDS]}, are_held=False)


def _panels(series: dict[str, "pd.Series[float]"], are_held: bool) -> Drawing | None:
    """A panel for each series by date, under its title. Amounts that `are_held` are drawn as steps."""
    panels = []
    for title, values in series.items():
        marks = series_mark("steps" if are_held else "line", values, "blue", size=1.2)
        marks += series_mark("dot", values, "blue", size=4) if len(values) < 50 else []
        panels.append(clipped(Panel(marks, title=title[:70], shows_zero=are_held), values.to_frame(), "day"))
    return Drawing(panels, width=WHOLE_PAGE, panel_height=100) if panels else None


def convexity(run: RunRecord) -> Drawing | None:
    """For each curve of over a year, the median future less forward by years ahead, and the model's."""
    panels = []
    for name, rows in run.summary.get("convexity_bias", {}).items():
        table = pd.DataFrame(rows).set_index("years_ahead").astype(float)
        marks = [upright_bars(table.index, 0.6, 0, table["observed_bp"], "blue", "Observed")]
        marks += series_mark("line", table["model_bp"], "ink", "Model", dashes=(6, 3))
        marks += series_mark("dot", table["model_bp"], "ink", size=7)
        panels.append(Panel(marks, "Future less forward (bp)", name, shows_zero=True))
    return Drawing(panels, "Years until the period starts") if panels else None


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
    "expiry": RunChart(
        lambda run: gaps_by_expiry(run.signals, run.trades), "the gap by days to expiry", _PRICED
    ),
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
