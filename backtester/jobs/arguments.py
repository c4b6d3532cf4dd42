"""The arguments that the jobs have in common, checked so that a mistake raises `BacktesterError`."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from backtester.config.document import Document
from backtester.conventions.days import FIRST_DATE, LAST_DATE
from backtester.conventions.errors import BacktesterError, suggest
from backtester.store.folders import Output, claim

PathLike: TypeAlias = str | os.PathLike[str]
ConfigSource: TypeAlias = PathLike | Mapping[str, Any] | Document
"""A YAML file, or a mapping in which DataFrames may stand for files. A command passes one already opened."""
DateLike: TypeAlias = date | str | np.datetime64

_Choice = TypeVar("_Choice", bound=str)


def open_document(
    config: ConfigSource, data_dir: PathLike | None = None, changes: Mapping[str, Any] | None = None
) -> Document:
    """The config, with each dotted key of `changes` set as `--set` would set it."""
    if isinstance(config, Document):
        document = config
    elif isinstance(config, Mapping | str | os.PathLike):
        document = Document.open(config, None if data_dir is None else as_path(data_dir, "data_dir"))
    else:
        raise _unexpected("config", "a YAML file's path or a mapping", config)
    for key, value in as_changes({} if changes is None else changes).items():
        document = document.with_values({key: value}, f"set[{key!r}]")
    return document


def as_changes(changes: object) -> dict[str, Any]:
    if not isinstance(changes, Mapping) or not all(isinstance(key, str) and key for key in changes):
        raise _unexpected("set", 'a mapping of dotted keys, such as {"costs.spread_bp": 6}', changes)
    return {key: _from_numpy(value) for key, value in changes.items()}


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    return value.item() if isinstance(value, np.number | np.bool_) else value


def as_path(value: object, name: str) -> Path:
    """`name` is the argument's, for the message."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise _unexpected(name, "a path", value)
    return Path(text)


def claim_if_given(out: PathLike | None, kind: str) -> AbstractContextManager[Output | None]:
    """The claim on a job's output folder, or None if the caller wants nothing written."""
    return nullcontext() if out is None else claim(as_path(out, "out"), kind)


def as_date(value: object, name: str) -> date:
    """A date from ISO text, or from any kind of date or time stamp that falls on midnight."""
    when = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    try:
        if isinstance(when, str):
            when = date.fromisoformat(when)
        elif isinstance(when, datetime):
            when = when.date() if when.time() == time() else None
        if isinstance(when, date) and FIRST_DATE <= when <= LAST_DATE:
            return when
    except ValueError:
        pass
    raise BacktesterError(f"{name} {value}: write a date from 1901 to 2099, as 1987-10-20")


class Window(NamedTuple):
    """The dates that a plot shows, both included."""

    start: date
    end: date

    @classmethod
    def of(
        cls, start: DateLike | None, end: DateLike | None, names: Sequence[str] = ("start", "end")
    ) -> "Window":
        """`names` are those of the two arguments, for messages."""
        first = FIRST_DATE if start is None else as_date(start, names[0])
        last = LAST_DATE if end is None else as_date(end, names[1])
        if first > last:
            raise BacktesterError(f"{names[0]} {first} is after {names[1]} {last}")
        return cls(first, last)

    @property
    def in_words(self) -> str:
        """A phrase to end a sentence with, which is empty if neither end was given."""
        since = f" from {self.start}" if self.start > FIRST_DATE else ""
        return f"{since} up to {self.end}" if self.end < LAST_DATE else since


def as_count(value: object, name: str, most: int | None = None) -> int:
    count = int(value) if isinstance(value, int | np.integer) and not isinstance(value, bool) else 0
    if count < 1 or (most and count > most):
        raise _unexpected(
            name, f"a whole number from 1 to {most:,}" if most else "a whole number above 0", value
        )
    return count


def one_of(value: _Choice, choices: Collection[str], noun: str) -> _Choice:
    """Raises, with the nearest choices, unless `value` is one of them."""
    if not isinstance(value, str) or value not in choices:
        raise BacktesterError(f"unknown {noun} {value!r}. {suggest(value, choices)}")
    return value


def _unexpected(name: str, wanted: str, value: object) -> BacktesterError:
    found = "a DataFrame" if isinstance(value, pd.DataFrame) else repr(value)[:60]
    return BacktesterError(f"{name}: expected {wanted}, but found {found}")
