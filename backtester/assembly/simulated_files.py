"""A simulated market as files, with a config that runs on them."""

import re
from pathlib import Path
from typing import Any

import yaml

from backtester.assembly.market_histories import simulated_history
from backtester.config.model import Config
from backtester.conventions.errors import ConfigError
from backtester.conventions.tenors import ONE_YEAR_MONTHS
from backtester.store.csv_files import write_csv
from backtester.store.folders import claim


def write_simulation(config: Config, values: dict[str, Any], folder: Path) -> None:
    """Writes each market in the plain layouts. `values` is the config as written, for its `market`."""
    models = {}
    for name, market in config.by_market.items():
        if market.data.simulate is None:
            raise ConfigError(market.key("data"), "has no `simulate`")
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
            as_written = values["markets"][name] if config.markets else values
            entries[name] = {"market": as_written["market"], "data": data}
            if market.horizon_months > ONE_YEAR_MONTHS:
                entries[name]["horizon"] = market.horizon
            use = {"use": "tbill_discount" if "bills" in data else "term_carry"}
            strategies.append(use | {"name": name, "market": name} if config.markets else use)
        written = {"markets": entries} if config.markets else entries[config.first_market.name]
        text = yaml.safe_dump({**written, "strategies": strategies}, sort_keys=False)
        (staging / "config.yaml").write_bytes(text.encode())
