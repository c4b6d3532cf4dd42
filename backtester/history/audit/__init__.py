"""Finding the errors in a history. The rules look at later days, so no strategy ever sees their results."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from backtester.history.audit import futures, notes, spikes, stretches
from backtester.history.audit.findings import Finding, findings_table
from backtester.history.audit.mend import mend
from backtester.marketdata.tables import History

Treatment: TypeAlias = Literal["keep", "drop", "repair"]


@dataclass(frozen=True)
class Audit:
    """What the audit found in a history, and what was done about it."""

    history: History
    """With suspect quotes treated as was asked."""
    findings: pd.DataFrame
    """`date, source, series, kind, detail, suspect`."""
    changes: pd.DataFrame
    """`date, source, series, field, old, new`; `new` is blank for a dropped value."""


class AuditTables(NamedTuple):
    """The findings and changes of all a run's markets. With `markets`, a last column says which."""

    findings: pd.DataFrame
    changes: pd.DataFrame


def audit(history: History, treatment: Treatment = "keep") -> Audit:
    """Runs every rule, and then keeps, drops or repairs the suspect quotes."""
    found: list[Finding] = spikes.find(history)
    # One bad tenor also makes a forward jump, so stretches are sought on a curve without its spikes.
    found += stretches.find(mend(history, found, repair=True)[0])
    misrolled = futures.misrolled(history) if len(history.futures) else []
    covered = {(each.day, each.source, each.series) for each in misrolled}
    found = [each for each in found if (each.day, each.source, each.series) not in covered]
    found += misrolled + futures.opens_out_of_range(history) + futures.last_prices_off_fixing(history)
    found += spikes.crossed_bids(history)
    treated, changes = mend(history, [] if treatment == "keep" else found, repair=treatment == "repair")
    return Audit(treated, findings_table(found + notes.find(history)), changes)
