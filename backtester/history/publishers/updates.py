"""A publisher's figures set against the saved ones: what is new, revised or withdrawn, and what is absurd."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures, Publication

_OVERLAP = timedelta(days=45)
"""How far before its newest saved day an update asks again, in order to see revisions."""
_BEFORE_ANY_HISTORY = date(1970, 1, 1)
_LATE_START = timedelta(days=31)
_MOST_DAYS_LOST_AT_AN_END = 5
_LARGE_REVISION_PCT = 0.5
_FEWEST_LARGE_REVISIONS = 3
_TIME_ZONES = timedelta(days=1)
_ADVICE = "If the publisher is right, move the saved files and fetch again"


def first_day_to_ask(publication: Publication, saved: Figures) -> date:
    first_day = publication.first_day or _BEFORE_ANY_HISTORY
    since = max(max(saved).day - _OVERLAP, first_day) if saved else first_day
    return since.replace(month=1, day=1) if publication.comes_by_year else since


@dataclass(frozen=True)
class Update:
    """One file's saved figures, and those that its publisher gave when asked from the day `since`."""

    path: Path
    saved: Figures
    fetched: Figures
    since: date

    @property
    def figures(self) -> Figures:
        """What the file is to hold. It keeps those that were withdrawn."""
        return self.saved | self.fetched

    @property
    def new_days(self) -> list[date]:
        return sorted({cell.day for cell in self.fetched} - {cell.day for cell in self.saved})

    @property
    def revisions(self) -> list[tuple[Cell, str, str]]:
        """Each figure that the publisher has changed, as it was and as it is."""
        both = ((cell, old, self.fetched.get(cell, old)) for cell, old in sorted(self.saved.items()))
        return [(cell, old, new) for cell, old, new in both if old != new]

    @property
    def withdrawn(self) -> Figures:
        """The saved figures that were asked for again, and that a reply with rows lacks."""
        lacking = sorted(self.saved.keys() - self.fetched.keys()) if self.fetched else []
        return {cell: self.saved[cell] for cell in lacking if cell.day >= self.since}

    def warnings(self, series_start: date | None) -> Iterator[str]:
        if not self.fetched:
            yield f"the publisher gave no rows from {self.since} on, so {self.path} was not checked"
        elif not self.saved and series_start and min(self.fetched).day > series_start + _LATE_START:
            yield (
                f"{self.path} begins on {min(self.fetched).day}, though the series goes back to "
                f"{series_start.year}. To ask for the earlier days again, delete the file first"
            )

    def check(self, today: date) -> None:
        """Raises `BacktesterError` if the fetched figures cannot be right."""
        if not self.figures:
            raise BacktesterError(f"the publisher has no rows for {self.path.name} from {self.since} on")
        if not self.fetched:
            return
        first, last = min(self.fetched).day, max(self.fetched).day
        if last > today + _TIME_ZONES:
            raise BacktesterError(f"the reply has a figure for {last}, which is in the future")
        if first < self.since:
            raise BacktesterError(f"the reply has {first}, though it was asked from {self.since} on")
        # A reply that was cut between two rows would pass for withdrawals, or leave a hole.
        lost = {cell.day for cell in self.withdrawn if not first <= cell.day <= last}
        if lost and (first > max(self.saved).day or len(lost) > _MOST_DAYS_LOST_AT_AN_END):
            raise BacktesterError(
                f"the reply seems cut short: it runs from {first} to {last}, and so lacks "
                f"{counted(len(lost), 'day')} "
                f"of {self.path.name} that were asked for again. {_ADVICE}"
            )
        shared = {cell.day for cell in self.saved.keys() & self.fetched.keys()}
        rates = (each for each in self.revisions if not each[0].label.endswith("_date"))
        far = {cell.day for cell, old, new in rates if abs(float(new) - float(old)) > _LARGE_REVISION_PCT}
        if len(far) >= _FEWEST_LARGE_REVISIONS and 2 * len(far) > len(shared):
            raise BacktesterError(
                f"the reply seems to be another series: it is over {_LARGE_REVISION_PCT} points from "
                f"{self.path.name} on {len(far)} of {len(shared)} days, such as {max(far)}. {_ADVICE}"
            )
