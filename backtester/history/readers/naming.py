"""What names each series of a table: the headings of its columns, a key, or its captions."""

import re
from dataclasses import replace
from typing import NamedTuple

from backtester.conventions.days import to_date
from backtester.conventions.markets import MARKETS
from backtester.conventions.tenors import by_length
from backtester.history.readers import contract_names
from backtester.history.readers.blocks import spans_of
from backtester.history.readers.dates import without_dates
from backtester.history.readers.headings import FIELD_ROLES, ContractLabel, Meaning, meaning_of, says
from backtester.history.readers.keys import best_keys, named_cells, require_same_contracts
from backtester.history.readers.layout import spelled
from backtester.history.readers.tables import Column, Table

_A_YEAR_DAYS = 360


class Series(NamedTuple):
    """One field of one series: a whole column, or its rows that have one cell in a key."""

    meaning: Meaning
    column: Column
    is_renamed: bool = False
    key: Column | None = None
    cell: str = ""


def named_series(table: Table) -> list[Series]:
    """From the strongest evidence. What is weaker may not contradict it, unless the user has spoken."""
    bare = [each for each in table.having(None) if each.meaning.series or each.has_numbers]
    figures = sorted([*table.having(*FIELD_ROLES, "delivery"), *bare], key=lambda each: each.position)
    is_one_rate = len(figures) == 1 and not (table.slot.key == "futures" and figures[0].meaning.unknown)
    fields = [each for each in figures if (each.role or is_one_rate) and not each.meaning.name]
    series = _in_rows(table, best_keys(table), figures, fields)
    # A column that only says SOFR does not outweigh headings that have tenors.
    has_names, has_headings = (any(each.meaning.name for each in some) for some in (series, figures))
    if not series or (has_headings and not has_names and not table.slot.sole_tenor):
        series = _in_headings(table, figures)
    if len({each.meaning.series for each in series}) > 1:
        return series
    if (given := table.source.contract) and table.slot.key == "futures":
        if (name := contract_names.parse_contract(given, table.market)) is None:
            table.fault(f"`contract: {given}` is not a name such as {table.market.symbol}Z2007, or a rank")
        others = [each for each in series if fields and each.column not in fields]
        columns, named = fields or [each.column for each in series], Meaning(name, tags=frozenset({"ticker"}))
        return [Series(named | each.meaning, each) for each in columns] + others
    captions = _in_captions(table)
    binding = {text: each for text, each in captions.items() if _binds(each)}
    for first in series[:1]:
        is_whole_file = len(table.grid.rows[table.rows[0]]) <= len(table.columns) + 1
        if is_whole_file and not first.is_renamed and not table.slot.sole_tenor:
            own = {first.cell or first.column.heading: first.meaning}
            _require_agreement(table, first.column, own | binding)
        return series
    if fields and captions:
        text, meaning = next(iter(captions.items()))
        _require_agreement(table, fields[0], {text: meaning} | binding)
        named = Meaning(meaning.series, tags=meaning.tags & {"ticker"})
        return [Series(named | each.meaning, each) for each in fields]
    is_the_only_sheet = len(table.source.sheet) == 1 or not table.grid.sheet
    if table.slot.sole_tenor and (is_the_only_sheet or table.having("value")):
        return [Series(Meaning(table.slot.sole_tenor) | each.meaning, each) for each in fields]
    # Nothing else says what the rows are of, so a column that ought to is refused for its cells.
    keys = table.having("series", "maturity")
    keys = [each for each in keys if not contract_names.are_products(each.cells, table.market)]
    return _in_rows(table, keys[:1], figures, fields)


def _in_headings(table: Table, figures: list[Column]) -> list[Series]:
    """A swap between meetings, or a forward, has no tenor. It is here to be refused for what it is."""
    named = [each for each in figures if each.meaning.series or each.meaning.has("meeting", "forward")]
    for column in named:
        _require_agreement(table, column, column.labels)
    are_statistics = all(each.meaning.has("average", "index") for each in named)
    if table.slot.sole_tenor and are_statistics and table.having("value"):
        return []
    return [Series(each.meaning, each, each.is_renamed) for each in named]


