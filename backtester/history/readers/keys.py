"""A key: the column that says which series each row is of, in a table whose other columns are fields."""

from dataclasses import replace

import numpy as np

from backtester.conventions.contracts import MONTH_CODES, month_dated
from backtester.conventions.days import to_date
from backtester.history.readers.contract_names import is_own
from backtester.history.readers.dates import looks_like_date
from backtester.history.readers.headings import ContractLabel, Meaning, understood
from backtester.history.readers.layout import not_understood
from backtester.history.readers.tables import Column, Table

_SAMPLE, _MOST_NAMES, _MOST_SHOWN = 100, 20_000, 20
_DATED = frozenset({"dated"})


def best_keys(table: Table) -> list[Column]:
    """Those that name the rows best: as the user has it, in words and not dates, so headed, with a symbol."""
    ranked: dict[tuple[bool, ...], list[Column]] = {}
    starts = table.having("start") if table.slot.key == "futures" else []
    words = [each for each in table.having(None) if not each.has_numbers]
    for column in (*table.having("series", "maturity"), *starts, *_month_with_year(table), *words):
        sample = _meanings(table.quietly(), column, _SAMPLE).values()
        named = [each for each in sample if (each.series if column.role else each.name and not each.unknown)]
        if named and (column.role or len(named) > len(sample) / 2):
            first = max(named, key=lambda each: bool(each.name))
            rank = column.is_renamed, not first.has("dated"), bool(column.role), first.has("ticker")
            ranked.setdefault((bool(first.name), *rank), []).append(column)
    return sorted(ranked[max(ranked)], key=lambda each: each.position) if ranked else []


def _month_with_year(table: Table) -> list[Column]:
    """A column of months, such as 9, U or Sep, joined to that of their years."""
    months = [each for each in table.having("series") if "month" in each.heading.lower()]
    if not (months and (years := table.having("year"))):
        return []
    codes = {str(number): code for number, code in enumerate(MONTH_CODES, 1)}
    pairs = zip(months[0].cells, years[0].cells, strict=True)
    return [replace(months[0], cells=[f"{codes.get(month.lstrip('0'), month)} {of}" for month, of in pairs])]


def _meanings(table: Table, key: Column, most: int = _MOST_NAMES) -> dict[str, Meaning]:
    """A date names a bill by its maturity, or a contract by its expiry, its start or its month."""
    meanings = table.slot.meanings(table.distinct(key)[:most], key.heading, table.source)
    if (
        not key.role
        or any(each.name for each in meanings.values())
        or not any(map(looks_like_date, meanings))
    ):
        return meanings
    for cell, day in table.days_by_cell(key).items():
        if table.slot.key == "bills" and key.role == "maturity":
            meanings[cell] = Meaning(str(to_date(day)), tags=_DATED)
        elif table.slot.key == "futures" and (of := month_dated(table.market, day, key.role == "maturity")):
            meanings[cell] = Meaning(ContractLabel(month=of.month, year=str(of.year)), tags=_DATED)
    return meanings


def named_cells(table: Table, key: Column, figures: list[Column]) -> dict[str, Meaning]:
    """Any other cell beside a figure is a fault, unless it is something else or nobody wants it."""
    quoted = replace(table, kept=table.kept & np.any([~np.isnan(each.numbers) for each in figures], axis=0))
    meanings = _meanings(quoted, key)
    named = understood({cell: each for cell, each in meanings.items() if each.series})
    rest = {cell: meanings.get(cell, Meaning()) for cell in quoted.distinct(key) if cell not in named}
    unclear = [cell for cell, each in rest.items() if table.wants(cell) and not each.has("other", "forward")]
    if "" in unclear and not table.slot.sole_tenor:
        row = int(quoted.rows_with(key, [""]).argmax())
        table.fault(f"column {key.heading} is blank, so nothing says what this row is of. Fill it in", row)
    elif (shown := unclear[:_MOST_SHOWN]) and not table.slot.sole_tenor:
        cause = not_understood(table, {cell: rest[cell] for cell in shown})
        row = int(table.rows_with(key, shown).argmax())
        table.fault(f"{', '.join(map(repr, shown))} in column {key.heading} {cause}", row)
    table.keep_where(key, lambda cell: cell not in rest)
    rows, is_headed = int(table.kept.sum()), table.date.role == "date"
    if (
        table.slot.key == "futures"
        and not is_headed
        and 1 < rows == len(named) == len(table.distinct(table.date))
    ):
        cause = f"the prices have no date, as column {table.date.heading} has another for each contract"
        table.fault(
            f"{cause}. Add a column `date`; or, if that is it, set {table.naming({table.date: 'date'})}"
        )
    if key.role == "maturity" and table.market.expiry == "period_end":
        _refuse_months_of_expiry(table, key, named)
    return named


def _refuse_months_of_expiry(table: Table, key: Column, meanings: dict[str, Meaning]) -> None:
    """Such a contract is named for the month in which its period starts, so a bare month may be either."""
    earlier = {}
    for cell, each in meanings.items():
        if isinstance(label := each.name, ContractLabel) and not each.has("ticker", "dated"):
            year, month = divmod(12 * int(label.year) + label.month - 1 - table.market.period_months, 12)
            earlier[cell] = table.market.symbol + MONTH_CODES[month] + str(10_000 + year)[-len(label.year) :]
    if earlier:
        table.fault(
            f"{next(iter(earlier))!r} in column {key.heading} may be the month that a contract is named "
            f"for, or that in which it expires. For the first, set {table.naming({key: 'contract'})}. For "
            f"the second, set {table.naming(earlier)}"
        )


def require_same_contracts(table: Table, key: Column, ours: dict[str, Meaning], other: Column) -> None:
    """An expiry is evidence only as a date, since a bare month may be that of the start or of the end."""
    theirs, rows = _meanings(table.quietly(), other), np.flatnonzero(table.kept)
    pairs = key.coded[0][rows] * len(other.coded[1]) + other.coded[0][rows]
    for row in rows[np.unique(pairs, return_index=True)[1]].tolist():
        our, its = ours.get(key.cells[row], Meaning()), theirs.get(other.cells[row], Meaning())
        is_evidence = other.role != "maturity" or its.has("dated")
        if is_evidence and our.contradicts(its) and is_own(our.name, table.market):
            options = " or ".join(table.naming({each: "unused"}) for each in (key, other))
            named = f"the contract of {other.cells[row]!r} in column {other.heading}"
            table.refuse(key, [row], f"{named}. Leave out the one that is wrong, with {options}")
            return
