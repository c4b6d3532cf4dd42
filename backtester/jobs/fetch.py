"""Downloads official rates into a folder, or brings the files there up to date."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.catalogue import publication_named
from backtester.history.publishers.download import Downloader, Limits, mirror
from backtester.history.publishers.refresh import Fetched, refresh
from backtester.history.publishers.saved_form import to_csv
from backtester.report.progress import showing_progress
from backtester.store.fetched_files import read_fetched, save_fetched


def fetch(
    names: Iterable[str], out: Path, *, limits: Limits | None = None, today: date | None = None
) -> Iterator[Fetched]:
    """Fetches each name in turn, and yields what came of it. One name's failure does not stop the next.

    Raises `BacktesterError`, before any request, for an unknown name or a mirror that is not an address.
    """
    publications, server = [publication_named(name) for name in dict.fromkeys(names)], mirror()
    for publication in publications:
        outcome = Fetched(publication, str(server) if server else None)
        layouts = {out / layout.name: layout for layout in publication.files}
        try:
            before = {path: read_fetched(path) for path in layouts}
            with showing_progress(True, at_once=True) as bar:
                bar.begin(f"Fetching {publication.name}")
                get = Downloader(limits or Limits(), server).get
                updates, warnings = refresh(publication, before, get, today or date.today())
            save_fetched(before, {path: to_csv(layouts[path], updates[path].figures) for path in layouts})
            outcome = outcome._replace(updates=tuple(updates.values()), warnings=warnings)
        except BacktesterError as error:
            outcome = outcome._replace(failure=str(error))
        yield outcome
