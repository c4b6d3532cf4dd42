"""New projects, strategies and simulated data files."""

import json
import keyword
import os
import re
from contextlib import suppress
from pathlib import Path
from string import Template
from typing import Any

import yaml

from backtester.assembly.market_histories import simulated_history
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.config.schema import config_schema
from backtester.conventions.errors import BacktesterError
from backtester.conventions.tenors import ONE_YEAR_MONTHS
from backtester.history.simulation import RATE_KEYS
from backtester.plugins.loading import BUNDLED
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim
from backtester.store.single_files import cause, make_folders

_STARTER = Path(__file__).with_name("starter")


def new_project(folder: Path) -> list[Path]:
    """Returns the files written."""
    files = {f"configs/{name}": (_STARTER / name).read_bytes() for name in ("backtest.yaml", "sweep.yaml")}
    files["configs/schema.json"] = (json.dumps(config_schema(), indent=1) + "\n").encode()
    files |= {
        f"data/{path.name}": path.read_bytes()
        for path in sorted((BUNDLED / "data").glob("simulated_eurodollar_*"))
    }
    files["reports/.gitignore"] = b"*\n!.gitignore\n"
    return _write_new(folder, files | _strategy_files("wide_gap"))


def new_strategy(name: str, folder: Path) -> list[Path]:
    """Writes a strategy and its test, and returns their paths."""
    stem = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|-", "_", name.removesuffix(".py")).lower()
    if (
        not re.fullmatch(r"[a-z][a-z0-9_]{0,60}", stem)
        or keyword.iskeyword(stem.title())
        or stem.startswith("test_")
    ):
        raise BacktesterError(f"{name!r} cannot name a strategy; use letters, digits and _, as in wide_gap")
    return _write_new(folder, _strategy_files(stem))


def _strategy_files(stem: str) -> dict[str, bytes]:
    class_name = stem.title().replace("_", "")
    class_name += "Trade" * (class_name in ("Book", "Market", "Order", "Strategy", "Iterator"))
    places = {f"strategies/{stem}.py": "strategy.txt", f"tests/test_{stem}.py": "test.txt"}
    texts = {path: Template((_STARTER / name).read_text(encoding="utf-8")) for path, name in places.items()}
    return {path: text.substitute(name=stem, class_name=class_name).encode() for path, text in texts.items()}


def _write_new(folder: Path, files: dict[str, bytes]) -> list[Path]:
    """Writes all of the files or none, and never over or through anything that is there."""
    if there := [name for name in files if os.path.lexists(folder / name)]:
        raise BacktesterError(f"{folder / there[0]} already exists, so nothing was written")
    written: list[Path] = []
    for name, content in files.items():
        path = folder / name
        try:
            make_folders(path.parent)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
        except OSError as error:
            for each in written:
                with suppress(OSError):
                    each.unlink()
            raise BacktesterError(
                f"cannot write {path}: {cause(error, path.absolute().parent)}. No file was written"
            ) from None
    return written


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
