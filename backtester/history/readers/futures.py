"""Futures prices from one table: long, wide, by rank, or one contract."""

import re
from datetime import date

import numpy as np

from backtester.conventions.markets import FuturesMarket
from backtester.history.readers.contract_names import (
    ContractLabel,
    market_of,
    other_product,
    parse_contract,
)
from backtester.history.readers.expiries import dated_names, is_own
from backtester.history.readers.numbers import text_of
from backtester.history.readers.prices import price_column
from backtester.history.readers.products import keep_own_futures
from backtester.history.readers.read_columns import ReadColumn, note_unread
from backtester.history.readers.roles import is_unrelated, split_field
from backtester.history.readers.row_contracts import (
    check_against_titles,
    contract_column,
    expiry_column,
    row_contracts,
)
from backtester.history.readers.tables import NO_DAY, Column, Table

_CLOSE_ROLES = ("settle", "close", "last", "value")
"""The best first."""


def futures_quotes(table: Table, market: FuturesMarket, with_volume: bool) -> list[ReadColumn]:
    keep_own_futures(table, market)
    _set_aside_a_settlement_with_its_own_date(table)
    key, expiry = contract_column(table, market), expiry_column(table)
    headed = {} if key else _by_heading(table, market)
    if len(headed) > 1 or (headed and not table.source.contract):
        return _wide(table, headed, market, with_volume)
    fields = _fields([*next(iter(headed.values()), table.columns)], with_volume, is_named=bool(headed))
    if not fields.keys() & {"open", "close"} or not (labels := row_contracts(table, key, expiry, market)):
        return []
    if not _any_own(table, set(labels), market):
        return []
    kept = {label for label in set(labels) if label is None or is_own(label, market)}
    table.keep(wanted := [label in kept for label in labels])
    labels, delivery = (
        [label for label, keep in zip(labels, wanted, strict=True) if keep],
        table.find("delivery"),
    )
    note_unread(table, [key, expiry, delivery, *fields.values()])
    days = table.days()
    names = dated_names(table, labels, days, market)
    quotes = [price_column(table, column, days, names, field) for field, column in fields.items()]
    if market.expiry != "delivery":
        return quotes
    if delivery is None:
        table.fault(None, "has no `delivery` column, which a delivered contract needs")
        return quotes
    due = table.days(delivery, blanks=True)
    return [
        *quotes,
        ReadColumn(table, delivery, days, names, np.where(due == NO_DAY, np.nan, due), "delivery"),
    ]


def _fields(columns: list[Column], with_volume: bool, is_named: bool) -> dict[str, Column]:
    """The column for each field of a contract. Under its name, a column with no role is its close."""
    by_role: dict[str | None, Column] = {}
    for column in columns:
        if column.role or (is_named and not is_unrelated(column.words)):
            by_role.setdefault(column.field, column)
    closes = [by_role[role] for role in (*_CLOSE_ROLES, None) if role in by_role]
    others = ("open", "high", "low", *["volume"] * with_volume)
    return dict(zip(["close"], closes, strict=False)) | {
        role: by_role[role] for role in others if role in by_role
    }


def _by_heading(table: Table, market: FuturesMarket) -> dict[ContractLabel, list[Column]]:
    """The columns under each contract's name. A spreadsheet turns Dec 87 into the first of that month."""
    months = [each for each in table.columns if each.labels and isinstance(each.labels[0], date)]
    are_months = len(months) > 1 and all(each.labels[0].day == 1 for each in months)
    headed: dict[ContractLabel, list[Column]] = {}
    for column in table.columns:
        parsed = (
            (each, parse_contract(each, market) or parse_contract(split_field(each)[0], market))
            for each in column.labels
        )
        found = sorted(((text, label) for text, label in parsed if label), key=lambda pair: not pair[1].root)
        if are_months and not found and isinstance(month := next(iter(column.labels), None), date):
            found = [(month, ContractLabel(month=month.month, year=str(month.year)))]
        for text, label in found[1:]:
            if label.differs_from(found[0][1]):
                table.fault(
                    None,
                    f"column {column.position} is headed both {found[0][0]!r} and {text!r}; say which it is, "
                    f"as in `columns: {{{column.position}: {found[0][0]}}}`",
                )
        if found:
            headed.setdefault(found[0][1], []).append(column)
    return headed


def _wide(
    table: Table, headed: dict[ContractLabel, list[Column]], market: FuturesMarket, with_volume: bool
) -> list[ReadColumn]:
    if not _any_own(table, set(headed), market):
        return []
    (label, columns), *others = headed.items()
    if not others and not columns[0].is_renamed:
        check_against_titles(table, label, f"column {columns[0].heading}", market)
    elif others and table.source.contract:
        table.warn(None, "`contract` is not used, since the file names several")
    fields = {label: _fields(columns, with_volume, is_named=True) for label, columns in headed.items()}
    days, quotes = table.days(), []
    for label in (each for each in headed if is_own(each, market)):
        for field, chosen in fields[label].items():
            # Two columns for one field are both read, so that any disagreement is found.
            for column in (
                each
                for each in headed[label]
                if each.labels == chosen.labels
                or (each.field == chosen.field and not is_unrelated(each.words))
            ):
                names = dated_names(table, [label] * len(days), days, market, column.heading)
                quotes.append(price_column(table, column, days, names, field))
    note_unread(table, [*(each.column for each in quotes), *(columns[0] for columns in headed.values())])
    return quotes


def _set_aside_a_settlement_with_its_own_date(table: Table) -> None:
    """A quote board gives today's last price beside yesterday's settlement, which has a date of its own."""
    settle = table.find("settle")
    after = next((each for each in table.columns if settle and each.position == settle.position + 1), None)
    if (
        settle
        and after
        and after.role == "date"
        and after.cells != table.date.cells
        and re.match("date", after.heading, re.IGNORECASE)
    ):
        table.columns[:] = [each for each in table.columns if each is not settle]
        table.warn(
            None,
            f"column {settle.heading} is not read, since it has a date of its own, such as "
            f"{text_of(next(iter(after.cells), ''))!r}",
        )


def _any_own(table: Table, labels: set[ContractLabel | None], market: FuturesMarket) -> bool:
    for root in sorted({label.root for label in labels if label and not is_own(label, market)}):
        owner = f"market {other}" if (other := market_of(root)) else "another market"
        table.reading.note(f"{root} contracts belong to {owner}, not {market.name}, and are left out")
    if not any(label and label.root for label in labels):
        sheet = table.grid.sheet
        if not table.source.sheet and not table.source.contract and (product := other_product(sheet, market)):
            table.reading.note(
                f"sheet {sheet} is left out, as by its name it holds {product}; `sheet` names one to read"
            )
            return False
        if product := other_product(" ".join([table.name, sheet, *table.titles[:3]]), market):
            table.doubt(f"by its name it seems to hold {product}, and not those of {market.name}")
    return any(is_own(label, market) for label in labels)
