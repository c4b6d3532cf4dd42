"""A table as a page shows it: headings in words, and every cell as text."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from backtester.wording.labels import in_words
from backtester.wording.phrases import number


class Bar(NamedTuple):
    """A bar beside a row. Its place and length are in percent of the column's width."""

    left: float
    width: float
    is_loss: bool


@dataclass(frozen=True)
class Table:
    """What the template's `show` draws. A table with no rows is left off the page."""

    headings: Sequence[str]
    is_numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    totals: Collection[int] = ()
    """The places of the rows that are set in bold."""
    bars: Sequence[Bar] = ()
    left_out: int = 0
    """How many more rows there are, in the folder's CSV file."""


class FigureRow(NamedTuple):
    """One labelled figure. Its value is None if there is nothing to say."""

    label: str
    value: float | str | None
    digits: int = 0
    is_total: bool = False

    @property
    def text(self) -> str:
        return number(self.value, self.digits) if isinstance(self.value, float | int) else self.value or ""


def figure_table(columns: Mapping[str, Sequence[FigureRow]]) -> Table:
    """The same labels' figures side by side, under their headings. A row that has none is left out."""
    shown = [row for row in zip(*columns.values(), strict=True) if any(each.text for each in row)]
    rows = [(row[0].label, *(each.text for each in row)) for row in shown]
    totals = [place for place, row in enumerate(shown) if row[0].is_total]
    return Table(("Figure", *columns), (False, *(True for _ in columns)), rows, totals)


def bars(sizes: "pd.Series[float]", starts: "pd.Series[float] | float" = 0) -> list[Bar]:
    """Bars on one scale, each running from its start by its size."""
    lefts, widths = starts + sizes.clip(upper=0), sizes.abs()
    least = min([0, *lefts])
    scale = 100 / (max([0, *(lefts + widths)]) - least or 1)
    return list(map(Bar, (lefts - least) * scale, widths * scale, sizes < 0))


def table_of(
    frame: pd.DataFrame, most_rows: int | None = None, drawn: Sequence[Bar] = (), has_total: bool = False
) -> Table:
    """A DataFrame's first rows, without any column that is empty. Any total is its last row."""
    shown = frame.iloc[:most_rows].infer_objects()
    columns = [column for _, column in shown.items() if (column.notna() & column.astype(str).ne("")).any()]
    return Table(
        [in_words(column.name) for column in columns],
        [column.dtype.kind in "fiu" for column in columns],
        list(zip(*(_spelled(each, "printed" in frame) for each in columns), strict=True)),
        [len(shown) - 1] if has_total else [],
        drawn,
        len(frame) - len(shown),
    )


def _spelled(column: "pd.Series[Any]", has_mixed_units: bool) -> list[str]:
    if has_mixed_units and column.dtype.kind == "f":
        return [re.sub(r"\.?0+$", "", number(value, 4 if abs(value) < 100 else 2)) for value in column]
    if column.dtype.kind in "fiu" and column.name != "year":
        digits = _places(column)
        return [number(value, digits) for value in column]
    if column.dtype.kind == "b":
        return ["yes" if value else "no" for value in column]
    return list(column.astype(str).where(column.notna(), ""))


def _places(column: "pd.Series[float]") -> int:
    """One number of decimal places for a whole column: none, two, or four if many figures are small."""
    sizes = column[column != 0].dropna().abs().astype(float)
    if (sizes % 1 == 0).all():
        return 0
    is_statistic = re.search(r"(?i)\b(t|statistic)$|sharpe", in_words(column.name))
    are_small = sizes.quantile(0.25) < 0.5 or (sizes.min() < 0.1 and sizes.max() < 20)
    return 4 if are_small and not is_statistic and (sizes.round(2) != sizes).any() else 2
