"""A sweep's page, and the same charts for a Python caller."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.ranking import SweepTables, Winner, mean_by_pair
from backtester.analysis.walk_forward import yearly_by_fold
from backtester.conventions.errors import BacktesterError, Key
from backtester.exhibits.sections import Chart, Section
from backtester.report.render import Page
from backtester.report.sections import drawing_of, sections_page
from backtester.wording import sweeps as words
from backtester.wording.assumptions import held_fixed, market_names
from backtester.wording.labels import markets_in_words
from backtester.wording.phrases import capitalised, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHARTS = ("map", "out_of_sample", "walk_forward")
_MOST_MAPS = 6
"""For each strategy and currency."""
_RANKING = ["strategy", "conclusion", "main_cause", "dealable_pnl", "trading_pnl", "clean_pnl", "trades"]
_RANKING += ["promised", "realised", "unrealised", "sharpe"]


def sweep_report(
    tables: SweepTables, winners: list[Winner], manifest: dict[str, Any], varied_keys: list[Key]
) -> Page:
    """The page opens with what each strategy's best point rests on."""
    sections = []
    for each in winners:
        verdict = words.winner_verdict(each, words.point_in_words(dict(each.row[tables.keys])))
        sections.append(Section(f"Was it real? {words.winner_name(each, winners)}", " ".join(verdict)))
    sections += [*_walks(tables), *_maps(tables), *_points(tables), _held_fixed(manifest, varied_keys)]
    currencies, varied = list(tables.best_first), "; ".join(words.key_labels(tables.keys).values())
    money = " and ".join(currencies) + (", which are shown apart" if len(currencies) > 1 else "")
    title = f"Sweep of {listed(tables.labelled['strategy'])}"
    is_one_market = not any(key.split(".")[-1] in ("market", "markets") for key in tables.keys)
    about = f"{markets_in_words(market_names(manifest))}. " if is_one_market else ""
    about += f"It varies: {varied}. Money is in {money}."
    return sections_page(title, about, sections, manifest["warnings"], manifest["simulated"], len(winners))


def _held_fixed(manifest: dict[str, Any], varied: list[Key]) -> Section:
    rows = held_fixed(manifest, varied)
    text = "The settings that the grid does not set. A default is that of the config without its sweep, "
    text += "and may differ at a point that changes what it depends on."
    return Section(
        "What was held fixed", text, pd.DataFrame(rows, columns=["Setting", "Value"]), rows_shown=len(rows)
    )


def sweep_figure(tables: SweepTables, chart: str, simulated: bool) -> "Figure":
    """All the page's charts of one of the kinds in `CHARTS`."""
    from backtester.report.figures import stacked_figure

    if chart == "map":
        about = f": {words.MEASURES[tables.ranked_by]} in sample"
        if len(_varied(tables.labelled, tables.keys)) > 2:
            about += ", as a mean over the other keys"
        charts = [(section.title + about, each) for section in _maps(tables) for each in section.charts]
    else:
        place = 0 if chart == "out_of_sample" else 1
        charts = [(section.title, section.charts[place]) for section in _walks(tables)]
    if not charts:
        needs = "a point that finished" if chart == "map" else "sweep.walk_forward in the config"
        raise BacktesterError(f"the {chart} chart needs {needs}")
    return stacked_figure([(title, drawing_of(each)) for title, each in charts], simulated)


def _walks(tables: SweepTables) -> Iterator[Section]:
    """For each set of rivals: its folds, its joined curve, and its yearly figures on both sides."""
    currency = tables.labelled["currency"].max()
    for index, walk in enumerate(tables.walks, 1):
        yearly, rows = yearly_by_fold(walk.folds), _in_words(walk.folds, tables.keys)
        rows = rows.assign(
            out_of_sample_pnl=rows["out_of_sample_locked_in_pnl"],
            out_of_sample_pnl_per_year=yearly["Out of sample"],
        )
        hidden = ["fold", "candidates", "train_end", "in_sample_pnl", "out_of_sample_locked_in_pnl"]
        hidden += [key for key, same in (("strategy", walk.name), ("error", "")) if (rows[key] == same).all()]
        curves = walk.equity.set_index("date")[["trading_pnl", "locked_in_pnl"]]
        curves = curves.set_axis(["Trading P&L", "With open hedges at what they lock in"], axis=1)
        yearly = yearly.set_axis(pd.Index(rows["test_start"]))
        charts = (
            Chart(f"{index}-out-of-sample", curves, "", f"Out of sample ({currency})"),
            Chart(f"{index}-walk-forward", yearly, "Start of the traded window", f"{currency} a year"),
        )
        shown = rows.drop(columns=hidden).rename(columns=words.key_labels(tables.keys))
        text = " ".join([*words.walk_sentences(walk.folds), words.WALK_NOTE])
        yield Section(f"Walk-forward: {walk.name}", text, shown, charts)


def _maps(tables: SweepTables) -> Iterator[Section]:
    """The heat maps of each strategy in each currency."""
    table, currencies = _in_words(tables.labelled, tables.keys), list(tables.best_first)
    labels, measure = words.key_labels(tables.keys), capitalised(words.MEASURES[tables.ranked_by])
    table = table.assign(**{tables.ranked_by: tables.scores})
    groups = table[table["currency"].isin(currencies)].groupby(["strategy", "currency"], sort=False)
    for index, ((name, currency), rows) in enumerate(groups, 1):
        varied = _varied(rows, tables.keys) or tables.keys[:1]
        pairs, charts = list(combinations(varied, 2)) or [(varied[0], "strategy")], []
        colours = f"{'Mean P&L' if len(varied) > 2 else 'P&L'} ({currency})"
        for count, (across, up) in enumerate(pairs[:_MOST_MAPS], 1):
            cells = mean_by_pair(rows, across, up, tables.ranked_by)
            cells = cells.rename_axis(index=labels.get(up, "Strategy"), columns=labels[across])
            about = f"{measure} by {across} and {up}"
            charts.append(Chart(f"{index}-map{count}", cells, labels[across], about, colours))
        text = f"{measure} over the whole period, so all of it is in sample."
        if len(varied) > 2:
            text += " Each cell is the mean over the other keys, of the points that finished."
        if len(pairs) > _MOST_MAPS:
            text += f" Only the first {_MOST_MAPS} pairs of keys are mapped."
        title = f"{name}, in {currency}" if len(currencies) > 1 else str(name)
        yield Section(title, text, charts=tuple(charts))


def _points(tables: SweepTables) -> Iterator[Section]:
    """Those that failed, and then the ranking."""
    tables = tables._replace(labelled=_in_words(tables.labelled, tables.keys))
    labels = words.key_labels(tables.keys) | {
        "trading_pnl": "On paper",
        "clean_pnl": "Without suspect trades",
    }
    if len(failed := tables.labelled[tables.labelled["error"] != ""]):
        yield Section(
            "Failed points", table=failed[[*tables.keys, "strategy", "error"]].rename(columns=labels)
        )
    for currency, rows in (best_first := tables.best_first).items():
        shown = rows[[*tables.keys, *_RANKING]].assign(
            conclusion=rows["conclusion"].map(CONCLUSIONS), main_cause=rows["main_cause"].map(CAUSES)
        )
        title = "Every point, best first" + (f", in {currency}" if len(best_first) > 1 else "")
        yield Section(title, table=shown.rename(columns=labels))


def _varied(rows: pd.DataFrame, keys: list[str]) -> list[str]:
    return [key for key in keys if rows[key].nunique() > 1]


def _in_words(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return table.assign(**{key: table[key].map(partial(words.value_in_words, key)) for key in keys})
