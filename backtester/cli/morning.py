"""The command that shows the morning sheet."""

from collections import defaultdict
from contextlib import nullcontext
from datetime import date
from typing import Any

import pandas as pd

from backtester.cli.as_json import print_json
from backtester.cli.streams import output_to_errors
from backtester.cli.terminal import paragraph, say, say_if_simulated, table, warn_of
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.today.ages import InputAge
from backtester.jobs.today.gaps import FEWEST_PAST_DAYS
from backtester.jobs.today.morning import MarketDay, Morning, morning
from backtester.jobs.today.policy import PolicyPath
from backtester.jobs.today.positions import DayOrder, OpenTrade, StrategyDay
from backtester.wording.phrases import number

_MOST_LISTED = 20
_MOST_BARE_PRICES = 12
_HEDGES = {"term": "the hedge at fixed rates", "overnight": "the hedge financed night by night"}
_HOW_TO_READ = (
    "A gap is the future's rate less its hedge's, and inside the band costs exceed it. Its past year is that "
    "of the contracts that stood in the same place in the line of expiries, and its percentile is the share "
    f"of those days with a lower gap. Under {FEWEST_PAST_DAYS} days are too few to tell."
)


def show(document: ConfigSource, as_json: bool) -> None:
    with output_to_errors() if as_json else nullcontext():  # a plug-in may print
        sheet = morning(document, date.today())
    if as_json:
        print_json(sheet._asdict())
    else:
        _show_sheet(sheet)
    warn_of(sheet.warnings)


def _show_sheet(sheet: Morning) -> None:
    say_if_simulated(sheet.simulated)
    say(f"The newest day is {sheet.date}, at the {sheet.price}. Today is {sheet.today}.")
    say(f"Rates are in percent, gaps in basis points, and money in {sheet.currency}.")
    for note in sheet.notes:
        paragraph(note, "")
    for name, market in sheet.markets.items():
        _show_market(name, market)
    for strip in sheet.strips:
        say(f"\n{strip.front} against strips of {strip.against}, {strip.date}")
        if len(strip.gaps):
            _show_priced(strip.gaps)
        else:
            say(f"  No contract has a price for the whole of its strip in {strip.against}.")
    tables = [each.gaps for each in sheet.markets.values()] + [each.gaps for each in sheet.strips]
    if any(each["gap_bp"].notna().any() for each in tables):
        say()
        paragraph(_HOW_TO_READ, "")
    for name, strategy in sheet.strategies.items():
        _show_strategy(name, strategy)
    if not sheet.strategies:
        say("\nThe config lists no strategy, so there are no orders and no trades.")
    if len(sheet.strategies) > 1:
        say(f"\nAll strategies: {_totals(sheet.open_trades, sheet.value, sheet.dv01)}")
    if sheet.open_trades:
        say("\nA value is the result so far at the last closes. DV01 is the gain if rates rise by 1 bp.")


def _show_market(name: str, market: MarketDay) -> None:
    say(f"\n{name}{f' ({market.market})' * (name != market.market)}, {market.date}")
    table(
        [["input", "ends on", "against the newest day", "against today"], *map(_age, market.inputs)], left=4
    )
    priced = market.gaps[market.gaps["not_priced"] == ""]
    for financing, rows in priced.groupby("financing", sort=False):
        say(f"\n  Gaps on {market.gaps_date}, against {_HEDGES[str(financing)]}:")
        _show_priced(rows)
    if priced.empty:
        say()
    _show_unpriced(market.gaps[~market.gaps["contract"].isin(priced["contract"])].drop_duplicates("contract"))
    if market.gaps.empty:
        say("  No gaps, as this market has no futures.")
    say()
    _show_path(market.policy_path)


def _age(age: InputAge) -> list[Any]:
    behind, old = age.business_days_behind, age.days_old
    return [
        age.input,
        age.last_date,
        f"{abs(behind):,} business day(s) {'behind' if behind > 0 else 'ahead'}" if behind else "level",
        f"{abs(old):,} day(s) {'old' if old >= 0 else 'ahead'}",
    ]


def _show_priced(gaps: pd.DataFrame) -> None:
    rows = [["contract", "stands", "price", "gap", "band", "past year", "percentile", "past days"]]
    for row in gaps.to_dict("records"):
        side = "above: cheap" if row["side"] == "long" else "below: dear"
        has_past = pd.notna(row["percentile"])
        rows.append(
            [
                row["contract"],
                f"{row['excess_bp']:.2f} {side}" if row["excess_bp"] > 0 else "inside",
                f"{row['price']:.4f}",
                number(row["gap_bp"]),
                f"{number(row['lower_bp'])} to {number(row['upper_bp'])}",
                f"{number(row['low_bp'])} to {number(row['high_bp'])}" if has_past else "too short",
                number(row["percentile"], 0),
                str(row["past_days"]),
            ]
        )
    table(rows, left=2)


