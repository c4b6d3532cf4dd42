"""The settings and files that a run was made with, from its manifest."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from backtester.conventions.errors import Key
from backtester.history.simulation import RATE_KEYS
from backtester.wording.labels import source_in_words
from backtester.wording.setting_labels import setting_label, setting_value

_HASH_CHARACTERS = 12
_OPTIONAL_COSTS = ("futures_spread_ticks", "repo_spread_bp")
"""Few runs pay these, so they are listed only where they are not zero."""
_OF_ANY_MODEL = ("seed", "rate_pct", "long_run_pct", "volatility_pct")
"""Any other key of a simulation plants nothing if it is zero."""


def settings(manifest: dict[str, Any]) -> Iterator[tuple[Key, Any]]:
    """The assumptions in force, each with its key in a config. A strategy is given by its name."""
    config = manifest["config"]
    for prefix, entry in _market_entries(config).items():
        yield from _leaves(prefix, _market_settings(entry))
    for key in ("period", "price", "open_time", "execution", "account", "risk"):
        yield from _leaves((key,), config[key])
    for entry in config["strategies"]:
        yield from _leaves(("strategies", entry["name"] or entry["use"], "market"), entry["market"])
    given = {entry["name"] or entry["use"]: entry for entry in config["strategies"]}
    for name, strategy in manifest.get("strategies", given).items():  # a sweep has only what was given
        yield from _leaves(("strategies", name, "params"), strategy["params"])


def held_fixed(manifest: dict[str, Any], varied: list[Key]) -> list[tuple[str, str]]:
    """A sweep's settings in words, without those that it varies. There a strategy goes by its number."""
    rows: dict[Key, Any] = {("period", end): "that of the data" for end in ("start", "end")}
    rows |= dict(settings(manifest))
    numbers = {each["name"] or each["use"]: n for n, each in enumerate(manifest["config"]["strategies"])}

    def is_varied(key: Key) -> bool:
        keys = [key, key[2:]] if key[0] == "markets" else [key]  # an entry takes what is set at the top
        if key[0] == "strategies":
            keys = [("strategies", numbers[key[1]], *key[2:])]
        return any(own[: len(each)] == each[: len(own)] for own in keys for each in varied)

    return [
        (setting_label(key), setting_value(key, value)) for key, value in rows.items() if not is_varied(key)
    ]


def provenance(manifest: dict[str, Any]) -> dict[str, str]:
    """All that went into a run, in words: its settings, its files, its plug-ins' code and the releases."""
    keyed = [*settings(manifest), *_reading_options(manifest["config"])]
    given = {setting_label(key): setting_value(key, value) for key, value in keyed}
    files = defaultdict(list)
    for row in manifest["inputs"]:
        source = source_in_words(row["key"], row.get("market", ""))
        files[f"{source}, read from"].append((row["file"], row["sha256"]))
    for name, strategy in manifest["strategies"].items():
        files[f"Code of {name}"] += strategy["source_sha256"].items()
    for label, hashed in files.items():  # a file can change and keep its name
        given[label] = ", ".join(f"{file} (SHA-256 {sha256[:_HASH_CHARACTERS]})" for file, sha256 in hashed)
    return given | {f"Version of {package}": each for package, each in manifest["versions"].items()}


def market_names(manifest: dict[str, Any]) -> list[str]:
    """Of those that have futures, if any has."""
    entries = list(_market_entries(manifest["config"]).values())
    with_futures = [each for each in entries if each["data"]["futures"] or each["data"]["simulate"]]
    specs = (entry["market"] for entry in with_futures or entries)
    return [spec if isinstance(spec, str) else spec["name"] for spec in specs]


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _leaves((*key, name), each)
    elif value is not None and value != []:
        yield key, value


def _market_entries(config: dict[str, Any]) -> dict[Key, dict[str, Any]]:
    """Each entry of `markets` by its key; or the whole config, if it has a lone market."""
    return {("markets", name): entry for name, entry in (config["markets"] or {}).items()} or {(): config}


def _reading_options(config: dict[str, Any]) -> Iterator[tuple[Key, Any]]:
    """The options such as `units` and `only`, with which one file can give different data."""
    for prefix, entry in _market_entries(config).items():
        for key, sources in _leaves((*prefix, "data"), entry["data"] | {"simulate": None}):
            for position, source in enumerate(sources if isinstance(sources, list) else ()):
                place = (*key, position) if len(sources) > 1 else key
                yield from (
                    ((*place, name), each) for name, each in source.items() if name != "path" and each
                )


def _market_settings(entry: dict[str, Any]) -> dict[str, Any]:
    """Those of a lone market or of an entry of `markets`, without any that have no effect."""
    interpolation, convexity = dict(entry["interpolation"]), entry["convexity"]
    if not interpolation["meetings"]:
        del interpolation["decision_lag_days"]
    costs = {key: level for key, level in entry["costs"].items() if level or key not in _OPTIONAL_COSTS}
    model = entry["data"]["simulate"]
    if model:
        unused = RATE_KEYS if model.get("rates_from") else ()
        model = {
            key: value
            for key, value in model.items()
            if key not in unused and (value or key in _OF_ANY_MODEL)
        }
    if convexity.get("volatility_pct") is not None:
        convexity = convexity | {"window_days": None, "waiting": None}
    return {
        "market": entry["market"],
        "horizon": entry["horizon"],
        "quotes": entry["quotes"],
        "hedge": None if entry.get("hedge") == "spot_swaps" else entry.get("hedge"),
        "discount": entry.get("discount"),
        "costs": costs if entry["data"].get("swaps") else costs | {"swap_spread_bp": None},
        "interpolation": interpolation,
        "convexity": "none" if convexity["model"] == "none" else convexity,
        "data": {"suspect": entry["data"]["suspect"], "simulate": model},
    }
