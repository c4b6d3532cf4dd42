"""Bringing one name's files up to date: what to ask its publisher for, and what came of it."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Figures, Get, Publication
from backtester.history.publishers.saved_form import from_csv
from backtester.history.publishers.updates import OVERLAP, Update, update

_BEFORE_ANY_HISTORY = date(1970, 1, 1)
_LATE_START = timedelta(days=31)


class Fetched(NamedTuple):
    """What came of one name."""

    publication: Publication
    mirror: str | None
    """The server that was asked in the publisher's place, if any."""
    updates: tuple[Update, ...] = ()
    """There is one for each file, and none after a failure."""
    warnings: tuple[str, ...] = ()
    failure: str | None = None


def refresh(
    publication: Publication, contents: Mapping[Path, bytes], get: Get, today: date
) -> tuple[dict[Path, Update], tuple[str, ...]]:
    """Each file's update, and any warnings. `contents` are the saved files, in the publication's order."""
    saved = dict(zip(contents, map(from_csv, publication.files, contents.values()), strict=True))
    since = min(_ask_from(publication, figures) for figures in saved.values())
    updates: dict[Path, Update] = {}
    warnings: list[str] = []
    try:
        for path, fetched in zip(saved, publication.download(get, since, today), strict=True):
            if not (fetched or saved[path]):
                raise BacktesterError(f"the publisher has no rows for {path.name} from {since} on")
            updates[path] = update(path.name, saved[path], fetched, since, today)
            warnings += _cautions(publication, path, saved[path], fetched, since)
    except BacktesterError as error:
        raise BacktesterError(f"{error}. Nothing was written") from None
    return updates, tuple(warnings)


def _ask_from(publication: Publication, saved: Figures) -> date:
    first_day = publication.first_day or _BEFORE_ANY_HISTORY
    since = max(max(saved).day - OVERLAP, first_day) if saved else first_day
    return since.replace(month=1, day=1) if publication.comes_by_year else since


def _cautions(
    publication: Publication, path: Path, saved: Figures, fetched: Figures, since: date
) -> Iterator[str]:
    if not fetched:
        yield f"the publisher gave no rows from {since} on, so {path} was not checked for revisions"
    elif not saved and publication.first_day and min(fetched).day > publication.first_day + _LATE_START:
        yield (
            f"{path} begins on {min(fetched).day}, though the series goes back to "
            f"{publication.first_day.year}. An update will not ask for the earlier days; to try for them, "
            "delete the file and fetch again"
        )
