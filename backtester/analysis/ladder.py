"""From the profit on paper to the profit that could have been dealt.

A run's own trades go through three tests, each added to the last. No strategy is asked again, so the tests
serve any. The audit's suspects rest on later days; the job says which of them may be known.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis.doubts import rest_on
from backtester.analysis.hedged import carry_rows, find_hedges
from backtester.analysis.performance import Performance
from backtester.analysis.replays import dealt_exits, script_of
from backtester.analysis.summary import rounded
from backtester.analysis.tenor_strips import strip_rows
from backtester.carry.sheet import LONG, SHORT
from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.errors import BacktesterError
from backtester.engine.record import DeskRecord, Replay, Replayed, Rules
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.interpolation import DOUBT_SD
from backtester.marketdata.series import picked

RUNGS = {
    "paper": "On paper",
    "live_quotes": "On live quotes",
    "beyond_doubt": "Beyond doubt",
    "next_quote": "A quote later",
}
"""In order, with their names in a report. The last is the dealable profit."""
Outcome: TypeAlias = Literal["made", "already_made", "does_not_apply", "not_possible"]
"""Of a test. One that the run had already made, or that does not apply, changes nothing."""


@dataclass
class Ladder:
    """One strategy's trading P&L on each rung. `climb` makes it."""

    desk: DeskRecord
    performance: Performance
    """Of the last rung that has a figure."""
    rungs: dict[str, float | None] = field(default_factory=dict)
    tests: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each rung after the first: its `outcome`, and how many trades it `dropped`."""

    def __post_init__(self) -> None:
        self.rungs["paper"] = rounded(self.performance.trading_pnl[-1])
        self.record, self.context = self.desk, replace(self.desk.context, next_quote=False)
        self.trades: dict[int, BookedTrade] = dict(enumerate(self.desk.books.trades))
        """Those still standing, by their places among the desk's, as they are in `record`."""
        self.dropped_by = np.full(len(self.trades), "", object)
        """For each of the desk's trades, the rung that it did not reach."""
        self.is_behind = False
        """Whether `record` was dealt on other terms than `context`, in a way that may matter."""

    @property
    def results(self) -> Floats:
        """What each of the desk's trades makes on the last rung with a figure. An open one is marked."""
        results = np.zeros(len(self.dropped_by))
        results[list(self.trades)] = list(map(self.record.books.result, self.trades.values()))
        return results.round(2) + 0.0

    @property
    def figures(self) -> dict[str, Any]:
        """As a summary's `reality` holds it."""
        figures = {
            "ladder": self.rungs,
            "tests": self.tests,
            "breakeven_spread_bp": self._breakeven_spread_bp(),
        }
        return figures | {"given_trades": sum(trade.is_given for trade in self.desk.books.trades)}

    @property
    def trade_columns(self) -> dict[str, Any]:
        """Those that it adds to `trades.csv`."""
        is_tested = self.rungs["next_quote"] is not None
        dropped_by = pd.Series(self.dropped_by, dtype=object)
        return {"dealable": self.results if is_tested else np.nan, "dropped_by": dropped_by}

    def dealable_by(self, days: Ints) -> Floats:
        """The dealable profit so far on each of the desk's days. The last takes in what ends later."""
        if self.rungs["next_quote"] is None:
            return np.full(len(days), np.nan)
        places = np.searchsorted(self.performance.days, days, side="right")
        places[-1] = len(self.performance.days)
        return np.append(0.0, self.performance.trading_pnl)[places]

    def drop(self, rung: str, fails: Bools) -> None:
        """A trade of the config's `positions` was really dealt, and fails no test."""
        for place in [place for place, trade in self.trades.items() if fails[place] and not trade.is_given]:
            del self.trades[place]
            self.dropped_by[place] = rung

    def follow(self, rung: str, replayed: Replayed) -> None:
        """Takes what came of dealing the standing trades again."""
        self.dropped_by[list(self.trades.keys() - replayed.trades.keys())] = rung
        (self.record, self.trades), self.is_behind = replayed, False
        self.performance = Performance(self.record)

    def note(self, rung: str, outcome: Outcome) -> None:
        is_whole = len(self.trades) == len(self.record.books.trades)
        pnl = self.performance.last_trading_pnl if is_whole else self.results.sum()
        self.rungs[rung] = None if outcome == "not_possible" else rounded(pnl)
        self.tests[rung] = {"outcome": outcome, "dropped": int((self.dropped_by == rung).sum())}

    def _breakeven_spread_bp(self) -> float | None:
        """The further spread between the futures' bid and ask that would take all the dealable profit."""
        if (profit := self.rungs["next_quote"] or 0.0) <= 0:
            return None
        valuation, crossed = self.record.books.valuation, 0.0
        for trade in self.trades.values():
            is_held_to_expiry = trade.id in self.record.orders.carry_fills and trade.exit_cost is None
            for leg in trade.futures:
                contracts = 0 if leg.converted_from else abs(leg.contracts)
                if not is_held_to_expiry:
                    contracts += sum(abs(each.contracts) for each in dealt_exits(valuation, leg))
                crossed += contracts * leg.contract.market.bp_value / 2
        return rounded(profit / crossed) if crossed else None


