"""Reading or simulating each market of a config."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from backtester.config.market_entries import DATA_KEYS, ConfiguredMarket
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError, SeveralErrors
from backtester.history.audit import Audit, Treatment, audit
from backtester.history.gathering.load import read_history
from backtester.history.gathering.meetings import read_meetings
from backtester.history.readers.source import Reading, Source
from backtester.history.simulator import simulate
from backtester.marketdata.tables import History

SIMULATED = "simulated"
"""The key in a DataFrame's `attrs` by which one that `load` gave stays known as simulated."""


@dataclass
class MarketHistory:
    """One market's data, with how it was read and what the audit makes of it."""

    original: History
    """As it was read."""
    treatment: Treatment
    readings: list[Reading]
    is_simulated: bool

    @cached_property
    def audit(self) -> Audit:
        """It is made when first asked for, since a run that keeps every quote can begin without it."""
        return audit(self.original, self.treatment)

    @property
    def treated(self) -> History:
        """The history after `data.suspect` has been applied."""
        return self.original if self.treatment == "keep" else self.audit.history


def read_markets(config: Config, data_folder: Path) -> dict[str, MarketHistory]:
    """By their names in the config. Raises every market's faults at once."""
    histories: dict[str, MarketHistory] = {}
    faults = []
    for name, market in config.by_market.items():
        try:
            histories[name] = _read(config, market, data_folder)
        except BacktesterError as error:
            faults.append(error)
    if faults:
        raise SeveralErrors(faults)
    return histories


def simulated_history(config: Config, market: ConfiguredMarket) -> History:
    model, leader = market.data.simulate, None
    assert model is not None
    if model.rates_from is not None:
        other = config.by_market[model.rates_from]
        assert other.data.simulate is not None
        leader = other.spec.futures_market(), other.data.simulate
    try:
        return simulate(market.spec.futures_market(), model, market.horizon_months, leader)
    except BacktesterError as error:
        raise BacktesterError(f"markets.{market.name}: {error}" if market.block else str(error)) from None


def _read(config: Config, market: ConfiguredMarket, data_folder: Path) -> MarketHistory:
    data = market.data
    readings: list[Reading] = []
    is_simulated, treatment = bool(data.simulate or data.simulated), data.suspect
    if data.simulate:
        history = simulated_history(config, market)
    else:
        givers = givers_of(config, market)
        sources = {key: giver.data.sources[key] for key, giver in givers.items()}
        history, readings = read_history(
            market.spec.futures_market(),
            sources,
            data_folder,
            {key: giver.key("data", *key.split(".", 1)) for key, giver in givers.items()},
            horizon_months=market.horizon_months,
            needs_volume=config.risk.max_volume_pct is not None,
        )
        if "suspect" not in data.model_fields_set and history.cash_key in givers:
            treatment = givers[history.cash_key].data.suspect
        if market.block:
            named = {key: f"markets.{market.name}.data.{key}" for key in DATA_KEYS}
            history = replace(
                history,
                files=named
                | {key: f"{files} (market {market.name})" for key, files in history.files.items()},
            )
        is_simulated |= any(giver.data.simulated for giver in givers.values())
        is_simulated |= _says_it_is_simulated(sources, readings)
    if file := market.interpolation.meetings_file:
        meetings, reading = read_meetings(file, data_folder, market.key("interpolation", "meetings"))
        history, readings = replace(history, meetings=meetings), [*readings, reading]
    return MarketHistory(replace(history, discounted_on=market.discount), treatment, readings, is_simulated)


def givers_of(config: Config, market: ConfiguredMarket) -> dict[str, ConfiguredMarket]:
    """For each data key that a market reads, the entry that names its files. A simulation reads none."""
    if market.data.simulate:
        return {}
    return dict.fromkeys(market.data.sources, market) | _lenders(config, market)


def _lenders(config: Config, market: ConfiguredMarket) -> dict[str, ConfiguredMarket]:
    """For a curve or fixings that a market was not given, the first other entry on its rate that has them."""
    rate, lenders = market.spec.futures_market().index, dict[str, ConfiguredMarket]()
    for other in config.by_market.values():
        if other.spec.futures_market().index == rate:
            for key in ("curve", "bills", "overnight"):
                if key in other.data.sources and key not in market.data.sources:
                    lenders.setdefault(key, other)
    if "curve" in lenders and lenders["curve"].data.curve_bid:
        lenders["curve_bid"] = lenders["curve"]
    return lenders


def _says_it_is_simulated(sources: Mapping[str, tuple[Source, ...]], readings: list[Reading]) -> bool:
    frames = (each for listed in sources.values() for source in listed for each in source.path)
    is_named_so = any(reading.file.rpartition("/")[2].startswith("simulated") for reading in readings)
    return is_named_so or any(getattr(each, "attrs", {}).get(SIMULATED) for each in frames)
