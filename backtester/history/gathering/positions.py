"""A user's file of what is held, as rows that have been read but not yet set against any market."""

import datetime as dt
import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError, SeveralErrors
from backtester.history.gathering.load import files_at, shown_name
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import THOUSANDS, folded, is_missing, parse_number
from backtester.history.readers.dates import DateForm, first_part, looks_like_date
from backtester.history.readers.grids import read_grids
from backtester.history.readers.headings import plain_words
from backtester.history.readers.source import MOST_FAULTS, Reading, Source

_HEADINGS = {
    "date": "DATE TRADEDATE FILLDATE DEALDATE",
    "contract": "CONTRACT SYMBOL TICKER",
    "contracts": "CONTRACTS QUANTITY QTY LOTS POSITION",
    "price": "PRICE FILLPRICE TRADEPRICE",
    "kind": "KIND",
    "amount": "AMOUNT NOTIONAL",
    "start": "START STARTDATE EFFECTIVE EFFECTIVEDATE VALUEDATE",
    "end": "END ENDDATE MATURITY MATURITYDATE",
    "rate": "RATE FIXEDRATE",
    "side": "SIDE BS BUYSELL LS LONGSHORT DIRECTION ACTION",
    "pay_or_receive": "PR PAYREC PAYRECEIVE PAYORRECEIVE",
    "name": "NAME",
    "strategy": "STRATEGY",
    "market": "MARKET",
    "fee": "FEE FEES COMMISSION",
}
_FIELD_OF = {word: field for field, words in _HEADINGS.items() for word in words.split()}
_SIDES = dict.fromkeys(("buy", "b", "bought", "bot", "long", "lend", "receive", "rec", "receiver"), 1)
_SIDES |= dict.fromkeys(("sell", "s", "sold", "sld", "short", "borrow", "pay", "payer"), -1)
_SIDES |= {"l": 1, "r": 1, "p": -1}
_SWAP_SIDES = "receive", "rec", "receiver", "r", "pay", "payer", "p"
"""Desks differ on whether to buy a swap is to pay or to receive."""
_NEAR_ROWS = 20


class HeldRow(NamedTuple):
    """One fill. Text that was left out is empty, and a number NaN."""

    place: str
    date: dt.date
    kind: str
    contract: str
    size: float
    """Signed contracts, or money."""
    price: float
    rate: float
    """In percent."""
    start: dt.date | str
    end: dt.date | str
    """These two may be tenors."""
    name: str
    strategy: str
    market: str
    fee: float


def read_positions(sources: Sequence[Source], folder: Path) -> tuple[list[HeldRow], list[Reading]]:
    """Raises every row's fault at once."""
    rows, readings = list[HeldRow](), list[Reading]()
    for source, path in ((each, path) for each in sources for path in each.path):
        for location in [path] if isinstance(path, pd.DataFrame) else files_at(path, folder):
            readings.append(reading := Reading("positions", shown_name(location, "positions", folder)))
            try:
                tables = [_rows_of(grid, source, reading) for grid in read_grids(location, source, reading)]
            except BacktesterError as error:
                raise BacktesterError(f"{reading.file}: {error}") from None
            if all(each is None for each in tables):
                reading.fault("", "has no row of headings with `date`, and `contract` or `kind`")
            rows += [row for each in tables for row in each or ()]
    if faults := [fault for reading in readings for fault in reading.faults[:MOST_FAULTS]]:
        raise SeveralErrors(list(map(BacktesterError, faults)))
    return rows, readings