def _in_rows(table: Table, keys: list[Column], figures: list[Column], fields: list[Column]) -> list[Series]:
    """Several keys each have their own figures, of their tenor or beside them; or else all must agree."""
    closes = {each.position for each in fields if each.role not in ("open", "high", "low", "volume")}
    spans = spans_of([each.position for each in keys], closes, table.date.position + len(table.columns) + 2)
    if any(key.meaning.name for key in keys):
        own = {key: [each for each in figures if each.meaning.name == key.meaning.name] for key in keys}
    else:
        own = {
            key: [each for each in fields if each.position in span]
            for key, span in zip(keys, spans.values(), strict=False)
        }
    series = []
    for key, columns in (own or dict.fromkeys(keys[:1], fields)).items():
        meanings = named_cells(table, key, columns) if columns else {}
        if not own and table.slot.key == "futures" and table.market.expiry != "delivery":
            for other in {*keys, *table.having("maturity")} - {key}:
                require_same_contracts(table, key, meanings, other)
        for column in columns:
            # A word in both headings, as in "front" and "front close", only says which go together.
            field = replace(column.meaning, unknown=column.meaning.unknown - key.meaning.unknown)
            series += [
                Series(each | field, column, bool(table.source.name_for(cell)), key, cell)
                for cell, each in meanings.items()
            ]
    return series


def _require_agreement(table: Table, column: Column, evidence: dict[str, Meaning]) -> None:
    named = [(text[:60], each) for text, each in evidence.items() if each.name]
    named.sort(key=lambda pair: not pair[1].has("ticker"))
    for text, other in (pair for pair in named[1:] if named[0][1].contradicts(pair[1])):
        names = [spelled(each.name, table.market) for each in (named[0][1], other)]
        is_one_contract = table.slot.key == "futures" and other not in column.labels.values()
        options = [f"`contract: {n}`" if is_one_contract else table.naming({column: n}) for n in names]
        table.fault(
            f"{named[0][0]!r} says that column {column.position} is {names[0]}, but {text!r} says "
            f"{names[1]}; set {' or '.join(options)}"
        )


def _in_captions(table: Table) -> dict[str, Meaning]:
    """Each that names one series. Tickers come first, and then those of the kind that is wanted."""
    texts = [*table.captions[:-1], without_dates(table.captions[-1])]
    if table.slot.key == "futures":
        found = {text: contract_names.contract_in(text, table.market) for text in texts}
    else:
        if re.search("(?i)curve|ois|swap", texts[-1]):  # there the 3M of sofr_3m is not a tenor
            texts[-1] = re.sub("(?i)" + "|".join(MARKETS).replace("_", "."), " ", texts[-1])
        found = {text: meaning_of(text) for text in texts}
    named = [text for text, each in found.items() if each.series and not _says_when(table, text, each)]
    named.sort(key=lambda text: bool(found[text].name) == bool(table.slot.sole_tenor))
    named.sort(key=lambda text: not found[text].has("ticker"))
    return {text: found[text] for text in named if not found[text].has("other")}


def _binds(caption: Meaning) -> bool:
    """A bare month in a title may be any month, and its years may be the length of the history."""
    return caption.has("ticker") or (isinstance(caption.name, str) and by_length(caption.name) < _A_YEAR_DAYS)


def _says_when(table: Table, text: str, caption: Meaning) -> bool:
    """Whether a month with no symbol is that of a note about the file, or that of all its rows."""
    if caption.has("ticker") or not isinstance(caption.name, ContractLabel):
        return False
    days = map(to_date, table.quietly().days_by_cell(table.date).values())
    months = {replace(caption, name=ContractLabel(month=day.month, year=str(day.year))) for day in days}
    is_of_its_rows = len(months) == 1 and not caption.contradicts(months.pop())
    return says("says_when", text) or (is_of_its_rows and not contract_names.has_symbol(text, table.market))
