"""The morning sheet in words."""

from datetime import date
from typing import Any

import pandas as pd

from backtester.analysis.daily import DAILY_LINES
from backtester.analysis.gaps import FEWEST_PAST_DAYS
from backtester.analysis.morning import MarketDay, Morning
from backtester.analysis.positions import StrategyDay
from backtester.conventions.counts import counted
from backtester.marketdata.policy_path import PolicyPath
from backtester.wording.blocks import Blocks, Columns, Paragraph
from backtester.wording.labels import in_words
from backtester.wording.phrases import capitalised, number
from backtester.wording.warnings import told

_MOST_LISTED = 20
_MOST_BARE_PRICES = 12
_HEDGES = {"term": "the hedge at fixed rates", "overnight": "the hedge financed night by night"}
_LAST_DAYS = 5
_BUCKETS = {
    "contract": "Each future's own, and that of all the cash legs.",
    "tenor": "To each quote of the cash curves. What they do not reach goes by when its nights fall. A curve "
    "fitted to meetings bends when one quote moves, so neighbours can be large and of opposite signs.",
    "meeting": "To the nights from each meeting's effect until the next. The last has all that follow.",
}
_SCENARIOS = (
    "Each is by repricing. A twist that is positive steepens the first two years. A meeting's step is "
    "beyond what is priced, and lasts."
)
_HOW_TO_READ = (
    "A gap is the future's rate less its hedge's, and inside the band costs exceed it. Its past year is that "
    "of the contracts that stood in the same place in the line of expiries, and its percentile is the share "
    f"of those days with a lower gap. Under {FEWEST_PAST_DAYS} days are too few to tell."
)


def morning_in_words(sheet: Morning) -> Blocks:
    yield from opening_words(sheet)
    yield from markets_in_words(sheet)
    yield from books_in_words(sheet)


def opening_words(sheet: Morning) -> Blocks:
    yield f"The newest day is {sheet.date}, at the {sheet.price}. Today is {sheet.today}."
    yield f"Rates are in percent, gaps in basis points, and money in {sheet.currency}."
    for note in sheet.notes:
        yield Paragraph(note, "")


def markets_in_words(sheet: Morning) -> Blocks:
    for name, market in sheet.markets.items():
        yield from _market(name, market)
    for strip in sheet.strips:
        yield f"\n{strip.front} against strips of {strip.against}, {strip.date}"
        if len(strip.gaps):
            yield from _priced(strip.gaps)
        else:
            yield f"  No contract has a price for the whole of its strip in {strip.against}."
    tables = [each.gaps for each in sheet.markets.values()] + [each.gaps for each in sheet.strips]
    if any(each["gap_bp"].notna().any() for each in tables):
        yield ""
        yield Paragraph(_HOW_TO_READ, "")


def books_in_words(sheet: Morning) -> Blocks:
    if len(sheet.strategies) > 1:
        yield f"\nAll strategies: {totals(sheet.open_trades, sheet.value, sheet.dv01)}"
    if sheet.open_trades:
        yield "\nA value is the result so far at the last closes. DV01 is the gain if rates rise by 1 bp."
    for name, strategy in sheet.strategies.items():
        yield from _strategy(name, strategy)
    if not sheet.strategies:
        yield "\nThe config lists no strategy and no positions, so there are no orders and no trades."
    if sheet.open_trades:
        yield from _risk(sheet)
    if sheet.explained[list(DAILY_LINES)].any(axis=None):
        yield from _explained(sheet)


def _risk(sheet: Morning) -> Blocks:
    for kind, rows in sheet.risk.groupby("kind", sort=False):
        yield f"\nDV01 by {kind}"
        yield Paragraph(_BUCKETS[str(kind)])
        yield Columns([[kind, "DV01"], *zip(rows["bucket"], rows["dv01"].map(number), strict=True)], left=1)
    yield "\nScenarios"
    yield Paragraph(_SCENARIOS)
    moves = [
        [f"meeting of {row.meeting!s}" if row.meeting else row.kind, f"{row.size_bp:+}", number(row.gain)]
        for row in sheet.scenarios.itertuples()
    ]
    yield Columns([["move", "bp", "gain"], *moves], left=1)


def _explained(sheet: Morning) -> Blocks:
    lines = list(DAILY_LINES)
    last = sheet.explained.groupby("date", as_index=False)[lines].sum().tail(_LAST_DAYS)
    yield "\nThe last days, explained"
    yield _days(last.assign(trading_pnl=last[lines].sum(axis=1)), ["date"])
    if len(sheet.worst_days):
        yield "\nThe worst days"
        yield _days(sheet.worst_days.head(_LAST_DAYS), ["date", "strategy", "main_cause"])


def _days(days: pd.DataFrame, labels: list[str]) -> Columns:
    text = days[labels].assign(date=days["date"].dt.date)
    rows = text.join(days[["trading_pnl", *DAILY_LINES]].map(number))
    return Columns(
        [[DAILY_LINES.get(each) or in_words(each) for each in rows.columns], *rows.to_numpy()],
        left=len(labels),
    )


def _market(name: str, market: MarketDay) -> Blocks:
    title = name if name == market.market else f"{name} ({market.market})"
    yield f"\n{title}, {market.date}"
    yield Columns(
        [["input", "ends on", "business days behind", "days old"], *market.inputs.to_numpy()], left=2
    )
    priced = market.gaps[market.gaps["not_priced"] == ""]
    for financing, rows in priced.groupby("financing", sort=False):
        yield f"\n  Gaps on {market.gaps_date}, against {_HEDGES[str(financing)]}:"
        yield from _priced(rows)
    if priced.empty:
        yield ""
    yield from _unpriced(
        market.gaps[~market.gaps["contract"].isin(priced["contract"])].drop_duplicates("contract")
    )
    if market.gaps.empty:
        yield "  No gaps, as this market has no futures."
    if market.tenors is not None:
        none = " none has a strip." if market.tenors.empty else ""
        yield f"\n  Strips less their quoted tenors on {market.gaps_date}:{none}"
        if len(market.tenors):
            yield from _priced(market.tenors.assign(price=market.tenors["forward_rate"]), "tenor", "quoted")
    yield ""
    yield from _path(market.policy_path)