def _rows_of(grid: CellGrid, source: Source, reading: Reading) -> list[HeldRow] | None:
    """None if it has no such table."""

    def field_of(heading: str) -> str:
        words = plain_words(source.name_for(heading) or heading).replace(" ", "").removesuffix("PCT")
        return _FIELD_OF.get(words, "")

    headed = ((n, list(map(field_of, row))) for n, row in enumerate(grid.rows[:_NEAR_ROWS]))
    top, fields = next(
        ((n, each) for n, each in headed if "date" in each and {"contract", "kind"} & {*each}), (0, [])
    )
    if not fields:
        return None
    headings = grid.rows[top]
    if twice := [
        each for each, field in zip(headings, fields, strict=True) if field and fields.count(field) > 1
    ]:
        raise BacktesterError(
            f"columns {' and '.join(twice)} mean the same; set `columns: {{{twice[1]}: unused}}`"
        )
    if unread := [each for each, field in zip(headings, fields, strict=True) if each and not field]:
        reading.note(f"left out: {', '.join(unread)}")
    wanted = {folded(heading): folded(value) for heading, value in source.where.items()}
    body = {
        n: row
        for n, row in enumerate(grid.rows[top + 1 :], top + 1)
        if any(row)
        and wanted.items() <= dict(zip(map(folded, headings), map(folded, row), strict=False)).items()
    }
    cells = {n: dict(zip(fields, row, strict=False)) for n, row in body.items()}
    for place, heading in enumerate(headings):
        if not fields[place] and source.name_for(heading) is None:
            _require_harmless(
                heading, [row[place] for row in body.values() if any(row[place : place + 1])], fields
            )
    figures = "".join(each.get(field, "") for each in cells.values() for field in ("price", "rate"))
    decimal: str | None = source.decimal or next((mark for mark in ",." if mark in figures), None)
    dates = (each.get(field, "") for each in cells.values() for field in ("date", "start", "end"))
    order = None if source.date_format else first_part(dates)
    form, rows = DateForm(source.date_format, order, source.timezone, grid.serial_offset), []
    for number, own in cells.items():
        try:
            if any(body[number][len(fields) :]):
                raise ValueError(f"it has more cells than the {len(fields)} headings")
            rows.append(_row(reading.file + grid.place(number), own, form, decimal))
        except ValueError as error:
            reading.fault(grid.place(number), str(error))
    reading.note(counted(len(rows), "fill"))
    return rows


def _require_harmless(heading: str, cells: list[str], fields: list[str]) -> None:
    """Refuses to leave out a column that could turn a fill round, or move a cash leg's start."""
    words = {word for cell in cells for word in re.findall("[a-z]+", folded(cell))[:1]}
    could_be = "side" if words & _SIDES.keys() and not {"side", "pay_or_receive"} <= {*fields} else ""
    if "kind" in fields and "start" not in fields and any(map(looks_like_date, cells)):
        could_be = "start"
    if could_be:
        field = "pay_or_receive" if could_be == "side" and "side" in fields else could_be
        raise BacktesterError(
            f"column {heading!r} may give each row's {could_be}. If it does, set "
            f"`columns: {{{json.dumps(heading)}: {field}}}`; if not, set it to `unused`"
        )


def _row(place: str, cells: dict[str, str], form: DateForm, decimal: str | None) -> HeldRow:
    """Raises `ValueError` with the cause."""

    def text(field: str) -> str:
        return "" if is_missing(cell := cells.get(field, "")) else cell

    def number(field: str) -> float:
        is_a_size = field in ("contracts", "amount", "fee") and THOUSANDS.fullmatch(text(field))
        if (
            field in ("contracts", "amount")
            and not decimal
            and re.fullmatch(r"-?\d{1,3}\.\d{3}", text(field))
        ):
            raise ValueError(f"the point in {text(field)!r} may mark thousands; set `decimal`")
        if math.isinf(value := parse_number(text(field), decimal or ("." if is_a_size else None))):
            raise ValueError(f"{text(field)!r} in column {field} is not a number")
        return value

    def day(field: str) -> dt.date:
        if (when := form.moment(text(field))) is None:
            raise ValueError(f"{text(field)!r} in column {field} is not a date (see `date_format`)")
        return when.date()

    kind = "_".join(folded(text("kind")).split()).removesuffix("s") or ("future" if text("contract") else "")
    if not kind:
        raise ValueError("it has neither a contract nor a kind")
    size = number(field := "contracts" if kind == "future" else "amount")
    if math.isnan(size) or not size:
        raise ValueError(f"it needs `{field}`, other than zero")
    if side := folded(cells.get("pay_or_receive", "").strip("-") or cells.get("side", "").strip("-")):
        if kind == "swap" and side not in _SWAP_SIDES:
            raise ValueError(f"a swap's side is pay or receive, and not {side!r}")
        if side not in _SIDES or size < 0 < _SIDES[side]:
            raise ValueError(f"the side {side!r} is not buy or sell, or contradicts the sign of {size:g}")
        size = abs(size) * _SIDES[side]
    start, end = (
        day(each) if looks_like_date(text(each)) or form.moment(text(each)) else text(each).upper()
        for each in ("start", "end")
    )
    terms = kind, text("contract"), size, number("price"), number("rate"), start, end
    names = cells.get("name", ""), cells.get("strategy", ""), text("market")
    return HeldRow(place, day("date"), *terms, *names, number("fee"))