def climb(
    desks: Sequence[DeskRecord],
    performances: Sequence[Performance],
    suspects: Mapping[str, Flagged],
    replay: Replay,
) -> list[Ladder]:
    """Each desk's ladder. Desks that share an account's limits go up together."""
    ladders = list(map(Ladder, desks, performances))
    context = desks[0].context
    for group in [ladders] if context.is_shared and context.risk.has_limits else [[each] for each in ladders]:
        for rung, test in (("live_quotes", _on_live_quotes), ("beyond_doubt", _beyond_doubt)):
            outcomes = [test(each, suspects) for each in group]
            is_done = _catch_up(group, rung, replay, is_needed=context.risk.has_limits)
            for each, outcome in zip(group, outcomes, strict=True):
                each.note(rung, outcome if is_done else "not_possible")
        _a_quote_later(group, replay)
    return ladders


def _on_live_quotes(ladder: Ladder, suspects: Mapping[str, Flagged]) -> Outcome:
    """Drops what was signalled or opened on a dead or suspect quote. An exit on one waits for another."""
    desk, ladder.context = ladder.desk, ladder.context.distrusting(suspects)
    flagged = {name: desk.books.valuation.distrusted(name, suspects[name]) for name in desk.markets_used}
    at_entry, at_exit = rest_on(desk, flagged)
    at_entry = _with_their_hedges(desk, at_entry)
    ladder.drop("live_quotes", at_entry)
    ladder.is_behind = bool((at_exit & ~at_entry).any())
    is_live_only = all(desk.context.markets[name].set_aside for name in desk.markets_used)
    return "already_made" if is_live_only and not (at_entry | at_exit).any() else "made"


def _with_their_hedges(desk: DeskRecord, fails: Bools) -> Bools:
    """Futures alone and cash alone that were ordered on one day may hedge each other, so they fail as one."""
    trades = desk.books.trades
    is_cash, is_futures = (
        np.array([not getattr(each, legs) for each in trades], bool) for legs in ("futures", "cash")
    )
    if not (is_cash.any() and is_futures.any()):
        return fails
    days, is_part = np.array(list(map(desk.signal_day, trades))), is_cash | is_futures
    broken = set(days[is_cash]) & set(days[is_futures]) & set(days[fails & is_part])
    return np.asarray(fails | (is_part & np.isin(days, list(broken))))


