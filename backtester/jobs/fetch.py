"""Downloads official rates into a folder, or brings the files there up to date."""

import warnings
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.catalogue import PUBLICATIONS
from backtester.history.publishers.download import Downloader, mirror
from backtester.history.publishers.publication import Publication
from backtester.history.publishers.saved_form import from_csv, to_csv
from backtester.history.publishers.updates import Update, first_day_to_ask
from backtester.jobs.arguments import PathLike, as_path, one_of
from backtester.report.progress import showing_progress
from backtester.store.fetched_files import read_fetched, save_fetched


def fetch(names: str | Iterable[str], *, out: PathLike = "data") -> list[Path]:
    """Downloads each name's official rates into `out`, or brings its files there up to date.

    Returns the files. What the command would warn of is given as Python's warnings.
    """
    wanted = [one_of(name, PUBLICATIONS, "name") for name in ([names] if isinstance(names, str) else names)]
    files = []
    for publication in (PUBLICATIONS[name] for name in wanted):
        for update in fetch_one(publication, as_path(out, "out"), date.today()):
            files.append(update.path)
            for warning in update.warnings(publication.first_day):
                warnings.warn(warning, stacklevel=2)
    return files


def fetch_one(publication: Publication, out: Path, today: date) -> list[Update]:
    """Gives an update for each of its files. They are written only if all of its replies pass."""
    layouts = {out / layout.name: layout for layout in publication.files}
    before = {path: read_fetched(path) for path in layouts}
    saved = {path: from_csv(layouts[path], content) for path, content in before.items()}
    since = min(first_day_to_ask(publication, figures) for figures in saved.values())
    downloader = Downloader(mirror())
    try:
        with showing_progress(True, at_once=True) as bar:
            bar.begin(f"Fetching the {publication.title}")
            fetched = publication.download(downloader.get, since, today)
        updates = [Update(path, saved[path], each, since) for path, each in zip(saved, fetched, strict=True)]
        for update in updates:
            update.check(today)
    except BacktesterError as error:
        raise BacktesterError(f"{downloader.address}: {error}. Nothing was written") from None
    save_fetched(before, {each.path: to_csv(layouts[each.path], each.figures) for each in updates})
    return updates
