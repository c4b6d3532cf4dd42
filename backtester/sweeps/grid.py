"""A sweep's points. Each is made when it is asked for, so a large grid costs nothing to begin."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from backtester.authoring.strategy import Strategy
from backtester.config.plain import plain
from backtester.sweeps.datasets import chooses_data
from backtester.sweeps.tasks import Task


class Grid(Sequence[Task]):
    """A task for each combination of the axes' values. The last axis changes fastest."""

    def __init__(self, axes: Mapping[str, list[Any]]) -> None:
        self.axes = axes
        sizes = list(map(len, axes.values()))
        self.size = math.prod(sizes)
        self._strides = {key: math.prod(sizes[index + 1 :]) for index, key in enumerate(axes)}
        self._cells = {key: _cells(values) for key, values in axes.items()}
        self._labels = {key: _labels(cells) for key, cells in self._cells.items()}

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, number: Any) -> Any:
        if not 0 <= number < self.size:
            raise IndexError(number)
        return Task(self._pick(self.axes, number))

    def cells(self, number: int) -> dict[str, Any]:
        """A point's values as a CSV file holds them."""
        return self._pick(self._cells, number)

    def labels(self, number: int) -> dict[str, str]:
        """A point's values as text. Values that differ have labels that differ."""
        return self._pick(self._labels, number)

    def name(self, number: int) -> str:
        return ", ".join(f"{key}={label}" for key, label in self.labels(number).items())

    def short_name(self, number: int) -> str:
        """The same with a strategy's parameter as `NAME.KEY`, which `--set` takes too."""
        labels = self.labels(number).items()
        return ", ".join(
            re.sub(r"^strategies\.(.+)\.params\.", r"\1.", key) + f"={label}" for key, label in labels
        )

    def by_data_set(self) -> Iterator[int]:
        """Each point's number, with those that share a data set together, so that it is loaded once."""
        keys = sorted(self.axes, key=lambda key: not chooses_data(key))
        steps = (range(0, len(self.axes[key]) * self._strides[key], self._strides[key]) for key in keys)
        return map(sum, product(*steps))

    def _pick(self, columns: Mapping[str, list[Any]], number: int) -> dict[str, Any]:
        return {key: values[number // self._strides[key] % len(values)] for key, values in columns.items()}


def spelled(value: Any) -> Any:
    """A value as a CSV file holds it: a list or a mapping as JSON, and an object by its name."""
    if value is None or isinstance(value, str | int | float):
        return value
    simple = plain(pd.DataFrame() if isinstance(value, pd.Series) else value)
    return json.dumps(simple) if isinstance(simple, list | dict) else simple


def _cells(values: list[Any]) -> list[Any]:
    """Objects that differ may be spelled alike, as DataFrames are, so their places on the axis are added."""
    cells = list(map(spelled, values))
    counts = Counter(map(str, cells))
    return [
        f"{cell} {place}"
        if "<DataFrame>" in str(cell) or (counts[str(cell)] > 1 and _holds_an_instance(value))
        else cell
        for place, (value, cell) in enumerate(zip(values, cells, strict=True), 1)
    ]


def _holds_an_instance(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_an_instance, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Strategy)


def _labels(cells: list[Any]) -> list[str]:
    """As YAML spells them: text is quoted only where it would read as another of the values."""
    others = {json.dumps(cell) for cell in cells if not isinstance(cell, str)}
    labels = [
        cell if isinstance(cell, str) and cell and cell not in others else json.dumps(cell) for cell in cells
    ]
    seen: Counter[str] = Counter()
    for index, label in enumerate(labels):
        seen[label] += 1
        if seen[label] > 1:
            labels[index] = f"{label} ({seen[label]})"
    return labels
