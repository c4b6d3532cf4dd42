"""What a finished run says about the limits of one strategy's figures."""

import inspect
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from backtester.conventions.days import to_date
from backtester.engine.desk import Desk
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.fixings import FRESH_DAYS, ODD_DISTANCE
from backtester.marketdata.policy import NEVER
from backtester.wording.phrases import money


def desk_cautions(desk: Desk) -> list[str]:
    abouts = (
        _about_marks,
        _about_stopping,
        _about_forced_unwinds,
        _about_odd_overnight_rates,
        _about_period_end,
        _about_offsets,
        _about_signals,
        _about_spreads,
    )
    return [warning for about in abouts for warning in about(desk)]


def _about_marks(desk: Desk) -> Iterator[str]:
    """The longest stretch of carried marks within the data, if it is more than a holiday's."""
    data_end, since = max(desk.context.of(name).quotes.data_end for name in desk.markets_used), None
    start, length = 0, 0
    for day, is_stale in zip(
        desk.ledger.days.column("day"), desk.ledger.days.column("is_stale"), strict=True
    ):
        since = (since or day) if is_stale and day <= data_end else None
        if since and day - since >= length:
            start, length = since, day - since
    if length > FRESH_DAYS:
        yield (
            f"{desk.name} has stale marks from {to_date(start)} to {to_date(start + length)}: it held trades "
            "that lacked a futures price or a cash quote. Their last gaps and spreads were carried, so the "
            "drawdown and the Sharpe ratio miss the moves of those days."
        )


def _about_stopping(desk: Desk) -> Iterator[str]:
    """That trades are open when all the data ends needs no warning."""
    names = desk.context.markets if desk.context.is_shared else desk.markets_used
    quotes = [desk.context.of(name).quotes for name in names]
    last_day = max(max(each.data_end, each.history.last_quoted_day) for each in quotes)
    if desk.stopped_because and desk.ledger.day < last_day:
        yield (
            f"{desk.name} stops on {to_date(desk.ledger.day)}, because {desk.stopped_because}. Its "
            f"{len(desk.ledger.open_trades):,} open trade(s) stay at that day's marks."
        )


def _about_odd_overnight_rates(desk: Desk) -> Iterator[str]:
    """Rolled hedges whose promise takes one odd night's rate, as at a year end, to last for months."""
    for key in (each for each in desk.priced_days if each.financing == "overnight"):
        context, fills = desk.context.of(key.market), desk.orders.carry_fills
        trades = [each for each in desk.ledger.trades if each.id in fills and fills[each.id].sheet == key]
        fixings, days = context.quotes.fixings, np.array([each.entry_day for each in trades], dtype=np.int64)
        is_odd = np.abs(fixings.known[days] - fixings.usual(days)) > ODD_DISTANCE
        if odd := list(compress(trades, is_odd)):
            worst, currency = max(odd, key=lambda each: each.promised or 0.0), context.market.index.currency
            yield (
                f"{desk.name}: {len(odd):,} trade(s) promised "
                f"{money(sum(each.promised or 0.0 for each in odd), currency)} by taking an overnight rate "
                f"to last that was over a point from that month's median. The largest, trade {worst.id} on "
                f"{to_date(worst.entry_day)}, promised {money(worst.promised or 0.0, currency)} on a rate of "
                f"{100 * fixings.known[worst.entry_day]:.2f}%."
            )


def _about_forced_unwinds(desk: Desk) -> Iterator[str]:
    if days := desk.orders.forced_past_volume:
        yield (
            f"{desk.name}: {len(days):,} unwind(s) forced by a margin breach or the period's end, the first "
            f"on {to_date(days[0])}, were larger than risk.max_volume_pct allows. They were dealt whole at "
            "the day's prices, which the market might not have given."
        )


