"""A table as a page shows it: headings in words, and every cell as text."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from backtester.wording.labels import in_words
from backtester.wording.phrases import number

MOST_ROWS = 400
"""Of a table on a page whose rows are all in a CSV file of the folder."""
_FIGURE = re.compile(r"-?[\d,]+(\.\d+)?%?|n/a")


class Bar(NamedTuple):
    """A bar beside a row. Its place and length are in percent of the column's width."""

    left: float
    width: float
    is_loss: bool


class Row(NamedTuple):
    """One line of a table."""

    cells: Sequence[str]
    is_total: bool = False
    bar: Bar | None = None


@dataclass(frozen=True)
class Table:
    """What the template's `show` draws. A table with no rows is false, and is left off the page."""

    headings: Sequence[str]
    is_numeric: Sequence[bool]
    rows: Sequence[Row]
    left_out: int = 0
    """How many more rows there are, in the folder's CSV file."""

    def __bool__(self) -> bool:
        return bool(self.rows)


class FigureRow(NamedTuple):
    """One labelled figure. It is left out of its table if its value is None."""

    label: str
    value: float | str | None
    digits: int = 0
    is_total: bool = False

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else number(self.value, self.digits)


def figure_table(heading: str, figures: Iterable[FigureRow]) -> Table:
    """A label and a value a row. `heading` is that of the values, such as their currency."""
    rows = [Row((each.label, each.text), each.is_total) for each in figures if each.value is not None]
    return Table(("Figure", heading), (False, True), rows)


def totalled_table(figures: pd.DataFrame, digits: Sequence[int], drawn: Sequence[Bar | None]) -> Table:
    """Figures by label, with `digits` for each column and a bar for each row. The last row is the total."""
    *parts, total = (
        Row([label, *map(number, values, digits)], bar=bar)
        for (label, *values), bar in zip(figures.itertuples(), drawn, strict=True)
    )
    rows = [*parts, total._replace(is_total=True)] if parts else []
    return Table([str(figures.index.name), *figures.columns], [False, *(True for _ in figures)], rows)


def bars(starts: Sequence[float], sizes: Sequence[float]) -> list[Bar]:
    """Bars on one scale, each running from its start by its size."""
    ends = [start + size for start, size in zip(starts, sizes, strict=True)]
    least = min([0, *starts, *ends])
    scale = 100 / (max([0, *starts, *ends]) - least or 1)
    return [
        Bar(round((min(start, end) - least) * scale, 1), round(abs(end - start) * scale, 1), end < start)
        for start, end in zip(starts, ends, strict=True)
    ]


def table_of(frame: pd.DataFrame, most_rows: int | None = MOST_ROWS, bars_of: str = "") -> Table:
    """A DataFrame's first rows, without any column that is empty. `bars_of` names a column to draw too."""
    shown = frame.iloc[:most_rows]
    headings, is_numeric, columns = [], [], []
    for name, column in shown.items():
        cells = _spelled(column)
        if filled := [cell for cell in cells if cell not in ("", "n/a")]:
            headings.append(in_words(name))
            is_numeric.append(sum(bool(_FIGURE.fullmatch(cell)) for cell in filled) > 0.7 * len(filled))
            columns.append(cells)
    rows = [Row(cells) for cells in zip(*columns, strict=True)]
    if bars_of:
        drawn = bars([0] * len(rows), shown[bars_of].fillna(0).tolist())
        rows = [row._replace(bar=bar) for row, bar in zip(rows, drawn, strict=True)]
    return Table(headings, is_numeric, rows, len(frame) - len(shown))


def _spelled(column: "pd.Series[Any]") -> list[str]:
    if column.dtype.kind in "fiu":
        if str(column.name).lower().startswith("year") and column.dtype.kind != "f":
            return list(map(str, column))
        digits = _places(column)
        return [number(value, digits) for value in column]
    if column.dtype.kind == "M":
        return list(column.dt.strftime("%Y-%m-%d").fillna(""))
    return [_text(value) for value in column]


def _places(column: "pd.Series[float]") -> int:
    """One number of decimal places for a whole column: none, two, or four if many figures are small."""
    sizes = column[column != 0].dropna().abs().astype(float)
    if (sizes % 1 == 0).all():
        return 0
    is_statistic = re.search(r"(?i)(\b(t|statistic)|sharpe)$", str(column.name))
    are_small = sizes.quantile(0.25) < 0.5 or (sizes.min() < 0.1 and sizes.max() < 20)
    return 4 if are_small and not is_statistic and (sizes.round(2) != sizes).any() else 2


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)
