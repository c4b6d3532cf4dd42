"""A desk's other records as tables. Rates are in percent."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.performance import Performance
from backtester.analysis.run_record import BY_TENOR, PORTFOLIO, no_dead_quotes
from backtester.analysis.tenor_strips import rows_seen
from backtester.carry.sheet import CarrySheet
from backtester.carry.tenor_strips import StripSheet
from backtester.conventions.days import Floats, Ints, to_dates, to_day, to_days
from backtester.engine.record import DeskRecord
from backtester.ledger.journal import CASH, NO_TRADE, journal_of
from backtester.ledger.payments import PaymentTable

BAND_COLUMNS = ("futures_rate", "forward_rate", "lower", "upper")
_SIDES = {1: "long", -1: "short", 0: ""}


def _dated(desk: DeskRecord, rows: list[Any], types: dict[str, Any]) -> pd.DataFrame:
    """A strategy's table, from rows that start with a day. `types` has the columns that follow it."""
    table = pd.DataFrame(rows, columns=["date", *types]).astype(types)
    table.insert(1, "strategy", pd.Series(desk.name, table.index, dtype=object))
    return table.assign(date=to_dates(table["date"]))


def signals_table(desk: DeskRecord) -> pd.DataFrame:
    """The pricing sheet's rows on each day that the strategy looked at them, and the spreads that it saw."""
    tables = []
    for key, days in desk.priced_days.items():
        sheet = desk.context.sheet(key)
        seen = np.flatnonzero(np.isin(sheet.rows.day, days))
        columns = {
            "date": to_dates(sheet.rows.day[seen]),
            "strategy": desk.name,
            "contract": np.array(sheet.names, dtype=object)[seen],
            **{name: rates[seen] for name, rates in band_pct(sheet).items()},
            "financing": key.financing,
            "days_to_expiry": sheet.days_to_expiry(sheet.rows)[seen],
        }
        tables.append(pd.DataFrame(columns))
    for strips, is_seen in rows_seen(desk):
        columns = {
            "date": to_dates(strips.day),
            "strategy": desk.name,
            "contract": np.array(strips.labels, dtype=object)[strips.tenor],
            **strip_band_pct(strips),
            "financing": BY_TENOR,
            "days_to_expiry": strips.end - strips.day,
        }
        tables.append(pd.DataFrame(columns)[is_seen])
    last_day = desk.context.last_signal_day
    spreads = [each for signals in desk.diary.spreads.values() for each in signals if each.day <= last_day]
    if spreads or not tables:
        types = {"contract": object, **dict.fromkeys(BAND_COLUMNS, float), "days_to_expiry": int}
        table = _dated(desk, spreads, types)
        table.insert(len(table.columns) - 1, "financing", pd.Series("strip", table.index, dtype=object))
        tables.append(table.round(dict.fromkeys(BAND_COLUMNS, 6)))
    return pd.concat(tables)


def band_pct(sheet: CarrySheet) -> dict[str, Floats]:
    """The `BAND_COLUMNS` of each of a sheet's rows, as the tables hold them."""
    return _in_percent(sheet.rows.futures_rate, sheet.forward, sheet.lower, sheet.upper)


def strip_band_pct(sheet: StripSheet) -> dict[str, Floats]:
    """The same, with the strip's rate as the future's and the quoted one as the forward."""
    return _in_percent(sheet.strip, sheet.quoted, sheet.lower, sheet.upper)


def _in_percent(*rates: Floats) -> dict[str, Floats]:
    return {name: np.round(each * 100, 6) for name, each in zip(BAND_COLUMNS, rates, strict=True)}


def legs_table(desk: DeskRecord) -> pd.DataFrame:
    """Each leg's terms and cash. `closing_cash` is blank until the leg has ended."""
    rows = [
        (
            trade.id,
            leg.contract.name,
            leg.contracts,
            trade.opened_on(leg),
            leg.contract.final_day,
            leg.price,
            None if leg.held else leg.margin,
        )
        for trade in desk.books.trades
        for leg in trade.futures
    ]
    cash = _cash_legs(desk.books.payments).astype({"trade": int, "kind": object, "contract": object})
    futures = pd.DataFrame(rows, columns=cash.columns.drop(["kind", "rate", "opening_cash"]), dtype=object)
    futures = futures.reindex(columns=cash.columns).assign(kind="future", opening_cash=0.0)
    table = pd.concat([futures.astype(cash.dtypes), cash])
    table = table.round({"quantity": 2, "rate": 8, "closing_cash": 2})
    return table.assign(start=to_dates(table["start"]), end=to_dates(table["end"]))


