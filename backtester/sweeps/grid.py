"""A sweep's points, and how each is named."""

import json
from collections import Counter
from collections.abc import Mapping
from itertools import compress, product
from typing import Any

import pandas as pd

from backtester.authoring.strategy import Strategy
from backtester.config.plain import plain
from backtester.sweeps.inputs import chooses_data
from backtester.sweeps.tasks import Role, Task


class Grid:
    """A point for each combination of the axes' values, numbered from 0. The last axis changes fastest."""

    def __init__(self, axes: Mapping[str, list[Any]]) -> None:
        self.axes = axes
        self._places = list(product(*(range(len(values)) for values in axes.values())))
        self._cells = {key: _cells(values) for key, values in axes.items()}
        self._labels = {key: _labels(cells) for key, cells in self._cells.items()}
        self._chooses_data = list(map(chooses_data, axes))
        self.points = range(len(self._places))

    def task(self, point: int, role: Role = "point", **period: str) -> Task:
        """The point's run, with any keys of its `period` changed."""
        settings = self._pick(self.axes, point) | {f"period.{key}": value for key, value in period.items()}
        return Task(settings, tuple(compress(self._places[point], self._chooses_data)), role)

    def cells(self, point: int | None) -> dict[str, Any]:
        """A point's values as a CSV file holds them, or blanks for no point."""
        return dict.fromkeys(self.axes) if point is None else self._pick(self._cells, point)

    def labels(self, point: int) -> dict[str, str]:
        """A point's values as text. Values that differ have labels that differ."""
        return self._pick(self._labels, point)

    def name(self, point: int) -> str:
        return ", ".join(f"{key}={label}" for key, label in self.labels(point).items())

    def _pick(self, columns: Mapping[str, list[Any]], point: int) -> dict[str, Any]:
        return {key: columns[key][place] for key, place in zip(columns, self._places[point], strict=True)}


def _spelled(value: Any) -> Any:
    """A value as a CSV file holds it: a list or a mapping as JSON, and an object by its name."""
    if value is None or isinstance(value, str | int | float):
        return value
    simple = plain(pd.DataFrame() if isinstance(value, pd.Series) else value)
    return json.dumps(simple) if isinstance(simple, list | dict) else simple


def _cells(values: list[Any]) -> list[Any]:
    """Objects that differ may be spelled alike, as DataFrames are, so their places on the axis are added."""
    cells = list(map(_spelled, values))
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
