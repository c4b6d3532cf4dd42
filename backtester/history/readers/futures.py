"""Futures prices from one table: long, wide, by rank, or one contract."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from backtester.history.readers import contract_names
from backtester.history.readers.contract_names import ContractLabel, is_own, other_product, parse_contract
from backtester.history.readers.dates import ISO_DATE
from backtester.history.readers.day_columns import NO_DAY, days_in, row_days
from backtester.history.readers.expiries import dated_names
from backtester.history.readers.prices import price_column
from backtester.history.readers.products import keep_own_futures
from backtester.history.readers.read_columns import ReadColumn, note_unread, read_column
from backtester.history.readers.roles import is_unrelated, split_field
from backtester.history.readers.row_contracts import agreed, contract_column, row_contracts, sole_contract
from backtester.history.readers.tables import Column, DatedTable

_CLOSE_ROLES = ("settle", "close", "last", "value", None)
"""The best first. Under a contract's name, a column with no role is its close."""


def futures_quotes(table: DatedTable) -> list[ReadColumn]:
    keep_own_futures(table)
    _set_aside_a_settlement_with_its_own_date(table)
    key = contract_column(table)
    if not key and (headed := _by_heading(table)):
        return _wide(table, headed)
    fields = _fields(table, [each for each in table.columns if each.role])
    return _long(table, key, fields) if fields.keys() & {"open", "close"} else []


def _long(table: DatedTable, key: Column | None, fields: dict[str, Column]) -> list[ReadColumn]:
    labels = row_contracts(table, key)
    if not (rows_of := {label: list[int]() for label in _own(table, labels)}):
        return []
    table.keep([label in rows_of for label in labels])
    for row, label in enumerate(each for each in labels if each in rows_of):
        rows_of[label].append(row)
    days, names, delivery = row_days(table), np.full(len(table.rows), "", object), table.find("delivery")
    for label, rows in rows_of.items():
        names[rows] = dated_names(table, label, days[rows])
    quotes = [price_column(table, column, days, names, field) for field, column in fields.items()]
    if delivery and table.market.expiry == "delivery":
        due = days_in(table, delivery, blanks=True)
        values = np.where(due == NO_DAY, np.nan, due)
        quotes.append(read_column(table, delivery, days, names, values, "delivery"))
    note_unread(table, [key, *table.having("maturity"), *(each.column for each in quotes)])
    return quotes


def _wide(table: DatedTable, headed: dict[ContractLabel, list[Column]]) -> list[ReadColumn]:
    (label, columns), *others = headed.items()
    if not others and (sole := sole_contract(table, {columns[0].heading: label}, columns[0].is_renamed)):
        headed = {sole: columns}
    if not (own := _own(table, list(headed))):
        return []
    days, quotes = row_days(table), []
    for label in own:
        for field, chosen in _fields(table, headed[label]).items():
            # Two columns for one field are both read, so that any disagreement is found.
            for each in headed[label]:
                if each is chosen or (each.field == chosen.field and not is_unrelated(each.words)):
                    names = dated_names(table, label, days, each.heading)
                    quotes.append(price_column(table, each, days, names, field))
    note_unread(table, [*(each.column for each in quotes), *(columns[0] for columns in headed.values())])
    return quotes


def _fields(table: DatedTable, columns: list[Column]) -> dict[str, Column]:
    """The column for each field of a contract."""
    by_role = {each.field: each for each in reversed(columns) if each.role or not is_unrelated(each.words)}
    closes = [by_role[role] for role in _CLOSE_ROLES if role in by_role]
    fields = {"close": closes[0]} if closes else {}
    return fields | {role: by_role[role] for role in ("open", "high", "low", "volume") if role in by_role}


def _by_heading(table: DatedTable) -> dict[ContractLabel, list[Column]]:
    """The columns under each contract's name. A spreadsheet turns Dec 87 into the first of that month."""
    dated = [each.heading for each in table.columns if ISO_DATE.fullmatch(each.heading)]
    months = {each: each[:7] for each in dated} if dated[1:] and all(d.endswith("-01") for d in dated) else {}

    def named(text: str) -> ContractLabel | None:
        whole = parse_contract(months.get(text, text), table.market)
        return whole or parse_contract(split_field(text)[0], table.market)

    headed: dict[ContractLabel, list[Column]] = {}
    for column in table.columns:
        evidence = {text: label for text in column.labels if (label := named(text))}
        if label := agreed(table, evidence, f"`columns: {{{column.position}: CONTRACT}}`"):
            headed.setdefault(label, []).append(column)
    return headed


def _set_aside_a_settlement_with_its_own_date(table: DatedTable) -> None:
    """A quote board gives today's last price beside yesterday's settlement, which has a date of its own."""
    for settle, after in product(table.having("settle")[:1], table.having("date")):
        is_its_date = after.position == settle.position + 1 and after.heading.lower().startswith("date")
        if is_its_date and after.cells != table.date.cells:
            table.columns.remove(settle)
            cause = f"since it has a date of its own, such as {after.cells[0]!r}"
            table.warn(f"column {settle.heading} is not read, {cause}")


def _own(table: DatedTable, labels: Sequence[ContractLabel | None]) -> list[ContractLabel]:
    """The labels that are this market's. Where none has a symbol, the captions must agree."""
    market, sheet, distinct = table.market, table.grid.sheet, list(filter(None, dict.fromkeys(labels)))
    for root in sorted({label.root for label in distinct if not is_own(label, market)}):
        owner = f"market {other}" if (other := contract_names.market_of(root)) else "another market"
        table.reading.note(f"{root} contracts belong to {owner}, not {market.name}, and are left out")
    if table.source.contract and len(distinct) > 1:
        table.warn("`contract` is not used, since the file names several")
    if distinct and not any(label.root for label in distinct):
        if not table.source.sheet and not table.source.contract and (held := other_product(sheet, market)):
            table.reading.note(f"sheet {sheet} is left out, as its name is for {held}; `sheet` can name it")
            return []
        if held := other_product(" ".join([table.name, sheet, *table.titles[:3]]), market):
            table.doubt(f"by its name it seems to hold {held}, and not those of {market.name}")
    return [label for label in distinct if is_own(label, market)]
