"""A config's data, loaded."""

import platform
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.causes.split import GapCauses, WholeSplit
from backtester.analysis.doubts import Suspects
from backtester.carry.sheet import Financing
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.config.plain import plain
from backtester.conventions.days import FIRST_DATE, LAST_DATE, span, to_day
from backtester.conventions.version import VERSION
from backtester.engine.context import RunContext
from backtester.history.audit import Audit, Treatment, audit
from backtester.history.other_futures import with_other_future
from backtester.history.readers.load import read_history
from backtester.history.readers.meetings import read_meetings
from backtester.history.readers.source import Reading
from backtester.history.simulator import simulate
from backtester.marketdata.market_data import MarketData
from backtester.marketdata.tables import History
from backtester.marketdata.timing import Timing
from backtester.marketdata.valuation import Valuation

SIMULATED = "simulated"
"""The key in a DataFrame's `attrs` by which one that `load` gave stays known as simulated."""
_KEPT_VALUATIONS = 4


class Hindsight(NamedTuple):
    """The audit's tables, and the causes of every gap."""

    findings: pd.DataFrame
    changes: pd.DataFrame
    splits: dict[Financing, WholeSplit]


@dataclass
class Dataset:
    """A config's data, read and audited. Every job starts from one, and a sweep's points share theirs."""

    original: History
    """As it was read."""
    treatment: Treatment
    readings: list[Reading]
    is_simulated: bool
    _valuations: dict[str, Valuation] = field(default_factory=dict)
    _findings_by_day: dict[int, pd.DataFrame] = field(default_factory=dict)
    _causes: dict[Valuation, GapCauses] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Document) -> "Dataset":
        """Reads the config's files, or simulates its market, and audits the result."""
        market, data = document.config.futures_market, document.config.data
        readings: list[Reading] = []
        if data.simulate:
            history = simulate(market, data.simulate)
        else:
            named_at = {key: document.place(("data", *key.split(".", 1))) for key in data.sources}
            history, readings = read_history(market, data.sources, document.data_folder, named_at)
        named_so = any(reading.file.rpartition("/")[2].startswith("simulated") for reading in readings)
        frames = (each for sources in data.sources.values() for source in sources for each in source.path)
        named_so |= any(getattr(each, "attrs", {}).get(SIMULATED) for each in frames)
        if file := document.config.interpolation.meetings_file:
            place = document.place(("interpolation", "meetings"))
            meetings, reading = read_meetings(file, document.data_folder, place)
            history, readings = replace(history, meetings=meetings), [*readings, reading]
        return cls(history, data.suspect, readings, bool(data.simulate or data.simulated or named_so))

    @cached_property
    def audit(self) -> Audit:
        """It is made when first asked for, since a run that keeps every quote can begin without it."""
        return audit(self.original, self.treatment)

    @property
    def treated(self) -> History:
        """The history after `data.suspect` has been applied."""
        return self.original if self.treatment == "keep" else self.audit.history

    def hindsight(self, config: Config) -> Hindsight:
        """All that labels a finished run and does not depend on it, so that another core can work it out."""
        return Hindsight(self.audit.findings, self.audit.changes, self.gap_causes(config).all_splits())

    def adopt(self, config: Config, hindsight: Hindsight) -> None:
        """Takes what `hindsight` gave in another process, in place of working it out again."""
        self.audit = Audit(self.treated, hindsight.findings, hindsight.changes)
        self.gap_causes(config).splits = hindsight.splits

    def valuation(self, config: Config) -> Valuation:
        """The data laid out for this config's price and interpolation. The last few are kept."""
        key = f"{config.price} {config.open_time} " + config.interpolation.model_dump_json()
        if key not in self._valuations:
            if len(self._valuations) == _KEPT_VALUATIONS:
                self._causes.pop(self._valuations.pop(next(iter(self._valuations))), None)
            data = MarketData(self.treated, config.interpolation)
            self._valuations[key] = Valuation(data, config.price, config.open_time or "after_fixing")
        return self._valuations[key]

    def gap_causes(self, config: Config) -> GapCauses:
        """Why each future stood apart from its forward, at this config's price and interpolation."""
        if (valuation := self.valuation(config)) not in self._causes:
            self._causes[valuation] = GapCauses(valuation, self.original.market, self.audit.findings)
        return self._causes[valuation]

    def suspects_known_by(self, day: int, config: Config) -> Suspects:
        """The quotes that an audit would have suspected on that day's close, with no later data."""
        market, valuation = self.original.market, self.valuation(config)
        if day not in self._findings_by_day:
            known = with_other_future(self.original, day, Timing(market.index), None)
            self._findings_by_day[day] = audit(known).findings.query("suspect")
        return Suspects(self._findings_by_day[day], valuation.data.of(market).cash, config.price)

    def context(self, document: Document) -> RunContext:
        """What a backtest of the config runs on. Raises `BacktesterError` if the data cannot support it."""
        config, market = document.config, self.original.market
        valuation, period = self.valuation(config), config.period
        quotes, clock = valuation.data.of(market), valuation.data.clock
        if not quotes.data_end:
            raise document.fault(
                ("data",), f"market {market.name} settles to overnight fixings; give `overnight`"
            )
        if not valuation.dealing_prices:
            raise document.fault(
                ("price",), f"{self.original.files.get('futures')} has no {config.price} prices"
            )
        quoted = clock[(clock >= quotes.first_day) & (clock <= quotes.last_day)]
        days = quoted[
            (quoted >= to_day(period.start or FIRST_DATE)) & (quoted <= to_day(period.end or LAST_DATE))
        ]
        if not len(days):
            raise document.fault(
                ("period",),
                f"no day in it has cash quotes, futures and fixings; they overlap on {span(quoted)}",
            )
        end = min(quotes.data_end, to_day(period.end)) if period.end else quotes.last_day
        if period.on_end == "unwind":  # on the last day that has quotes to deal on, at the latest
            end = int(days[-1])
        context = self.context_between(config, int(days[0]), end)
        return replace(context, on_end=period.on_end, unwind_day=int(days[-1]))

    def study_context(self, document: Document) -> RunContext:
        """A study holds nothing to its end, so any day in the period with cash quotes counts."""
        period, days = document.config.period, self.treated.cash_days()
        within = days[
            (days >= to_day(period.start or FIRST_DATE)) & (days <= to_day(period.end or LAST_DATE))
        ]
        if not len(within):
            raise document.fault(("period",), f"no day in it has cash quotes; they run {span(days)}")
        return self.context_between(
            document.config.model_copy(update={"price": "close"}), int(within[0]), int(within[-1])
        )

    def context_between(self, config: Config, first_day: int, last_day: int) -> RunContext:
        """The config's costs and rules on any span of days, unchecked."""
        return RunContext(
            self.valuation(config),
            self.original.market,
            config.costs.over(config.market.costs),
            first_day,
            last_day,
            next_quote=config.execution == "next_quote",
            convexity=config.convexity,
            risk=config.risk,
        )

    def manifest(self, config: Config) -> dict[str, Any]:
        """What a folder records of its inputs.

        It holds no time and no path but the config's own, so the same inputs give the same bytes.
        """
        resolved = dict(config.model_copy(update={"costs": config.costs.over(config.market.costs)}))
        resolved["market"] = config.market.name if config.market.is_built_in else config.market
        versions = {name: version(name) for name in ("numpy", "pandas", "holidays")}
        return {
            "config": plain(resolved),
            "versions": {"stir-backtester": VERSION, "python": platform.python_version(), **versions},
            "inputs": [
                {"key": r.key, "file": r.file, "sha256": r.sha256, "read_as": r.notes} for r in self.readings
            ],
        }
