"""What a run folder keeps so that it can be run again: its config, and its strategies' source.

Here the source is only ever bytes. Nothing in this folder of the package runs it.
"""

import json
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from backtester.conventions.errors import BacktesterError
from backtester.store.manifest import MANIFEST, Manifest, reading, write_json
from backtester.store.migration import as_it_was_meant
from backtester.store.plugin_code import PluginCode

RECIPES = "rerun"
"""The manifest's key for what was kept."""
CONFIG = "config.json"


class Recipe(NamedTuple):
    """All that a backtest needs but its data."""

    config: dict[str, Any]
    """As it was written, after `extends` and any settings."""
    code: dict[str, PluginCode]
    """By strategy; or for a sweep, by each `use` of its config and its grid."""
    obstacles: list[str]
    """A clause for each reason why it cannot be run again."""


def listing_of(recipe: Recipe) -> list[dict[str, Any]]:
    """What the manifest says of it. Folders of code are numbered, as a strategy's name may be any text."""
    code = [
        {
            "strategy": strategy,
            "folder": f"code/{number}",
            "entry": each.entry,
            "class": each.class_name,
            "files": sorted(each.sources),
        }
        for number, (strategy, each) in enumerate(recipe.code.items(), 1)
    ]
    return [{"config": CONFIG, "code": code, "obstacles": recipe.obstacles}]


def write_recipe(recipe: Recipe, folder: Path) -> None:
    write_json(recipe.config, folder / CONFIG)
    for number, code in enumerate(recipe.code.values(), 1):
        code.copied_to(folder / f"code/{number}")


def read_recipe(folder: Path, manifest: Manifest) -> Recipe:
    """Reads it back. Refuses a run that cannot be run again, and a file that has changed since."""

    def read(name: str) -> bytes:
        with reading(folder, name, manifest) as path:
            return path.read_bytes()

    def code_of(place: dict[str, Any]) -> PluginCode:
        for path in map(PureWindowsPath, [place["folder"], *place["files"]]):  # it reads both kinds of slash
            if path.anchor or ".." in path.parts:  # the file would be copied outside the temporary folder
                raise ValueError(path)
        sources = {name: read(f"{place['folder']}/{name}") for name in place["files"]}
        return PluginCode(place["entry"], place["class"], sources)

    with reading(folder, MANIFEST):
        (listed,) = manifest[RECIPES]
        if listed["obstacles"]:
            raise BacktesterError("\n  ".join([f"{folder} cannot be run again:", *listed["obstacles"]]))
        config = as_it_was_meant(json.loads(read(CONFIG)), manifest)
        return Recipe(config, {each["strategy"]: code_of(each) for each in listed["code"]}, [])
