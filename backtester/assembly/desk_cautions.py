"""What a finished run says about the limits of one strategy's figures."""

import inspect
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from backtester.conventions.notices import Notice, notice
from backtester.engine.desk import Desk
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.fixings import FRESH_DAYS, ODD_DISTANCE
from backtester.marketdata.unpriced import why_none_priced


def desk_cautions(desk: Desk) -> list[Notice]:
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


def _about_marks(desk: Desk) -> Iterator[Notice]:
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
        yield notice("stale_marks", strategy=desk.name, first=start, last=start + length)


def _about_stopping(desk: Desk) -> Iterator[Notice]:
    """That trades are open when all the data ends needs no warning."""
    names = desk.context.markets if desk.context.is_shared else desk.markets_used
    quotes = [desk.context.of(name).quotes for name in names]
    last_day = max(max(each.data_end, each.history.last_quoted_day) for each in quotes)
    if (why := desk.stopped_because) and (ledger := desk.ledger).day < last_day:
        yield notice("stops", strategy=desk.name, day=ledger.day, why=why, count=len(ledger.open_trades))


def _about_odd_overnight_rates(desk: Desk) -> Iterator[Notice]:
    """Rolled hedges whose promise takes one odd night's rate, as at a year end, to last for months."""
    for key in (each for each in desk.priced_days if each.financing == "overnight"):
        context, fills = desk.context.of(key.market), desk.orders.carry_fills
        trades = [each for each in desk.ledger.trades if each.id in fills and fills[each.id].sheet == key]
        fixings, days = context.quotes.fixings, np.array([each.entry_day for each in trades], dtype=np.int64)
        is_odd = np.abs(fixings.known[days] - fixings.usual(days)) > ODD_DISTANCE
        if odd := list(compress(trades, is_odd)):
            worst, currency = max(odd, key=lambda each: each.promised or 0.0), context.market.index.currency
            yield notice(
                "odd_overnight_rate",
                strategy=desk.name,
                count=len(odd),
                total=(sum(each.promised or 0.0 for each in odd), currency),
                trade=worst.id,
                day=worst.entry_day,
                largest=(worst.promised or 0.0, currency),
                rate=fixings.known[worst.entry_day],
            )


def _about_forced_unwinds(desk: Desk) -> Iterator[Notice]:
    if days := desk.orders.forced_past_volume:
        yield notice("forced_past_volume", strategy=desk.name, count=len(days), first=days[0])


def _about_spreads(desk: Desk) -> Iterator[Notice]:
    has_any: dict[tuple[str, str], bool] = {}
    for (_, front, against), signals in desk.diary.spreads.items():
        has_any[front, against] = has_any.get((front, against), False) or bool(signals)
    for front, against in (pair for pair, found in has_any.items() if not found):
        yield notice("no_spread", strategy=desk.name, front=front, against=against)


def _about_period_end(desk: Desk) -> Iterator[Notice]:
    context, end = desk.context, desk.context.last_signal_day
    late = [trade for trade in desk.ledger.trades if not trade.closed_on or trade.closed_on > end]
    if context.on_end == "unwind" and context.stop_day is None and late and desk.ledger.day >= end:
        yield notice("unwound_late", strategy=desk.name, count=len(late), day=end)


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


def _about_offsets(desk: Desk) -> Iterator[Notice]:
    if pairs := _offsetting(desk.ledger.trades):
        first, second = next(iter(pairs.items()))
        yield notice("offsetting", strategy=desk.name, count=len(pairs), first=first.id, second=second.id)


def _about_signals(desk: Desk) -> Iterator[Notice]:
    """Why a strategy may have had nothing to trade."""
    if not desk.orders.given and not inspect.isgeneratorfunction(desk.strategy.on_quote):
        yield notice("no_order", strategy=desk.name)
    for (name, financing), days in desk.priced_days.items():
        context = desk.context.of(name)
        if not days or not context.sheets[financing].rows_on.keys().isdisjoint(days):
            continue
        quotes, convexity, is_rolled = context.quotes, context.convexity, financing == "overnight"
        adjusts = convexity.model != "none"
        why = why_none_priced(name, quotes, context.timing, days, is_rolled=is_rolled, has_convexity=adjusts)
        if why is None:
            is_estimated = adjusts and convexity.volatility_pct is None
            is_too_soon = is_estimated and quotes.cash.last_row(days[-1]) < convexity.window_days + 4
            why = notice("volatility_unknown" if is_too_soon else "out_of_reach")
        yield notice(
            "none_priced_of" if len(context.markets) > 1 else "none_priced",
            strategy=desk.name,
            market=name,
            why=why,
        )
