"""Each point's daily trading P&L. It is kept on disk, since it is the one result that is large."""

import base64
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.days import MONTH_OF, Floats, Ints, to_dates
from backtester.sweeps.tasks import Entrant

_CELLS_AT_ONCE = 200_000
_FEWEST_DAYS_AT_ONCE = 16
_ITEM_BYTES = 8


def packed(days: Ints, trading_pnl: Floats) -> str:
    """A running total's change on each of its days, as text that can travel and be saved as JSON."""
    gains_cents = np.diff(np.round(trading_pnl * 100), prepend=0)
    both = np.array([np.diff(days, prepend=0), gains_cents], dtype="<i8")
    return base64.b64encode(zlib.compress(both.tobytes(), 1)).decode()


class _Stored(NamedTuple):
    """Where one series is in the file. It has a gain for each calendar day from its first."""

    offset: int
    first_day: int
    length: int


class DailyGains:
    """The series that a sweep's points have sent, in a temporary file that goes when this does."""

    def __init__(self) -> None:
        self._stored: dict[Entrant, _Stored] = {}
        self._is_on_a_clock = np.zeros(len(MONTH_OF), bool)
        self._open()

    def add(self, key: Entrant, series: str) -> None:
        """`series` is as `packed` gives it."""
        steps, gains_cents = np.frombuffer(zlib.decompress(base64.b64decode(series)), "<i8").reshape(2, -1)
        days = np.cumsum(steps)
        by_calendar_day = np.zeros(days[-1] - days[0] + 1)
        by_calendar_day[days - days[0]] = gains_cents / 100
        self._is_on_a_clock[days] = True
        self._stored[key] = _Stored(self._file.seek(0, 2), int(days[0]), len(by_calendar_day))
        self._file.write(by_calendar_day.tobytes())

    @property
    def day_count(self) -> int:
        """The rows of the table."""
        return int(self._is_on_a_clock.sum())

    def pieces(self, keys: Sequence[Entrant]) -> Iterator[pd.DataFrame]:
        """The table a few dates at a time, with the dates as its index and a column for each key.

        It has each day on which any point ran. A point gains 0 on the others' days, and one that failed is
        NaN.
        """
        days = np.flatnonzero(self._is_on_a_clock)
        step = max(_CELLS_AT_ONCE // len(keys), _FEWEST_DAYS_AT_ONCE)
        for start in range(0, len(days), step):
            some = days[start : start + step]
            yield pd.DataFrame(np.column_stack([self._gains_on(some, key) for key in keys]), to_dates(some))

    def _gains_on(self, days: Ints, key: Entrant) -> Floats:
        if (stored := self._stored.get(key)) is None:
            return np.full(len(days), np.nan)
        gains, places = np.zeros(len(days)), days - stored.first_day
        is_own = (places >= 0) & (places < stored.length)
        if len(own := places[is_own]):
            self._file.seek(stored.offset + _ITEM_BYTES * int(own[0]))
            stretch = np.frombuffer(self._file.read(_ITEM_BYTES * int(own[-1] - own[0] + 1)))
            gains[is_own] = stretch[own - own[0]]
        return gains

    def _open(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="backtester-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getstate__(self) -> dict[str, Any]:
        """An open file cannot be pickled or copied, so its content goes in its place."""
        self._file.seek(0)
        return vars(self) | {"_file": self._file.read()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()
        self._file.write(state["_file"])
