"""What a run folder keeps so that it can be run again: its config, and its strategies' source.

Here the source is only ever bytes. Nothing in this folder of the package runs it.
"""

import json
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from backtester.conventions.errors import BacktesterError
from backtester.store.manifest import MANIFEST, Manifest, is_as_listed, write_json
from backtester.store.migration import as_it_was_meant

RECIPES = "rerun"
"""The manifest's key for what was kept."""
CONFIG = "config.json"


class SavedCode(NamedTuple):
    """One strategy's source, helpers included."""

    strategy: str
    entry: str
    """The file or the module that holds the strategy."""
    class_name: str
    """Empty where it is the only strategy there."""
    sources: dict[str, bytes]


class Recipe(NamedTuple):
    """All that a backtest needs but its data."""

    config: dict[str, Any]
    """As it was written, after `extends` and any settings."""
    code: list[SavedCode]
    obstacles: list[str]
    """A clause for each reason why it cannot be run again."""


def listing_of(recipe: Recipe) -> list[dict[str, Any]]:
    """What the manifest says of it. Folders of code are numbered, as a strategy's name may be any text."""
    code = [
        {
            "strategy": each.strategy,
            "folder": f"code/{number}",
            "entry": each.entry,
            "class": each.class_name,
            "files": list(each.sources),
        }
        for number, each in enumerate(recipe.code, 1)
    ]
    return [{"config": CONFIG, "code": code, "obstacles": recipe.obstacles}]


def write_recipe(recipe: Recipe, folder: Path) -> None:
    write_json(recipe.config, folder / CONFIG)
    for number, code in enumerate(recipe.code, 1):
        for name, source in code.sources.items():
            path = folder / f"code/{number}" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(source)


def read_recipe(folder: Path, manifest: Manifest) -> Recipe:
    """Reads it back. Refuses a run that cannot be run again, and a file that has changed since."""

    def read(name: str) -> bytes:
        if not is_as_listed(folder, name, manifest):
            raise BacktesterError(
                f"{folder / name}: this file has changed since the run (its SHA-256 is not the one in "
                f"{MANIFEST}). Put back the original, or run again into a new folder"
            )
        return (folder / name).read_bytes()

    def code_of(place: dict[str, Any]) -> SavedCode:
        for path in map(PureWindowsPath, [place["folder"], *place["files"]]):  # it reads both kinds of slash
            if path.anchor or ".." in path.parts:  # the file would be copied outside the temporary folder
                raise ValueError(path)
        sources = {name: read(f"{place['folder']}/{name}") for name in place["files"]}
        return SavedCode(place["strategy"], place["entry"], place["class"], sources)

    try:
        (listed,) = manifest[RECIPES]
        if listed["obstacles"]:
            raise BacktesterError("\n  ".join([f"{folder} cannot be run again:", *listed["obstacles"]]))
        config = as_it_was_meant(json.loads(read(CONFIG)), manifest)
        return Recipe(config, list(map(code_of, listed["code"])), [])
    except OSError as error:
        raise BacktesterError(
            f"{error.filename}: {error.strerror}; {folder} is not a whole run folder"
        ) from None
    except (ValueError, KeyError, TypeError):
        raise BacktesterError(
            f"{folder / MANIFEST}: its list of the saved config and code is not as a run wrote it"
        ) from None
