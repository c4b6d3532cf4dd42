"""What every publisher's module provides, and the plain form in which it hands over its figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeAlias


class Cell(NamedTuple):
    """The place of one figure in a file."""

    day: date
    label: str
    """The column's heading or, in a file with a row a bill, the bill's maturity."""


Figures: TypeAlias = dict[Cell, str]
"""The content of one file. Each rate and date has one spelling, so equal figures are equal text."""
Get: TypeAlias = Callable[[str, Mapping[str, str]], bytes]
"""Gives the reply to an address and a query, or raises `BacktesterError`."""


@dataclass(frozen=True)
class FileLayout:
    """The name and the columns of one saved file."""

    name: str
    headings: tuple[str, ...] = ("date", "ON")
    """The date's heading comes first. If it is alone, each tenor that has a figure gets a column."""
    row_per_label: bool = False
    """Whether each row is a date, a label and one figure. Otherwise each label is a column."""


@dataclass(frozen=True, kw_only=True)
class Publication:
    """One name that `fetch` takes."""

    title: str
    data_key: str = "overnight"
    """The key under `data` by which a config names its files."""
    files: tuple[FileLayout, ...]
    first_day: date | None
    """The day on which the publisher's history begins, if that is known."""
    credit: str
    """The publisher, and a summary of its terms."""
    download: Callable[[Get, date, date], tuple[Figures, ...]]
    """Gives the figures of each file from one day to another."""
    comes_by_year: bool = False
    """Whether the publisher gives whole years, so that a download must start on 1 January."""