def _show_unpriced(gaps: pd.DataFrame) -> None:
    """Contracts with one reason are told together. Of many reasons, only the nearest contracts' are told."""
    groups = list(gaps.groupby("not_priced", sort=False))
    for reason, rows in groups[:2]:
        prices = [f"{row.contract} {row.price:.4f}" for row in rows.head(_MOST_BARE_PRICES).itertuples()]
        more = f", and {len(rows) - len(prices)} more" * (len(rows) > len(prices))
        paragraph(f"No gap, as {reason}: {', '.join(prices)}{more}.")
    if rest := [contract for _, rows in groups[2:] for contract in rows["contract"]]:
        say(f"  No gap for {len(rest)} more, from {rest[0]}; `backtester price` says why.")


def _show_path(path: PolicyPath) -> None:
    if path.meetings:
        source = "swap curve" if path.source == "curve" else "futures"
        paragraph(f"Policy path, from the {source} of {path.date} and {path.meetings_from}. {_start(path)}")
        rows = [
            [each.date, each.effective, number(each.rate, 3), number(each.step_bp, 1)]
            for each in path.meetings
        ]
        table([["meeting", "takes effect", "overnight rate after", "step in bp"], *rows], left=2)
    for note in path.notes:
        paragraph(note)
    if any(pd.isna(each.rate) for each in path.meetings[:-1] or path.meetings) and path.stretches:
        say("  The quotes do give these averages:")
        rows = [[each.start, each.end, number(each.rate, 3)] for each in path.stretches]
        table([["from", "to", "overnight rate"], *rows], left=2)


def _start(path: PolicyPath) -> str:
    if pd.isna(path.start_rate):
        return "The quotes do not give the rate at which it starts."
    source = "the latest fixings" if path.starts_from_fixing else "the quotes"
    start = f"It starts at {number(path.start_rate, 3)}, from {source}."
    if path.fixing is None:
        return start
    return f"{start} The fixing of {path.fixing_date} was {number(path.fixing, 3)}."


def _show_strategy(name: str, strategy: StrategyDay) -> None:
    say(f"\n{name}, on {' and '.join(strategy.markets)}, replayed from {strategy.since}")
    say(f"  Orders on {strategy.date}:{'' if strategy.orders else ' none.'}")
    for order in strategy.orders:
        paragraph(f"- {_order(order, strategy.date)}", "    ")
    if not (trades := strategy.trades):
        say("  No trade is open.")
        return
    say(f"  {_totals(len(trades), strategy.value, strategy.dv01)}")
    if len(trades) <= _MOST_LISTED:
        rows = [[each.trade, each.holds, each.entry_date, each.end_date, *_sums([each])] for each in trades]
        table([["trade", "holds", "entered", "ends", "value", "DV01"], *rows], left=4)
        return
    groups = defaultdict(list)
    for trade in sorted(trades, key=lambda each: (each.end_date, each.side)):
        groups[(trade.contract, trade.side) if trade.contracts_held else ("cash alone", "")].append(trade)
    rows = [[*key, f"{len(own):,}", *_sums(own)] for key, own in groups.items()]
    table([["first contract", "side", "trades", "value", "DV01"], *rows], left=2)
    say("  --json lists each trade.")


def _order(order: DayOrder, day: date) -> str:
    given = f" (given on {order.given})" * (order.given != day)
    if order.outcome == "waiting":
        outcome = "Waits for the next quote"
    elif order.outcome == "dealt":
        outcome = "Dealt" + f" as trade {order.trade}" * (order.trade is not None)
        outcome += f", promising {number(order.promised)}" * (order.promised is not None)
    else:
        outcome = f"{order.outcome.capitalize()}: {order.reason}"
    return f"{order.words[0].upper()}{order.words[1:]}{given}. {outcome}."


def _sums(trades: list[OpenTrade]) -> list[str]:
    return [number(sum(each.value for each in trades)), number(sum(each.dv01 for each in trades))]


def _totals(count: int, value: float, dv01: float) -> str:
    return f"{count:,} trade(s) open, with a value of {number(value)} and a DV01 of {number(dv01)}."
