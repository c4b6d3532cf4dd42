"""Which desks are at work on each day of a run."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from backtester.engine.desk import Desk
from backtester.engine.shortfalls import days_to_ask_on, whole_until

_NEVER = 10**6


class Roster:
    """The days of a run, each with its desks. The clock makes one, and takes those through the day's phases.

    Strategies run to the ends of their periods, and the days go on for as long as any desk is busy. A desk
    drops out where the data lacks something that its open trades need.
    """

    def __init__(self, desks: list[Desk], track: Callable[[list[int]], Iterable[int]]) -> None:
        context = desks[0].context
        self._running, self._track, self._is_shared = desks, track, context.is_shared
        self._is_one_market = len(context.markets) == 1
        data = context.valuation.data
        self._data_ends = {name: data.of(name).data_end for name in data.sources}
        """For the markets whose data has not yet ended."""
        self._ended: set[str] = set()
        first_day = min(desk.context.first_day for desk in desks)
        self._stop_day = max(desk.context.stop_day or _NEVER for desk in desks)
        self._clock = data.clock[(data.clock >= first_day) & (data.clock <= self._stop_day)]
        self._period_ends = sorted(desk.context.last_signal_day for desk in desks)
        self._days_to_ask_on = days_to_ask_on(context.valuation)
        limits = self._period_ends[0], *self._data_ends.values(), whole_until(context.valuation, first_day)
        self._plain_until = min(limits) if self._is_one_market else 0
        """Up to this day, every desk works on every day."""

    def __iter__(self) -> Iterator[tuple[Iterable[int], list[Desk], int | None]]:
        """Runs of days with their desks. Each must be gone through before the next is asked for.

        A day on which a contract expires, or the data may lack something, is a run by itself, and is named.
        """
        clock, in_period = self._clock, self._clock <= self._period_ends[-1]
        days = chain(self._track(clock[in_period].tolist()), map(int, clock[~in_period]))
        stands_alone = (clock > self._plain_until) | self._days_to_ask_on[clock]
        begun = 0
        for place in map(int, np.flatnonzero(stands_alone)):  # the clock goes on for a century
            if begun < place:
                yield islice(days, place - begun), self._running, None
            if (desks := self._at_work(day := next(days))) is None:
                return
            yield [day], desks, day
            begun = place + 1
        yield days, self._running, None

    def _at_work(self, day: int) -> list[Desk] | None:
        """None once the run is over."""
        for name in [name for name, end in self._data_ends.items() if end < day]:
            self._ended.add(name)
            for desk in self._running:
                desk.ledger.settle()  # a strategy may look at its book as its orders lapse
            end = self._data_ends.pop(name)
            self._running = [desk for desk in self._running if desk.outlives(name, end, self._ended)]
        self._running = [desk for desk in self._running if self._rests(desk, day) or desk.reaches(day)]
        busy = [desk for desk in self._running if desk.is_busy]
        if day > self._period_ends[-1] and not busy:
            return None
        for desk in busy:
            if desk.is_open(day):
                desk.last_active_day = max(desk.last_active_day, day)
        if self._is_one_market or self._is_shared:
            return self._running
        return [
            desk
            for desk in self._running
            if desk.is_open(day) and (day <= desk.context.last_signal_day or desk in busy)
        ]

    def _rests(self, desk: Desk, day: int) -> bool:
        """A strategy with its own account sits out the days on which only other markets are open."""
        return not (self._is_one_market or self._is_shared or desk.is_open(day))
