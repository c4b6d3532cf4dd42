"""A sweep's page."""

import math
import re
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.conventions.errors import Key
from backtester.exhibits.sections import Chart, Section
from backtester.report.ranking import SIDES, Objective, ranked, yearly_by_fold, yearly_pnl
from backtester.report.render import Page
from backtester.report.sections import sections_page
from backtester.wording.phrases import listed, number
from backtester.wording.setting_labels import setting_label, setting_value

_MOST_MAPS = 6
"""For each strategy and currency."""


class SweepTables(NamedTuple):
    """What a sweep's page and its plots are drawn from."""

    labelled: pd.DataFrame
    """`sweep.csv` with the grid's values as text, in which null, 5 and "5" all differ."""
    keys: list[str]
    """The grid's."""
    folds: pd.DataFrame
    equity: pd.DataFrame
    """`walk_forward.csv` and `walk_forward_equity.csv`. Both are empty without a walk-forward."""
    objective: Objective

    @property
    def best_first(self) -> dict[str, pd.DataFrame]:
        """The finished rows of `labelled`, by currency."""
        return ranked(self.labelled, self.objective.column)

    def of_strategy(self, name: str) -> "SweepTables":
        """One strategy's points, and the walk-forward of the rivals that it was among."""
        folds = self.folds
        if len(folds):
            folds = folds[[name in (rivals, *rivals.split(" or ")) for rivals in folds["candidates"]]]
        return self._replace(labelled=self.labelled[self.labelled["strategy"] == name], folds=folds)


def sweep_report(tables: SweepTables, summary: dict[str, Any]) -> Page:
    """`summary` is `summary.json`. The page opens with what each strategy's best point rests on."""
    currencies = list(tables.best_first)
    money = " and ".join(currencies) + ", which are shown apart" * (len(currencies) > 1)
    subtitle = f"It varies: {'; '.join(_labels(tables.keys).values())}." + f" Money is in {money}." * bool(
        money
    )
    verdicts = [
        Section(f"Was it real? {name}", _points_in_words(" ".join(each["verdict"]), tables.keys))
        for name, each in summary["strategies"].items()
    ]
    sections = [*verdicts, *sweep_sections(tables)]
    return sections_page(
        f"Sweep of {listed(tables.labelled['strategy'])}",
        subtitle,
        sections,
        summary["warnings"],
        summary["simulated"],
    )


def sweep_sections(tables: SweepTables) -> list[Section]:
    """Any walk-forward, then each strategy's heat maps, the points that failed, and the ranking."""
    tables = tables._replace(
        labelled=_values_in_words(tables.labelled, tables.keys),
        folds=_values_in_words(tables.folds, tables.keys),
    )
    table, keys, best_first = tables.labelled, tables.keys, tables.best_first
    measure = tables.objective.in_words[0].upper() + tables.objective.in_words[1:]
    currencies, labels = list(best_first), _labels(keys)

    def titled(title: object, currency: object) -> str:
        return f"{title}, in {currency}" if len(currencies) > 1 else str(title)

    sections = (
        _walk_forward(tables.folds.rename(columns=labels), tables.equity, table["currency"].max())
        if len(tables.folds)
        else []
    )
    groups = table[table["currency"].isin(currencies)].groupby(["strategy", "currency"], sort=False)
    for index, ((name, currency), rows) in enumerate(groups, 1):
        varied = [key for key in keys if rows[key].nunique() > 1] or keys[:1]
        pairs = list(combinations(varied, 2))[:_MOST_MAPS] or [(varied[0], "strategy")]
        charts = tuple(
            Chart(
                f"{index}-map{count}",
                _cells(rows, across, up, tables.objective.column).rename_axis(
                    index=labels.get(up, "Strategy"), columns=labels[across]
                ),
                labels[across],
                f"{measure} by {across} and {up}",
                colour_label=f"{'Mean P&L' if len(varied) > 2 else 'P&L'} ({currency})",
            )
            for count, (across, up) in enumerate(pairs, 1)
        )
        text = f"{measure} over the whole period, so all of it is in sample."
        if len(varied) > 2:
            text += " Each cell is the mean over the other keys, of the points that finished."
        if math.comb(len(varied), 2) > _MOST_MAPS:
            text += f" Only the first {_MOST_MAPS} pairs of keys are mapped."
        sections.append(Section(titled(name, currency), text, charts=charts))
    if len(failed := table[table["error"] != ""]):
        sections.append(
            Section("Failed points", table=failed[[*keys, "strategy", "error"]].rename(columns=labels))
        )
    for currency, rows in best_first.items():
        shown = rows[
            [
                *keys,
                "strategy",
                "conclusion",
                "main_cause",
                "trading_pnl",
                "clean_pnl",
                "trades",
                "promised",
                "realised",
                "unrealised",
                "sharpe",
            ]
        ]
        shown = shown.assign(
            conclusion=rows["conclusion"].map(CONCLUSIONS), main_cause=rows["main_cause"].map(CAUSES)
        )
        shown = shown.rename(columns=labels | {"clean_pnl": "Without suspect trades"})
        sections.append(Section(titled("Every point, best first", currency), table=shown))
    return sections


