"""Each point's daily trading P&L. It is kept on disk, since it is the one result that is large."""

import base64
import tempfile
import zlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, Ints, to_dates
from backtester.store.scratch import blaming_the_temporary_folder


def packed(days: Ints, trading_pnl: Floats) -> str:
    """A running total's change on each of its days, as text that can travel and be saved as JSON."""
    gains_cents = np.diff(np.round(trading_pnl * 100), prepend=0)
    both = np.array([np.diff(days, prepend=0), gains_cents], dtype="<i8")
    return base64.b64encode(zlib.compress(both.tobytes(), 1)).decode()


def unpacked(series: str) -> tuple[Ints, Floats]:
    """The days, and the gain on each."""
    steps, gains_cents = np.frombuffer(zlib.decompress(base64.b64decode(series)), "<i8").reshape(2, -1)
    return np.cumsum(steps), gains_cents / 100


def daily_table(days: Ints, columns: Iterable[str | None]) -> pd.DataFrame:
    """A column for each packed series, which gains 0 on the days that it lacks, or NaN if it is None.

    The table is mapped from a nameless temporary file, so it may be larger than the memory.
    """
    with blaming_the_temporary_folder(), tempfile.TemporaryFile() as file:
        for series in columns:
            gains = np.full(len(days), 0.0 if series else np.nan)
            if series:
                own_days, own_gains = unpacked(series)
                gains[np.searchsorted(days, own_days)] = own_gains
            file.write(gains.tobytes())
        file.flush()
        mapped = np.asarray(np.memmap(file, float, "r")).reshape(-1, len(days))
    return pd.DataFrame(mapped.T, pd.Index(to_dates(days), name="date"), copy=False)
