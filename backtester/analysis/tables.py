"""A desk's other records as tables. Rates are in percent."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.performance import Performance
from backtester.conventions.days import to_dates, to_day
from backtester.engine.desk import Desk
from backtester.ledger.journal import CASH, NO_TRADE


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
    rates = ("futures_rate", "forward_rate", "lower", "upper")
    columns = {"contract": object, **dict.fromkeys(rates, float), "financing": object, "days_to_expiry": int}
    tables = []
    for financing, days in desk.priced_days.items():
        sheet = desk.context.sheet(financing)
        quoted, rows = sheet.rows, np.flatnonzero(np.isin(sheet.rows.day, days))
        values = (
            np.round(each[rows] * 100, 6)
            for each in (quoted.futures_rate, sheet.forward, sheet.lower, sheet.upper)
        )
        to_expiry = sheet.market.term("last_day")[quoted.contract[rows]] - quoted.day[rows]
        cells = (np.array(sheet.names, dtype=object)[rows], *values, financing, to_expiry)
        tables.append(
            pd.DataFrame(
                {
                    "date": to_dates(quoted.day[rows]),
                    "strategy": desk.name,
                    **dict(zip(columns, cells, strict=True)),
                }
            )
        )
    return pd.concat(tables) if tables else _dated(desk, [], columns)


def legs_table(desk: Desk) -> pd.DataFrame:
    rows: list[Any] = []
    for trade in desk.ledger.trades:
        for future in trade.futures:
            contract, margin = future.contract, None if future.held else future.margin
            terms = future.contracts, trade.entry_day, contract.last_day, None, future.price, 0.0, margin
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
        for each in desk.refusals.values()
    ]
    columns = {"contract": object, "side": object, "contracts": int, "outcome": object}
    return _dated(desk, rows, columns | {"reason": object})


def breaches_table(desk: Desk) -> pd.DataFrame:
    rows = [(*breach, desk.context.risk.on_breach) for breach in desk.breaches]
    return _dated(desk, rows, {"cash": float, "margin": float, "action": object})


def records_table(desk: Desk) -> pd.DataFrame:
    return _dated(desk, desk.records, {"name": object, "value": float})


def journal_table(desks: list[Desk]) -> pd.DataFrame:
    """Two postings an entry, debits positive, in date order."""
    entries = [entry for desk in desks for entry in desk.ledger.journal.entries]
    day, cents, trade = (np.array([entry[field] for entry in entries], dtype=np.int64) for field in (0, 2, 3))
    codes, accounts = pd.factorize(np.array([CASH] + [entry[1] for entry in entries], dtype=object))
    owner = np.repeat(np.arange(len(desks)), [len(desk.ledger.journal.entries) for desk in desks])
    order = np.argsort(day, kind="stable")
    twice = np.repeat(order, 2)
    return pd.DataFrame(
        {
            "entry": np.arange(len(twice)) // 2 + 1,
            "date": to_dates(day[twice]),
            "strategy": pd.Categorical.from_codes(owner[twice], pd.Index([desk.name for desk in desks])),
            "account": pd.Categorical.from_codes(
                np.outer(codes[1:][order], [0, 1]).ravel(), pd.Index(accounts)
            ),
            "amount": np.outer(cents[order], [1, -1]).ravel() / 100,
            "trade": pd.arrays.IntegerArray(trade[twice], trade[twice] == NO_TRADE),
        }
    )


def equity_table(desk: Desk, performance: Performance) -> pd.DataFrame:
    daily = performance.columns
    return pd.DataFrame(
        {
            "date": to_dates(performance.days),
            "strategy": desk.name,
            "pnl": performance.pnl.round(2),
            "cash": daily["cash_cents"] / 100,
            "margined_contracts": daily["margined_contracts"],
            "margin": daily["margined_contracts"] * float(desk.context.risk.margin_per_contract),
            "gross_notional": daily["gross_notional"].round(2),
            "dv01": daily["dv01"].round(2),
            "stale": daily["is_stale"],
            "trading_pnl": performance.trading_pnl,
        }
    )
