"""A desk's other records as tables. Rates are in percent."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.performance import Performance
from backtester.analysis.run_record import PORTFOLIO
from backtester.carry.sheet import CarrySheet
from backtester.conventions.days import Floats, Ints, to_dates, to_day
from backtester.engine.desk import Desk
from backtester.ledger.journal import CASH, NO_TRADE

BAND_COLUMNS = ("futures_rate", "forward_rate", "lower", "upper")


def _table(rows: list[Any], columns: dict[str, Any]) -> pd.DataFrame:
    """`columns` gives each one's type; "day" makes dates."""
    cells = zip(*rows, strict=True) if rows else [()] * len(columns)
    return pd.DataFrame(
        {
            name: to_dates(values) if kind == "day" else pd.Series(np.array(values, dtype=kind), dtype=kind)
            for (name, kind), values in zip(columns.items(), cells, strict=True)
        }
    )


def _dated(desk: Desk, rows: list[Any], columns: dict[str, Any]) -> pd.DataFrame:
    table = _table(rows, {"date": "day", **columns})
    table.insert(1, "strategy", pd.Series(desk.name, table.index, dtype=object))
    return table


def signals_table(desk: Desk) -> pd.DataFrame:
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
    last_day = desk.context.last_signal_day
    spreads = [each for signals in desk.diary.spreads.values() for each in signals if each.day <= last_day]
    if spreads or not tables:
        table = _dated(
            desk, spreads, {"contract": object, **dict.fromkeys(BAND_COLUMNS, float), "days_to_expiry": int}
        )
        table.insert(len(table.columns) - 1, "financing", pd.Series("strip", table.index, dtype=object))
        tables.append(table.round(dict.fromkeys(BAND_COLUMNS, 6)))
    return pd.concat(tables)


def band_pct(sheet: CarrySheet) -> dict[str, Floats]:
    """The `BAND_COLUMNS` of each of a sheet's rows, as the tables hold them."""
    rates = sheet.rows.futures_rate, sheet.forward, sheet.lower, sheet.upper
    return {name: np.round(each * 100, 6) for name, each in zip(BAND_COLUMNS, rates, strict=True)}


def legs_table(desk: Desk) -> pd.DataFrame:
    """Each leg's terms and cash. `closing_cash` is blank until the leg has ended."""
    rows: list[Any] = []
    for trade in desk.ledger.trades:
        for future in trade.futures:
            contract, margin = future.contract, None if future.held else future.margin
            terms = (
                future.contracts,
                trade.opened_on(future),
                contract.final_day,
                None,
                future.price,
                0.0,
                margin,
            )
            rows.append((trade.id, "future", contract.name, *terms))
        unpaid = {payment.leg for payment in trade.unpaid}
        for leg in trade.legs:
            cash = leg.opening_cents / 100, None if leg in unpaid else leg.closing_cents / 100
            rows.append(
                (trade.id, leg.kind, "", leg.notional, leg.start, leg.end, leg.rate * 100, None, *cash)
            )
    columns = {
        "trade": int,
        "kind": object,
        "contract": object,
        "quantity": float,
        "start": "day",
        "end": "day",
    }
    table = _table(rows, columns | dict.fromkeys(("rate", "price", "opening_cash", "closing_cash"), float))
    return table.round({"quantity": 2, "rate": 8, "closing_cash": 2})


def refusals_table(desk: Desk) -> pd.DataFrame:
    rows = [
        (
            to_day(each.date),
            each.contract,
            "" if not each.contracts else "long" if each.contracts > 0 else "short",
            abs(each.contracts),
            each.outcome,
            each.reason,
        )
        for each in desk.orders.refusals.values()
    ]
    columns = {"contract": object, "side": object, "contracts": int, "outcome": object}
    return _dated(desk, rows, columns | {"reason": object})


def breaches_table(desk: Desk) -> pd.DataFrame:
    """A shared account's are listed once, under `PORTFOLIO`."""
    breaches = desk.account.breaches if desk.ledger is desk.account.ledgers[0] else []
    rows = [(*breach, desk.context.risk.on_breach) for breach in breaches]
    table = _dated(desk, rows, {"cash": float, "margin": float, "action": object})
    return table.assign(strategy=PORTFOLIO) if desk.context.is_shared else table


def records_table(desk: Desk) -> pd.DataFrame:
    return _dated(desk, desk.diary.recorded, {"name": object, "value": float})


def journal_table(desks: list[Desk]) -> pd.DataFrame:
    """Two postings an entry, debits positive, in date order."""
    journals = [desk.ledger.journal for desk in desks]

    def joined(columns: Iterable[list[int]]) -> Ints:
        return np.fromiter(chain.from_iterable(columns), dtype=np.int64)

    day = joined(journal.days for journal in journals)
    cents = joined(journal.cents for journal in journals)
    trade = joined(journal.trades for journal in journals)
    named = [CASH, *chain.from_iterable(journal.accounts for journal in journals)]
    codes, accounts = pd.factorize(np.array(named, dtype=object))
    owner = np.repeat(np.arange(len(desks)), [len(journal.days) for journal in journals])
    order = np.argsort(day, kind="stable")
    twice = np.repeat(order, 2)
    cash_then_other = np.outer(codes[1:][order], [0, 1]).ravel()  # cash has the code 0
    return pd.DataFrame(
        {
            "entry": np.arange(len(twice)) // 2 + 1,
            "date": to_dates(day[twice]),
            "strategy": pd.Categorical.from_codes(owner[twice], pd.Index([desk.name for desk in desks])),
            "account": pd.Categorical.from_codes(cash_then_other, pd.Index(accounts)),
            "amount": np.outer(cents[order], [1, -1]).ravel() / 100,
            "trade": pd.arrays.IntegerArray(trade[twice], trade[twice] == NO_TRADE),
        }
    )


def equity_table(desk: Desk, performance: Performance) -> pd.DataFrame:
    """A row for each day of the clock, as it stood after settlement."""
    daily, margins = performance.columns, desk.account.margins[desk.ledger]
    return pd.DataFrame(
        {
            "date": to_dates(performance.days),
            "strategy": desk.name,
            "pnl": performance.pnl.round(2),
            "cash": daily["cash_cents"] / 100,
            "margined_contracts": daily["margined_contracts"],
            "margin": np.round([margins.get(day, 0.0) for day in performance.days.tolist()], 2),
            "gross_notional": daily["gross_notional"].round(2),
            "dv01": daily["dv01"].round(2),
            "stale": daily["is_stale"],
            "trading_pnl": performance.trading_pnl,
        }
    )
