"""What a config takes from the one that it `extends`: its values, their places, and its paths."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from backtester.authoring.strategy import Strategy
from backtester.config.market_entries import DATA_KEYS
from backtester.config.uses import names_a_file
from backtester.conventions.errors import Key
from backtester.conventions.meetings import BANKS


def merged(base: Any, over: Any) -> Any:
    """Mappings merge, and anything else replaces."""
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    return base | {key: merged(base.get(key), value) for key, value in over.items()}


def keys_in(value: Any, key: Key = ()) -> Iterator[Key]:
    """The way to a value, and to everything inside it."""
    yield key
    if isinstance(value, dict | list):
        for part, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from keys_in(each, (*key, part))


def uses_in(values: Mapping[str, Any]) -> Iterator[Any]:
    """Each `use` that a config writes, under `strategies` or in its sweep's grid."""
    settings = [("strategies", values.get("strategies"))]
    settings += [(dotted, each) for dotted, tried in _grid(values).items() for each in _listed(tried)]
    for dotted, value in settings:
        if _holds_uses(dotted):
            uses = (entry.get("use") if isinstance(entry, dict) else entry for entry in _listed(value))
            yield from (use for use in uses if isinstance(use, str | type | Strategy))


def _holds_uses(dotted: str) -> bool:
    return dotted == "strategies" or (dotted.endswith(".use") and not dotted.endswith(".params.use"))


def _grid(values: Mapping[str, Any]) -> dict[str, Any]:
    grid = values["sweep"].get("grid") if isinstance(values.get("sweep"), dict) else None
    return {str(key): each for key, each in grid.items()} if isinstance(grid, dict) else {}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


@dataclass(frozen=True)
class Mover:
    """Rewrites a base config's paths, so that they lead to the same files from the extending config."""

    prefix: Path
    """The way from the extending config's folder to the base's."""
    base_folder: Path
    moves_data: bool
    """False where `--data-dir` says where the data is."""

    def config(self, values: dict[str, Any]) -> dict[str, Any]:
        if self.prefix == Path():
            return values
        moved = {key: self._moved(key, value) for key, value in values.items()}
        if grid := _grid(values):
            grid = {dotted: self._moved(dotted, tried) for dotted, tried in grid.items()}
            moved["sweep"] = values["sweep"] | {"grid": grid}
        return moved

    def _moved(self, dotted: str, value: Any) -> Any:
        """The value of a dotted key, with each path inside it moved."""
        if isinstance(value, list):
            return [self._moved(dotted, each) for each in value]
        if isinstance(value, dict):
            return {key: self._moved(f"{dotted}.{key}", each) for key, each in value.items()}
        if not isinstance(value, str) or value.startswith("~"):
            return value
        parts = dotted.split(".")
        match [part for part in (parts[2:] if parts[0] == "markets" else parts) if not part.isdecimal()]:
            case ["data", "series"] | ["data", "series", _] | ["data", "series", _, "path"] if (
                self.moves_data
            ):
                return self._pattern(value)
            case ["data", key] | ["data", key, "path"] if self.moves_data and key in DATA_KEYS:
                return self._pattern(value)
            case ["positions"] | ["positions", "path"] if self.moves_data:
                return self._pattern(value)
            case ["interpolation", "meetings"] if self.moves_data and _is_meetings_file(value):
                return (self.prefix / value).as_posix()
        is_file = _holds_uses(dotted) and names_a_file(value)
        return (self.prefix / value).as_posix() if is_file else value

    def _pattern(self, value: str) -> str:
        """In a glob, a folder such as `x [2024]` must be escaped, or its brackets would match one digit."""
        is_glob = glob.escape(value) != value and not os.path.isfile(self.base_folder / value)
        return Path(glob.escape(str(self.prefix)) if is_glob else self.prefix, value).as_posix()


def _is_meetings_file(value: str) -> bool:
    """The other texts that may stand there are a bank's name and, in a list, dates."""
    return value not in BANKS and not re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?", value)
