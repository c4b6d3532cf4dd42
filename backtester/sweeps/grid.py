"""A sweep's points, and how each is named."""

import json
from collections import Counter
from collections.abc import Mapping
from itertools import product
from typing import Any

import pandas as pd

from backtester.config.plain import plain


class Grid:
    """A point for each combination of the axes' values, numbered from 0. The last axis changes fastest."""

    def __init__(self, axes: Mapping[str, list[Any]]) -> None:
        self.axes = axes
        self._places = list(product(*(range(len(values)) for values in axes.values())))
        self._cells = {key: _cells(values) for key, values in axes.items()}
        self._labels = {key: _labels(cells) for key, cells in self._cells.items()}
        self.points = range(len(self._places))

    def settings(self, point: int) -> dict[str, Any]:
        """A point's values as they were given, by dotted config key."""
        return self._pick(self.axes, point)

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


def _cells(values: list[Any]) -> list[Any]:
    """A list or a mapping is spelled as JSON, and an object by its name.

    Objects that differ may be spelled alike, as DataFrames are, so their places on the axis are added.
    """
    cells, objects = list(values), {}
    for place, value in enumerate(values):
        if not isinstance(value, str | int | float | None):
            simple = plain(pd.DataFrame() if isinstance(value, pd.Series) else value)
            cells[place] = objects[place] = json.dumps(simple) if isinstance(simple, list | dict) else simple
    counts = Counter(objects.values())
    for place, cell in objects.items():
        if counts[cell] > 1 or "<DataFrame>" in str(cell):
            cells[place] = f"{cell} {place + 1}"
    return cells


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
