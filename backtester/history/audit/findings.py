"""What the audit reports."""

import math
from typing import NamedTuple

import pandas as pd

from backtester.conventions.days import to_dates

SUSPECT_KINDS = (
    "spike",
    "curve_jump",
    "misrolled",
    "open_out_of_range",
    "last_price_off_fixing",
    "crossed_bid",
)
"""Every other kind is only a note."""


class Finding(NamedTuple):
    """One quote, or one day's row, that a rule of the audit has picked out."""

    day: int
    source: str
    """The config's data key."""
    series: str
    """A tenor, a contract or a bill's maturity; `all` for a whole row."""
    kind: str
    detail: str
    field: str = "close"
    """Which of a future's prices is at fault."""
    error: float = math.nan
    """By how much the quote seems too high, in its own unit, where that can be told."""


def findings_table(findings: list[Finding]) -> pd.DataFrame:
    rows = sorted(findings, key=lambda finding: (finding.day, finding.source))
    cells = [(row.source, row.series, row.kind, row.detail) for row in rows]
    table = pd.DataFrame(cells, columns=["source", "series", "kind", "detail"], dtype=object)
    table.insert(0, "date", to_dates([row.day for row in rows]))
    return table.assign(suspect=table["kind"].isin(SUSPECT_KINDS))
