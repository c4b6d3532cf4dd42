"""A simulated market, written as files with a config that runs on it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtester.assembly.simulated_files import write_simulation
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.history.simulation import RATE_KEYS
from backtester.jobs.arguments import ConfigSource, PathLike, as_changes, as_path, open_document


def simulate(
    config: ConfigSource | None = None,
    *,
    out: PathLike = "reports/simulated",
    market: str | None = None,
    seed: int | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> Path:
    """Writes a simulated market as files, and returns the path of a config that runs on them.

    `set` takes the config's keys, and those of `data.simulate`, as in `{"random_gaps": 5}`.
    """
    options = {"market": market, "data.simulate.seed": seed, "data.simulate.days": days}
    options |= {_in_full(key): value for key, value in as_changes(set or {}).items()}
    simulate_files(config, options, [], folder := as_path(out, "out"))
    return folder / "config.yaml"


def simulate_files(
    config: ConfigSource | None, options: dict[str, Any], settings: list[str], out: Path
) -> None:
    """From the config or a simulated Eurodollar market, with the options given and then the settings."""
    document = open_document(config or {"market": "eurodollar", "data": {"simulate": {}}})
    given = {key: value for key, value in options.items() if value is not None}
    in_full = list(map(_in_full, settings))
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


def _in_full(setting: str) -> str:
    """One whose key is not one of the config's own is taken to be a key of `data.simulate`."""
    return setting if re.split("[.=]", setting)[0] in Config.model_fields else f"data.simulate.{setting}"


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
