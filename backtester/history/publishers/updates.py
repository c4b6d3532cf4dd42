"""A publisher's figures set against the saved ones: what is new, revised or withdrawn, and what is absurd."""

from datetime import date, timedelta
from typing import NamedTuple

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures

OVERLAP = timedelta(days=45)
"""How far before its newest saved day an update asks again, in order to see revisions."""
_MOST_DAYS_LOST_AT_AN_END = 5
_LARGE_REVISION_PCT = 0.5
_FEWEST_LARGE_REVISIONS = 3
_TIME_ZONES = timedelta(days=1)
_ADVICE = "If the publisher is right, move the saved files and fetch again"


class Revision(NamedTuple):
    """A saved figure that the publisher has changed."""

    cell: Cell
    old: str
    new: str


class Update(NamedTuple):
    """One file's figures after a fetch, and how they differ from those before it."""

    file: str
    figures: Figures
    new_days: list[date]
    revisions: list[Revision]
    withdrawn: Figures
    """Saved figures that the publisher no longer gives. They are still in `figures`."""


def update(file: str, saved: Figures, fetched: Figures, since: date, today: date) -> Update:
    """Lays the figures that were asked for from `since` over the saved ones, unless they cannot be right."""
    withdrawn: Figures = {}
    if fetched:
        if (newest := max(fetched).day) > today + _TIME_ZONES:
            raise BacktesterError(f"the reply has a figure for {newest}, which is in the future")
        if (oldest := min(fetched).day) < since:
            raise BacktesterError(f"the reply has a figure for {oldest}, though it was asked from {since} on")
        asked_again = {cell: figure for cell, figure in sorted(saved.items()) if cell.day >= since}
        _check_cover(file, asked_again, fetched)
        withdrawn = {cell: figure for cell, figure in asked_again.items() if cell not in fetched}
    shared = sorted(saved.keys() & fetched.keys())
    revisions = [
        Revision(cell, saved[cell], fetched[cell]) for cell in shared if saved[cell] != fetched[cell]
    ]
    _check_same_series(file, revisions, shared)
    new_days = sorted({cell.day for cell in fetched} - {cell.day for cell in saved})
    return Update(file, saved | fetched, new_days, revisions, withdrawn)


def _check_cover(file: str, asked_again: Figures, fetched: Figures) -> None:
    """Refuses a reply that was cut between two rows, which would pass for withdrawals or leave a hole."""
    if not asked_again:
        return
    first, last = min(fetched).day, max(fetched).day
    lost = {cell.day for cell in asked_again if not first <= cell.day <= last}
    if first > max(asked_again).day or len(lost) > _MOST_DAYS_LOST_AT_AN_END:
        raise BacktesterError(
            f"the reply seems cut short: it runs from {first} to {last}, and so lacks {len(lost)} day(s) of "
            f"{file} that were asked for again. {_ADVICE}"
        )


def _check_same_series(file: str, revisions: list[Revision], shared: list[Cell]) -> None:
    """Refuses a reply that is far from most of the saved days, as another series or another unit would be."""
    large = [each for each in revisions if _is_large(each)]
    large_days, shared_days = {each.cell.day for each in large}, {cell.day for cell in shared}
    if len(large_days) >= _FEWEST_LARGE_REVISIONS and 2 * len(large_days) > len(shared_days):
        cell, old, new = large[-1]
        raise BacktesterError(
            f"the reply seems to be another series: it is over {_LARGE_REVISION_PCT} points from {file} on "
            f"{len(large_days)} of {len(shared_days)} days, as with {new} for {old} on {cell.day}. {_ADVICE}"
        )


def _is_large(revision: Revision) -> bool:
    try:
        return abs(float(revision.new) - float(revision.old)) > _LARGE_REVISION_PCT
    except ValueError:  # an auction's figures include dates
        return False
