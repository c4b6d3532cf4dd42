"""The trade list: terms, results, attribution and doubts."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis import doubts, spreads
from backtester.analysis.attribution import LINES, entry_lines, holding_lines, priced_lines
from backtester.analysis.causes import CAUSE_COLUMNS, CAUSES
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.causes.strips import split_strip
from backtester.analysis.hedged import SheetRows, carry_rows, find_hedges, held_carries
from backtester.analysis.replays import at_next_quote
from backtester.analysis.run_record import buckets_of
from backtester.analysis.tables import BAND_COLUMNS, band_pct, strip_band_pct
from backtester.analysis.tenor_strips import StripRows, reset_risk, strip_rows
from backtester.authoring.orders import Package
from backtester.carry.sheet import CarrySheet
from backtester.conventions.costs import BP
from backtester.conventions.days import Floats, Ints, to_dates
from backtester.engine.record import DeskRecord, Replay
from backtester.ledger.trade_values import gain_between
from backtester.marketdata.flagged import LONGEST_WAIT_DAYS, Flagged

_FLAGS = ("across_year_end", "wide_tenor_gap", "persistent_gap")
_COST_LINES = ("cash_spread", "commissions", "futures_fees")
_PROMISE_TOLERANCE = 0.1
"""A package's promise stands for the measured gap if the gap that it implies is within this share of it."""

_Columns: TypeAlias = dict[str, Any]


def trades_table(
    desk: DeskRecord,
    causes: Mapping[str, GapCauses],
    funding_bp_costs: Floats,
    replay: Replay | None,
    buckets: Mapping[str, int],
) -> pd.DataFrame:
    """Money is for the whole trade, except the annualised figures, which are for one contract.

    With no `replay`, `realised_next_quote` is not worked out.
    """
    trades, (kinds, packages) = desk.books.trades, find_hedges(desk)
    count, is_closed = len(trades), ~np.isnan(desk.books.realised)
    suspects = {name: causes[name].suspects for name in desk.markets_used}
    columns = _terms(desk, buckets) | {
        "funding_bp_cost": funding_bp_costs.round(2),
        "suspect_quote": np.any(doubts.rest_on(desk, suspects), axis=0),
        **{name: np.full(count, np.nan) for name in (*BAND_COLUMNS, "realised_next_quote")},
        **{name: np.zeros(count, bool) for name in _FLAGS},
        **{name: np.zeros(count) for name in LINES},
        "extrapolated": doubts.extrapolated(desk),
        "hedge": np.array(kinds, object),
    }
    carries, is_held = carry_rows(desk, np.ones(count, bool)), held_carries(desk)
    for group in carries:
        _add_entries(columns, group, ("gross_gap", "slippage", *_COST_LINES))
        for name, rates in band_pct(group.sheet).items():
            columns[name][group.places] = rates[group.fill_rows]
    for group in packages:  # whose costs are those of their own legs
        _add_entries(columns, group, ("gross_gap", "slippage"))
    bp_values, strips = np.array(list(map(spreads.bp_value, trades)), float), strip_rows(desk)
    risks = {name: np.full(count, np.nan) for name in ("remainder_dv01", "risk")}
    tenors = np.full(count, "", object)
    for each in strips:
        _add_strips(columns, each)
        tenors[each.places] = np.array(each.sheet.labels, object)[each.sheet.tenor[each.fill_rows]]
        bp_values[each.places] = np.abs(each.units) * BP
        for name, column in risks.items():
            column[each.places] = getattr(each, name).round(2)
    for key, sheet, side, places, _, rows, contracts in carry_rows(desk, is_held):
        for name, amounts in holding_lines(sheet, side, rows).items():
            columns[name][places] += contracts * amounts
        if replay:
            dead = desk.context.of(key.market).set_aside
            columns["realised_next_quote"][places] = contracts * _one_quote_later(sheet, side, rows, dead)
    for place in (not_by_formula := np.flatnonzero(is_closed & ~is_held).tolist()):
        _add_priced(columns, desk, place)
    if desk.context.next_quote:
        columns["realised_next_quote"] = columns["realised"]
    elif not_by_formula and replay:
        columns["realised_next_quote"] = at_next_quote(desk, replay)
    gaps = np.asarray(columns["gross_gap"], float).round(2)
    for name in (*LINES, "realised_next_quote"):
        columns[name] = np.where(is_closed, np.round(columns[name], 2), np.nan)
    columns["rounding"] = np.round(columns["realised"] - sum(columns[name] for name in LINES), 2)
    columns |= _by_cause(columns, gaps, desk, [*carries, *packages], strips, causes) | {
        "name": np.array([trade.name for trade in trades], object),
        "structure": np.array(list(map(spreads.structure, trades)), object),
        "bp_value": bp_values.round(2),
        **{f"{name}_bp": (columns[name] / bp_values).round(3) + 0.0 for name in ("realised", "unrealised")},
        "tenor": tenors,
        **risks,
    }
    texts = {name: pd.Series(columns[name], dtype=object) for name in ("hedge", "name", "structure", "tenor")}
    return pd.DataFrame(columns | texts)


def as_stored(trades: pd.DataFrame) -> pd.DataFrame:
    """With no causes for an open trade, which has no line of the attribution for them to add up to."""
    is_closed = trades["status"] == "closed"
    gaps = {name: trades[name].where(is_closed) for name in CAUSE_COLUMNS.values()}
    return trades.assign(**gaps, checked=trades["checked"] & is_closed)