def _beyond_doubt(ladder: Ladder, _suspects: Mapping[str, Flagged]) -> Outcome:
    """Drops each hedge that promised a profit at its signal, but was not clear of the best curve's band."""
    desk = ladder.desk
    markets = list(map(desk.context.of, desk.markets_used))
    is_same_curve = all(each.quotes.cash.is_best for each in markets)
    if not any(trade.cash and (trade.futures or not is_same_curve) for trade in desk.books.trades):
        return "does_not_apply"
    best = ladder.context.at_its_best()
    is_same_band = is_same_curve and all(each.markets[each.name].doubt_sd >= DOUBT_SD for each in markets)
    fails = _within_doubt(desk, desk.context if is_same_band else best)
    had_failed = any(fails[place] for place in ladder.trades)
    ladder.drop("beyond_doubt", fails)
    if not is_same_curve:
        ladder.context, ladder.is_behind = best, True
    return "already_made" if is_same_band and not had_failed else "made"


def _within_doubt(desk: DeskRecord, best: Rules) -> Bools:
    """For each trade. That of several futures goes by the sum of their distances from the band, in money.

    One that promised a loss was no error of the curve's, so its strategy keeps it.
    """
    count = len(desk.books.trades)
    clear, promised = np.zeros((2, count))
    for key, sheet, side, places, rows, _, contracts in (
        *carry_rows(desk, np.ones(count, bool)),
        *find_hedges(desk)[1],
    ):
        again = best.sheet(key)
        rate = again.rows.futures_rate
        beyond = np.append(rate - again.upper if side == LONG else again.lower - rate, np.nan)
        found = again.items.find(sheet.rows.contract[rows], sheet.rows.day[rows])
        np.add.at(clear, places, contracts * sheet.hedges[side].unit[rows] * beyond[found])
        np.add.at(promised, places, contracts * sheet.promised[side][rows])
    for strips in strip_rows(desk):
        own, rows, at_best = strips.sheet, strips.signal_rows, best.of(strips.sheet.entry).sheets.strips
        found = at_best.items.find(own.tenor[rows], own.day[rows])
        edges = np.where(strips.sides == LONG, picked(at_best.upper, found), picked(at_best.lower, found))
        clear[strips.places] = strips.units * (picked(at_best.strip, found) - edges)
        edges = np.where(strips.sides == LONG, own.break_even[LONG][rows], own.break_even[SHORT][rows])
        promised[strips.places] = strips.units * (own.locked[rows] - edges)
    return np.asarray((promised > 0) & ~(clear > 0))


def _a_quote_later(group: list[Ladder], replay: Replay) -> None:
    """Where no order finds a later quote the test cannot be made, and the ladder stays on the rung before."""
    is_late = group[0].desk.context.next_quote
    if not is_late and any(each.trades for each in group):
        for each, late in zip(group, _replayed(group, replay, next_quote=True), strict=False):
            if late.trades or late.record.orders.refused_as_dead:
                each.follow("next_quote", late)
                each.note("next_quote", "made")
    if left := [each for each in group if "next_quote" not in each.rungs]:
        is_done = _catch_up(left, "beyond_doubt", replay, is_needed=True)
        for each in left:
            if not is_done or (each.trades and not is_late):
                each.note("next_quote", "not_possible")
            else:
                each.note("next_quote", "already_made" if is_late else "does_not_apply")


def _catch_up(group: list[Ladder], rung: str, replay: Replay, is_needed: bool) -> bool:
    """Deals the standing trades again if their terms have changed, and says whether that could be done.

    With no limits, dropping one trade changes no other, so that needs no replay unless `is_needed`.
    """
    has_dropped = any(len(each.trades) < len(each.record.books.trades) for each in group)
    if not (any(each.is_behind for each in group) or (has_dropped and is_needed)):
        return True
    found = _replayed(group, replay, next_quote=False)
    for each, replayed in zip(group, found, strict=False):
        each.follow(rung, replayed)
    return bool(found)


def _replayed(group: list[Ladder], replay: Replay, next_quote: bool) -> list[Replayed]:
    """It is empty if the orders would be left holding what the data cannot settle."""
    try:
        return replay(
            [
                script_of(each.desk, sorted(each.trades), replace(each.context, next_quote=next_quote))
                for each in group
            ]
        )
    except BacktesterError:
        return []
