"""One run that a sweep asks for, and what came of it."""

import hashlib
import json
import pickle
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import joblib
from pydantic import BaseModel

from backtester.conventions.errors import BacktesterError
from backtester.plugins.code import HashedFile

GRID_PLACE = "sweep.grid"
"""Where messages say that a task's settings were written."""
DAILY = "daily"
"""The figure of a grid's point that holds its daily trading P&L."""
KILLED = "this point killed its worker"

Role: TypeAlias = Literal["point", "training", "clean_training", "test"]
"""A point of the grid; or a walk-forward's run on a window that chooses, or on one that is then traded.

A `clean_training` run also audits the data as it stood at the end of its window.
"""


class Task(NamedTuple):
    """A run of the sweep's config with some settings changed."""

    settings: dict[str, Any]
    """By dotted config key."""
    data_places: tuple[int, ...]
    """Its places on the grid's axes that choose data. Tasks that agree in these share a data set."""
    role: Role = "point"


class Outcome(NamedTuple):
    """A task's result. It is kept as JSON, so that a stopped sweep can resume."""

    figures: dict[str, dict[str, Any]]
    """By strategy, as `measures.measure` gives them; empty if the task failed."""
    error: str = ""
    currency: str = ""
    warnings: Sequence[str] = ()
    late_files: Sequence[HashedFile] = ()
    """The plug-ins' files that were first imported as they ran, and so were not read before the sweep."""
    data_key: str = ""
    """That of the data set on which it ran."""

    @property
    def brief_error(self) -> str:
        """On one line, without the traceback's paths."""
        return " ".join(line for line in self.error.splitlines() if not line.startswith((" ", "Traceback")))


def digest(*parts: Any) -> str:
    """A hash of some config values by their content, a DataFrame's or an array's included."""
    return hashlib.sha256(json.dumps(_content(parts)).encode()).hexdigest()


def _content(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, BaseModel | Mapping):
        return {repr(key): _content(each) for key, each in dict(value).items()}
    if isinstance(value, list | tuple):
        return list(map(_content, value))
    if callable(value):
        return [repr(value), id(value)]  # its code has no content to hash, so it equals only itself
    return [type(value).__name__, hashlib.sha256(pickled(value)).hexdigest()]


def pickled(value: Any) -> bytes:
    """For `pickle.loads` in another process. A class made in a notebook goes by value."""
    try:
        return pickle.dumps(joblib.wrap_non_picklable_objects(value, keep_wrapper=False))
    except (TypeError, AttributeError, ValueError, pickle.PicklingError) as error:
        raise BacktesterError(
            f"a strategy or a value in this sweep cannot be copied to another process ({error}). Open any "
            "file or connection in on_start, and not before"
        ) from None