def _add_entries(columns: _Columns, group: SheetRows, names: tuple[str, ...]) -> None:
    """Some of the lines that are known at the fill, and the flags, which a trade has if any future does."""
    _, sheet, side, places, signal_rows, fill_rows, contracts = group
    lines = entry_lines(sheet, side, signal_rows, fill_rows)
    for name in names:
        np.add.at(columns[name], places, contracts * lines[name])
    found = *doubts.interpolated(sheet, signal_rows), doubts.persistent(sheet, side)[signal_rows]
    for name, flags in zip(_FLAGS, found, strict=True):
        columns[name][places[flags]] = True


def _add_strips(columns: _Columns, strips: StripRows) -> None:
    """The gap that was there at the signal, what had gone of it by the fill, and the band at the fill."""
    at_signal, at_fill = map(strips.gross_gaps, (strips.signal_rows, strips.fill_rows))
    columns["gross_gap"][strips.places], columns["slippage"][strips.places] = at_signal, at_fill - at_signal
    for name, rates in strip_band_pct(strips.sheet).items():
        columns[name][strips.places] = rates[strips.fill_rows]


def _add_priced(columns: _Columns, desk: DeskRecord, place: int) -> None:
    """The lines of a closed trade that no sheet follows to its end.

    A package's gross gap is its promise before costs or, if it made none, the gap measured on the sheet. Its
    market move is then only what neither explains.
    """
    trade, valuation = desk.books.trades[place], desk.books.valuation
    is_carry, is_strip = trade.id in desk.orders.carry_fills, trade.id in desk.orders.strip_fills
    lines = priced_lines(trade, valuation, trade.promised if is_carry else None)
    if columns["hedge"][place] == "strip":
        missed = gain_between(valuation, trade, desk.signal_day(trade), trade.entry_day)
        columns["slippage"][place] -= missed or 0.0
    if not is_carry:
        order = desk.order_of(trade)
        if isinstance(order, Package) and order.promised is not None and not is_strip:
            columns["gross_gap"][place] = order.promised - sum(lines[name] for name in _COST_LINES)
        lines["market_move"] -= columns["gross_gap"][place] + columns["slippage"][place]
    if is_strip and trade.exit_cost is None:
        lines["reset_risk"] = reset_risk(desk, trade)
        lines["hedge_error"] = lines.pop("market_move") - lines["reset_risk"]
    for name, amount in lines.items():
        columns[name][place] += amount


def _by_cause(
    columns: _Columns,
    gross_gap: Floats,
    desk: DeskRecord,
    groups: list[SheetRows],
    strips: list[StripRows],
    causes: Mapping[str, GapCauses],
) -> _Columns:
    """Each hedge's gap at its signal, by cause; and whether all checks ran."""
    kinds, is_closed = columns["hedge"], columns["status"] == "closed"
    parts, is_checked = np.zeros((len(kinds), len(CAUSES))), np.ones(len(kinds), bool)
    for (market, financing), sheet, side, places, rows, _, contracts in groups:
        rates, checked = causes[market].of(financing, sheet.rows.contract[rows], sheet.rows.day[rows])
        np.add.at(parts, places, rates * (side * contracts * sheet.hedges[side].unit[rows])[:, None])
        is_checked[places[~checked]] = False
    for each in strips:
        rates, checked = causes[each.sheet.entry].of_strips(
            each.sheet.tenor[each.signal_rows], each.sheet.day[each.signal_rows]
        )
        parts[each.places], is_checked[each.places] = rates * each.units[:, None], checked
    for place in np.flatnonzero((kinds == "strip") & is_closed).tolist():
        trade = desk.books.trades[place]
        terms = desk.signal_day(trade), gross_gap[place], columns["suspect_quote"][place]
        parts[place], is_checked[place] = split_strip(desk.books.valuation, trade, *terms)
    measured, parts = parts.sum(axis=1), parts.round(2)
    is_split = (
        np.isin(kinds, ("locked", "rolled", "tenor_strip")) | ((kinds == "strip") & is_closed)
    ) & ~np.isnan(measured)
    # The largest part takes up the cents, and a package's small differences from the sheet's own hedge.
    near = np.flatnonzero(np.abs(gross_gap - measured) <= _PROMISE_TOLERANCE * np.abs(measured) + 0.01)
    parts[near, np.abs(parts[near]).argmax(axis=1)] += gross_gap[near] - parts[near].sum(axis=1)
    parts = np.where(is_split[:, None], parts.round(2) + 0.0, np.nan)
    return dict(zip(CAUSE_COLUMNS.values(), parts.T, strict=True)) | {"checked": is_split & is_checked}


def _one_quote_later(sheet: CarrySheet, side: int, rows: Ints, dead: Flagged | None) -> Floats:
    """What one contract dealt on each row's next live quote realises: nothing where the order would lapse."""
    quoted = sheet.rows
    order = np.lexsort((quoted.day, quoted.end, quoted.contract))
    same_terms = (np.diff(quoted.contract[order]) == 0) & (np.diff(quoted.end[order]) == 0)
    following = np.full(len(order), -1)
    following[order[:-1][same_terms]] = order[1:][same_terms]
    later, is_dead = (
        following[rows],
        np.append(sheet.rests_on(dead) if dead else np.zeros(len(order), bool), False),
    )
    while is_dead[later].any():
        may_wait = quoted.day[later] - quoted.day[rows] < LONGEST_WAIT_DAYS
        later = np.where(is_dead[later], np.where(may_wait, following[later], -1), later)
    results, dealt = np.zeros(len(rows)), later >= 0
    if dealt.any():
        while_held = sum(holding_lines(sheet, side, later[dealt]).values())
        results[dealt] = sheet.promised[side][later[dealt]] + while_held
    return results


def _terms(desk: DeskRecord, buckets: Mapping[str, int]) -> _Columns:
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
    return {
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
    }
