"""The pricing sheets as tables: every day's band, and one day's contracts in full."""

import datetime as dt
from typing import Any, NamedTuple

import pandas as pd

from backtester.authoring.basis import basis_columns
from backtester.carry.sheet import LONG, MID, SHORT, CarrySheet, Financing, Pricing
from backtester.carry.sheets import SHEET_KINDS, CarrySheets
from backtester.conventions.contracts import Contract
from backtester.conventions.days import to_date, to_dates
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.unpriced import why_not_priced

_LEG_COLUMNS = ["contract", "financing", "kind", "start", "end", "size", "rate_pct"]
_DETAIL_COLUMNS = ["last_day", "start", "end", "near_days", "near_rate", "far_rate", "not_priced"]


class DaySheet(NamedTuple):
    """All that `backtester price` says of one day, with every financing that the market has."""

    market: str
    currency: str
    simulated: bool
    spot: dt.date
    date: dt.date
    price: str
    """Which futures price it is at: the open or the close."""
    contracts: pd.DataFrame
    legs: pd.DataFrame
    suspects: pd.DataFrame
    """The audit's findings against that day's quotes."""
    warnings: list[str]


def financings(pricing: Pricing) -> list[Financing]:
    """Those that the market has, and that the data can price."""
    futures, _, fixings = pricing.valuation.data.of(pricing.entry)
    return [each for each in SHEET_KINDS[futures.market.settlement] if each == "term" or len(fixings.days)]


def bases_table(sheets: CarrySheets, financing: Financing, last_day: int) -> pd.DataFrame:
    """The fields of `Basis` for each contract priced on each day up to `last_day`, by the sheet's row."""
    sheet = sheets[financing]
    table = pd.DataFrame(basis_columns(sheet, financing) | {"date": to_dates(sheet.rows.day)})
    return table[sheet.rows.day <= last_day]


def contracts_table(sheets: CarrySheets, financing: Financing, day: int) -> pd.DataFrame:
    """A row for each contract quoted that day. `not_priced` has the reason for any that cannot be priced."""
    sheet, bases, rows = sheets[financing], bases_table(sheets, financing, day), []
    for name, price in sheet.futures.prices_by_day(sheet.valuation.price_field)[day].items():
        contract = sheet.futures.contracts[name]
        known: dict[Any, Any] = {
            "date": to_date(day),
            "contract": name,
            "financing": financing,
            "price": price,
        }
        known |= {"futures_rate": round(100 - price, 10), "days_to_expiry": contract.last_day - day}
        known |= {"last_day": to_date(contract.last_day), "start": to_date(contract.start)}
        if (row := sheet.row(day, name)) is None:
            rows.append(known | {"not_priced": _why_not(sheets.pricing, financing, contract, day)})
        else:
            rows.append(known | bases.loc[row].to_dict() | _hedge_terms(sheet, row) | {"not_priced": ""})
    table = pd.DataFrame(rows, columns=[*bases.columns, *_DETAIL_COLUMNS])
    dates = dict.fromkeys(("date", "last_day", "start", "end"), "M8[ns]")
    return table.astype(dates | dict.fromkeys(("days_to_expiry", "period_days", "near_days"), "Int64"))


def legs_table(sheets: CarrySheets, financing: Financing, day: int) -> pd.DataFrame:
    """For each contract priced that day, one future and its hedge, on the side of the band's nearer edge.

    A size is in contracts or in money, and positive is long or lent. A floating leg's rate is its spread.
    """
    sheet, bases, rows = sheets[financing], bases_table(sheets, financing, day), []
    for row in sheet.rows_on.get(day, ()):
        contract, side = sheet.contract(row), LONG if bases["side"][row] == "long" else SHORT
        legs = [("future", day, contract.last_day, float(side), bases["futures_rate"][row])]
        needed = (leg for leg in sheet.legs(row, side, 1) if leg.notional)
        legs += [(leg.kind, leg.start, leg.end, leg.notional, 100 * leg.rate) for leg in needed]
        for kind, start, end, size, rate_pct in legs:
            rows.append((contract.name, financing, kind, to_date(start), to_date(end), size, rate_pct))
    types = {"start": "M8[ns]", "end": "M8[ns]", "size": "float", "rate_pct": "float"}
    return pd.DataFrame(rows, columns=_LEG_COLUMNS).astype(types)


def _why_not(pricing: Pricing, financing: Financing, contract: Contract, day: int) -> Notice | str:
    valuation, entry, _, convexity, *_ = pricing
    if why := why_not_priced(valuation.data.of(entry), valuation.timing[entry], contract, day):
        return why
    if financing == "overnight":
        cause = notice("no_rolled_rates", end=contract.end)
    else:
        cause = notice("no_term_rates", start=contract.start, end=contract.end)
    return notice("or_no_volatility", cause=cause) if convexity.days_needed else cause


def _hedge_terms(sheet: CarrySheet, row: int) -> dict[str, Any]:
    """The hedge's far date, the days from spot to its near date, and the curve's own rate to each."""
    curve = sheet.hedges[MID]
    return {
        "end": to_date(sheet.rows.end[row]),
        "near_days": sheet.contract(row).start - sheet.rows.spot[row],
        "near_rate": 100 * curve.near_rate[row],
        "far_rate": 100 * curve.far_rate[row],
    }
