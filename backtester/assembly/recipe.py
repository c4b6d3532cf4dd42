"""Taking from a run its config and its code, in a form that a folder can keep."""

import os
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.config.document import Document
from backtester.config.plain import plain
from backtester.config.uses import is_strategy, label_of
from backtester.conventions.settings import Settings
from backtester.plugins.loading import Plugin
from backtester.store.plugin_code import PluginCode
from backtester.store.recipes import Recipe


def recipe_of(document: Document, plugins: list[Plugin]) -> Recipe:
    """A run's. Call it after the run, so that it has the helpers that were first imported on the way."""
    entries = zip(document.config.strategies, plugins, strict=True)
    code = {entry.label: plugin.code for entry, plugin in entries if isinstance(entry.use, str)}
    return recipe_with({key: value for key, value in document.values.items() if key != "sweep"}, code)


def recipe_with(values: dict[str, Any], code: dict[str, PluginCode]) -> Recipe:
    """The config is kept as written, with no default filled in, since some keys mean more when given."""
    obstacles: list[str] = []
    config = {key: _as_json(value, key, obstacles) for key, value in values.items()}
    for name, saved in code.items():
        stem = saved.entry.replace(".", "/")
        if not {saved.entry, f"{stem}.py", f"{stem}/__init__.py"} & saved.sources.keys():
            obstacles.append(f"strategy {name} is in {saved.entry}, whose source could not be read")
    return Recipe(config, code, obstacles)


def _as_json(value: Any, key: str, obstacles: list[str]) -> Any:
    """The value as JSON can hold it. What only Python could hold is named, and added to `obstacles`."""
    if isinstance(value, Settings):
        value = {name: each for name, each in value if name in value.model_fields_set}
    if isinstance(value, dict):
        return {str(name): _as_json(each, f"{key}.{name}", obstacles) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each, f"{key}.{place}", obstacles) for place, each in enumerate(value)]
    if isinstance(value, os.PathLike):
        return Path(value).as_posix()
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None or isinstance(value, str | int | float | date):
        return plain(value)
    if is_strategy(value):
        kind = "a class" if isinstance(value, type) else "an instance"
        obstacles.append(
            f"strategy {label_of(value)} was given as {kind}, which lived in the calling program. Name its "
            "file instead, as in `use: mine.py`"
        )
        return f"<{label_of(value)}>"
    kind = type(value).__name__
    if isinstance(value, pd.DataFrame | pd.Series):
        obstacles.append(f"{key} was a {kind}, and a folder keeps no data. Save it to a file, and name that")
    else:
        obstacles.append(f"{key} was a Python object ({kind}), which a config file cannot hold")
    return f"<{kind}>"
