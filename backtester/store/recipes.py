"""What a run folder keeps so that it can be run again: its config, and its strategies' source.

Here the source is only ever bytes. Nothing in this folder of the package runs it.
"""

import json
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import digest, unix_lines
from backtester.store.manifest import FILE_DIGESTS, MANIFEST, Manifest
from backtester.store.run_folder import write_json

RECIPES = "rerun"
"""The manifest's key for the list of what was kept."""


class SavedCode(NamedTuple):
    """One strategy's source, helpers included."""

    strategy: str
    entry: str
    """The file or the module that holds the strategy."""
    class_name: str
    """Empty where it is the only strategy there."""
    sources: dict[str, bytes]


class Recipe(NamedTuple):
    """All that one backtest needs but its data. A run has one, and an earlier release's demo has two."""

    config: dict[str, Any]
    """As it was written, after `extends` and any settings."""
    code: list[SavedCode]
    obstacles: list[str]
    """A clause for each reason why it cannot be run again."""


def listing_of(recipes: list[Recipe]) -> list[dict[str, Any]]:
    """What the manifest says of them. Folders of code are numbered, as a strategy's name may be any text."""
    listing, count = [], 0
    for number, recipe in enumerate(recipes, 1):
        code = [
            {
                "strategy": each.strategy,
                "folder": f"code/{place}",
                "entry": each.entry,
                "class": each.class_name,
                "files": list(each.sources),
            }
            for place, each in enumerate(recipe.code, count + 1)
        ]
        count += len(code)
        config = "config.json" if number == 1 else f"config-{number}.json"
        listing.append({"config": config, "code": code, "obstacles": recipe.obstacles})
    return listing


def write_recipes(recipes: list[Recipe], folder: Path) -> None:
    for recipe, listed in zip(recipes, listing_of(recipes), strict=True):
        write_json(recipe.config, folder / listed["config"])
        for code, place in zip(recipe.code, listed["code"], strict=True):
            for name, source in code.sources.items():
                path = folder / place["folder"] / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(source)


def read_recipes(folder: Path, manifest: Manifest) -> list[Recipe]:
    """Reads them back, and refuses a file that has changed since the run. An older folder has none."""

    def read(name: str) -> bytes:
        path, as_named = folder / name, PureWindowsPath(name)  # which reads both kinds of slash
        if as_named.anchor or ".." in as_named.parts:
            raise ValueError(name)
        try:
            content = path.read_bytes()
        except OSError as error:
            raise BacktesterError(f"{path}: {error.strerror}; {folder} is not a whole run folder") from None
        for each in (content, unix_lines(content)):
            if digest(each) == manifest[FILE_DIGESTS][name]:
                return each
        raise BacktesterError(
            f"{path}: this file has changed since the run (its SHA-256 is not the one in {MANIFEST}). Put "
            "back the original, or run again into a new folder"
        )

    def code_of(place: dict[str, Any]) -> SavedCode:
        if any(PureWindowsPath(name).anchor for name in place["files"]):
            raise ValueError(place["files"])
        sources = {name: read(f"{place['folder']}/{name}") for name in place["files"]}
        return SavedCode(place["strategy"], place["entry"], place["class"], sources)

    try:
        return [
            Recipe(json.loads(read(each["config"])), list(map(code_of, each["code"])), each["obstacles"])
            for each in manifest.get(RECIPES, ())
        ]
    except (ValueError, KeyError, TypeError):
        raise BacktesterError(
            f"{folder / MANIFEST}: its list of the saved config and code is not as a run wrote it"
        ) from None
