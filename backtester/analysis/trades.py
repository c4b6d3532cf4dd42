"""The trade list: terms, results, attribution and doubts."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis import doubts, spreads
from backtester.analysis.attribution import LINES, entry_lines, holding_lines, priced_lines
from backtester.analysis.causes import CAUSE_COLUMNS, CAUSES
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.causes.strips import split_strip
from backtester.analysis.hedged import Hedges, SheetRows, find_hedges
from backtester.analysis.replays import at_next_quote
from backtester.analysis.run_record import buckets_of
from backtester.analysis.tables import BAND_COLUMNS, band_pct
from backtester.authoring.orders import Package
from backtester.carry.sheet import CarrySheet
from backtester.conventions.days import Bools, Floats, Ints, to_dates
from backtester.engine.record import DeskRecord, Replay
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.trade_values import gain_between

_FLAGS = ("across_year_end", "wide_tenor_gap", "persistent_gap")
_COST_LINES = ("cash_spread", "commissions", "futures_fees")
_PROMISE_TOLERANCE = 0.1
"""A package's promise stands for the measured gap if the gap that it implies is within this share of it."""

_Columns: TypeAlias = dict[str, Any]


def trades_table(
    desk: DeskRecord,
    causes: Mapping[str, GapCauses],
    funding_bp_costs: Floats,
    replay: Replay,
    buckets: Mapping[str, int],
) -> pd.DataFrame:
    """Money is for the whole trade, except the annualised figures, which are for one contract."""
    table, trades, hedges = (
        _terms(desk, funding_bp_costs.round(2), buckets),
        desk.books.trades,
        find_hedges(desk),
    )
    count, closed = len(table), (table["status"] == "closed").to_numpy()
    held = closed & ~table["unwound"].to_numpy(bool)
    columns: _Columns = {name: np.full(count, np.nan) for name in (*BAND_COLUMNS, "realised_next_quote")}
    columns |= {name: np.zeros(count, bool) for name in _FLAGS} | {name: np.zeros(count) for name in LINES}
    for group in hedges.carries:
        _add_carries(columns, group, held[group.places])
    for group in hedges.packages:
        at_signal = group.gap_on(group.signal_rows)
        np.add.at(columns["gross_gap"], group.places, at_signal)
        np.add.at(columns["slippage"], group.places, group.gap_on(group.fill_rows) - at_signal)
    for group in (*hedges.carries, *hedges.packages):
        _add_flags(columns, group)
    for place in hedges.strips:
        trade = trades[place]
        signal_day = desk.signal_day(trade)
        columns["slippage"][place] = -(
            gain_between(desk.books.valuation, trade, signal_day, trade.entry_day) or 0.0
        )
    is_carry = np.array([trade.id in desk.orders.carry_fills for trade in trades], bool)
    not_by_formula = np.flatnonzero(closed & ~(is_carry & held)).tolist()
    for place in not_by_formula:
        _add_priced(columns, desk, place, is_carry[place])
    if desk.context.next_quote:
        columns["realised_next_quote"] = table["realised"]
    elif not_by_formula:
        late = at_next_quote(desk, replay)
        columns["realised_next_quote"] = np.array([late[trade.id] for trade in trades], dtype=float)
    for name in (*LINES, "realised_next_quote"):
        columns[name] = np.where(closed, np.round(columns[name], 2), np.nan)
    columns["rounding"] = np.round(table["realised"] - sum(columns[name] for name in LINES), 2)
    suspect = doubts.on_suspects(desk, {name: causes[name].suspects for name in desk.markets_used})
    columns["extrapolated"] = doubts.extrapolated(desk)
    columns |= _by_cause(desk, hedges, causes, columns["gross_gap"], suspect)
    columns |= _as_spreads(trades, table)
    return pd.concat([table.assign(suspect_quote=suspect), pd.DataFrame(columns)], axis=1)


def _add_carries(columns: _Columns, group: SheetRows, held: Bools) -> None:
    """The band and the attribution, from the sheet's formulas. `held` marks those that ran to their ends."""
    sheet, side, places, rows, size = group.sheet, group.side, group.places, group.fill_rows, group.contracts
    for name, rates in band_pct(sheet).items():
        columns[name][places] = rates[rows]
    for name, amounts in entry_lines(sheet, side, group.signal_rows, rows).items():
        columns[name][places] += size * amounts
    if held.any():
        for name, amounts in holding_lines(sheet, side, rows[held]).items():
            columns[name][places[held]] += size[held] * amounts
        columns["realised_next_quote"][places[held]] = size[held] * _one_quote_later(sheet, side, rows[held])


def _add_flags(columns: _Columns, group: SheetRows) -> None:
    """A trade has a flag if any of its futures does."""
    persistent = doubts.persistent(group.sheet, group.side)[group.signal_rows]
    for name, flags in zip(
        _FLAGS, (*doubts.interpolated(group.sheet, group.signal_rows), persistent), strict=True
    ):
        columns[name][group.places[flags]] = True