def _priced(gaps: pd.DataFrame, first: str = "contract", third: str = "price") -> Blocks:
    rows = [[first, "stands", third, "gap", "band", "past year", "percentile", "past days"]]
    for row in gaps.to_dict("records"):
        side = "above: cheap" if row["side"] == "long" else "below: dear"
        stands = f"{row['excess_bp']:.2f} {side}" if row["excess_bp"] > 0 else "inside"
        has_past = pd.notna(row["percentile"])
        rows.append(
            [
                row["contract"],
                "dead quote" if row["live"] is False else stands,
                f"{row['price']:.4f}",
                number(row["gap_bp"]),
                f"{number(row['lower_bp'])} to {number(row['upper_bp'])}",
                f"{number(row['low_bp'])} to {number(row['high_bp'])}" if has_past else "too short",
                number(row["percentile"], 0),
                str(row["past_days"]),
            ]
        )
    yield Columns(rows, left=2)


def _unpriced(gaps: pd.DataFrame) -> Blocks:
    """Contracts with one reason are told together. Of many reasons, only the nearest contracts' are told."""
    groups = list(gaps.groupby("not_priced", sort=False))
    for reason, rows in groups[:2]:
        prices = [f"{row.contract} {row.price:.4f}" for row in rows.head(_MOST_BARE_PRICES).itertuples()]
        more = f", and {len(rows) - len(prices)} more" if len(rows) > len(prices) else ""
        yield Paragraph(f"No gap, as {reason}: {', '.join(prices)}{more}.")
    if rest := [contract for _, rows in groups[2:] for contract in rows["contract"]]:
        yield f"  No gap for {len(rest)} more, from {rest[0]}; `backtester price` says why."


def _path(path: PolicyPath) -> Blocks:
    if path.meetings and path.meetings_from:
        source = "swap curve" if path.source == "curve" else "futures"
        basis = f"the {source} of {path.date} and {told(path.meetings_from)}"
        yield Paragraph(f"Policy path, from {basis}. {_start(path)}")
        rows = [
            [each.date, each.effective, number(each.rate, 3), number(each.step_bp, 1)]
            for each in path.meetings
        ]
        yield Columns([["meeting", "takes effect", "overnight rate after", "step in bp"], *rows], left=2)
    for note in path.notes:
        yield Paragraph(told(note))
    if any(pd.isna(each.rate) for each in path.meetings[:-1] or path.meetings) and path.stretches:
        yield "  The quotes do give these averages:"
        rows = [[each.start, each.end, number(each.rate, 3)] for each in path.stretches]
        yield Columns([["from", "to", "overnight rate"], *rows], left=2)


def _start(path: PolicyPath) -> str:
    if pd.isna(path.start_rate):
        return "The quotes do not give the rate at which it starts."
    source = "the latest fixings" if path.starts_from_fixing else "the quotes"
    start = f"It starts at {number(path.start_rate, 3)}, from {source}."
    if path.fixing is None:
        return start
    return f"{start} The fixing of {path.fixing_date} was {number(path.fixing, 3)}."


def _strategy(name: str, strategy: StrategyDay) -> Blocks:
    yield f"\n{name}, on {' and '.join(strategy.markets)}, replayed from {strategy.since} to {strategy.date}"
    yield f"  Orders on {strategy.date}:{' none.' if strategy.orders.empty else ''}"
    for order in strategy.orders.itertuples():
        yield Paragraph(f"- {_order(order, strategy.date)}", "    ")
    if (trades := strategy.trades).empty:
        yield "  No trade is open."
        return
    yield f"  {totals(len(trades), strategy.value, strategy.dv01)}"
    if len(trades) <= _MOST_LISTED:
        yield _valued(trades, ["trade", "holds", "entry_date", "end_date"])
        return
    trades = trades.sort_values(["end_date", "side"]).assign(trades=1)
    trades.loc[trades["contracts_held"] == 0, ["contract", "side"]] = ["cash alone", ""]
    sums = trades.groupby(["contract", "side"], sort=False)[["trades", "value", "dv01"]].sum()
    yield _valued(sums.reset_index(), ["contract", "side", "trades"])
    yield "  --json lists each trade."


def _valued(trades: pd.DataFrame, labels: list[str]) -> Columns:
    rows = trades[labels].join(trades[["value", "dv01"]].map(number))
    return Columns([list(map(in_words, rows)), *rows.to_numpy()], left=len(labels))


def _order(order: Any, day: date) -> str:
    given = f" (given on {order.given})" if order.given != day else ""
    if order.outcome == "waiting":
        outcome = "Waits for the next quote"
    elif order.outcome == "dealt":
        outcome = "Dealt" if order.trade is None else f"Dealt as trade {order.trade}"
        outcome += "" if order.promised is None else f", promising {number(order.promised)}"
    else:
        outcome = f"{order.outcome.capitalize()}: {order.reason}"
    return f"{capitalised(order.words)}{given}. {outcome}."


def totals(count: int, value: float, dv01: float) -> str:
    return f"{counted(count, 'trade')} open, with a value of {number(value)} and a DV01 of {number(dv01)}."
