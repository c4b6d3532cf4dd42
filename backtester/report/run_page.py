"""A run's page, from its folder's contents alone."""

import base64
import gzip
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.doubts import doubts_in
from backtester.analysis.run_record import BUCKETS, RunRecord, main_figures_of
from backtester.report.canvas import Drawing
from backtester.report.charts import RUN_CHARTS, by_year
from backtester.report.render import Page, render
from backtester.report.strategy_run import StrategyRun

MOST_TRADES = 25_000
"""In the page's list, to keep it small. Past this it has the largest results."""
_TRADE_COLUMNS = (
    "trade strategy contract side contracts entry_date end_date status promised realised realised_annualised"
)


def report_files(result: RunRecord) -> list[str]:
    """All that `run_report` might write."""
    numbers = range(1, len(result.summary["strategies"]) + 1)
    return [
        "report.html",
        *(f"charts/{number}-{chart}.png" for number in numbers for chart in RUN_CHARTS),
    ]


def run_drawings(result: RunRecord) -> dict[str, Drawing]:
    """Each chart of the page, by the name of its file."""
    runs = [StrategyRun.of(result, name) for name in result.summary["strategies"]]
    return {
        f"{number}-{key}": drawing
        for number, run in enumerate(runs, 1)
        for key, chart in RUN_CHARTS.items()
        if (drawing := chart.drawing(run))
    }


def images_of(drawings: Mapping[str, Drawing], names: Iterable[str]) -> dict[str, bytes]:
    return {name: drawings[name].png() for name in names}


def run_report(result: RunRecord, charts: dict[str, bytes] | None = None) -> Page:
    """Fills the page. `charts` has the images of `run_drawings`, if they have already been drawn."""
    if charts is None:
        charts = {name: drawing.png() for name, drawing in run_drawings(result).items()}
    strategies, annualised = [], result.annualised
    for number, (name, figures) in enumerate(result.summary["strategies"].items(), 1):
        run = StrategyRun.of(result, name)
        rows = annualised[annualised["strategy"] == name]
        extras = {
            "years": by_year(run).reset_index(),
            "annualised": annualised_rows(rows),
            "buckets": buckets_in(rows),
        }
        strategies.append(
            {
                **figures,
                **main_figures_of(figures),
                **extras,
                "name": name,
                "number": number,
                "anchor": f"{number}-",
            }
        )
    findings, refusals = result.findings, result.refusals
    suspect = findings[findings["suspect"].astype(bool)]
    return render(
        "run.html",
        charts,
        title="Backtest report",
        simulated=result.summary["simulated"],
        warnings=result.summary["warnings"],
        strategies=strategies,
        doubts=doubts_in(result.trades),
        is_older="trading_pnl" not in result.equity,
        lines=LINES,
        causes=CAUSES,
        conclusions=CONCLUSIONS,
        is_measured="hedge" in result.trades,
        trade_count=len(result.trades),
        most_trades=MOST_TRADES,
        trade_data=_trade_data(result),
        suspect=suspect.groupby(["date", "source", "kind"])
        .agg(series=("series", " ".join), detail=("detail", "first"))
        .reset_index(),
        finding_counts=findings.groupby(["suspect", "source", "kind"])
        .agg(days=("date", "nunique"), first=("date", "min"), last=("date", "max"))
        .reset_index()
        .iloc[::-1],
        changes=result.changes,
        refusals=refusals,
        breaches=result.breaches,
        assumptions=[
            pd.DataFrame(settings(each), columns=["setting", "value"]) for each in manifests_of(result)
        ],
        inputs=pd.DataFrame(
            [row for each in manifests_of(result) for row in each["inputs"]],
            columns=["key", "file", "sha256"],
        ),
    )


def buckets_in(annualised: pd.DataFrame) -> list[str]:
    """The three usual buckets, and the last if any trade is in it."""
    return list(BUCKETS)[: 4 if (annualised["bucket"] == "9+").any() else 3]


def annualised_rows(annualised: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """One strategy's rows of `RunRecord.annualised`, by contract and then bucket."""
    rows: dict[str, dict[str, Any]] = {}
    for row in annualised.to_dict("records"):
        rows.setdefault(row["contract"], {})[row["bucket"]] = row
    return rows


def settings(manifest: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The assumptions in force, as dotted keys."""

    def flat(key: str, value: Any) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict):
            for name, each in value.items():
                yield from flat(f"{key}.{name}", each)
        elif value is not None and value != []:
            yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    config = dict(manifest["config"])
    # An older folder lacks these keys, and ran as their defaults do.
    config["period"] = {"on_end": "hold"} | config["period"]
    config["interpolation"] = {"decision_lag_days": 1} | config["interpolation"]
    if not config["interpolation"]["meetings"]:
        del config["interpolation"]["decision_lag_days"]
    for key in ("market", "period", "price", "open_time", "execution", "costs", "interpolation", "risk"):
        yield from flat(key, config.get(key))
    yield from flat("convexity", "none" if config["convexity"]["model"] == "none" else config["convexity"])
    yield from flat("data", {key: config["data"][key] for key in ("suspect", "simulate")})
    for name, strategy in manifest["strategies"].items():
        yield from flat(name, strategy["params"])


def manifests_of(result: RunRecord) -> list[dict[str, Any]]:
    """The run's manifest and, for the demo, that of its second market."""
    return [result.manifest, *([result.manifest["also"]] if "also" in result.manifest else [])]


def _trade_data(result: RunRecord) -> str:
    """The trades and their legs by column, compressed. The page unpacks them itself."""
    trades = result.trades
    if len(trades) > MOST_TRADES:
        trades = trades.loc[trades["realised"].abs().fillna(np.inf).nlargest(MOST_TRADES).index].sort_index()
    legs = result.legs[result.legs["trade"].isin(trades["trade"])]

    def by_column(table: pd.DataFrame) -> str:
        dated = table.astype(dict.fromkeys(table.select_dtypes("datetime"), str))
        return (
            "{"
            + ",".join(
                f'"{name}":{column.to_json(orient="records", double_precision=5)}'
                for name, column in dated.items()
            )
            + "}"
        )

    shown = trades[[*_TRADE_COLUMNS.split(), "unwound", *doubts_in(trades), *LINES]]
    content = f'{{"trades":{by_column(shown)},"legs":{by_column(legs)},"lines":{json.dumps(LINES)}}}'
    return base64.b64encode(gzip.compress(content.encode(), 3, mtime=0)).decode()
