"""A simulated market, written as files with a config that runs on it."""

import re
from pathlib import Path
from typing import Any

from backtester.assembly.simulated_files import write_simulation
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.history.simulation import RATE_KEYS


def simulate_files(config: Path | None, options: dict[str, Any], settings: list[str], out: Path) -> None:
    """From the config or a simulated Eurodollar market, with the options given and then the settings.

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
    document = document.with_values(given, "the options").with_settings(in_full)
    with document.naming_places():
        write_simulation(document.config, document.values, out)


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
