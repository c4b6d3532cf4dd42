"""A simulated market as files: the config that the options ask for, and the folder that it gives."""

import re
from pathlib import Path
from typing import Any

import yaml

from backtester.assembly.market_histories import simulated_history
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.conventions.tenors import ONE_YEAR_MONTHS
from backtester.history.simulation import RATE_KEYS
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim


def simulation_document(config: Path | None, options: dict[str, Any], settings: list[str]) -> Document:
    """The config, or a simulated Eurodollar market, with the options that were given and then the settings.

    A setting whose key is not one of the config's own is taken to be a key of `data.simulate`.
    """
    document = Document.open(config or {"market": "eurodollar", "data": {"simulate": {}}})
    given = {key: value for key, value in options.items() if value is not None}
    in_full = [
        each if re.split("[.=]", each)[0] in Config.model_fields else f"data.simulate.{each}"
        for each in settings
    ]
    if "markets" in document.values:
        if "market" in given:
            raise BacktesterError(
                "--market is not used with a config that has `markets`, all of which are written"
            )
        given = {key: value for dotted, value in given.items() for key in _in_each_entry(document, dotted)}
        in_full = [key for each in in_full for key in _in_each_entry(document, each)]
    return document.with_values(given, "the options").with_settings(in_full)


def _in_each_entry(document: Document, setting: str) -> list[str]:
    """A setting of `data.simulate`, for each entry of `markets` that can take it."""
    if not setting.startswith("data.simulate."):
        return [setting]
    is_of_rates = re.split("[.=]", setting)[2] in RATE_KEYS
    models = {name: each.data.simulate for name, each in document.config.by_market.items()}
    return [
        f"markets.{name}.{setting}"
        for name, model in models.items()
        if model and not (is_of_rates and model.rates_from)
    ]


def write_simulation(document: Document, folder: Path) -> None:
    """The config's simulated markets as files in the plain layouts, with a config that runs on them."""
    config, models = document.config, {}
    for name, market in config.by_market.items():
        if market.data.simulate is None:
            raise document.fault(market.key("data"), "has no `simulate`")
        models[name] = market.data.simulate.model_dump(mode="json")
    about = {"simulation": models if config.markets else models[config.first_market.name]}
    with claim(folder, "simulation") as output, output.staging(about) as staging:
        entries, strategies = {}, []
        for place, (name, market) in enumerate(config.by_market.items(), 1):
            stem = re.sub("[^A-Za-z0-9_]", "_", f"{place}_{name}" if config.markets else name)
            data: dict[str, Any] = {"simulated": True}
            for key, table in simulated_history(config, market).tables().items():
                data[key] = f"simulated_{stem}_{key}.csv"
                write_csv(table, staging / data[key])
            as_written = document.values["markets"][name] if config.markets else document.values
            entries[name] = {"market": as_written["market"], "data": data}
            if market.horizon_months > ONE_YEAR_MONTHS:
                entries[name]["horizon"] = market.horizon
            use = {"use": "tbill_discount" if "bills" in data else "term_carry"}
            strategies.append(use | {"name": name, "market": name} if config.markets else use)
        written = {"markets": entries} if config.markets else entries[config.first_market.name]
        text = yaml.safe_dump({**written, "strategies": strategies}, sort_keys=False)
        (staging / "config.yaml").write_bytes(text.encode())
