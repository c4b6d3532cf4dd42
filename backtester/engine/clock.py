"""The day's loop."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count

from backtester.authoring.records import Ticket
from backtester.authoring.strategy import Strategy
from backtester.conventions.collecting import collecting_seldom
from backtester.conventions.days import to_date
from backtester.engine.account import Account
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.engine.record import DeskRecord
from backtester.engine.roster import Roster


@collecting_seldom()
def run_clock(
    contexts: RunContext | Mapping[str, RunContext],
    strategies: Mapping[str, Strategy],
    track: Callable[[list[int]], Iterable[int]] = iter,
) -> list[DeskRecord]:
    """Replays the history, and returns each strategy's record.

    `contexts` has one for each strategy, or is one for them all. `track` passes on the days of the period,
    and may show progress as it does.
    """
    desks = _open_desks(
        dict.fromkeys(strategies, contexts) if isinstance(contexts, RunContext) else contexts, strategies
    )
    _run_days(Roster(desks, track))
    for desk in desks:
        desk.ledger.settle()
    for desk in desks:
        desk.lapse(f"no quote came by {to_date(desk.ledger.day)}")
    return [desk.close() for desk in desks]


def run_to_last_signals(
    contexts: Mapping[str, RunContext],
    strategies: Mapping[str, Strategy],
    look: Callable[[DeskRecord, list[Ticket]], None],
) -> None:
    """Replays the history, and shows each record to `look` as its last day of signals ends.

    Nothing has then lapsed or run on. `look` is also given the orders that were waiting when that day began.
    """
    desks = _open_desks(contexts, strategies)

    def pausing(days: list[int]) -> Iterator[int]:
        for day in days:
            ending = {desk: [*desk.orders.waiting] for desk in desks if desk.context.last_signal_day == day}
            yield day
            for desk, waited in ending.items():
                look(desk.record(), waited)

    _run_days(Roster(desks, pausing))


def _open_desks(contexts: Mapping[str, RunContext], strategies: Mapping[str, Strategy]) -> list[Desk]:
    trade_ids, names, desks = count(1), list(strategies), []
    for members in [names] if contexts[names[0]].is_shared else [[name] for name in names]:
        first_day = min(contexts[name].first_day for name in members)
        account = Account(contexts[members[0]], first_day, len(members), trade_ids)
        for name, ledger in zip(members, account.ledgers, strict=True):
            desks.append(Desk(name, strategies[name], contexts[name], account, ledger))
    return desks


def _run_days(roster: Roster) -> None:
    for days, desks, lone_day in roster:
        phases = _phases(desks, lone_day) if desks else []
        if len(phases) == 2:  # a lone desk's plain days, which Python runs faster when they are spelled out
            morning, quote = phases
            for day in days:
                morning(day)
                quote(day)
            continue
        for day in days:
            for phase in phases:
                phase(day)


def _phases(desks: list[Desk], lone_day: int | None) -> list[Callable[[int], None]]:
    """A day's work, in order. Every desk finishes one phase before any begins the next."""
    valuation, accounts = desks[0].context.valuation, dict.fromkeys(desk.account for desk in desks)
    mornings = [desk.ledger.start_day for desk in desks]  # interest, maturities and the last day's margin
    fixings = [desk.expire for desk in desks]  # final settlement, delivery and conversion
    quotes = [desk.trade for desk in desks]  # the open or the close: the strategy runs
    evenings = [each.settle for each in accounts if each.needs_settling]  # whether cash covers the margin
    if lone_day not in valuation.expiry_days:
        return [*mornings, *quotes, *evenings]
    if valuation.opens_early(lone_day):
        return [*mornings, *quotes, *fixings, *evenings]
    return [*mornings, *fixings, *quotes, *evenings]
