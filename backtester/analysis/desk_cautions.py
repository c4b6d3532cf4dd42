"""What a finished run says about the limits of one strategy's figures."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from backtester.analysis.tenor_strips import days_seen, rows_seen, unpriced_days, unquoted_tenors
from backtester.conventions.notices import Notice, notice
from backtester.engine.record import DeskRecord
from backtester.ledger.booked_trades import BookedTrade
from backtester.marketdata.fixings import FRESH_DAYS, ODD_DISTANCE
from backtester.marketdata.unpriced import why_no_strips, why_none_priced


def desk_cautions(desk: DeskRecord) -> Iterator[Notice]:
    name, context, books, end = desk.name, desk.context, desk.books, desk.context.last_signal_day
    if stale := _longest_stale_stretch(desk):
        yield notice("stale_marks", strategy=name, first=stale[0], last=stale[1])
    if (why := desk.stopped_because) and books.day < _last_day_of_data(desk):
        yield notice("stops", strategy=name, day=books.day, why=why, count=len(books.open_trades))
    if days := desk.orders.forced_past_volume:
        yield notice("forced_past_volume", strategy=name, count=len(days), first=days[0])
    if context.left_out:
        yield notice("later_positions", strategy=name, count=context.left_out, day=end)
    yield from _about_odd_overnight_rates(desk)
    late = [trade for trade in books.trades if not trade.closed_on or trade.closed_on > end]
    if context.on_end == "unwind" and context.stop_day is None and late and books.day >= end:
        yield notice("unwound_late", strategy=name, count=len(late), day=end)
    if pairs := _offsetting(books.trades):
        first, second = next(iter(pairs.items()))
        yield notice("offsetting", strategy=name, count=len(pairs), first=first.id, second=second.id)
    yield from _about_signals(desk)
    yield from _about_strips(desk)


def _longest_stale_stretch(desk: DeskRecord) -> tuple[int, int] | None:
    """The first and last days of carried marks within the data, if they are more than a holiday's."""
    data_end, since = max(desk.context.of(name).quotes.data_end for name in desk.markets_used), None
    start, length = 0, 0
    for day, is_stale in zip(desk.books.days.tolist(), desk.books.marks.is_stale.tolist(), strict=True):
        since = (since or day) if is_stale and day <= data_end else None
        if since and day - since >= length:
            start, length = since, day - since
    return (start, start + length) if length > FRESH_DAYS else None


def _last_day_of_data(desk: DeskRecord) -> int:
    """That trades are still open on this day needs no warning."""
    names = desk.context.markets if desk.context.is_shared else desk.markets_used
    quotes = (desk.context.of(name).quotes for name in names)
    return max(max(each.data_end, each.history.last_quoted_day) for each in quotes)


def _about_odd_overnight_rates(desk: DeskRecord) -> Iterator[Notice]:
    """Rolled hedges whose promise takes one odd night's rate, as at a year end, to last for months."""
    for key in (each for each in desk.priced_days if each.financing == "overnight"):
        context, fills = desk.context.of(key.market), desk.orders.carry_fills
        trades = [each for each in desk.books.trades if each.id in fills and fills[each.id].sheet == key]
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


def _offsetting(trades: Iterable[BookedTrade]) -> dict[BookedTrade, BookedTrade]:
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


def _about_signals(desk: DeskRecord) -> Iterator[Notice]:
    """Why a strategy may have had nothing to trade."""
    if not desk.orders.days and not desk.yields_orders:
        yield notice("no_order", strategy=desk.name)
    for (name, financing), days in desk.priced_days.items():
        context = desk.context.of(name)
        if not days or not context.sheets[financing].rows_on.keys().isdisjoint(days):
            continue
        quotes, convexity, is_rolled = context.quotes, context.convexity, financing == "overnight"
        adjusts = convexity.model != "none"
        why = why_none_priced(name, quotes, context.timing, days, is_rolled=is_rolled, has_convexity=adjusts)
        if why is None:
            is_too_soon = quotes.cash.last_row(days[-1]) < convexity.days_needed
            why = notice("volatility_unknown" if is_too_soon else "out_of_reach")
        if len(context.markets) > 1:
            yield notice("none_priced_of", strategy=desk.name, market=name, why=why)
        else:
            yield notice("none_priced", strategy=desk.name, why=why)
    priced = {(front, against) for (_, front, against), signals in desk.diary.spreads.items() if signals}
    for front, against in dict.fromkeys(key[1:] for key in desk.diary.spreads):
        if (front, against) not in priced:
            yield notice("no_spread", strategy=desk.name, front=front, against=against)


def _about_strips(desk: DeskRecord) -> Iterator[Notice]:
    """The tenors that lacked a future, or why there was no strip at all."""
    for sheet, is_seen in rows_seen(desk):
        context, lacks = desk.context.of(sheet.entry), defaultdict(list)
        for label, (days, contracts) in sheet.rates.lacking.items():
            if len(own := np.flatnonzero(np.isin(days, days_seen(desk, sheet.entry, label)))):
                lacks[len(own), contracts[own[0]], days[own[0]]].append(label)
        told = [
            notice("tenors_lack", tenors=", ".join(labels), count=count, contract=contract, day=day)
            for (count, contract, day), labels in lacks.items()
        ]
        if told:
            yield notice("strips_lack", strategy=desk.name, tenors=told)
        unpriced: dict[tuple[str, int, int], tuple[Notice, list[str]]] = {}
        for label, cause, days in unpriced_days(desk, sheet):
            if len(days):
                unpriced.setdefault((cause.code, len(days), days[0]), (cause, []))[1].append(label)
        for (_, count, day), (cause, labels) in unpriced.items():
            tenors = ", ".join(labels)
            yield notice(
                "strips_unpriced", strategy=desk.name, tenors=tenors, count=count, day=day, why=cause
            )
        if unquoted := unquoted_tenors(desk, sheet):
            yield notice(
                "no_such_strip", strategy=desk.name, tenors=", ".join(unquoted), known=", ".join(sheet.labels)
            )
        elif not (lacks or unpriced or is_seen.any()):
            why = why_no_strips(sheet.entry, context.quotes, context.timing, context.first_day)
            yield notice("no_strip", strategy=desk.name, why=why or notice("no_tenor"))
