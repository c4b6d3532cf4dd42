"""The trade list: terms, results, attribution and doubts."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import doubts
from backtester.analysis.attribution import LINES, entry_lines, holding_lines, priced_lines
from backtester.analysis.run_record import BUCKETS
from backtester.analysis.tables import BAND_COLUMNS, band_pct
from backtester.carry.sheet import CarrySheet
from backtester.conventions.days import Floats, Ints, to_dates
from backtester.engine.desk import Desk
from backtester.engine.replay import at_next_quote
from backtester.ledger.marking import trade_value

_FLAGS = ("across_year_end", "wide_tenor_gap", "persistent_gap")


def trades_table(desk: Desk, suspects: doubts.Suspects, funding_bp_costs: Floats) -> pd.DataFrame:
    """Money is for the whole trade, except the annualised figures, which are for one contract."""
    table = _terms(desk, funding_bp_costs.round(2))
    trades, count = desk.ledger.trades, len(table)
    columns: dict[str, Any] = {
        name: np.full(count, np.nan) for name in (*BAND_COLUMNS, "realised_next_quote")
    }
    columns |= {name: np.zeros(count, bool) for name in _FLAGS} | {name: np.zeros(count) for name in LINES}
    closed = (table["status"] == "closed").to_numpy()
    held = closed & ~table["unwound"].to_numpy(bool)
    groups = defaultdict(list)
    for place, trade in enumerate(trades):
        if fill := desk.orders.carry_fills.get(trade.id):
            groups[fill.financing, fill.side].append((place, fill.signal_row, fill.fill_row))
    for (financing, side), members in groups.items():
        places, signal_rows, fill_rows = np.array(members).T
        size = table["contracts"].to_numpy()[places]
        _add_carries(
            columns, desk.context.sheets[financing], side, places, signal_rows, fill_rows, size, held[places]
        )
    by_formula = True
    for place, trade in enumerate(trades):
        is_carry = trade.id in desk.orders.carry_fills
        if closed[place] and not (is_carry and held[place]):
            by_formula = False
            for name, amount in priced_lines(
                trade, desk.ledger.valuation, trade.promised if is_carry else None
            ).items():
                columns[name][place] += amount
    if desk.context.next_quote:
        columns["realised_next_quote"] = table["realised"]
    elif not by_formula:
        late = at_next_quote(desk)
        columns["realised_next_quote"] = np.array([late[trade.id] for trade in trades], dtype=float)
    for name in (*LINES, "realised_next_quote"):
        columns[name] = np.where(closed, np.round(columns[name], 2), np.nan)
    columns["rounding"] = np.round(table["realised"] - sum(columns[name] for name in LINES), 2)
    signal_days = (desk.orders.opened_by[trade.id].day for trade in trades)
    suspect = np.array(list(map(suspects.touch, trades, signal_days)), dtype=bool)
    columns["extrapolated"] = doubts.extrapolated(desk)
    return pd.concat([table.assign(suspect_quote=suspect), pd.DataFrame(columns)], axis=1)


def _add_carries(
    columns: dict[str, Any],
    sheet: CarrySheet,
    side: int,
    places: Ints,
    signal_rows: Ints,
    rows: Ints,
    size: Ints,
    held: Any,
) -> None:
    for name, rates in band_pct(sheet).items():
        columns[name][places] = rates[rows]
    columns["across_year_end"][places], columns["wide_tenor_gap"][places] = doubts.interpolated(
        sheet, signal_rows
    )
    columns["persistent_gap"][places] = doubts.persistent(sheet, side)[signal_rows]
    for name, amounts in entry_lines(sheet, side, signal_rows, rows).items():
        columns[name][places] += size * amounts
    if held.any():
        for name, amounts in holding_lines(sheet, side, rows[held]).items():
            columns[name][places[held]] += size[held] * amounts
        columns["realised_next_quote"][places[held]] = size[held] * _one_quote_later(sheet, side, rows[held])


def _one_quote_later(sheet: CarrySheet, side: int, rows: Ints) -> Floats:
    """What one contract dealt on each row's next quote realises: nothing where the order would lapse."""
    quoted = sheet.rows
    order = np.lexsort((quoted.day, quoted.end, quoted.contract))
    same_terms = (np.diff(quoted.contract[order]) == 0) & (np.diff(quoted.end[order]) == 0)
    following = np.full(len(order), -1)
    following[order[:-1][same_terms]] = order[1:][same_terms]
    later = following[rows]
    results, dealt = np.zeros(len(rows)), later >= 0
    if dealt.any():
        results[dealt] = sheet.promised[side][later[dealt]] + sum(
            holding_lines(sheet, side, later[dealt]).values()
        )
    return results


def _terms(desk: Desk, funding_bp_costs: Floats) -> pd.DataFrame:
    ledger, trades = desk.ledger, desk.ledger.trades

    def column(values: Any, dtype: Any = float) -> Any:
        return np.array(list(values), dtype=dtype)

    firsts = [trade.futures[0] if trade.futures else None for trade in trades]
    entry, end = (
        column((t.entry_day for t in trades), np.int64),
        column((t.end_day for t in trades), np.int64),
    )
    to_expiry = column(leg and leg.contract.last_day for leg in firsts) - entry
    period = column(leg and (leg.deliverable or leg.contract.end) - leg.contract.start for leg in firsts)
    contracts = column((trade.contracts for trade in trades), np.int64)
    results = {"promised": column(t.promised for t in trades), "realised": column(t.realised for t in trades)}
    yearly = 365 / np.where(contracts, contracts, np.nan)
    spans = {"annualised": period, "annualised_held": np.where(end > entry, end - entry, np.nan)}
    return pd.DataFrame(
        {
            "trade": column((trade.id for trade in trades), np.int64),
            "strategy": column([desk.name] * len(trades), object),
            "contract": column((trade.contract for trade in trades), object),
            "side": column((trade.side for trade in trades), object),
            "contracts": contracts,
            "signal_date": to_dates([desk.orders.opened_by[trade.id].day for trade in trades]),
            "entry_date": to_dates(entry),
            "end_date": to_dates(end),
            "status": column(("closed" if trade.closed_on else "open" for trade in trades), object),
            "unwound": column((trade.exit_cost is not None for trade in trades), bool),
            "days_to_expiry": pd.array(to_expiry, dtype="Int64"),
            "bucket": column([*BUCKETS, ""], object)[np.searchsorted(list(BUCKETS.values()), to_expiry)],
            **{name: values.round(2) for name, values in results.items()},
            "unrealised": column(None if t.closed_on else trade_value(ledger, t) for t in trades).round(2),
            **{
                f"{name}_{label}": np.round(values * yearly / days, 2)
                for label, days in spans.items()
                for name, values in results.items()
            },
            "funding_bp_cost": funding_bp_costs,
        }
    )
