"""One table of a file: its rows, and its columns with what their headings mean."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property, reduce
from itertools import islice
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints, to_day
from backtester.conventions.errors import BacktesterError
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.tenors import OVERNIGHT, bare_tenors
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import parse_number, parse_numbers
from backtester.history.readers.contract_names import futures_meanings
from backtester.history.readers.dates import DateForm, first_part
from backtester.history.readers.headings import TENOR_UNITS, Meaning, meaning_of
from backtester.history.readers.source import MOST_FAULTS, Reading, Source


class Slot(NamedTuple):
    """What a config needs from a file."""

    key: str
    """Under `data`."""
    market: FuturesMarket
    horizon_months: int
    needs_volume: bool

    @property
    def sole_tenor(self) -> str | None:
        """The one that it takes, if it takes no other."""
        return {"overnight": OVERNIGHT, "auctions": "13W"}.get(self.key)

    @property
    def kind(self) -> str:
        """Of its rates: `fixings`, or that of a curve."""
        kinds = {"overnight": "fixings", "bills": "bill", "auctions": "bill", "swaps": "swap"}
        return kinds.get(self.key, self.market.index.curve)

    def meanings(self, texts: Iterable[str], heading: str, source: Source) -> dict[str, Meaning]:
        """Of a row of headings or a column of names, whose own heading may give the unit of bare tenors."""
        words = {text: source.name_for(text) or text for text in texts}
        if self.key == "futures":
            return futures_meanings(words, self.market)
        units = next((each for each in TENOR_UNITS if each in meaning_of(heading).tags), source.tenor_units)
        sizes = {text: size for text, each in words.items() if 0 < (size := parse_number(each)) < 20_000}
        words |= bare_tenors(sizes, units, self.kind == "bill")
        return {text: meaning_of(each) for text, each in words.items()}


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table's body."""

    position: int
    """In the file, from 1."""
    heading: str
    """The nearest as the file has it, or else its position, for messages."""
    labels: dict[str, Meaning]
    """The cells above it, nearest first, with what they mean or what `columns` calls them."""
    cells: list[str]
    decimal: str | None
    is_renamed: bool

    @cached_property
    def meaning(self) -> Meaning:
        """Of its labels together. A code that names nothing is passed over, and a ticker needs no more."""
        nameless = (text for text, each in self.labels.items() if each.unknown and not each.name)
        codes = {text for text in nameless if " " not in text and any(map(str.isdigit, text))}
        read = [each for text, each in self.labels.items() if text not in codes] or self.labels.values()
        tickers = [each for each in read if each.has("ticker") and isinstance(each.series, str)]
        whole = reduce(or_, [*tickers, *read], Meaning())
        return replace(whole, unknown=tickers[0].unknown) if tickers else whole

    @property
    def role(self) -> str | None:
        return "other" if "other" in self.meaning.tags else self.meaning.role

    @cached_property
    def coded(self) -> tuple[Ints, list[str]]:
        """Each cell's place among the distinct ones, and those."""
        codes, distinct = pd.factorize(np.array(self.cells, dtype=object))
        return codes, distinct.tolist()

    @cached_property
    def numbers(self) -> Floats:
        """With NaN for a missing value, and infinity for a cell that is neither that nor a number."""
        return parse_numbers(self.cells, self.decimal)

    @cached_property
    def has_numbers(self) -> bool:
        return any(abs(parse_number(cell, self.decimal)) < np.inf for cell in self.cells if cell)


@dataclass
class Table:
    """The dated rows of a grid."""

    grid: CellGrid
    source: Source
    reading: Reading
    slot: Slot
    rows: list[int]
    """The grid row of each body row."""
    date: Column
    columns: list[Column]
    captions: list[str]
    """The titles above its headings, then its sheet's name and its file's."""
    kept: Bools
    """Which rows are to be read."""

    @property
    def market(self) -> FuturesMarket:
        return self.slot.market

    def place(self, row: int | None = None) -> str:
        return self.reading.file + self.grid.place(None if row is None else self.rows[row])

    def fault(self, cause: str, row: int | None = None) -> None:
        self.reading.faults.append(f"{self.place(row)}: {cause}")

    def refuse(self, column: Column, rows: Iterable[int], expected: str) -> None:
        for row in islice(rows, MOST_FAULTS + 1):
            self.fault(f"{column.cells[row][:40]!r} in column {column.heading} is not {expected}", row)

    def warn(self, doubt: str, row: int | None = None) -> None:
        self.reading.warnings.append(f"{self.place(row)}: {doubt}")

    def doubt(self, sign: str) -> None:
        """Records a sign that it holds another rate or product."""
        self.reading.doubts.append(f"{self.place()}: {sign}.")

    def quietly(self) -> "Table":
        """The same, but its faults go nowhere."""
        return replace(self, reading=Reading("", ""))

    def having(self, *roles: str | None) -> list[Column]:
        """The columns with each of `roles` in turn."""
        return [column for role in roles for column in self.columns if column.role == role]

    def distinct(self, column: Column) -> list[str]:
        """A column's cells in the rows that are kept, each once."""
        codes, cells = column.coded
        return [cells[code] for code in pd.unique(codes[self.kept]).tolist()]

    def date_form(self, column: Column) -> DateForm | None:
        """None, with a fault, if the order of day and month is in doubt. A table has one such order."""
        form, cells = self.source.date_format, [*self.distinct(column), *self.distinct(self.date)]
        try:
            first = None if form else first_part(cell for cell in cells if cell[4:5] != "-")
        except BacktesterError as error:
            self.fault(f"column {column.heading}: {error}")
            return None
        return DateForm(form, first, self.source.timezone, self.grid.serial_offset)

    def days_by_cell(self, column: Column) -> dict[str, int]:
        """The day of each cell that is a date, as written."""
        form = self.date_form(column)
        return {cell: to_day(when) for cell in self.distinct(column) if form and (when := form.moment(cell))}

    def rows_with(self, column: Column, wanted: Iterable[str]) -> Bools:
        """Which of the kept rows have one of these cells."""
        (codes, cells), wanted = column.coded, set(wanted)
        return np.asarray(self.kept & np.array([cell in wanted for cell in cells], bool)[codes])

    def keep_where(self, column: Column, is_wanted: Callable[[str], object]) -> None:
        """Leaves out the rows whose cell in `column` fails the test, and notes which."""
        if others := [cell for cell in self.distinct(column) if not is_wanted(cell)]:
            shown = ", ".join([*map(repr, others[:5]), *(["and others"] if others[5:] else [])])
            self.reading.note(f"rows are left out whose {column.heading} is {shown}")
            self.kept = self.kept & ~self.rows_with(column, others)

    def wants(self, *names: str) -> bool:
        """Whether the `only` option lets a series of these names through."""
        only = [pattern.casefold() for pattern in self.source.only]
        return not only or any(fnmatchcase(name.casefold(), pattern) for name in names for pattern in only)

    def naming(self, names: Mapping[Any, str], with_its_own: bool = True) -> str:
        """The option that gives these names to cells or to columns, ready to paste.

        A column goes by its heading if no other has that, and otherwise by its position.
        """
        times = Counter(text for each in (self.date, *self.columns) for text in each.labels)
        keys = (
            each if isinstance(each, str) else each.heading if times[each.heading] == 1 else each.position
            for each in names
        )
        own = self.source.columns if with_its_own else {}
        return Source.option(columns=own | dict(zip(map(str, keys), names.values(), strict=True)))
