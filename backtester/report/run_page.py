"""A run's page, from its folder's contents alone."""

import base64
import gzip
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.doubts import doubts_in
from backtester.analysis.run_record import BUCKETS, LONG_BUCKETS, PORTFOLIO, RunRecord, main_figures_of
from backtester.report.canvas import Drawing
from backtester.report.charts import RUN_CHARTS, by_year
from backtester.report.render import Page, render
from backtester.report.strategy_run import StrategyRun
from backtester.report.whole_run_charts import WHOLE_RUN_CHARTS

MOST_TRADES = 25_000
"""In the page's list, to keep it small. Past this it has the largest results."""
_TRADE_COLUMNS = (
    "trade strategy contract side contracts entry_date end_date status promised realised realised_annualised"
)
_BIAS_HEADINGS = {"observed_bp": "observed (bp)", "model_bp": "model (bp)"}
_BUCKETS_ACROSS = 4
_OPTIONAL_COSTS = ("futures_spread_ticks", "repo_spread_bp")
"""An older folder lacks these, so they are listed only where they are not zero."""


def report_files(result: RunRecord) -> list[str]:
    """All that `run_report` might write."""
    numbers = range(1, len(result.summary["strategies"]) + 1)
    return [
        "report.html",
        *(f"charts/{number}-{chart}.png" for number in numbers for chart in RUN_CHARTS),
        *(f"charts/{name}.png" for name, chart in WHOLE_RUN_CHARTS.items() if chart.drawing(result)),
    ]


def run_drawings(result: RunRecord) -> dict[str, Drawing]:
    """Each chart of the page, by the name of its file."""
    runs = [StrategyRun.of(result, name) for name in result.summary["strategies"]]
    return {
        f"{number}-{key}": drawing
        for number, run in enumerate(runs, 1)
        for key, chart in RUN_CHARTS.items()
        if (drawing := chart.drawing(run))
    } | {name: drawing for name, chart in WHOLE_RUN_CHARTS.items() if (drawing := chart.drawing(result))}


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
            "annualised": annualised_blocks(rows),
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
    findings, refusals = sources_by_market(result.findings), result.refusals
    suspect = findings[findings["suspect"].astype(bool)]
    return render(
        "run.html",
        charts,
        title="Backtest report",
        simulated=result.summary["simulated"],
        warnings=result.summary["warnings"],
        strategies=strategies,
        portfolio=result.summary.get(PORTFOLIO),
        convexity_bias={
            name: pd.DataFrame(rows).rename(columns=_BIAS_HEADINGS)
            for name, rows in result.summary.get("convexity_bias", {}).items()
        },
        spreads=result.spreads.rename(columns={"open": "still open", "mean_bp": "mean result (bp)"}),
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
        changes=sources_by_market(result.changes),
        refusals=refusals,
        breaches=result.breaches,
        assumptions=[
            pd.DataFrame(settings(each), columns=["setting", "value"]) for each in manifests_of(result)
        ],
        inputs=pd.DataFrame(
            [row | {"key": input_key(row)} for each in manifests_of(result) for row in each["inputs"]],
            columns=["key", "file", "sha256"],
        ),
    )


def sources_by_market(table: pd.DataFrame) -> pd.DataFrame:
    """One of the audit's tables, with any `market` moved to the front of each row's `source`."""
    if "market" not in table:
        return table
    return table.assign(source=table["market"] + " " + table["source"]).drop(columns="market")


def input_key(row: Mapping[str, Any]) -> str:
    """The data key of one of a manifest's inputs, after any market's name."""
    return f"{row['market']} {row['key']}" if "market" in row else str(row["key"])


class AnnualisedBlock(NamedTuple):
    """As many buckets as fit across a page, and the contracts that were traded in them."""

    buckets: list[str]
    rows: dict[str, dict[str, Any]]
    """By contract and then bucket."""


def annualised_blocks(annualised: pd.DataFrame) -> list[AnnualisedBlock]:
    """One strategy's rows of `RunRecord.annualised`, in three buckets or up to the last that it used."""
    used = set(annualised["bucket"])
    names = list(BUCKETS if used <= set(BUCKETS) else LONG_BUCKETS)
    names = names[: max([3, *(names.index(name) + 1 for name in used)])]
    blocks = [
        AnnualisedBlock(names[first : first + _BUCKETS_ACROSS], {})
        for first in range(0, len(names), _BUCKETS_ACROSS)
    ]
    for row in annualised.to_dict("records"):
        block = blocks[names.index(row["bucket"]) // _BUCKETS_ACROSS]
        block.rows.setdefault(row["contract"], {})[row["bucket"]] = row
    return [block for block in blocks if block.rows]


def settings(manifest: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The assumptions in force, as dotted keys."""

    def flat(key: str, value: Any) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict):
            for name, each in value.items():
                yield from flat(f"{key}.{name}", each)
        elif value is not None and value != []:
            yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    # An older folder lacks some keys, and ran as their defaults do.
    config = {"account": "separate", "horizon": "1Y"} | manifest["config"]
    config["period"] = {"on_end": "hold"} | config["period"]
    config["risk"] = {"offset_credit_pct": 0} | config["risk"]
    for name, entry in (config.get("markets") or {}).items():
        yield from flat(f"markets.{name}", _market_settings(entry))
    for key, value in ({} if config.get("markets") else _market_settings(config)).items():
        yield from flat(key, value)
    for key in ("period", "price", "open_time", "execution", "account", "risk"):
        yield from flat(key, config.get(key))
    for entry in config["strategies"]:
        yield from flat(f"strategies.{entry['name'] or entry['use']}.market", entry.get("market"))
    for name, strategy in manifest["strategies"].items():
        yield from flat(name, strategy["params"])


def _market_settings(entry: dict[str, Any]) -> dict[str, Any]:
    """Those of a lone market or of an entry of `markets`, without any that have no effect."""
    interpolation, convexity = {"decision_lag_days": 1} | entry["interpolation"], entry["convexity"]
    if not interpolation["meetings"]:
        del interpolation["decision_lag_days"]
    return {
        "market": entry["market"],
        "horizon": entry["horizon"],
        "costs": {key: level for key, level in entry["costs"].items() if level or key not in _OPTIONAL_COSTS},
        "interpolation": interpolation,
        "convexity": "none" if convexity["model"] == "none" else convexity,
        "data": {key: entry["data"][key] for key in ("suspect", "simulate")},
    }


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

    as_spreads = ["name", "structure", "realised_bp"] if len(result.spreads) else []
    shown = trades[[*_TRADE_COLUMNS.split(), *as_spreads, "unwound", *doubts_in(trades), *LINES]]
    content = f'{{"trades":{by_column(shown)},"legs":{by_column(legs)},"lines":{json.dumps(LINES)}}}'
    return base64.b64encode(gzip.compress(content.encode(), 3, mtime=0)).decode()