def _cash_legs(payments: PaymentTable) -> pd.DataFrame:
    rows = payments.rows.take(np.lexsort((payments.rows["leg"], payments.rows["trade"])))
    firsts = np.flatnonzero(np.diff(rows["trade"], prepend=-1) | np.diff(rows["leg"], prepend=-1))
    opening, closing = (
        np.add.reduceat(rows["cents"] * (rows["is_opening"] == each), firsts) for each in (True, False)
    )
    has_ended, legs = (
        np.logical_and.reduceat(rows["is_paid"] | rows["is_cancelled"], firsts),
        rows.take(firsts),
    )
    return pd.DataFrame(
        {
            "trade": legs["trade"],
            "kind": np.array([each.kind for each in payments.kinds], object)[legs["kind"]],
            "contract": "",
            "quantity": legs["notional"],
            "start": legs["leg_start"],
            "end": legs["leg_end"],
            "rate": legs["rate"] * 100,
            "price": np.nan,
            "opening_cash": opening / 100,
            "closing_cash": np.where(has_ended, closing / 100, np.nan),
        }
    )


def refusals_table(desk: DeskRecord) -> pd.DataFrame:
    rows = [
        (to_day(date), contract, _SIDES[np.sign(contracts)], abs(contracts), outcome, reason)
        for date, contract, contracts, outcome, reason in desk.orders.refusals.values()
    ]
    columns = {"contract": object, "side": object, "contracts": int, "outcome": object}
    return _dated(desk, rows, columns | {"reason": object})


def breaches_table(desk: DeskRecord) -> pd.DataFrame:
    """A shared account's are listed under `PORTFOLIO`."""
    rows = [(*breach, desk.context.risk.on_breach) for breach in desk.breaches]
    table = _dated(desk, rows, {"cash": float, "margin": float, "action": object})
    return table.assign(strategy=PORTFOLIO) if desk.context.is_shared else table


def records_table(desk: DeskRecord) -> pd.DataFrame:
    return _dated(desk, desk.diary.recorded, {"name": object, "value": float})


def set_aside(desks: list[DeskRecord]) -> dict[str, pd.DataFrame]:
    """By market, the dead quotes in the periods of the desks that use it, unless it deals on all quotes."""
    found = {}
    for name in desks[0].context.markets:
        users = [desk.context for desk in desks if name in desk.markets_used]
        if users and (dead := users[0].of(name).set_aside):
            days = to_days(dead.table["date"])
            is_met = np.any(
                [(days >= each.first_day) & (days <= each.last_signal_day) for each in users], axis=0
            )
            found[name] = dead.table[is_met]
    return found


def dead_quotes_table(desks: list[DeskRecord], names_markets: bool) -> pd.DataFrame:
    """`date, source, series, reason`; and `market`, as the audit's tables have it."""
    parts = [each.assign(market=name) for name, each in set_aside(desks).items() if len(each)]
    table = pd.concat(parts or [no_dead_quotes().assign(market="")]).astype({"market": object})
    table = table.sort_values("date", kind="stable", ignore_index=True)
    return table if names_markets else table.drop(columns="market")


def journal_table(desks: list[DeskRecord]) -> pd.DataFrame:
    """Two postings an entry, debits positive, in date order."""
    numbers = {CASH: 0}
    journals = [journal_of(desk.books, lambda name: numbers.setdefault(name, len(numbers))) for desk in desks]
    day, account, cents, trade = map(np.concatenate, zip(*journals, strict=True))
    codes, used = pd.factorize(np.append(0, account))
    owner = np.repeat(np.arange(len(desks)), [len(journal.days) for journal in journals])
    order = np.argsort(day, kind="stable")

    def twice(column: Ints) -> Ints:
        return column[order].repeat(2)

    cash_then_other, amounts, trades = twice(codes[1:]), twice(cents), twice(trade)
    cash_then_other[::2] = 0
    amounts[1::2] *= -1
    return pd.DataFrame(
        {
            "entry": np.arange(1, len(order) + 1).repeat(2),
            "date": to_dates(twice(day)),
            "strategy": pd.Categorical.from_codes(twice(owner), pd.Index([desk.name for desk in desks])),
            "account": pd.Categorical.from_codes(cash_then_other, pd.Index(list(numbers))[used]),
            "amount": amounts / 100,
            "trade": pd.arrays.IntegerArray(trades, trades == NO_TRADE),
        },
        copy=False,
    )


def equity_table(desk: DeskRecord, performance: Performance) -> pd.DataFrame:
    """A row for each day of the clock, as it stood after settlement."""
    books, marks, margin = desk.books, desk.books.marks, np.zeros(len(performance.days))
    margin[np.searchsorted(books.days, list(desk.margins))] = list(desk.margins.values())
    return pd.DataFrame(
        {
            "date": to_dates(performance.days),
            "strategy": desk.name,
            "pnl": performance.pnl.round(2),
            "cash": books.cash_cents / 100,
            "margined_contracts": marks.margined_contracts,
            "margin": margin.round(2),
            "gross_notional": books.gross_notional.round(2),
            "dv01": marks.dv01.round(2),
            "stale": marks.is_stale,
            "trading_pnl": performance.trading_pnl,
        },
        copy=False,
    )
