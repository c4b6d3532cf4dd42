"""All that is known of earlier releases. A folder that one of them wrote is brought up to date as it is read.

Its files are not touched, and no figure is made up. What it never held is left blank, and named by
`lacks_of`. A default that changes is one more row of `_DEFAULTS`.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis.daily import DAILY_LINES
from backtester.analysis.run_record import (
    DAILY_TRADING_PNL,
    LACKS,
    PORTFOLIO,
    RunRecord,
    lacks_of,
    no_dead_quotes,
)
from backtester.store.csv_files import holds_words
from backtester.store.digests import digest
from backtester.store.manifest import Manifest

_Block: TypeAlias = dict[str, Any]
"""A config, or one entry of its `markets`."""


class _Default(NamedTuple):
    """What a config key meant when it was left out, up to a release."""

    until: str
    key: str
    value: Any
    matters: Callable[[_Block], Any] = lambda _: True
    """Whether it bears on a run, given the config that the manifest records for one of its markets."""


def _is(key: str, *names: str) -> Callable[[_Block], bool]:
    """Whether a key has one of these values; or, where it is a mapping, one of these names."""
    return lambda config: (config[key]["name"] if isinstance(config[key], dict) else config[key]) in names


def _has_bills(config: _Block) -> bool:
    market = config["market"]
    rule = market.get("settlement") if isinstance(market, dict) else None
    return rule in ("delivery", "auction") or _is("market", "tbill", "tbf3")(config)


def _paid_half_ticks(config: _Block) -> bool:
    pays = any(each.get("futures_spread_ticks") for each in (config["costs"], *config["costs"]["changes"]))
    return pays and _is("market", "eurodollar", "tbill", "fed_funds")(config)


_DEFAULTS = (
    _Default("1.0.0", "account", "separate"),
    _Default("1.0.0", "horizon", "1Y"),
    _Default("1.0.0", "risk.offset_credit_pct", 0),
    _Default("1.0.0", "costs.futures_spread_ticks", 0.0),
    _Default("1.0.0", "costs.repo_spread_bp", 0.0),
    _Default("1.1.0", "period.on_end", "hold"),
    _Default("1.1.0", "open_time", "after_fixing", _is("price", "open")),
    _Default("1.1.0", "interpolation.decision_lag_days", 1),
    _Default("1.1.0", "interpolation.doubt_sd", 0.0),  # which also keeps the method that was recorded
    _Default("1.1.0", "convexity.model", "none"),
    _Default("1.1.0", "quotes", "all"),
    _Default("1.1.0", "costs.spread_bp", 0.0),  # and a market of the user's own had no costs at all
    _Default("1.1.0", "market.lone_bill_quote", "mid", _has_bills),
    _Default("1.1.0", "market.tick_halved_on", "1981-01-01", _paid_half_ticks),
    _Default("1.1.0", "market.factor_decimals", 10, _is("market", "sonia_3m", "estr_3m")),
)
"""A value that the manifest records comes first. A row has `rerun` take its key's whole block from there."""
_SOURCE_DEFAULTS = (_Default("1.1.0", "meant", True), _Default("1.1.0", "dated", "as_written"))
"""Options of each source of data. They are given only to `rerun`, which would otherwise refuse some files."""
_MARKET_KEYS = ("market", "data", "horizon", "quotes", "costs", "interpolation", "convexity")
"""Those that each entry of `markets` has for itself."""

_LACKS_OF_1_0 = {
    DAILY_TRADING_PNL: "This run was saved without its daily trading P&L or the flag for extrapolated "
    "rates. Its curve, drawdown and return on capital include interest on capital, its peak cash drawn is "
    "net of that interest, and its DV01 and funding spread follow older formulas. Run it again for the "
    "present figures.",
    "causes": "This run was saved without the causes of its gaps, a conclusion or an interval, and its "
    "sentences rest on flags that overlap. Run it again to have them measured.",
}
_LACKS_OF_1_1 = {
    "ladder": "This run was saved without the ladder of tests, so it has no dealable profit, and its figures "
    "are on paper. Its days are not explained either. Run it again to have both.",
}
_NO_RECIPE = (
    "it was saved by an earlier release, which kept neither the config as it was written nor the strategies' "
    "source. Run its config into a new folder, and compare the two with `backtester report`"
)
_CHART_SEAL_BYTES = 104


def up_to_date(record: RunRecord) -> RunRecord:
    """A record as it was read, in the shape that today's code expects."""
    if _is_from("1.0.0", record.manifest):
        record = _from_1_0(record)
    if _is_from("1.1.0", record.manifest):
        record = _from_1_1(record)
    manifest = deepcopy(record.manifest)
    for row, block, _written in _defaults_of(manifest, {}):
        head, _, key = row.key.partition(".")
        if key and isinstance(block[head], str):  # a built-in market, which is recorded by its name
            block[head] = {"name": block[head]}
        holder = block[head] if key else block
        if holder.get(key or head) is None:
            holder[key or head] = row.value
    return replace(record, manifest=manifest)


def tables_never_written(manifest: Manifest) -> dict[str, pd.DataFrame]:
    """Empty ones, by name."""
    types: dict[str, Any] = {"date": "M8[ns]", "strategy": object, **dict.fromkeys(DAILY_LINES, float)}
    empty = {
        "dead_quotes": no_dead_quotes(),
        "daily_attribution": pd.DataFrame(columns=list(types)).astype(types),
    }
    return empty if _is_from("1.1.0", manifest) else {}


