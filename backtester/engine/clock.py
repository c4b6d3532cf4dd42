"""The day's loop."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count

from backtester.authoring.strategy import Strategy
from backtester.conventions.days import to_date
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.marketdata.timing import Moment


def run_clock(
    context: RunContext,
    strategies: Mapping[str, Strategy],
    track: Callable[[list[int]], Iterable[int]] = iter,
) -> list[Desk]:
    """Replays the history, and returns each strategy's desk as it stands at the end.

    `track` passes on the days of the period, and may show progress as it does.
    """
    trade_ids = count(1)
    desks = [Desk(name, strategy, context, trade_ids) for name, strategy in strategies.items()]
    clock, stop_day = context.valuation.data.clock, context.stop_day or 10**6
    clock, data_end = clock[(clock >= context.first_day) & (clock <= stop_day)], context.quotes.data_end

    _run_days(track(clock[clock <= context.last_signal_day].tolist()), desks, context)
    after_period = clock[(clock > context.last_signal_day) & (clock <= data_end)]
    _run_days(_while_busy(after_period.tolist(), desks), desks, context)
    if stop_day > data_end:
        for desk in desks:
            desk.lapse(f"the data ended on {to_date(data_end)}")
        # Past the data, a desk runs on only if all that it has left is fixed.
        fixed = [desk for desk in desks if desk.ledger.is_fixed()]
        _run_days(_while_busy(clock[clock > data_end].tolist(), fixed), fixed, context)
    for desk in desks:
        desk.lapse(f"no quote came by {to_date(desk.ledger.day)}")
    return desks


def _run_days(days: Iterable[int], desks: list[Desk], context: RunContext) -> None:
    """Each day, every desk finishes one phase before any begins the next."""
    opens_early, expiry_days = context.timing.now == Moment.EARLY_OPEN, context.valuation.expiry_days
    for day in days:
        for desk in desks:
            desk.ledger.start_day(day)  # interest and maturities
        if opens_early:
            for desk in desks:
                desk.trade_before_morning(day)  # an open before the fixing: the strategy runs
        if day in expiry_days:
            for desk in desks:
                desk.expire()  # the fixing: final settlement and delivery
        if not opens_early:
            for desk in desks:
                desk.trade(day)  # a later open, or the close: the strategy runs
        for desk in desks:
            desk.settle(day)  # variation margin, the margin check and marks


def _while_busy(days: list[int], desks: list[Desk]) -> Iterator[int]:
    """The days, for as long as any desk has a trade open or an order waiting."""
    for day in days:
        if not (busy := [desk for desk in desks if desk.is_busy]):
            return
        for desk in busy:
            desk.last_active_day = day
        yield day