def _about_spreads(desk: Desk) -> Iterator[str]:
    has_any: dict[tuple[str, str], bool] = {}
    for (_, front, against), signals in desk.diary.spreads.items():
        has_any[front, against] = has_any.get((front, against), False) or bool(signals)
    for front, against in (pair for pair, found in has_any.items() if not found):
        yield (
            f"{desk.name} priced no spread: on no day did {against} have a price for every contract that "
            f"covers the period of one of {front}."
        )


def _about_period_end(desk: Desk) -> Iterator[str]:
    context, end = desk.context, desk.context.last_signal_day
    late = [trade for trade in desk.ledger.trades if not trade.closed_on or trade.closed_on > end]
    if context.on_end == "unwind" and context.stop_day is None and late and desk.ledger.day >= end:
        yield (
            f"{desk.name}: {len(late):,} trade(s) could not be unwound on {to_date(end)}, for want of a "
            "quote. Each was tried again every day until it was unwound or ended."
        )


def _offsetting(trades: list[BookedTrade]) -> dict[BookedTrade, BookedTrade]:
    """Each futures spread that a later one reversed exactly while it was open, with that later one."""
    pairs = {}
    still_open: dict[frozenset[tuple[str, int]], list[BookedTrade]] = {}
    for trade in (each for each in trades if len(each.futures) > 1 and not each.legs):
        net: Counter[str] = Counter()
        for leg in trade.dealt_futures:
            net[leg.contract.name] += leg.contracts
        opposites = still_open.get(frozenset((name, -size) for name, size in net.items()), [])
        opposites[:] = [each for each in opposites if each.end_day > trade.entry_day]
        if opposites:
            pairs[opposites.pop(0)] = trade
        else:
            still_open.setdefault(frozenset(net.items()), []).append(trade)
    return {first: second for first, second in pairs.items() if first.end_day == second.end_day}


def _about_offsets(desk: Desk) -> Iterator[str]:
    if pairs := _offsetting(desk.ledger.trades):
        first, second = next(iter(pairs.items()))
        yield (
            f"{desk.name}: {len(pairs):,} package(s) reversed an open one, as trade {second.id} did trade "
            f"{first.id}. A package always opens a new trade, so each pair paid the fee twice and stayed "
            "open to expiry, which distorts each trade's result, the hit rate and the yearly figures. Close "
            "a package with book.unwind."
        )


def _about_signals(desk: Desk) -> Iterator[str]:
    """Why a strategy may have had nothing to trade."""
    if not desk.orders.given and not inspect.isgeneratorfunction(desk.strategy.on_quote):
        yield f"{desk.name} gave no order. One is dealt only if on_quote yields or returns it."
    for (name, financing), days in desk.priced_days.items():
        context = desk.context.of(name)
        quotes, timing, convexity = context.quotes, context.timing, context.convexity
        if not days or not context.sheets[financing].rows_on.keys().isdisjoint(days):
            continue
        if not len(quotes.cash.days) or not len(quotes.futures.days):
            why = f"market {name} has no {'futures' if len(quotes.cash.days) else 'curve'}"
        elif not timing.knows_cash_on(days[0]):
            why = f"{timing.why_no_cash}, so use `price: close`"
        elif financing == "overnight" and not len(quotes.fixings.days):
            why = "it needs an overnight rate"
        elif (
            financing == "overnight" and (quotes.cash.nights_to_spot(np.array(days)).change_day < NEVER).all()
        ):
            why = "each day's last overnight fixing is from before a policy decision"
        elif quotes.cash.has_single_bills and convexity.model == "none":
            why = "no day quotes the bills that mature at a contract's start and end (see `backtester price`)"
        elif (
            convexity.model != "none"
            and convexity.volatility_pct is None
            and quotes.cash.last_row(days[-1]) < convexity.window_days + 4
        ):
            why = (
                "the volatility's estimate needs more past days; see convexity.window_days and volatility_pct"
            )
        else:
            why = (
                "the cash quotes reach no contract's dates (see `backtester price` and "
                "interpolation.extrapolate)"
            )
        yield f"{desk.name} priced no contract{f' of {name}' * (len(context.markets) > 1)}: {why}."
