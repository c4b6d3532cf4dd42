"""What a market's data holds: the days that each series covers, and the quotes that are suspect."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from backtester.conventions.days import Ints, to_dates, to_days
from backtester.marketdata.tables import History

_GAP_DAYS = 7


def coverage(history: History) -> pd.DataFrame:
    """A row for each series, with its first and last dates, its days, and its gaps of over a week."""
    rows = []
    for key, series, quoted in _series_in(history):
        days = np.unique(quoted)
        steps = np.diff(days)
        gaps = steps[steps > _GAP_DAYS]
        first, last = to_dates(days[[0, -1]])
        rows.append([key, series, first, last, len(days), len(gaps), gaps.max() if len(gaps) else None])
    columns = ["key", "series", "first", "last", "days", "gaps", "longest_gap_days"]
    return pd.DataFrame(rows, columns=columns).astype({"longest_gap_days": "Int64"})


def suspect_days(findings: pd.DataFrame) -> int:
    """The number of days on which the audit suspects any quote."""
    return findings["date"][findings["suspect"]].nunique()


def suspects_on(findings: pd.DataFrame, date: dt.date) -> pd.DataFrame:
    return findings[findings["suspect"] & (findings["date"] == str(date))]


def _series_in(history: History) -> Iterator[tuple[str, str, Ints]]:
    """Each column's data key, its name, and the days on which it has a value."""
    names = list(history.contracts)
    for key, rows in history.tables().items():
        for column in rows.columns.drop(["date", "contract", "maturity", "delivery"], errors="ignore"):
            name = column
            if (key, column) == ("futures", "close"):
                name += f" ({len(names)} contracts, {names[0]} to {names[-1]})"
            if (is_quoted := rows[column].notna()).any():
                yield key, name, to_days(rows["date"][is_quoted])
    for name, series in history.series.items():
        yield "series", name, to_days(pd.DatetimeIndex(series.index))