def _labels(keys: list[str]) -> dict[str, str]:
    """The grid's keys in words. A strategy is named only if the grid sets the parameters of several."""
    owners = {key.partition(".params.")[0] for key in keys if ".params." in key}
    labels = {key: setting_label(_key_of(key, len(owners) == 1)) for key in keys}
    return labels if len(set(labels.values())) == len(keys) else {key: key for key in keys}


def _key_of(dotted: str, is_anyones: bool = False) -> Key:
    if not (found := re.fullmatch(r"strategies\.(.*?)\.(params\..*|market|use)", dotted, re.DOTALL)):
        return tuple(dotted.split("."))
    strategy = int(found[1]) if found[1].isdecimal() else found[1]
    return ("strategies", "*" if is_anyones and "." in found[2] else strategy, *found[2].split("."))


def _points_in_words(text: str, keys: list[str]) -> str:
    """Respells each `key=value` of a verdict, where a strategy's parameter is `NAME.KEY`."""
    for key, label in _labels(keys).items():
        short = re.sub(r"^strategies\.(.+)\.params\.", r"\1.", key)
        for code in re.findall(rf" {re.escape(short)}=([a-z]+_\w+)", text):
            text = text.replace(f" {short}={code}", f" {short}={setting_value(_key_of(key), code)}")
        text = text.replace(f" {short}=", f" “{label}” = ")
    return text


def _values_in_words(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Respells the grid's values that are codes, such as next_quote."""

    def respelled(key: str, value: Any) -> Any:
        is_code = isinstance(value, str) and re.fullmatch(r"[a-z]+_\w+", value)
        return setting_value(_key_of(key), value) if is_code else value

    return table.assign(**{key: table[key].map(partial(respelled, key)) for key in keys if key in table})


def _cells(rows: pd.DataFrame, across: str, up: str, column: str) -> pd.DataFrame:
    """The mean result for each pair of values, in the grid's order. It is NaN where no point finished."""
    means = rows.groupby([up, across])[column].mean().unstack()
    return means.reindex(index=rows[up].unique(), columns=rows[across].unique())


def _walk_forward(folds: pd.DataFrame, equity: pd.DataFrame, currency: str) -> list[Section]:
    """A section for each set of rivals: its folds, its joined curve, and its yearly figures on both sides."""
    sections = []
    for index, (name, rows) in enumerate(folds.groupby("candidates", sort=False), 1):
        inside, outside = (number(yearly_pnl(rows, side), 0) for side in SIDES.values())
        total = number(rows[SIDES["Out of sample"].pnl].sum(min_count=1), 0)
        text = (
            f"The choices made {currency} {inside} a year in the windows that chose them, and {outside} a "
            f"year in the windows that followed: {total} in all. Both are trading P&L, with a hedged trade "
            "that is still open counted at what it has locked in, and any other at its marks. The Sharpe "
            "ratios here are on that same measure, so they are not comparable with those of the whole "
            "period, which are on the marks."
        )
        yearly = yearly_by_fold(rows)
        rows = rows.assign(
            out_of_sample_pnl=rows["out_of_sample_locked_in_pnl"],
            out_of_sample_pnl_per_year=yearly["Out of sample"],
        )
        hidden = ["fold", "candidates", "train_end", "in_sample_pnl", "out_of_sample_locked_in_pnl"]
        hidden += [key for key, same in (("strategy", name), ("error", "")) if (rows[key] == same).all()]
        curves = equity[equity["candidates"] == name].set_index("date")[["trading_pnl", "locked_in_pnl"]]
        curves = curves.set_axis(["Trading P&L", "With open hedges at what they lock in"], axis=1)
        yearly = yearly.set_axis(pd.Index(rows["test_start"]))
        charts = (
            Chart(f"{index}-out-of-sample", curves, "", f"Out of sample ({currency})"),
            Chart(f"{index}-walk-forward", yearly, "Start of the traded window", f"{currency} a year"),
        )
        sections.append(Section(f"Walk-forward: {name}", text, rows.drop(columns=hidden), charts))
    return sections