def _add_priced(columns: _Columns, desk: DeskRecord, place: int, is_carry: bool) -> None:
    """The lines of a closed trade that no sheet follows to its end.

    A package's gross gap is its promise before costs or, if it made none, the gap measured on the sheet. Its
    market move is then only what neither explains.
    """
    trade = desk.books.trades[place]
    lines = priced_lines(trade, desk.books.valuation, trade.promised if is_carry else None)
    if not is_carry:
        order = desk.order_of(trade)
        if isinstance(order, Package) and order.promised is not None:
            columns["gross_gap"][place] = order.promised - sum(lines[name] for name in _COST_LINES)
        lines["market_move"] -= columns["gross_gap"][place] + columns["slippage"][place]
    for name, amount in lines.items():
        columns[name][place] += amount


def _by_cause(
    desk: DeskRecord, hedges: Hedges, causes: Mapping[str, GapCauses], gross_gap: Floats, is_suspect: Bools
) -> _Columns:
    """Each closed trade's gap at its signal, by cause; how it was hedged; and whether all checks ran."""
    parts, is_checked = np.zeros((len(gross_gap), len(CAUSES))), np.ones(len(gross_gap), bool)
    for group in (*hedges.carries, *hedges.packages):
        rows = group.sheet.rows
        market, financing = group.key
        split = causes[market].of(financing, rows.contract[group.signal_rows], rows.day[group.signal_rows])
        np.add.at(parts, group.places, split.parts * group.money_per_rate(group.signal_rows)[:, None])
        is_checked[group.places[~split.is_checked]] = False
    for place in (each for each in hedges.strips if desk.books.trades[each].closed_on):
        trade = desk.books.trades[place]
        terms = desk.signal_day(trade), gross_gap[place], is_suspect[place]
        parts[place], is_checked[place] = split_strip(desk.books.valuation, trade, *terms)
    kinds, measured = np.array(hedges.kinds, dtype=object), parts.sum(axis=1)
    is_split = np.isin(kinds, ("locked", "rolled", "strip")) & ~np.isnan(gross_gap + measured)
    # The largest part takes up the cents, and a package's small differences from the sheet's own hedge.
    parts = np.where(is_split[:, None], parts, 0.0).round(2)
    is_near = is_split & (np.abs(gross_gap - measured) <= _PROMISE_TOLERANCE * np.abs(measured) + 0.01)
    near = np.flatnonzero(is_near)
    parts[near, np.abs(parts[near]).argmax(axis=1)] += gross_gap[near] - parts[near].sum(axis=1)
    parts = np.where(is_split[:, None], parts.round(2) + 0.0, np.nan)
    by_cause = dict(zip(CAUSE_COLUMNS.values(), parts.T, strict=True))
    return {"hedge": pd.Series(kinds, dtype=object), **by_cause, "checked": is_split & is_checked}


def _as_spreads(trades: Sequence[BookedTrade], table: pd.DataFrame) -> _Columns:
    """Each trade's name and its futures, and its result in basis points of its own price."""
    bp_values = np.array(list(map(spreads.bp_value, trades)), dtype=float)
    return {
        "name": pd.Series([trade.name for trade in trades], dtype=object),
        "structure": pd.Series(list(map(spreads.structure, trades)), dtype=object),
        "bp_value": bp_values.round(2),
        **{f"{name}_bp": (table[name] / bp_values).round(3) + 0.0 for name in ("realised", "unrealised")},
    }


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


def _terms(desk: DeskRecord, funding_bp_costs: Floats, buckets: Mapping[str, int]) -> pd.DataFrame:
    books, trades = desk.books, desk.books.trades

    def column(values: Any, dtype: Any = float) -> Any:
        return np.array(list(values), dtype=dtype)

    firsts = [trade.futures[0] if trade.futures else None for trade in trades]
    entry, end = books.spans
    to_expiry = column(leg and leg.contract.last_day for leg in firsts) - entry
    period = column(leg and (leg.deliverable or leg.contract.end) - leg.contract.start for leg in firsts)
    contracts = column((trade.contracts for trade in trades), np.int64)
    results = {"promised": column(t.promised for t in trades), "realised": books.realised}
    yearly = 365 / np.where(contracts, contracts, np.nan)
    spans = {"annualised": period, "annualised_held": np.where(end > entry, end - entry, np.nan)}
    return pd.DataFrame(
        {
            "trade": column((trade.id for trade in trades), np.int64),
            "strategy": column([desk.name] * len(trades), object),
            "contract": column((trade.contract for trade in trades), object),
            "side": column((trade.side for trade in trades), object),
            "contracts": contracts,
            "signal_date": to_dates([desk.signal_day(trade) for trade in trades]),
            "entry_date": to_dates(entry),
            "end_date": to_dates(end),
            "status": column(("closed" if trade.closed_on else "open" for trade in trades), object),
            "unwound": column((trade.exit_cost is not None for trade in trades), bool),
            "days_to_expiry": pd.array(to_expiry, dtype="Int64"),
            "bucket": buckets_of(to_expiry, buckets),
            **{name: values.round(2) for name, values in results.items()},
            "unrealised": column(None if t.closed_on else books.result(t) for t in trades).round(2),
            **{
                f"{name}_{label}": np.round(values * yearly / days, 2)
                for label, days in spans.items()
                for name, values in results.items()
            },
            "funding_bp_cost": funding_bp_costs,
        }
    )
