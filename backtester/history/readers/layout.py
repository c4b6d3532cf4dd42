"""A table's layout: all that is decided before a figure is read, and the account of what is left out."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.cells import is_number
from backtester.history.readers.contract_names import as_ranks
from backtester.history.readers.dates import DateForm, format_of
from backtester.history.readers.headings import FIELD_ROLES, TENOR_UNITS, ContractLabel, Meaning, Name
from backtester.history.readers.source import Source
from backtester.history.readers.tables import Column, Table

_MOST_ROWS_NAMED = 6
"""Of those that are left out for one reason."""
_MOST_SHOWN = 24
_UNITS = " or ".join(f"`tenor_units: {each}`" for each in TENOR_UNITS)
_NEAR_POINTS, _NEAR_SHARE = 2, 0.4
"""A column whose figures are this near to those that are read, by either measure, could be one of them."""


class Figures(NamedTuple):
    """One column that is to be read, and how."""

    column: Column
    field: str
    names: dict[str, Name]
    """Each row's series, by its cell in `key`; other rows are not read. With no key, "" names them all."""
    key: Column | None = None
    says: Meaning = Meaning()
    other_side: Column | None = None
    """The ask, where this is a bid and their mean is the rate."""
    units: str | None = None
    compounding: str | None = None
    divisor: float = 1
    """Of prices that are in fixed point."""


@dataclass(frozen=True)
class Layout:
    """Where a table is, how its dates are written, and what each of its columns holds."""

    table: Table
    date_form: DateForm | None
    """None if the dates cannot be read."""
    figures: list[Figures]
    left_out: dict[str, str]
    """Each column or named row that is not read, with what it is known to be."""

    def in_words(self) -> str:
        """As the options that would give it."""
        table, first, names = self.table, self.figures[0], {self.table.date: "date"}
        of_rates = "maturity" if first.says.has("dated") else "tenor"
        for each in self.figures:
            name = "" if each.key else spelled(each.names[""], table.market)
            field = "bid" if each.other_side else "" if name and each.field == "value" else each.field
            key = "contract" if table.slot.key == "futures" else of_rates
            own = {each.key: key, each.column: f"{name} {field}", each.other_side: f"{name} ask"}
            names |= {column: words.strip() for column, words in own.items() if column}
        form, example = self.date_form or DateForm(), table.date.cells[int(table.kept.argmax())]
        date_format = form.format or (form.first and format_of(example, form.first))
        options = {"date_format": date_format, "units": first.units, "compounding": first.compounding}
        lines = " to ".join(str(table.grid.lines[table.rows[end]]) for end in (0, -1))
        words = [
            f"{table.grid.part} {table.grid.row_word}s {lines}".strip(),
            table.naming(dict(islice(names.items(), _MOST_SHOWN)), with_its_own=False),
            f"{len(names):,} columns in all" if len(names) > _MOST_SHOWN else "",
            *(Source.option(**{key: value}) for key, value in options.items() if value),
            f"prices divided by {first.divisor:,.0f}" if first.divisor > 1 else "",
        ]
        left_out = ", ".join(f"{text} ({reason})" for text, reason in self.left_out.items())
        return ", ".join(filter(None, words)) + (f"; left out: {left_out}" if left_out else "")


def spelled(name: Name | None, market: FuturesMarket) -> str:
    if isinstance(name, ContractLabel):
        return market.symbol + (str(name.rank) if name.rank else MONTH_CODES[name.month - 1] + name.year)
    return name or ""


def layout_of(table: Table, figures: list[Figures], known: Mapping[Any, str], is_wide: bool) -> Layout | None:
    """None if there is nothing to read. `known` says what some of the other columns and named rows are."""
    if not figures or not table.kept.any():
        return None
    others, rows = left_out(table, figures, known, is_wide), defaultdict(list)
    for cell in (each for each in known if isinstance(each, str)):
        rows[known[cell]].append(cell)
    for reason, (first, *rest) in rows.items():
        is_long = len(rest) >= _MOST_ROWS_NAMED
        others |= dict.fromkeys([f"{first} and {len(rest):,} more"] if is_long else [first, *rest], reason)
    return Layout(table, table.date_form(table.date), figures, others)


def left_out(table: Table, figures: list[Figures], known: Mapping[Any, str], is_wide: bool) -> dict[str, str]:
    """What each column that is not read is known to be.

    Any other is refused, if it could be a series of a table that `is_wide`, or a field that is lacking.
    """
    used = {column for each in figures for column in (each.column, each.key, each.other_side)}
    unused = (each for each in table.columns if each not in used)
    reasons = {each: known.get(each) or _known_as(table, each, figures, is_wide) for each in unused}
    if unclear := {column: column.meaning for column, reason in reasons.items() if not reason}:
        taken = {spelled(each.names.get(""), table.market) for each in figures}
        headings = ", ".join(each.heading for each in islice(unclear, _MOST_SHOWN))
        table.fault(f"column {headings} {not_understood(table, unclear, taken)}")
    return {column.heading: reason for column, reason in reasons.items()}


def _known_as(table: Table, column: Column, figures: list[Figures], is_wide: bool) -> str:
    """What shows that a column is not one to read; empty if nothing does."""
    meaning = column.meaning
    if not column.has_numbers:
        return "no figures"
    if column.role == "other" and not (meaning.name and meaning.unknown):
        return "another kind of figure"
    if column.is_renamed and meaning.unknown:
        return ""
    is_lacking = column.role in {*FIELD_ROLES} - {"volume", *(each.column.role for each in figures)}
    is_known = meaning.has("average") or ((column.role or meaning.name) and not meaning.unknown)
    if table.source.only or is_known or not (is_wide or is_lacking):
        return "not needed"
    if is_wide and not meaning.name and any(each.column.is_renamed for each in figures):
        return "not in `columns`"
    read = np.concatenate([each.column.numbers for each in figures if each.field != "volume"])
    own, read = column.numbers[np.isfinite(column.numbers)], read[np.isfinite(read)]
    margin = max(_NEAR_POINTS, _NEAR_SHARE * float(np.median(np.abs(own))))
    is_near = not read.size or read.min() - margin <= np.median(own) <= read.max() + margin
    is_a_count = not (own % 1).any() and (read % 1).any() and not meaning.name
    return "" if is_near and not is_a_count else "figures of another size"


def not_understood(table: Table, meanings: Mapping[Any, Meaning], taken: Collection[str] = ()) -> str:
    """The rest of a refusal of some headings or cells, with the options that settle it."""
    is_futures = table.slot.key == "futures"
    texts = {key: key if isinstance(key, str) else key.heading for key in meanings}
    ranks, names = as_ranks(texts.values(), table.market) if is_futures else {}, {}
    for key, each in meanings.items():
        field = each.role if each.role in FIELD_ROLES and each.role != "value" else ""
        names[key] = f"{spelled(each.series, table.market) or ranks.get(texts[key], '')} {field}".strip()
    unused = table.naming(dict.fromkeys(meanings, "unused"))
    if len({*names.values()} - {"", *taken}) == len(names):
        return f"is not understood. If it is so, set {table.naming(names)}. To leave it out, set {unused}"
    if not is_futures and all(map(is_number, texts.values())):
        return f"is a number with no unit. For tenors, set {_UNITS}. To leave it out, set {unused}"
    example = f"a contract, such as {table.market.symbol}Z2024," if is_futures else "a tenor, such as 3M,"
    return f"is not understood. To leave it out, set {unused}. To read it, put {example} in place of unused"
