"""A config's data, loaded."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis.causes.split import GapCauses
from backtester.analysis.doubts import suspects_in
from backtester.assembly.market_histories import MarketHistory, read_markets
from backtester.assembly.wrong_files import WrongFiles, wrong_files
from backtester.config.market_entries import ConfiguredMarket
from backtester.config.model import Config
from backtester.config.plain import plain
from backtester.conventions.days import to_day
from backtester.conventions.errors import BacktesterError, ConfigError, SeveralErrors
from backtester.conventions.version import VERSION
from backtester.history.audit import AuditTables, audit
from backtester.history.gathering.positions import HeldRow, read_positions
from backtester.history.other_futures import with_other_future
from backtester.history.readers.source import Reading
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.market_data import MarketData, MarketQuotes
from backtester.marketdata.timing import Timing
from backtester.marketdata.valuation import Valuation

_KEPT_VALUATIONS = 4


@dataclass
class Dataset:
    """A config's data, read and audited. Every job starts from one, and a sweep's points share theirs."""

    markets: dict[str, MarketHistory]
    """By their names in the config."""
    names_its_markets: bool
    """Whether the config has `markets`, so that tables say which each row is of."""
    wrong_files: WrongFiles
    positions: list[HeldRow]
    position_readings: list[Reading]
    _valuations: dict[str, Valuation] = field(default_factory=dict)
    _findings_by_day: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)
    _causes: dict[Valuation, dict[str, GapCauses]] = field(default_factory=dict)

    @classmethod
    def of(cls, config: Config, data_folder: Path) -> "Dataset":
        """Reads the config's files, or simulates its markets. Refuses files that seem to be wrong."""
        dataset = cls.as_read(config, data_folder)
        if dataset.wrong_files.refusal:
            raise BacktesterError(dataset.wrong_files.refusal)
        return dataset

    @classmethod
    def as_read(cls, config: Config, data_folder: Path) -> "Dataset":
        """The same with no such refusal, for showing what the files hold and never for dealing on them."""
        markets = read_markets(config, data_folder)
        try:
            held = read_positions(config.positions, data_folder)
        except BacktesterError as error:
            raise (
                error if isinstance(error, SeveralErrors) else ConfigError(("positions",), str(error))
            ) from None
        return cls(markets, config.markets is not None, wrong_files(config, markets), *held)

    def until(self, day: int) -> "Dataset":
        """All that was known at a day's close, and no more."""
        markets = {
            name: replace(
                each, original=with_other_future(each.original, day, Timing(each.original.index), None)
            )
            for name, each in self.markets.items()
        }
        held = [row for row in self.positions if to_day(row.date) <= day]
        return Dataset(markets, self.names_its_markets, self.wrong_files, held, self.position_readings)

    @property
    def is_simulated(self) -> bool:
        """Whether any of it is."""
        return any(each.is_simulated for each in self.markets.values())

    @property
    def readings(self) -> list[Reading]:
        return [
            reading for each in self.markets.values() for reading in each.readings
        ] + self.position_readings

    @property
    def audit(self) -> AuditTables:
        audits = {name: each.audit for name, each in self.markets.items()}
        return AuditTables(
            self.joined({name: each.findings for name, each in audits.items()}),
            self.joined({name: each.changes for name, each in audits.items()}),
        )

    def joined(self, by_market: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """The markets' tables as one, which has a last column `market` if the config has `markets`."""
        if not self.names_its_markets:
            return next(iter(by_market.values()))
        tables = [
            table.assign(market=pd.Series(name, table.index, dtype=object))
            for name, table in by_market.items()
        ]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    def valuation(self, config: Config) -> Valuation:
        """The data laid out for this config's price and interpolation. The last few are kept."""
        ways = {name: each.interpolation for name, each in config.by_market.items()}
        curves = [each.model_dump_json(exclude={"doubt_sd"}) for each in ways.values()]
        key = f"{config.price} {config.open_time} {curves}"
        if key not in self._valuations:
            if len(self._valuations) == _KEPT_VALUATIONS:
                self._causes.pop(self._valuations.pop(next(iter(self._valuations))), None)
            data = MarketData({name: (each.treated, ways[name]) for name, each in self.markets.items()})
            self._valuations[key] = Valuation(data, config.price, config.open_time)
        return self._valuations[key]

    def quotes(self, config: Config, name: str) -> MarketQuotes:
        """One market's part of the valuation."""
        return self.valuation(config).data.of(name)

    def gap_causes(self, config: Config) -> dict[str, GapCauses]:
        """By market, why each future stood apart from its forward, as this config prices them."""
        if (valuation := self.valuation(config)) not in self._causes:
            self._causes[valuation] = {
                name: GapCauses(valuation, name, each.audit.findings) for name, each in self.markets.items()
            }
        return self._causes[valuation]

    def suspects_known_by(self, day: int, config: Config, name: str) -> Flagged:
        """One market's quotes that an audit would have suspected at that day's close, with no later data."""
        history = self.markets[name].original
        if (name, day) not in self._findings_by_day:
            known = with_other_future(history, day, Timing(history.market.index), None)
            self._findings_by_day[name, day] = audit(known).findings.query("suspect")
        table = suspects_in(self._findings_by_day[name, day], self.valuation(config), name).table
        return Flagged(table, self.quotes(config, name), known_by=day)

    def manifest(self, config: Config) -> dict[str, Any]:
        """What a folder records of its inputs.

        It holds no time and no path but the config's own, so the same inputs give the same bytes.
        """
        resolved = dict(config)
        if config.markets:
            resolved["markets"] = {name: _as_run(each) for name, each in config.by_market.items()}
        else:
            resolved |= _as_run(config.first_market)
        by_market = {name: each.readings for name, each in self.markets.items()} | {
            "": self.position_readings
        }
        versions = {name: version(name) for name in ("numpy", "pandas", "holidays")}
        return {
            "config": plain(resolved),
            "versions": {"stir-backtester": VERSION, "python": platform.python_version(), **versions},
            "inputs": [
                {"key": each.key, "file": each.file, "sha256": each.sha256, "read_as": each.notes}
                | ({"market": name} if self.names_its_markets else {})
                for name, readings in by_market.items()
                for each in readings
            ],
        }


def _as_run(market: ConfiguredMarket) -> dict[str, Any]:
    """A market's keys, with every default filled in."""
    settings = {
        key: getattr(market, key)
        for key in ("data", "horizon", "quotes", "hedge", "discount", "costs", "interpolation", "convexity")
    }
    lag_days = market.interpolation.lag_days(market.spec.futures_market().index)
    settings["interpolation"] = market.interpolation.model_copy(update={"decision_lag_days": lag_days})
    return {"market": market.spec.name if market.spec.is_built_in else market.spec, **settings}
