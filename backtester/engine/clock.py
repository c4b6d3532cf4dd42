"""The day's loop."""

from collections.abc import Mapping
from itertools import count

from backtester.conventions.days import to_date
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.engine.strategy import Strategy


def run_clock(context: RunContext, strategies: Mapping[str, Strategy]) -> list[Desk]:
    """Replays the history, and returns each strategy's desk as it stands at the end."""
    trade_ids = count(1)
    desks = [Desk(name, strategy, context, trade_ids) for name, strategy in strategies.items()]
    market, stop_day = context.valuation.data, context.stop_day or 10**6
    clock = market.clock[(market.clock >= context.first_day) & (market.clock <= stop_day)]
    data_end = market.settlement.data_end

    for day in clock[clock <= context.last_signal_day].tolist():
        _run_day(day, desks)
    _run_until_idle(clock[(clock > context.last_signal_day) & (clock <= data_end)].tolist(), desks)
    if stop_day > data_end:
        for desk in desks:
            desk.lapse(f"the data ended on {to_date(data_end)}")
        # Past the data, a desk runs on only if all that it has left is fixed.
        _run_until_idle(clock[clock > data_end].tolist(), [desk for desk in desks if desk.ledger.is_fixed()])
    for desk in desks:
        desk.lapse(f"no quote came by {to_date(desk.ledger.day)}")
    return desks


def _run_until_idle(days: list[int], desks: list[Desk]) -> None:
    for day in days:
        if not (busy := [desk for desk in desks if desk.is_busy]):
            return
        for desk in busy:
            desk.last_active_day = day
        _run_day(day, desks)


def _run_day(day: int, desks: list[Desk]) -> None:
    for desk in desks:
        desk.start(day)  # interest and maturities
        if desk.opens_early:
            desk.trade(day)  # an open before the fixing: the strategy runs
        if day in desk.ledger.expiries:
            desk.expire()  # fixing: final settlement and delivery
        if not desk.opens_early:
            desk.trade(day)  # a later open, or the close: the strategy runs
        desk.settle(day)  # variation margin, the margin check and marks