def as_it_was_meant(config: _Block, manifest: Manifest) -> _Block:
    """A run's config as it was written, with the defaults of its day. `manifest` is already up to date."""
    config = deepcopy(config)
    for row, recorded, written in _defaults_of(manifest, config):
        head = row.key.partition(".")[0]
        written[head] = recorded[head]
    options = {row.key: row.value for row in _SOURCE_DEFAULTS if _is_from(row.until, manifest)}
    for recorded, written in _markets_in(manifest["config"], config) if options else ():
        data = recorded["data"]
        for key, sources in data.items():
            if isinstance(sources, list) and sources:
                written["data"][key] = [options | each for each in sources]
        if data["series"]:
            written["data"]["series"] = {
                name: [options | each for each in sources] for name, sources in data["series"].items()
            }
    return config


def _is_from(release: str, manifest: Manifest) -> bool:
    """Whether that release wrote the folder, or one before it."""
    own = manifest["versions"]["stir-backtester"]
    return [int(part) for part in own.split(".")[:2]] <= [int(part) for part in release.split(".")[:2]]


def _markets_in(recorded: _Block, written: _Block) -> list[tuple[_Block, _Block]]:
    """The block of each market, in the config that a manifest records and in the one that was written."""
    if not recorded["markets"]:
        return [(recorded, written)]
    return [(entry, written.get("markets", {}).get(name, {})) for name, entry in recorded["markets"].items()]


def _defaults_of(manifest: Manifest, written: _Block) -> Iterator[tuple[_Default, _Block, _Block]]:
    """Each row that bears on a run, with the block that holds its key: as recorded, and as `written`."""
    top = manifest["config"]
    for row in (each for each in _DEFAULTS if _is_from(each.until, manifest)):
        is_by_market = row.key.partition(".")[0] in _MARKET_KEYS
        for recorded, block in _markets_in(top, written) if is_by_market else [(top, written)]:
            if row.matters(top | recorded):
                yield row, recorded, block


def _from_1_1(record: RunRecord) -> RunRecord:
    summary = deepcopy(record.summary)
    for figures in summary["strategies"].values():
        figures["measured"] = None  # it did not say which days were behind its ratios
        figures["dealable_pnl"] = None
        figures["attribution"]["reset_risk"] = 0.0  # it had no trade that could have any
    if PORTFOLIO in summary:
        summary[PORTFOLIO] |= {"interval": None, "sharpe_interval": None, "dealable_pnl": None}
    return replace(
        record,
        summary=summary,
        manifest=record.manifest | {LACKS: lacks_of(record) | _LACKS_OF_1_1},
        trades=record.trades.assign(dealable=np.nan, reset_risk=0 * record.trades["realised"], tenor=""),
        equity=record.equity.assign(dealable_pnl=np.nan),
    )


def _from_1_0(record: RunRecord) -> RunRecord:
    summary, manifest = deepcopy(record.summary), deepcopy(record.manifest)
    for figures in summary["strategies"].values():
        figures["trading_pnl"] = round(figures["pnl"] - figures["cash_interest"], 2)
        unmeasured = ("conclusion", "main_cause", "interval", "sharpe_interval", "clean_at_next_quote")
        figures["reality"] |= dict.fromkeys(unmeasured) | {"causes": {}, "extrapolated": None}
    manifest["config"] |= {"markets": None, "open_time": None}
    manifest["config"]["strategies"] = [each | {"market": None} for each in manifest["config"]["strategies"]]
    if second := manifest.pop("also", None):
        manifest = _with_two_markets(manifest, second)
    manifest |= {LACKS: _LACKS_OF_1_0, "rerun": [{"obstacles": [_NO_RECIPE]}]}
    trades = record.trades.assign(extrapolated=np.nan, realised_bp=np.nan, unrealised_bp=np.nan)
    trades = trades.assign(**{name: trades.get(name, "") for name in ("name", "structure")})
    return replace(record, summary=summary, manifest=manifest, trades=trades)


def _with_two_markets(first: Manifest, second: Manifest) -> Manifest:
    """The demo was two runs in one folder, alike but for their markets and their strategies."""
    runs = {each["config"]["market"]: each for each in (first, second)}
    markets = {
        name: {key: value for key, value in run["config"].items() if key in _MARKET_KEYS}
        for name, run in runs.items()
    }
    entries = [each | {"market": name} for name, run in runs.items() for each in run["config"]["strategies"]]
    return first | {
        "config": first["config"] | {"market": None, "data": None, "markets": markets, "strategies": entries},
        "inputs": [each | {"market": name} for name, run in runs.items() for each in run["inputs"]],
        "strategies": first["strategies"] | second["strategies"],
    }


def check_without_digest(name: str, table: pd.DataFrame, manifest: Manifest) -> None:
    """Raises `ValueError` unless a table has the rows and the columns that 1.0.0 listed, with figures."""
    if len(table) != (written := manifest["rows"][name]):
        raise ValueError(f"it has {len(table):,} rows, and {written:,} were written")
    for column in manifest["columns"][name]:
        if column not in table:
            raise ValueError(f"it has no column {column!r}")
        if holds_words(table[column]):
            raise ValueError(f"its column {column!r} holds words")


def vouches_for_itself(chart: Path) -> bool:
    """Whether a chart ends with the digest of its name and its other bytes, as those of 1.1.0 do."""
    image, name = chart.read_bytes(), chart.name.removesuffix(".png").encode(errors="backslashreplace")
    return digest(name + image[:-_CHART_SEAL_BYTES]).encode() in image[-_CHART_SEAL_BYTES:]
