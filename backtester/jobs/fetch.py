"""Downloads official rates into a folder, or brings the files there up to date."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from backtester.conventions.errors import BacktesterError, suggest
from backtester.history.publishers.catalogue import PUBLICATIONS
from backtester.history.publishers.download import Downloader, Limits, mirror
from backtester.history.publishers.publication import Figures, Get, Publication
from backtester.history.publishers.saved_form import from_csv, to_csv
from backtester.history.publishers.updates import OVERLAP, Update, update
from backtester.report.progress import showing_progress
from backtester.store.fetched_files import read_fetched, save_fetched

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


def fetch(
    names: Iterable[str], out: Path, *, limits: Limits | None = None, today: date | None = None
) -> Iterator[Fetched]:
    """Fetches each name in turn, and yields what came of it. One name's failure does not stop the next.

    Raises `BacktesterError`, before any request, for an unknown name or a mirror that is not an address.
    """
    publications, server = [_publication(name) for name in dict.fromkeys(names)], mirror()
    for publication in publications:
        outcome = Fetched(publication, str(server) if server else None)
        try:
            with showing_progress(True) as bar:
                bar.begin(f"Fetching {publication.name}")
                get = Downloader(limits or Limits(), server).get
                updates, warnings = _bring_up_to_date(publication, out, get, today or date.today())
            outcome = outcome._replace(updates=updates, warnings=warnings)
        except BacktesterError as error:
            outcome = outcome._replace(failure=str(error))
        yield outcome


def _publication(name: str) -> Publication:
    if name not in PUBLICATIONS:
        raise BacktesterError(f"cannot fetch {name!r}. {suggest(name, PUBLICATIONS)}")
    return PUBLICATIONS[name]


def _bring_up_to_date(
    publication: Publication, out: Path, get: Get, today: date
) -> tuple[tuple[Update, ...], tuple[str, ...]]:
    """Gives each file's update, and any warnings. Nothing is written until every reply has been checked."""
    layouts = {out / layout.name: layout for layout in publication.files}
    before = {path: read_fetched(path) for path in layouts}
    saved = {path: from_csv(layout, before[path]) for path, layout in layouts.items()}
    since = min(_ask_from(publication, figures) for figures in saved.values())
    updates: dict[Path, Update] = {}
    warnings: list[str] = []
    try:
        for path, fetched in zip(layouts, publication.download(get, since, today), strict=True):
            if not (fetched or saved[path]):
                raise BacktesterError(f"the publisher has no rows for {path.name} from {since} on")
            updates[path] = update(path.name, saved[path], fetched, since, today)
            warnings += _cautions(publication, path, saved[path], fetched, since)
    except BacktesterError as error:
        raise BacktesterError(f"{error}. Nothing was written") from None
    save_fetched(before, {path: to_csv(layouts[path], each.figures) for path, each in updates.items()})
    return tuple(updates.values()), tuple(warnings)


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
