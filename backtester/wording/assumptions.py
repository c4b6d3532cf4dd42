"""The settings that a run was made with, from its manifest."""

import json
from collections.abc import Iterator
from typing import Any

AS_IN_A_CONFIG = "strategies.{}.params"
"""The prefix by which `setting_label` knows a strategy's parameters."""
_OPTIONAL_COSTS = ("futures_spread_ticks", "repo_spread_bp")
"""An older folder lacks these, so they are listed only where they are not zero."""


def settings(manifest: dict[str, Any], parameters: str = "{}") -> Iterator[tuple[str, str]]:
    """The assumptions in force, as dotted keys. `parameters` makes a strategy's name into their prefix."""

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
        yield from flat(parameters.format(name), strategy["params"])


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
