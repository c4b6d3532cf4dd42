"""One run that a sweep asks for, and what came of it."""

import hashlib
import json
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import joblib
from pydantic import BaseModel

from backtester.conventions.errors import BacktesterError

GRID_PLACE = "sweep.grid"
"""Where messages say that a task's settings were written."""
DAILY = "daily"
"""A grid's point has this figure: the steps between its days, and the trading P&L of each in cents."""
KILLED = "this point killed its worker"

Role: TypeAlias = Literal["point", "training", "clean_training", "dealable_training", "test"]
"""A point of the grid; or a walk-forward's run on a window that chooses, or on one that is then traded.

The runs that choose by clean or dealable profit also audit the data as it stood at the end of their window.
"""


class TaskData(NamedTuple):
    """What a worker needs to come by one data set."""

    key: str = ""
    """A hash of its settings and of its files' content."""
    copy: Path | None = None
    """The data as the client read it, pickled. None for a simulation, which a worker makes for itself."""
    fault: str = ""
    """Why it could not be read."""


class Task(NamedTuple):
    """A run of the sweep's config with some settings changed."""

    settings: dict[str, Any]
    """By dotted config key."""
    data: TaskData
    role: Role = "point"

    def over(self, role: Role, **period: str) -> "Task":
        """The same point's run in a walk-forward, with these keys of its `period` changed."""
        return Task(self.settings | {f"period.{key}": each for key, each in period.items()}, self.data, role)


class Outcome(NamedTuple):
    """A task's result. It is kept as JSON, so that a stopped sweep can resume."""

    figures: dict[str, dict[str, Any]]
    """By strategy, as `measures.measure` gives them; empty if the task failed."""
    error: str = ""
    currency: str = ""
    warnings: Sequence[str] = ()
    late_files: Sequence[tuple[str, str, str]] = ()
    """The name, path and SHA-256 of each helper that was first found as a plug-in ran."""

    @property
    def brief_error(self) -> str:
        """On one line, without the traceback's paths."""
        return " ".join(line for line in self.error.splitlines() if not line.startswith((" ", "Traceback")))


Runner: TypeAlias = Callable[[Iterator[tuple[int, Task]]], Iterator[tuple[int, Outcome]]]
"""Runs numbered tasks, here or elsewhere, and gives each number with its outcome as it finishes."""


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
